"""Format the further tables for people to read: each size, the segments and the alternatives."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from maxcov.outputs import digits, headline, labels, sentences, tables
from maxcov.outputs.figures import Alternative, ResultFigures, SelectionFigures, Size
from maxcov.outputs.phrases import counted, listing, printable, shortened

_MOST_IDS = 10
_SHORT_LIST = 64
"""A list of more characters than this is shown by how it differs from another list, if that is shorter."""
_LONGEST_LABEL = 80


class Table(NamedTuple):
    title: str
    note: str
    cells: dict[str, list[str]]


def sizes(result: SelectionFigures, wraps: bool = False) -> Table | None:
    """Return the table of each size. With `wraps`, cells can wrap and so have room for longer lists."""
    if not isinstance(result, ResultFigures) or not (rows := result.by_size):
        return None
    cells = {"k": [f"{size.k:,}" for size in rows]} | _figures(result, rows)
    # The bound of an optimal size is its coverage, and has to read the same.
    shown = digits.rounded([size.coverage for size in rows])
    bounds = [same if size.optimal else size.upper_bound for size, same in zip(rows, shown, strict=True)]
    cells["at most"] = digits.column(bounds, are_upper_bounds=True)
    if any(size.likely_bound < size.upper_bound for size in rows):
        cells["likely at most"] = digits.column([size.likely_bound for size in rows], are_upper_bounds=True)
    cells |= _lists(result, rows, [(), *(size.ids for size in rows[:-1])], "the row above", wraps)
    proven = sum(map(sentences.meets_bound_but_for_rounding, rows))
    note = "Each is proven optimal" if proven == len(rows) else f"{proven:,} of {len(rows):,} are proven optimal"
    note += "." if proven == sum(size.optimal for size in rows) else ", but for the last digits."
    return Table("The best of each size", sentences.as_it_was_read(result, note) + _with_existing(result), cells)


def alternatives(result: SelectionFigures, wraps: bool = False) -> Table | None:
    if not isinstance(result, ResultFigures) or not (rows := result.alternatives):
        return None
    cells = {"rank": [f"{rank:,}" for rank in range(1, len(rows) + 1)]} | _figures(result, rows)
    cells["frequency"] = digits.column([each.frequency for each in rows])
    cells |= _lists(result, rows, [rows[0].ids] * len(rows), "the picks", wraps)
    better = "better" if result.fewest_picks is None else "cheaper"
    note = f"A {better} one than the last may exist."
    margin, last = result.alternatives_margin, rows[-1].coverage
    is_proven = result.alternatives_proven or (margin is not None and sentences.is_but_rounding(last, last + margin))
    if is_proven:
        end = "." if result.alternatives_proven else ", but for the last digits."
        note = sentences.as_it_was_read(result, f"No unlisted selection is {better} than any of these{end}")
    found = "" if is_proven else " found"
    return Table(f"The best {counted(len(rows), 'selection')}{found}", note + _with_existing(result), cells)


def segments(result: SelectionFigures) -> Table | None:
    if not (rows := result.by_segment):
        return None

    columns = tables.of_segments(result)
    coverage, measure = ("worth", "mean_value") if result.graded else ("coverage", "share")

    def shown(name: str) -> list[str]:
        if result.graded:
            return digits.column(columns[name])
        parts = zip(columns[name.replace("share", "coverage")], columns["full_coverage"], strict=True)
        return [digits.percent(part, whole) if whole else "" for part, whole in parts]

    cells = {
        "segment": [printable(each.name or tables.NO_SEGMENT) for each in rows],
        coverage: digits.column(columns["coverage"]),
        "of": digits.column(columns["full_coverage"]),
    }
    if result.existing_coverage is None:
        cells[measure.replace("_", " ")] = shown(measure)
    else:
        cells |= {"today": shown(f"existing_{measure}"), "with the picks": shown(measure)}
    survey = result.input and result.input.survey
    column = result.question and result.question.by
    title = f"By {column or 'segment'}"
    if survey and survey.by and survey.by.casefold() != (column or "").casefold():
        title += f", “{printable(shortened(survey.by, _LONGEST_LABEL))}”"
    return Table(title, tables.meaning_of_segments(result), cells)


def _with_existing(result: SelectionFigures) -> str:
    return " The coverage includes the existing sets." if result.existing else ""


def _figures(result: ResultFigures, rows: Sequence[Size | Alternative]) -> dict[str, list[str]]:
    cells = {"coverage": digits.column([row.coverage for row in rows])}
    if whole := headline.exact_whole(result):
        cells["share"] = [digits.percent(row.coverage, whole) for row in rows]
    if result.cost is not None:
        cells["cost"] = [digits.cost(row.cost) for row in rows]
    return cells


def _lists(
    result: ResultFigures, rows: Sequence[Size | Alternative], others: Sequence[Sequence[str]], called: str, wraps: bool
) -> dict[str, list[str]]:
    """List each row's sets, in full or by how they differ from its entry in `others`. `called` names that entry."""
    names = labels.in_lists(result)
    cells = [_listed(row.ids, other, called, names, wraps) for row, other in zip(rows, others, strict=True)]
    return {"labels" if names else "ids": cells}


def _listed(ids: Sequence[str], other: Sequence[str], called: str, names: Mapping[str, str], wraps: bool) -> str:
    whole = _some(ids, names)
    if not other or (len(ids) <= _MOST_IDS and (wraps or len(whole) <= _SHORT_LIST)):
        return whole
    own = set(ids)
    shared = own.intersection(other)
    changes = {
        "less": [each for each in other if each not in own],
        "plus": [each for each in ids if each not in shared],
    }
    told = "; ".join([called, *(f"{word} {_some(some, names)}" for word, some in changes.items() if some)])
    return told if len(ids) > _MOST_IDS else min(whole, told, key=len)


def _some(ids: Sequence[str], names: Mapping[str, str]) -> str:
    first = [shortened(names[each], _LONGEST_LABEL) if each in names else shortened(each) for each in ids[:_MOST_IDS]]
    shown = printable(listing(first))
    return f"{shown} and {len(ids) - _MOST_IDS:,} more" if len(ids) > _MOST_IDS else shown
