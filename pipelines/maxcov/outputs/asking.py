"""Put the question that a result answers into words, for a reader who never saw the command."""

import csv
import re
import shlex
from collections.abc import Iterator
from datetime import UTC, datetime

from maxcov.outputs import headline, labels
from maxcov.outputs.figures import Question, ResultFigures, SelectionFigures
from maxcov.outputs.phrases import amount, counted, listing, shortened

COMMAND = "Command"
_LONGEST_LIST = 200
_RUNS = {
    "full": "Full: all of the input was read.",
    "incremental": "Incremental: it went on from the last run, with the new files.",
    "unchanged": "Unchanged: no file was new, so this is the last run's answer.",
}


def sentence(result: SelectionFigures) -> str:
    count = len(result.selected)
    old = len(result.existing)
    beside = f", together with the existing {headline.sets_called(result, old)}" if old else ""
    if not isinstance(result, ResultFigures):
        sets = headline.sets_called(result, count)
        subject = f"this {sets}" if count == 1 else f"these {count:,} {sets}"
        verbs = ("is", "are", "worth") if result.graded else ("does", "do", "cover")
        return f"How much {verbs[count != 1]} {subject} {verbs[2]}{beside}?"
    new = "new " * bool(result.existing)
    if result.target is not None:
        least = "fewest" if result.cost is None else "cheapest"
        return f"Which are the {least} {new}{headline.sets_called(result, 2)} that reach {result.target}{beside}?"
    count = result.k if result.k_given else 2
    number = f"{_sizes(result)} " if result.k_given and count > 1 else ""
    within = "" if result.budget is None else f" within a budget of {amount(result.budget)}"
    sets = f"{number}{new}{headline.sets_called(result, count)}{within}"
    what = "" if result.graded else f" {headline.elements_called(result)}"
    what += " by weight" * bool(what and result.input and result.input.weighted)
    return f"Which {sets} {headline.verb(result, count)} the most{what}{beside}?"


def facts(result: SelectionFigures) -> dict[str, str]:
    """Return the facts of the question by their headings, without those that the result does not know."""
    asked, stats = result.question, result.stats
    found = {}
    if asked:
        found = {
            "Input": _listed(", ".join(asked.inputs)) or "Data in memory",
            "Survey": _survey(result),
            "Candidates": asked.sites or "",
            "What counts": _what_counts(result, asked),
            "Weights": _weights(result, asked),
            "Existing": _existing(result, asked),
            "Limits": " ".join(_limits(result, asked)) if isinstance(result, ResultFigures) else "",
        }
    found["Date"] = _time(stats.started)
    if stats.run != "full" or (asked and "--incremental" in shlex.split(asked.command)):
        found["Run"] = _RUNS[stats.run]
    found["Newest input"] = _time(stats.newest_input)
    found[COMMAND] = asked.command if asked else ""
    return {heading: text for heading, text in found.items() if text}


def _sizes(result: ResultFigures) -> str:
    first = result.by_size[0].k if result.by_size else result.k
    return f"{result.k:,}" if first == result.k else f"{first:,} to {result.k:,}"


def _survey(result: SelectionFigures) -> str:
    if not (survey := result.input and result.input.survey):
        return ""
    return counted(survey.responses, "response") + (f" to “{survey.question}”" if survey.question else "")


def _what_counts(result: SelectionFigures, asked: Question) -> str:
    if asked.radius:
        radius = re.sub(r"(?<=[\d.])(?=[a-zA-Z]+$)", " ", asked.radius)
        if result.graded:
            return f"A place counts in full at a site, and less with the distance, down to nothing at {radius}."
        return f"A place is covered if a site is within {radius} of it, in a straight line."
    ends = {"at least": asked.at_least, "at most": asked.at_most}
    range_ = " and ".join(f"{words} {end}" for words, end in ends.items() if end is not None)
    value = "cosine" if result.input and result.input.format == "vectors" else "value"
    text = f"Only a {value} of {range_} counts. " if range_ else ""
    return (text + f"An element is worth more, the better the {value} that a pick gives it." * result.graded).strip()


def _weights(result: SelectionFigures, asked: Question) -> str:
    if asked.weights and asked.weight_columns:
        return f"From {asked.weights}, by {asked.weight_columns}."
    if asked.weights or asked.weight_columns:
        return f"From {asked.weights or f'the column {asked.weight_columns} of the input'}."
    if result.input and result.input.weighted:
        return "As the command says."
    return f"None: every {'place' if asked.radius else 'element'} counts the same."


def _existing(result: SelectionFigures, asked: Question) -> str:
    count = len(result.existing)
    return (
        f"{count:,} {headline.sets_called(result, count)}: {_by_label(result, asked.existing)}"
        if asked.existing
        else ""
    )


def _limits(result: ResultFigures, asked: Question) -> Iterator[str]:
    sets = "new " * bool(result.existing) + headline.sets_called(result, result.k)
    if result.by_size:
        yield f"The best of each size, for {_sizes(result)} {sets}."
    elif result.k_given:
        yield f"At most {result.k:,} {sets}{_as_share(asked.k, 'of all')}."
    if result.budget is not None:
        yield f"A total cost of at most {amount(result.budget)}{_as_share(asked.budget, 'of what all cost')}."
    if result.target is not None:
        yield f"Stop at {result.target}{' of what all sets together reach' * ('%' in result.target)}."
    if result.grouped:
        yield f"Picks for each group: {asked.per_group or 'as the command says'}."
    for duty, ids in (("Must be picked", asked.include), ("Must not be picked", asked.exclude)):
        if ids:
            yield f"{duty}: {_by_label(result, ids)}."


def _as_share(given: str | None, of_what: str) -> str:
    return f", which is {given} {of_what}" if given and "%" in given else ""


def _by_label(result: SelectionFigures, ids: str) -> str:
    """Replace the ids in a flag's value with their labels. A file's name stays as it is."""
    names = labels.in_lists(result)
    return _listed(listing([names.get(each, each) for each in next(csv.reader([" ".join(ids.splitlines())]))]))


def _listed(names: str) -> str:
    """Shorten a long list. The command that is shown below it has the list in full."""
    return shortened(names, _LONGEST_LIST)


def _time(stamp: str | None) -> str:
    if stamp is None:
        return ""
    time = datetime.fromisoformat(stamp).astimezone(UTC)
    return f"{time.day} {time:%B %Y, %H:%M} UTC"
