"""Where a change stands in its database's log, as two integers that order the changes of one row."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats.debezium.envelopes import Fields
from maxcov_transforms.formats.reading import columns
from maxcov_transforms.formats.reading.columns import Column
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.line_columns import marks

_UNKNOWN = -1
_SQL_SERVER_LSN = r"^[0-7][0-9a-fA-F]{7}:[0-9a-fA-F]{8}:[0-9a-fA-F]{4}$"
_SQL_SERVER_DIGITS = 20
_BINLOG_POSITION_BITS = 40


class Clock(NamedTuple):
    fields: tuple[str, ...]
    """Of an event's `source`."""
    read: Callable[..., tuple[Array, Array]]
    """From those fields' columns. The first integer is negative where there is no position."""


def _integers(column: Column) -> Array:
    digits = pc.if_else(pc.match_substring_regex(column, r"^\d{1,18}$"), column, None)
    return digits.cast(pa.int64()).fill_null(_UNKNOWN).to_numpy()


def _counter(column: Column) -> tuple[Array, Array]:
    return _integers(column), np.zeros(len(column), np.int64)


def _binlog(file: Column, position: Column, row: Column) -> tuple[Array, Array]:
    """Some snapshots name no file."""
    numbers = np.maximum(_integers(pc.replace_substring_regex(file, r"^.*\D", "")), 0)
    offsets = _integers(position)
    return (numbers << _BINLOG_POSITION_BITS) | offsets, np.maximum(_integers(row), 0)


def _sql_server(change: Column, commit: Column, serial: Column) -> tuple[Array, Array]:
    """A row of a snapshot has only the commit's position."""
    given = pc.if_else(pc.equal(change, ""), commit, change)
    known = marks(pc.match_substring_regex(given, _SQL_SERVER_LSN))
    digits = columns.texts(pc.replace_substring(pc.if_else(known, given, "0" * _SQL_SERVER_DIGITS), ":", ""))
    parts = np.frombuffer(bytes.fromhex(digits.values.tobytes().decode()), [("block", ">i8"), ("slot", ">u2")])
    within = (parts["slot"].astype(np.int64) << 32) | np.maximum(_integers(serial), 0)
    return np.where(known, parts["block"], _UNKNOWN), within


CLOCKS = {
    "postgresql": Clock(("lsn",), _counter),
    "binlog": Clock(("file", "pos", "row"), _binlog),
    "sqlserver": Clock(("change_lsn", "commit_lsn", "event_serial_no"), _sql_server),
    "oracle": Clock(("scn",), _counter),
    "time": Clock(("ts_ms",), _counter),
    "none": Clock((), _counter),
}


def clock_of(sources: list[Any]) -> str:
    """The best one that the first events have."""
    names = {name for source in sources for name in source}
    if any(source.get("connector") == "sqlserver" for source in sources):
        return "sqlserver"
    for clock in ("postgresql", "binlog", "oracle", "time"):
        if names.issuperset(CLOCKS[clock].fields[:2]):
            return clock
    return "none"


def orders(clock: str, fields: Fields, faults: Faults) -> Array:
    """A row of a snapshot that has no position comes before all changes, which know better."""
    names, read = CLOCKS[clock]
    if not names:
        return np.zeros((len(fields["op",]), 2), np.int64)
    positions = np.column_stack(read(*(fields["source", name] for name in names)))
    lacking = (positions[:, 0] < 0) & ~marks(pc.equal(fields["op",], "r"))
    faults.mark(lacking, f"the change has no position in source.{names[0]}.\nName a field with --order-column")
    return positions
