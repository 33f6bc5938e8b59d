"""Read the format `debezium`, which has a database's change events as JSON lines.

A row of the database's table is a (set, element) pair. The changes are ordered by their position in the database's log,
so one that is delivered again does no harm.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.batch import ADD, REMOVE, Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.stamps import Stamps
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.debezium import envelopes, first_events, log_positions
from maxcov_transforms.formats.debezium.envelopes import SIDES
from maxcov_transforms.formats.reading.cells import line_columns
from maxcov_transforms.formats.reading.cells.json_columns import Fields, Path
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column, marks
from maxcov_transforms.wording import option

_UNAVAILABLE = "__debezium_unavailable_value"
_ROW = r'"%s"\s*:\s*"?\{(?P<row>[^}]*)'
"""MongoDB's rows are within a string."""
_ID = r'"(?i:id)"\s*:\s*"?(?P<id>[^,"]*)'
_NO_ID = ("", "0", "null")
"""A connector writes one of these for a column that the database does not log."""


@dataclass(frozen=True)
class ChangeEvents(Details):
    set_field: str
    element_field: str
    clock: str
    """This is a key of `log_positions.CLOCKS`."""
    order_field: str | None
    """If the user names a field that orders the changes, it replaces the clock."""

    @property
    def nouns(self) -> tuple[str, str]:
        return self.set_field, self.element_field


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    events = envelopes.sample(head)
    images = [event[side] for event in events for side in SIDES if isinstance(event.get(side), dict)]
    names = list(dict.fromkeys(name for image in images for name in image))
    listing = f" Its rows have the fields {', '.join(map(repr, names[:30]))}." if names else ""
    if options.set_column is None or options.element_column is None:
        raise InputError(
            f"{path} is Debezium's change log.{listing}\n"
            f"Name two fields with {option('set_column')} and {option('element_column')}."
        )
    other_case = {name.casefold(): name for name in names}

    def spelled(name: str) -> str:
        return name if name in names else other_case.get(name.casefold(), name)

    if spelled(options.set_column) == spelled(options.element_column):
        raise InputError(f"{option('set_column')} and {option('element_column')} name one field of {path}.{listing}")
    sources = [event["source"] for event in events if isinstance(event.get("source"), dict)]
    order_field = options.order_column and spelled(options.order_column)
    clock = log_positions.clock_of(sources)
    details = ChangeEvents(spelled(options.set_column), spelled(options.element_column), clock, order_field)
    first_events.check(path, events, details.nouns, options)
    found = first_events.doubts(events, details.nouns, has_schemas='"payload"' in head and '"fields"' in head)
    return replace(layout, pairs=True, details=details).warned(*(f"{path} {doubt}" for doubt in found))


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    details = split.details(ChangeEvents)
    for texts, fields, lines, faults in _events(file, split, counts):
        ops = fields["op",]
        faults.leave_out(~marks(pc.is_in(ops, pa.array(envelopes.ROW_OPS, pa.large_string()))))
        adds = ~marks(pc.equal(ops, "d"))
        removes = marks(pc.equal(ops, "d")) | marks(pc.equal(ops, "u"))
        old = [fields["before", name] for name in details.nouns]
        new = [fields["after", name] for name in details.nouns]
        guesses = np.zeros(len(lines), np.bool_)
        if details.clock == "sqlserver":
            old, guesses = _with_long_columns(old, new)
        stays_blank = marks(pc.and_(*map(pc.equal, old, new))) & _has_blank(new)
        for column in (*old, *new):
            problem = "Debezium could not read a large value.\nSet the table's REPLICA IDENTITY to FULL"
            faults.mark(marks(pc.equal(column, _UNAVAILABLE)), problem)
        stamps = _stamps(fields, adds, details, faults)
        sound = faults.sound_rows()
        parts = []
        for op, pair, chosen in ((REMOVE, old, removes & ~(adds & stays_blank)), (ADD, new, adds)):
            rows = sound[(chosen & ~_has_blank(pair))[sound]]
            counts.empty_rows += int(chosen[sound].sum()) - len(rows)
            batch = _pairs(op, [column.take(rows) for column in pair], lines[rows])
            own = Stamps(*(column[rows] for column in stamps._replace(is_guess=guesses & (op == REMOVE))))
            parts.append(_stamped(batch, op, own, texts.take(rows), details))
        batch = Batch.concat(parts)
        yield batch.take(np.argsort(batch.places, kind="stable"))


