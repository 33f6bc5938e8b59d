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
from maxcov_transforms.batches.timelines import Stamps
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats import jsonl
from maxcov_transforms.formats.debezium import decimals, envelopes, log_positions
from maxcov_transforms.formats.debezium.envelopes import SIDES
from maxcov_transforms.formats.reading.cells import line_columns
from maxcov_transforms.formats.reading.cells.json_columns import Fields, Path, at
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column, marks
from maxcov_transforms.formats.tabular.letter_case import spellings_of_one_name

_UNAVAILABLE = "__debezium_unavailable_value"
_WHOLE_ROW = r'"%s"\s*:\s*\{(?P<row>[^}]*)'
_FIRST_FIELD = r'"%s"\s*:\s*\{(?P<row>[^,}]*)'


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
    images = [event[side] for event in events for side in SIDES if isinstance(event.get(side), dict)]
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
    found = _doubts(events, details.nouns, has_schemas='"payload"' in head and '"fields"' in head)
    return replace(layout, pairs=True, details=details).warned(*(f"{path} {doubt}" for doubt in found))


def _doubts(events: list[Any], pair: tuple[str, str], has_schemas: bool) -> Iterator[str]:
    """What the first events show that could make the answer wrong. Each follows the file's name."""
    tables = sorted({str(table) for event in events if (table := at(event, ("source", "table"))) is not None})
    if len(tables) > 1:
        yield f"holds changes of the tables {tables[0]!r} and {tables[1]!r}, which are read as one."
    if shared := _shared_pair(events, pair):
        yield (
            f"has two rows with the pair {shared:.60}. A delete of either removes the pair.\n"
            "If rows get deleted or changed, capture a table that has each pair once."
        )
    for name in pair:
        values = [value for event in events for side in SIDES if (value := at(event, (side, name)))]
        if not has_schemas and decimals.look_encoded(values):
            yield (
                f"has values like {values[0]!r} in {name!r}, which are read as text but look like base64 decimals.\n"
                "To get the numbers, set decimal.handling.mode to string, or value.converter.schemas.enable to true."
            )
        if both := spellings_of_one_name(jsonl.first_cells([{name: value} for value in values], name).drop_null()):
            yield f"has {both} in {name!r}, which are read as two.\nIf they are one, spell them alike."
        if _loses_value(events, name):
            yield (
                f"has a delete with null for {name!r}, where the row had a value. Such a delete removes no pair.\n"
                "SQL Server keeps no old values of text and ntext: change the column to varchar or nvarchar."
            )


def _shared_pair(events: list[Any], pair: tuple[str, str]) -> str | None:
    """One that two different rows hold at the same time."""

    def shown(row: dict[str, Any]) -> str:
        return repr(tuple(map(row.get, pair)))

    rows: dict[str, Any] = {}
    for event in events:
        old, new = (event.get(side) for side in SIDES)
        if isinstance(old, dict):
            rows.pop(shown(old), None)
        if not isinstance(new, dict) or new.get(pair[1]) is None or event["op"] == "d":
            continue
        if rows.setdefault(shown(new), new) != new and event["op"] != "u":
            return shown(new)
    return None


def _loses_value(events: list[Any], name: str) -> bool:
    """Whether SQL Server deletes a row that it last showed with a value in this field, and gives null for it."""
    rows: list[dict[str, Any]] = []
    for event in events:
        old, new = (event.get(side) for side in SIDES)
        if event["op"] == "d" and at(event, ("source", "connector")) == "sqlserver":
            last: dict[str, Any] = next((row for row in reversed(rows) if row | {name: None} == old), {})
            if last.get(name) is not None:
                return True
        elif isinstance(new, dict):
            rows.append(new)
    return False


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
        stays = marks(pc.and_(*map(pc.equal, old, new)))
        for column in (*old, *new):
            problem = "Debezium could not read a large value.\nSet the table's REPLICA IDENTITY to FULL"
            faults.mark(marks(pc.equal(column, _UNAVAILABLE)), problem)
        stamps = _stamps(fields, adds, details, faults)
        sound = faults.sound_rows()
        parts = []
        for op, pair, chosen in ((REMOVE, old, removes & ~(adds & stays)), (ADD, new, adds)):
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
    """SQL Server leaves an unchanged long column out of the old row. Marks where that looks just like a true null."""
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
    """A row for each pair, since each has a position of its own."""
    sets = Ragged(np.arange(len(lines) + 1), columns.keys(pair[1])[0])
    return Batch.of(sets, lines, columns.texts(pair[0]), np.full(len(lines), op, np.int8))


def _stamped(batch: Batch, op: int, stamps: Stamps, events: Column, details: ChangeEvents) -> Batch:
    if details.clock != "none":
        # SQL Server's old rows have gaps, but most tables start with their key.
        pattern = _FIRST_FIELD if details.clock == "sqlserver" else _WHOLE_ROW
        images = pc.struct_field(pc.extract_regex(events, pattern % ("after" if op == ADD else "before")), [0])
        is_guess = stamps.is_guess & ~marks(pc.ends_with(images, "null"))
        stamps = stamps._replace(row=columns.keys(images)[0].view(np.int64), is_guess=is_guess)
    if details.order_field:
        orders = np.column_stack((stamps.offset, stamps.step))
    else:
        orders = log_positions.orders(details.clock, stamps, op == ADD)
    return replace(batch, orders=orders, stamps=np.column_stack(stamps))
