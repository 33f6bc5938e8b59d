"""Turn a change's position in its database's log into the `Stamps` that order the changes of one pair."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.stamps import SNAPSHOTS, UNKNOWN, Stamps
from maxcov_transforms.formats.reading.cells.json_columns import Fields, Path
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column, marks
from maxcov_transforms.wording import option

_SENT = ("ts_ms",)
_MADE = ("source", "ts_ms")
_SQL_SERVER_LSN = r"^[0-7][0-9a-fA-F]{7}:[0-9a-fA-F]{8}:[0-9a-fA-F]{4}$"
_SQL_SERVER_DIGITS = 20
_BINLOG_POSITION_BITS = 40

Position = dict[str, Array]
"""A position has some of the fields of `Stamps`. Its `offset` is negative where an event has no position."""


class Clock(NamedTuple):
    fields: tuple[str, ...]
    """These fields of an event's `source` give its position."""
    read: Callable[..., Position]
    """This function makes the positions from the columns of those fields."""
    places_snapshots: bool = False
    """A snapshot's position is after exactly the changes that it shows."""
    is_exact: bool = False
    """Two deletes never share a position, and an event that is delivered again keeps its own."""


def _integers(column: Column) -> Array:
    digits = pc.if_else(pc.match_substring_regex(column, r"^\d{1,18}$"), column, None)
    return digits.cast(pa.int64()).fill_null(UNKNOWN).to_numpy()


def _counters(*parts: Column) -> Position:
    return dict(zip(("offset", "step"), map(_integers, parts), strict=False))


def _numbered(column: Column) -> tuple[Column, Array]:
    """Split each text into its stem and the number at its end."""
    stems = pc.utf8_rtrim(column, "0123456789")
    return stems, np.maximum(_integers(pc.replace_substring_regex(column, r"^.*\D", "")), 0)


def _binlog(file: Column, position: Column, row: Column, server: Column, gtid: Column) -> Position:
    """Read MySQL's positions.

    Each server has its own files, but a GTID is the same on all. Some snapshots name no file.
    """
    file_stems, logs = _numbered(file)
    origins, transactions = _numbered(gtid)
    origins = pc.if_else(pc.equal(gtid, ""), file_stems, origins)
    timelines = columns.keys(server)[0] ^ columns.keys(origins)[0]
    return _counters(position, row) | {"timeline": timelines.view(np.int64), "turn": transactions, "log": logs}


def _sql_server(change: Column, commit: Column, serial: Column) -> Position:
    """Order SQL Server's changes by commit. A snapshot's row has only the position of the last commit that it shows."""
    is_snapshot = marks(pc.equal(change, ""))
    commit_blocks, commit_slots = _lsn(pc.if_else(pc.equal(commit, ""), change, commit))
    blocks, slots = _lsn(change)
    return {
        "turn": commit_blocks,
        "log": commit_slots << 1 | is_snapshot,
        "offset": np.where(is_snapshot, commit_blocks, blocks),
        "step": slots << 32 | np.maximum(_integers(serial), 0),
    }


def _lsn(column: Column) -> tuple[Array, Array]:
    known = marks(pc.match_substring_regex(column, _SQL_SERVER_LSN))
    digits = columns.texts(pc.replace_substring(pc.if_else(known, column, "0" * _SQL_SERVER_DIGITS), ":", ""))
    parts = np.frombuffer(bytes.fromhex(digits.values.tobytes().decode()), [("block", ">i8"), ("slot", ">u2")])
    return np.where(known, parts["block"], UNKNOWN), parts["slot"].astype(np.int64)


CLOCKS = {
    "postgresql": Clock(("lsn",), _counters, is_exact=True),
    "binlog": Clock(("file", "pos", "row", "server_id", "gtid"), _binlog, is_exact=True),
    "sqlserver": Clock(("change_lsn", "commit_lsn", "event_serial_no"), _sql_server, places_snapshots=True),
    "oracle": Clock(("scn",), _counters),
    "mongodb": Clock(("ts_ms", "ord"), _counters, places_snapshots=True),
    "time": Clock(("ts_ms",), _counters, places_snapshots=True),
    "none": Clock((), _counters, places_snapshots=True),
}


def clock_of(sources: list[Any]) -> str:
    """Return the name of the best clock whose fields the first events have."""
    names = {name for source in sources for name in source}
    if any(source.get("connector") == "sqlserver" for source in sources):
        return "sqlserver"
    return next(name for name, clock in CLOCKS.items() if names.issuperset(clock.fields[:2]))


def paths(clock: str) -> list[Path]:
    return [_SENT, _MADE, *(("source", name) for name in CLOCKS[clock].fields)]


def stamps_of(count: int, **given: Array) -> Stamps:
    return Stamps(*np.zeros((len(Stamps._fields), count), np.int64))._replace(**given)


def stamps(clock: str, fields: Fields, faults: Faults) -> Stamps:
    names, read, places_snapshots, is_exact = CLOCKS[clock]
    is_snapshot = marks(pc.equal(fields["op",], "r"))
    position = read(*(fields["source", name] for name in names))
    found = stamps_of(len(is_snapshot), **position, sent=_integers(fields[_SENT]), made=_integers(fields[_MADE]))
    faults.mark(
        (found.offset < 0) & ~is_snapshot,
        lambda _: (
            f"the change has no position in source.{names[0]}.\n"
            f"Name a field that orders the changes with {option('order_column')}"
        ),
    )
    if not names:
        return found._replace(offset=np.full(len(is_snapshot), UNKNOWN))
    if places_snapshots:
        return found
    timelines = np.where(is_snapshot, SNAPSHOTS, found.timeline)
    return found._replace(
        timeline=timelines, turn=np.where(is_snapshot, found.made, found.turn), is_counted=is_exact & ~is_snapshot
    )


def orders(clock: str, found: Stamps, adds: bool) -> Array:
    """Order the changes by time and then by position.

    Only an incremental run needs one order of all changes, to see which ones come late.
    """
    if clock == "none":
        return np.zeros((len(found.made), 2), np.int64)
    offsets = (found.log << _BINLOG_POSITION_BITS | found.offset) if clock == "binlog" else found.offset
    return np.column_stack((found.made, offsets << 1 | adds))
