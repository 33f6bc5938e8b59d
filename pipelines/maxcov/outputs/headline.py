"""Write a result's first sentence, in the words of the user's columns."""

from typing import NamedTuple

from maxcov.outputs import digits
from maxcov.outputs.figures import ResultFigures, SelectionFigures
from maxcov.outputs.phrases import shortened

_OUR_NOUNS = "allele choice column element file hyperedge line node place row sample set site test vector word"
_USUAL_NOUNS = "customer item product respondent town user"
"""Any other name of a column may be in another language, and gets no English plural."""
_PLURALS = {noun: f"{noun}s" for noun in f"{_OUR_NOUNS} {_USUAL_NOUNS}".split()} | {
    "person": "people",
    "vertex": "vertices",
    "line or branch": "lines or branches",
}
_NOT_NAMES = ("cell", "neighbour", "id", "ids", "name", "key", "value", "text")
"""These names say nothing about what is counted, and nor does one such as "column 2"."""
_POSITIONS = ("line", "row", "column")
"""These words only say where a set stands in its file."""


class Whole(NamedTuple):
    amount: float
    is_estimate: bool


def whole_of(result: SelectionFigures) -> Whole | None:
    """Return the coverage that reaching every named element would give, as far as that is known."""
    read = result.input
    if read and read.full_coverage and not result.graded:
        return Whole(read.full_coverage, read.unreachable_estimated)
    return _within_reach(result)


def exact_whole(result: SelectionFigures) -> float | None:
    """Return the whole only if it is exact, since the shares in a table have no room for "about"."""
    whole = whole_of(result)
    return whole.amount if whole and not whole.is_estimate else None


def of(result: SelectionFigures) -> str:
    text = f"{_subject(result)} {_covered(result)}"
    whole = whole_of(result)
    reach = _within_reach(result)
    if whole:
        text += f", {_about(whole.is_estimate)}{digits.percent(result.coverage, whole.amount)}"
        text += " of what all are worth" if result.graded else ""
    if whole and reach and result.input and result.input.unreachable and reach.amount != whole.amount:
        about = _about(reach.is_estimate)
        share = digits.percent(result.coverage, reach.amount)
        text += f", and {about}{share} of {about or 'the '}{digits.short(reach.amount)} within reach"
    if result.cost is not None:
        text += f", at a cost of {digits.cost(result.cost)}"
    return text + "."


def against_today(result: SelectionFigures) -> str | None:
    """Say how the picks change the coverage of the existing sets. Return None if no existing sets were given."""
    if result.existing_coverage is None:
        return None
    whole = whole_of(result)
    today, then = (
        _about(whole.is_estimate) + digits.percent(part, whole.amount) if whole else digits.short(part)
        for part in (result.existing_coverage, result.coverage)
    )
    count = len(result.selected)
    picks = "this one" if count == 1 else f"these {count:,}"
    outcome = f"{then} with {picks}" if count else "and nothing is added"
    return f"{'The worth' if result.graded else 'Coverage'} is {today} today, {outcome}."


def sets_called(result: SelectionFigures, count: float) -> str:
    """Return a noun for the sets that fits into any sentence, which a column's name may not."""
    noun, _ = _nouns(result)
    return _named(noun if noun in _PLURALS and noun not in _POSITIONS else None, "set", count)


def elements_called(result: SelectionFigures, count: int = 2) -> str:
    """Return a noun for the elements. A column's name that is not a known noun follows in brackets."""
    _, noun = _nouns(result)
    is_column_name = _named(noun, "element", 2) == shortened(noun or "")
    called = _named(noun, "element", count)
    return f"{_named(None, 'element', count)} ({called})" if is_column_name else called


def _nouns(result: SelectionFigures) -> tuple[str | None, str | None]:
    read = result.input
    if read is None:
        return None, None
    return ("choice", "respondent") if read.survey else (read.set_noun, read.element_noun)


def _subject(result: SelectionFigures) -> str:
    """Return the subject of the first sentence, with its verb."""
    count, old = len(result.selected), len(result.existing)
    existing = f"{old:,} existing {sets_called(result, old)}"
    if old and not count:
        return f"The {existing} {verb(result, old)}"
    noun, _ = _nouns(result)
    sets = _named(None if noun in _POSITIONS else noun, "set", result.live_sets)
    picks = f"{count:,} of {result.live_sets:,} {sets} {verb(result, count)}"
    return f"Together with the {existing}, {picks}" if old else picks


def verb(result: SelectionFigures, sets: int) -> str:
    """Return the verb that links this many sets to their coverage."""
    of_one, of_several = ("is worth", "are worth") if result.graded else ("covers", "cover")
    return of_one if sets == 1 else of_several


def _covered(result: SelectionFigures) -> str:
    read = result.input
    whole = whole_of(result)
    text = _about(isinstance(result, ResultFigures) and result.estimated) + digits.short(result.coverage)
    if whole:
        text += f" of {_about(whole.is_estimate)}{digits.short(whole.amount)}"
    if read and read.weighted and not result.graded:
        return f"a weight of {text}"
    if result.depth > 1 or result.graded or not read:
        return text
    return f"{text} {_named(_nouns(result)[1], 'element', whole.amount if whole else result.coverage)}"


def _within_reach(result: SelectionFigures) -> Whole | None:
    if isinstance(result, ResultFigures) and result.universe:
        return Whole(result.universe, result.universe_estimated)
    read = result.input
    is_counted = read and not read.weighted and result.depth == 1 and not result.graded
    return Whole(read.elements, False) if is_counted and read and read.elements else None


def _named(noun: str | None, default: str, count: float) -> str:
    """Return the noun in the singular or the plural. An unknown column's name stays as it is written."""
    if not noun or noun.lower() in _NOT_NAMES or noun.removeprefix("column ").isdecimal():
        noun = default
    if count == 1:
        return shortened(noun)
    return f"{noun}s" if noun.endswith("-gram") else _PLURALS.get(noun, shortened(noun))


def _about(is_estimate: bool) -> str:
    return "about " if is_estimate else ""
