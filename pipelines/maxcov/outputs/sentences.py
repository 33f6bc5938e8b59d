"""Put a result into words, for the terminal and the report."""

from maxcov.outputs import digits, headline, labels
from maxcov.outputs.figures import Example, Input, ResultFigures, SelectionFigures, Size
from maxcov.outputs.phrases import amount, counted, shortened, some
from maxcov.settings import FORMATS

_EXAMPLE_LENGTH = 60
_ALL_BUT_SPENT = 0.999
_LAST_DIGITS = 2e-5
_STOPS = {
    "k_reached": "k sets were picked",
    "nothing_left_to_cover": "no other set adds anything",
    "target_reached": "the target was reached",
    "budget_spent": "no other set that adds anything fits the budget",
    "stream_ended": "the stream ended",
    "limits_reached": "no other set that adds anything was found within the limits",
}
_FORMS = FORMATS | {"graph": "a graph", "sets": "sets in memory"}


def reading(read: Input) -> str:
    if read.format is None:
        return "Read no sets."
    text = f"Read as {_FORMS.get(read.format, read.format)}"
    if read.files > 1:
        text += f", from {read.files:,} files"
    text += f": {counted(read.sets, 'set')}{_aside(read.set_noun)}"
    if read.elements is not None:
        text += f" over {counted(read.elements, 'element')}{_aside(read.element_noun)}"
    elif read.element_noun:
        text += f" of elements{_aside(read.element_noun)}"
    if read.example is None:
        return text + "."
    return f"{text}, e.g. {_example(read.example)}"


def _example(example: Example) -> str:
    shown = list(map(shortened, example.elements))
    while len(", ".join(shown)) > _EXAMPLE_LENGTH:
        shown.pop()
    end = ", …" if example.more or len(shown) < len(example.elements) else "."
    return f"{shortened(example.id, _EXAMPLE_LENGTH)}: {', '.join(shown)}{end}"


def _aside(noun: str | None) -> str:
    return f" ({shortened(noun)})" if noun else ""


def doubts(result: SelectionFigures) -> tuple[str, ...]:
    return result.input.doubts if result.input else ()


def _optimal(result: ResultFigures) -> str:
    return as_it_was_read(result, "This is optimal.")


def as_it_was_read(result: SelectionFigures, claim: str) -> str:
    return f"If the input was read as you meant it, {claim[0].lower()}{claim[1:]}" if doubts(result) else claim


def guarantee(result: ResultFigures) -> str:
    """Say what is proven. With a target, "optimal" refers only to the number or the cost of the picks."""
    if result.fewest_picks is not None:
        return _of_a_reached_target(result)
    if not result.optimal:
        text = f"{_no_others(result)} more than {digits.upper(result.upper_bound)}"
        if result.estimated:
            return text + "."
        if meets_bound_but_for_rounding(result):
            return f"{text}, so this is optimal but for the last digits."
        return f"{text}, so this is at least {digits.proven_percent(result.coverage, result.upper_bound)} of the best."
    if result.target is not None:
        return f"{_no_others(result)} more."
    return f"{_optimal(result)} {_no_others(result)} more."


def meets_bound_but_for_rounding(figures: ResultFigures | Size) -> bool:
    return is_but_rounding(figures.coverage, figures.upper_bound)


def is_but_rounding(coverage: float, bound: float) -> bool:
    """Tell whether only rounding separates a coverage from its bound. Whole numbers are never rounded."""
    gap = bound - coverage
    return gap <= (0 if isinstance(gap, int) else _LAST_DIGITS * bound)


def sets(result: SelectionFigures, count: int = 2) -> str:
    """Return the noun for the picks. Existing sets count towards no limit, so beside them the picks are "new"."""
    if result.existing:
        return f"new {headline.sets_called(result, count)}"
    return headline.sets_called(result, count) if result.input and result.input.survey else "set" + "s" * (count != 1)


def _of_a_reached_target(result: ResultFigures) -> str:
    if result.existing and not result.selected:
        return f"The existing {headline.sets_called(result, 2)} reach the target already."
    scope = f" within {_rules(result)}" if _rules(result) else ""
    if result.least_cost is None or result.cost is None:
        if result.fewest_picks == len(result.selected):
            return f"{_optimal(result)} No fewer {sets(result)} reach the target{scope}."
        return f"Fewer {sets(result)} may reach the target{scope}, but it takes at least {result.fewest_picks:,}."
    others = f"selection of at most {result.k:,} {sets(result, result.k)}" if result.k_given else "selection"
    if result.least_cost >= result.cost:
        return f"{_optimal(result)} No cheaper {others} reaches the target{scope}."
    least = digits.cost(result.least_cost, is_lower_bound=True)
    return f"A cheaper {others} may reach the target{scope}, but it costs at least {least}."


def _no_others(result: ResultFigures) -> str:
    """Return the subject and the verb of a sentence about the upper bound."""
    within = "" if result.budget is None else f" within the budget of {amount(result.budget)}"
    if (result.budget is not None and not result.k_given) or (result.existing and not result.k):
        others = f"selection{within} {headline.verb(result, 1)}"
    elif result.k == 1:
        others = f"{sets(result, 1)}{within} {headline.verb(result, 1)}"
    else:
        others = f"{result.k:,} {sets(result)}{within} {headline.verb(result, result.k)}"
    conditions = [f"together with the existing {headline.sets_called(result, 2)}"] if result.existing else []
    conditions += [f"within {_rules(result)}"] if _rules(result) else []
    return f"{' and '.join(conditions).capitalize()}, no {others}" if conditions else f"No {others}"


def _rules(result: ResultFigures) -> str:
    if result.grouped:
        return "the includes, excludes and limits of the groups" if result.constrained else "the limits of the groups"
    return "the includes and excludes" if result.constrained else ""