def _events(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[tuple[Column, Fields, Array, Faults]]:
    details = split.details(ChangeEvents)
    others = _order_paths(details.order_field) if details.order_field else log_positions.paths(details.clock)
    for texts, lines in line_columns.read(file, split, counts):
        filled = np.flatnonzero(marks(pc.not_equal(texts, "null")))
        if len(filled):
            faults = Faults(lines[filled], split, counts)
            events = texts.take(filled)
            yield events, envelopes.parse(events, details.nouns, others, faults), lines[filled], faults


def _order_paths(name: str) -> list[Path]:
    if name.startswith("source."):
        return [("source", name.removeprefix("source."))]
    return [(side, name) for side in SIDES]


def _with_long_columns(old: list[Column], new: list[Column]) -> tuple[list[Column], Array]:
    """Fill in the unchanged long columns that SQL Server leaves out of the old row.

    Also return a mask of the events in which such a gap could just as well be a true null.
    """
    left_out = pa.array(["", _UNAVAILABLE], pa.large_string())
    filled = [
        pc.if_else(pc.and_(pc.is_in(before, left_out), pc.not_equal(after, "")), after, before)
        for before, after in zip(old, new, strict=True)
    ]
    return filled, _has_blank(old)


def _has_blank(pair: list[Column]) -> Array:
    return marks(pc.or_(*(pc.equal(column, "") for column in pair)))


def _stamps(fields: Fields, adds: Array, details: ChangeEvents, faults: Faults) -> Stamps:
    if not details.order_field:
        return log_positions.stamps(details.clock, fields, faults)
    paths = _order_paths(details.order_field)
    wholes, billionths = columns.orders(pc.if_else(adds, fields[paths[-1]], fields[paths[0]]), faults).T
    return log_positions.stamps_of(len(adds), offset=wholes, step=billionths)


def _pairs(op: int, pair: list[Column], lines: Array) -> Batch:
    """Make a batch with a row for each pair, since each has its own position in the log."""
    sets = Ragged(np.arange(len(lines) + 1), columns.keys(pair[1])[0])
    return Batch.of(sets, lines, columns.texts(pair[0]), np.full(len(lines), op, np.int8))


def _row_texts(events: Column, side: str) -> Column:
    """Return the text of each event's old or new row, up to the first closing brace.

    Kafka Connect writes no spaces, which allows a plain search that is faster than a pattern.
    """
    parts = pc.split_pattern(events, f'"{side}":{{', max_splits=1)
    if marks(pc.equal(pc.list_value_length(parts), 2)).all():
        return pc.list_element(pc.split_pattern(pc.list_element(parts, 1), "}", max_splits=1), 0)
    return pc.struct_field(pc.extract_regex(events, _ROW % side), [0]).fill_null("")


def _with_rows(stamps: Stamps, events: Column, side: str, details: ChangeEvents) -> Stamps:
    """Add the hashes that tell the table's rows apart. Most tables have a column `id`, or start with their key."""
    values = _row_texts(events, side)
    first_fields = pc.list_element(pc.split_pattern(values, ",", max_splits=1), 0)
    anchor = "^" if marks(pc.starts_with(values, '"id":')).all() else ""  # It makes the search four times as fast.
    ids = columns.strings(pc.struct_field(pc.extract_regex(values, anchor + _ID), [0]))
    has_id = ~marks(pc.is_in(ids, pa.array(_NO_ID, ids.type))) & ("id" not in map(str.casefold, details.nouns))
    keys = pc.if_else(has_id, ids, first_fields)
    # SQL Server's old rows have gaps, so all their values together cannot identify a row.
    rows = keys if details.clock == "sqlserver" else pc.if_else(has_id, ids, values)
    return stamps._replace(
        row=columns.keys(rows)[0].view(np.int64),
        key=columns.keys(keys)[0].view(np.int64),
        has_id=has_id,
        is_counted=stamps.is_counted & ~has_id,
        is_guess=stamps.is_guess & ~marks(pc.ends_with(keys, "null")),
    )


def _stamped(batch: Batch, op: int, stamps: Stamps, events: Column, details: ChangeEvents) -> Batch:
    stamps = _with_rows(stamps, events, "after" if op == ADD else "before", details)
    if details.order_field:
        orders = np.column_stack((stamps.offset, stamps.step))
    else:
        orders = log_positions.orders(details.clock, stamps, op == ADD)
    return replace(batch, orders=orders, stamps=np.column_stack(stamps))
