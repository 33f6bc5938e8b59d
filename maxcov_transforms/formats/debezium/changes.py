"""`debezium`: a database's change events as JSON lines. A row of the table is a (set, element) pair.

The changes are ordered by their position in the database's log, so one that is delivered again does no harm.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.batch import ADD, REMOVE, Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.debezium import envelopes, log_positions
from maxcov_transforms.formats.debezium.envelopes import Fields
from maxcov_transforms.formats.reading import columns, line_columns
from maxcov_transforms.formats.reading.columns import Column
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.line_columns import marks

_UNAVAILABLE = "__debezium_unavailable_value"


@dataclass(frozen=True)
class ChangeEvents(Details):
    set_field: str
    element_field: str
    clock: str
    """A key of `log_positions.CLOCKS`."""
    order_field: str | None
    """The user's own, in place of the clock."""

    @property
    def nouns(self) -> tuple[str, str]:
        return self.set_field, self.element_field


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    events = envelopes.sample(head)
    images = [event[side] for event in events for side in envelopes.SIDES if isinstance(event.get(side), dict)]
    names = list(dict.fromkeys(name for image in images for name in image))
    listing = f" Its rows have the fields {', '.join(map(repr, names[:30]))}." if names else ""
    if options.set_column is None or options.element_column is None:
        raise InputError(f"{path} is Debezium's change log.{listing}\nName two with --set-column and --element-column.")
    other_case = {name.casefold(): name for name in names}

    def spelled(name: str) -> str:
        return name if name in names else other_case.get(name.casefold(), name)

    if spelled(options.set_column) == spelled(options.element_column):
        raise InputError(f"--set-column and --element-column name one field of {path}.{listing}")
    sources = [event["source"] for event in events if isinstance(event.get("source"), dict)]
    order_field = options.order_column and spelled(options.order_column)
    clock = log_positions.clock_of(sources)
    details = ChangeEvents(spelled(options.set_column), spelled(options.element_column), clock, order_field)
    doubts = _doubts(events, sources, details)
    return replace(layout, pairs=True, details=details).warned(*(f"{path} {doubt}" for doubt in doubts))


def _doubts(events: list[Any], sources: list[Any], details: ChangeEvents) -> Iterator[str]:
    tables = sorted({str(source["table"]) for source in sources if "table" in source})
    if len(tables) > 1:
        yield f"holds changes of the tables {tables[0]!r} and {tables[1]!r}, which are read as one."
    if pair := _shared_pair(events, details):
        yield (
            f"has two rows with the pair {pair:.60}. A delete of either removes the pair.\n"
            "If rows get deleted or changed, capture a table that has each pair once."
        )


def _shared_pair(events: list[Any], details: ChangeEvents) -> str | None:
    """One that two different rows hold at the same time."""
    rows: dict[str, Any] = {}
    for event in events:
        old, new = (event.get(side) for side in envelopes.SIDES)
        if isinstance(old, dict):
            rows.pop(_shown_pair(old, details), None)
        if isinstance(new, dict) and new.get(details.element_field) is not None:
            pair = _shown_pair(new, details)
            if rows.setdefault(pair, new) != new and event["op"] != "u":
                return pair
    return None


def _shown_pair(row: dict[str, Any], details: ChangeEvents) -> str:
    return repr((row.get(details.set_field), row.get(details.element_field)))


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    details = split.details(ChangeEvents)
    for fields, lines, faults in _events(file, split, counts):
        ops = fields["op",]
        faults.leave_out(~marks(pc.is_in(ops, pa.array(envelopes.ROW_OPS, pa.large_string()))))
        adds = ~marks(pc.equal(ops, "d"))
        removes = marks(pc.equal(ops, "d")) | marks(pc.equal(ops, "u"))
        old = _pair(fields, "before", details)
        new = _pair(fields, "after", details)
        stays = marks(pc.and_(pc.equal(old["set"], new["set"]), pc.equal(old["element"], new["element"])))
        for column in (*old.values(), *new.values()):
            problem = "Debezium could not read a large value.\nSet the table's REPLICA IDENTITY to FULL"
            faults.mark(marks(pc.equal(column, _UNAVAILABLE)), problem)
        orders = _orders(fields, adds, details, faults)
        sound = faults.sound_rows()
        removed = sound[(removes & ~(adds & stays))[sound]]
        removals = _changes(old, removed, lines, orders, counts)
        removals = replace(removals, ops=np.full(len(removals), REMOVE, np.int8))
        batch = Batch.concat([removals, _changes(new, sound[adds[sound]], lines, orders, counts)])
        yield batch.take(np.argsort(batch.places, kind="stable"))


def words(file: IO[bytes], layout: Layout, options: ReadOptions) -> list[str]:
    split = Split("", layout, options)
    for fields, _, _ in _events(file, split, RowCounts()):
        name = split.details(ChangeEvents).element_field
        return [text for side in envelopes.SIDES for text in fields[side, name].to_pylist()]
    return []


def _events(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[tuple[Fields, Array, Faults]]:
    details = split.details(ChangeEvents)
    if details.order_field:
        others = _order_paths(details.order_field)
    else:
        others = [("source", name) for name in log_positions.CLOCKS[details.clock].fields]
    for texts, lines in line_columns.read(file, split, counts):
        filled = np.flatnonzero(marks(pc.not_equal(texts, "null")))
        if len(filled):
            faults = Faults(lines[filled], split, counts)
            fields = envelopes.parse(texts.take(filled), (details.set_field, details.element_field), others, faults)
            yield fields, lines[filled], faults


def _order_paths(name: str) -> list[tuple[str, ...]]:
    if name.startswith("source."):
        return [("source", name.removeprefix("source."))]
    return [(side, name) for side in envelopes.SIDES]


def _pair(fields: Fields, side: str, details: ChangeEvents) -> dict[str, Column]:
    return {"set": fields[side, details.set_field], "element": fields[side, details.element_field]}


def _orders(fields: Fields, adds: Array, details: ChangeEvents, faults: Faults) -> Array:
    if not details.order_field:
        return log_positions.orders(details.clock, fields, faults)
    paths = _order_paths(details.order_field)
    return columns.orders(pc.if_else(adds, fields[paths[-1]], fields[paths[0]]), faults)


def _changes(pairs: dict[str, Column], chosen: Array, lines: Array, orders: Array, counts: RowCounts) -> Batch:
    """A row for each pair, since each has a position of its own."""
    has_set = marks(pc.not_equal(pairs["set"], ""))
    has_element = marks(pc.not_equal(pairs["element"], ""))
    filled = chosen[(has_set & has_element)[chosen]]
    counts.empty_rows += len(chosen) - len(filled)
    keys, _ = columns.keys(pairs["element"].take(filled))
    sets = Ragged(np.arange(len(filled) + 1), keys)
    ops = np.full(len(filled), ADD, np.int8)
    return replace(Batch.of(sets, lines[filled], columns.texts(pairs["set"].take(filled)), ops), orders=orders[filled])