def has_likely_bound(result: ResultFigures) -> bool:
    """Tell whether there is a likely bound on the coverage that is tighter than the certain one, and relevant."""
    if result.likely_bound is None or result.fewest_picks is not None:
        return False
    return result.likely_bound < result.upper_bound


def _stop(result: ResultFigures) -> str:
    """Say why the run stopped. After a sample, no pass looks for sets that fit the last bit of a budget."""
    is_spent = result.budget is not None and (result.cost or 0) >= _ALL_BUT_SPENT * result.budget
    if result.stop_reason == "budget_spent" and result.sampling_rate < 1 and is_spent:
        return "almost all of the budget is spent"
    return _STOPS[result.stop_reason]


def remarks(result: SelectionFigures) -> list[str]:
    lines = []
    if isinstance(result, ResultFigures):
        lines += [*_of_sampling(result), f"Stopped because {_stop(result)}."]
    if result.depth > 1 and result.graded:
        lines.append(f"An element counts the values of its {result.depth:,} best picks.")
    elif result.depth > 1:
        lines.append(f"An element counts once for each pick that holds it, up to {result.depth:,} times.")
    if result.input and (seen := result.input.neighbours):
        lines.append(
            f"The search is approximate: for a sample of {counted(seen.sampled, 'vector')}, it missed "
            f"{seen.missed:,} of their {counted(seen.nearest, 'nearest neighbour')}."
        )
        if seen.shortfall and round(seen.shortfall, 4):
            lines.append(f"By that sample, the true mean cosine with the nearest pick is {seen.shortfall:.4f} higher.")
    survey = result.input and result.input.survey
    if survey and survey.unfinished:
        lines.append(
            f"Unfinished responses count like the others: {survey.unfinished:,} of {survey.responses:,}. "
            "To leave them out, export only those that are finished."
        )
    if result.input and result.input.unreachable:
        lines.append(_of_unreachable(result, result.input, result.input.unreachable))
    if result.input and (count := result.input.unmatched_weights):
        lines.append(
            f"The weights list {count:,} {headline.elements_called(result, count)} that no "
            f"{headline.sets_called(result, 1)} reaches, with a total weight of "
            f"{digits.short(result.input.uncoverable_weight)}."
        )
    return lines


def _of_unreachable(result: SelectionFigures, read: Input, count: int) -> str:
    """Say how many elements are in no set. With weights, the result does not tell how many there are in all."""
    subject = f"{'About ' if read.unreachable_estimated else ''}{count:,}"
    total = count
    if read.full_coverage and not read.weighted:
        total = int(read.full_coverage) // result.depth
        subject += f" of {'about' if read.unreachable_estimated else 'the'} {total:,}"
    subject += f" {headline.elements_called(result, total)}"
    any_set = headline.sets_called(result, 1)
    if result.graded:
        return f"{subject} {'gets' if count == 1 else 'get'} a value from no {any_set}."
    if read.survey:
        return f"{subject} chose nothing that counts."
    return f"{subject} {'is' if count == 1 else 'are'} reached by no {any_set}."


def notes(result: SelectionFigures) -> list[str]:
    """Return the remarks for a report or a workbook, whose reader has the limits in words and does not know k."""
    lines = [line for line in remarks(result) if _STOPS["k_reached"] not in line]
    return [reading(result.input), *lines] if result.input else lines


def _of_sampling(result: ResultFigures) -> list[str]:
    """Say what sampling means for the figures. A search for neighbours has a likely bound even without sampling."""
    lines = []
    if result.sampling_rate < 1:
        figures = "Gains and coverage are estimates." if result.estimated else "The figures are exact."
        lines.append(f"Elements were sampled at a rate of {result.sampling_rate:.3g}. {figures}")
    shown = ""
    if has_likely_bound(result):
        assert result.likely_bound is not None
        verdict = f"at least {digits.proven_percent(result.coverage, result.likely_bound)} of it"
        if is_but_rounding(result.coverage, result.likely_bound):
            verdict = "optimal" if result.coverage >= result.likely_bound else "optimal but for the last digits"
        shown = f"the best is at most {digits.upper(result.likely_bound)}, so this is {verdict}"
    elif (result.likely_fewest_picks or 0) > (result.fewest_picks or 0):
        shown = f"it takes at least {result.likely_fewest_picks:,} {sets(result)}"
    if shown:
        assert result.confidence is not None
        odds = float(f"{1 / (1 - result.confidence):.3g}")
        sample = "The sample" if lines else "A sample"
        lines.append(f"{sample} shows that {shown}. The chance that it misleads is at most 1 in {odds:,.0f}.")
        if result.memory_for_certainty:
            lines.append(f"--memory {result.memory_for_certainty} would avoid sampling, and make that bound certain.")
    return lines


def changes(result: SelectionFigures, most_ids: int | None = None) -> list[str]:
    """Say what changed since the previous run. Without `most_ids`, every set that came or went is named."""
    if not isinstance(result, ResultFigures) or not (since := result.changes):
        return []
    before = f"{'were worth' if result.graded else 'covered'} {digits.short(since.coverage_before)}"
    before += ", together with the existing sets" if result.existing else ""
    lost = since.lost_files
    lines = [f"The input has lost {counted(len(lost), 'file')} since the last run: {some(lost)}."] if lost else []
    if not since.came and not since.went:
        return [*lines, f"The picks are those of the last run, when they {before}."]
    lines.append(f"The last run's picks {before}.")
    names = labels.in_lists(result)
    for verb, ids in (("Came", since.came), ("Went", since.went)):
        if ids:
            lines.append(f"{verb}: {some([names.get(each, each) for each in ids], most_ids or len(ids))}.")
    return lines
