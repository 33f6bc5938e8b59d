"""The tables beside the picks: each size, the alternatives, and how often each set occurs in those."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

from maxcov.outputs import headline, sentences
from maxcov.outputs.figures import Alternative, ResultFigures, SelectionFigures, Size, as_record
from maxcov.outputs.phrases import amount, counted, percent, printable, shortened

_MOST_IDS = 10
_SHORT_LIST = 64
"""In characters. A longer one is told by how it differs from another, if that is shorter."""

Columns = dict[str, list[Any]]


class Table(NamedTuple):
    """As people read it."""

    title: str
    note: str
    cells: dict[str, list[str]]


def columns_of(result: SelectionFigures) -> dict[str, Columns]:
    """The tables that the result has, by their names."""
    tables = {}
    if isinstance(result, ResultFigures) and result.by_size:
        tables["by_size"] = _columns(result.by_size)
    if isinstance(result, ResultFigures) and result.alternatives:
        count = len(result.alternatives)
        tables["alternatives"] = {"rank": list(range(1, count + 1))} | _columns(result.alternatives)
        tables["occurrences"] = occurrences(result)
    return tables


def occurrences(result: SelectionFigures) -> Columns:
    """How many alternatives have each set. Empty without alternatives."""
    if not isinstance(result, ResultFigures) or not result.alternatives:
        return {}
    occurring = Counter(chain.from_iterable(each.ids for each in result.alternatives)).most_common()
    counts = [times for _, times in occurring]
    shares = [times / len(result.alternatives) for times in counts]
    return {"id": [label for label, _ in occurring], "alternatives": counts, "share": shares}


def for_reading(result: SelectionFigures) -> list[Table]:
    if not isinstance(result, ResultFigures):
        return []
    tables = [_of_sizes(result, result.by_size)] if result.by_size else []
    return tables + ([_of_alternatives(result, result.alternatives)] if result.alternatives else [])


def _columns(rows: Sequence[Size | Alternative]) -> Columns:
    records = [as_record(row) | {"ids": list(row.ids)} for row in rows]
    return {name: [record[name] for record in records] for name, first in records[0].items() if first is not None}


def _of_sizes(result: ResultFigures, sizes: Sequence[Size]) -> Table:
    cells = {"k": [f"{size.k:,}" for size in sizes]} | _figures(result, sizes)
    cells["at most"] = [amount(size.upper_bound) for size in sizes]
    if any(size.likely_bound < size.upper_bound for size in sizes):
        cells["likely at most"] = [amount(size.likely_bound) for size in sizes]
    before = [(), *(size.ids for size in sizes)]
    cells["ids"] = [_listed(size.ids, other, "the row above") for size, other in zip(sizes, before, strict=False)]
    proven = sum(map(sentences.meets_bound_but_for_rounding, sizes))
    note = "Each is proven optimal" if proven == len(sizes) else f"{proven:,} of {len(sizes):,} are proven optimal"
    note += "." if proven == sum(size.optimal for size in sizes) else ", but for the last digits."
    return Table("The best of each size", sentences.as_it_was_read(result, note), cells)


def _of_alternatives(result: ResultFigures, listed: Sequence[Alternative]) -> Table:
    cells = {"rank": [f"{rank:,}" for rank in range(1, len(listed) + 1)]} | _figures(result, listed)
    cells["frequency"] = [amount(each.frequency) for each in listed]
    cells["ids"] = [_listed(each.ids, listed[0].ids, "the picks") for each in listed]
    better = "better" if result.fewest_picks is None else "cheaper"
    note = f"A {better} one than the last may exist."
    if result.alternatives_proven:
        note = sentences.as_it_was_read(result, f"No other is {better} than the last.")
    found = "" if result.alternatives_proven else " found"
    return Table(f"The best {counted(len(listed), 'selection')}{found}", note, cells)


def _figures(result: ResultFigures, rows: Sequence[Size | Alternative]) -> dict[str, list[str]]:
    cells = {"coverage": [amount(row.coverage) for row in rows]}
    if (whole := headline.whole_of(result)) and not whole.is_estimate:
        cells["share"] = [percent(row.coverage, whole.amount) for row in rows]
    if result.cost is not None:
        cells["cost"] = [amount(row.cost) for row in rows]
    return cells


def _listed(ids: Sequence[str], other: Sequence[str], called: str) -> str:
    whole = _some(ids)
    if not other or (len(ids) <= _MOST_IDS and len(whole) <= _SHORT_LIST):
        return whole
    own = set(ids)
    shared = own.intersection(other)
    changes = {
        "less": [label for label in other if label not in own],
        "plus": [label for label in ids if label not in shared],
    }
    told = "; ".join([called, *(f"{word} {_some(labels)}" for word, labels in changes.items() if labels)])
    return told if len(ids) > _MOST_IDS else min(whole, told, key=len)


def _some(ids: Sequence[str]) -> str:
    shown = ", ".join(printable(shortened(label)) for label in ids[:_MOST_IDS])
    return f"{shown} and {len(ids) - _MOST_IDS:,} more" if len(ids) > _MOST_IDS else shown
