"""Parse change events, with or without their `payload` envelope, into columns of text.

Arrow reads a chunk in which each field has one type, and Python's parser takes any other chunk. Python also checks each
event in which Arrow found a gap, since Arrow cannot tell a null from a missing field.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats.debezium import decimals
from maxcov_transforms.formats.reading.cells import json_columns
from maxcov_transforms.formats.reading.cells.json_columns import Fields, Path, at, parse_as_typed
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column, marks
from maxcov_transforms.wording import option

SIDES = ("before", "after")
ROW_OPS = ("c", "r", "u", "d")
_SAMPLE_EVENTS = 50
_NO_CHANGE = ("status", "ddl", "tableChanges")
"""The events that mark a transaction or a change of schema have one of these fields."""
_OLD_ROWS = {
    "postgresql": "In PostgreSQL, run ALTER TABLE … REPLICA IDENTITY FULL",
    "mysql": "In MySQL, set binlog_row_image to FULL",
    "mariadb": "In MariaDB, set binlog_row_image to FULL",
    "oracle": "In Oracle, run ALTER TABLE … ADD SUPPLEMENTAL LOG DATA (ALL) COLUMNS",
    "mongodb": "For MongoDB, set capture.mode to change_streams_update_full_with_pre_image, "
    "and turn on the collection's changeStreamPreAndPostImages",
}
_OLD_ROWS_ANYWHERE = "Have the database log whole rows: REPLICA IDENTITY FULL, or binlog_row_image=FULL"
_TRUE_NULLS = ("mysql", "mariadb", "sqlserver", "mongodb")
"""In these connectors' old rows, a null is a value. In PostgreSQL's it may stand for a column that is not logged."""
_ZEROS = (0, decimals.ZERO, {"scale": 0, "value": decimals.ZERO})
_ONE_A_LINE = "Write one event a line, without its key, as `jq -c` does"


def sample(head: str) -> list[Any]:
    """Return the first events that change a row."""
    events = []
    for line in islice((line for line in head.split("\n") if '"op"' in line), _SAMPLE_EVENTS):
        with suppress(ValueError, RecursionError):
            event = _event(line, json.loads)
            if isinstance(event, dict) and event.get("op") in (*ROW_OPS, "t") and not event.keys().isdisjoint(SIDES):
                events.append(event)
    return events


def parse(texts: Column, pair: tuple[str, str], others: list[Path], faults: Faults) -> Fields:
    """Return the op, the pair's fields in the old and the new row, and the `others`.

    All values are trimmed text, which is empty for a null.
    """
    paths = [("op",), *((side, name) for side in SIDES for name in pair), *others]
    events = sample("\n".join(texts[:_SAMPLE_EVENTS].to_pylist()))
    kinds = {path: _kind(path, events) for path in paths}
    lines = pa.LargeListArray.from_arrays([0, len(texts)], texts)
    raw = pc.binary_join(lines, pa.scalar("\n", pa.large_string()))[0].as_buffer().to_pybytes()
    fields = _by_arrow(raw, kinds, len(texts))
    rows = np.arange(len(texts)) if fields is None else np.flatnonzero(_with_gaps(fields, pair))
    judged = dict(zip(rows.tolist(), texts.take(rows).to_pylist(), strict=True))
    found = json_columns.by_python(judged, kinds, faults, lambda line: _change(line, pair), _ONE_A_LINE)
    fields = fields or {path: columns.strings(column) for path, column in found.items()}
    if decimals.SCHEMA_NAME.encode() in raw:
        return decimals.by_schemas(fields, [path for path in kinds if path[0] in SIDES], texts)
    return fields


def _kind(path: Path, events: list[Any]) -> Any:
    """Return a field's Arrow type, which is an integer if the first events show one, and text otherwise."""
    alike = [(side, *path[1:]) for side in SIDES] if path[0] in SIDES else [path]
    return pa.int64() if any(type(at(event, each)) is int for event in events for each in alike) else pa.string()


def _by_arrow(raw: bytes, kinds: dict[Path, Any], count: int) -> Fields | None:
    wrapped = {("payload", *path): kind for path, kind in kinds.items()}
    found = json_columns.by_arrow(raw, kinds | wrapped, count)
    if found is None:
        return None
    bare = found["op",].is_valid()
    return {path: columns.strings(pc.if_else(bare, found[path], found["payload", *path])) for path in kinds}


def _with_gaps(fields: Fields, pair: tuple[str, str]) -> Array:
    def has(side: str, *texts: str) -> Array:
        return np.any([marks(pc.equal(fields[side, name], text)) for name in pair for text in texts], axis=0)

    creates, reads, updates, deletes = (marks(pc.equal(fields["op",], op)) for op in ROW_OPS)
    old = ~has("before", "")
    new = ~has("after", "")
    zero = has("before", "0", decimals.ZERO)
    return ~(((creates | reads) & new) | (updates & old & new) | (deletes & old & ~zero))


def _event(line: str, loads: Callable[[str], Any]) -> Any:
    """Parse an event and drop its envelope. MongoDB's rows are JSON within a string, and are parsed too."""
    event = loads(line)
    if isinstance(event, dict) and "payload" in event and "op" not in event:
        event = event["payload"]
    for side in SIDES:
        if isinstance(row := at(event, (side,)), str) and row.startswith("{"):
            event[side] = loads(row)
    return event


def _plain(value: Any) -> Any:
    """Unwrap a value that comes with its type, such as MongoDB's `{"$oid": …}` or a decimal with its own scale."""
    if not isinstance(value, dict):
        return value
    if value.keys() == {"scale", "value"} and all(isinstance(each, str) for each in value.values()):
        return decimals.decoded(value["value"], int(value["scale"]))
    if len(value) == 1 and next(iter(value)).startswith("$"):
        return _plain(*value.values())
    return value


def _change(line: str, pair: tuple[str, str]) -> Any:
    """Parse and check one event. Return None for a tombstone, a heartbeat and whatever else changes no row."""
    event = _event(line, parse_as_typed)
    if event is None:
        return None
    if isinstance(event, dict) and "op" not in event and (event.keys() <= {"ts_ms"} or event.keys() & _NO_CHANGE):
        return None
    op = at(event, ("op",))
    if op == "m":
        return None
    if op == "t":
        raise ValueError("the table was truncated here.\nGive only the events after this one")
    if op not in ROW_OPS:
        raise ValueError("this is no change event with the op c, r, u or d.\nWrite the events whole, not flattened")
    for problem in _gaps(event, op, pair):
        raise ValueError(problem)
    if op == "d" and at(event, ("source", "connector")) == "postgresql" and (name := _unlogged_field(line, pair)):
        raise ValueError(
            f"the delete has 0 for {name!r} in `before`, as it has for a column that is not logged.\n"
            f'{_OLD_ROWS["postgresql"]}. If 0 is the value, write it as "0"'
        )
    for side in SIDES:
        if isinstance(event.get(side), dict):
            event[side] = {name: _plain(value) for name, value in event[side].items()}
            for name in pair:
                if isinstance(event[side].get(name), dict | list | bool):
                    raise ValueError(f"{side}.{name} holds something other than text or a number.\nName another field")
    return event


def _unlogged_field(line: str, pair: tuple[str, str]) -> str | None:
    """Return a field of the pair that is 0, if the old row seems to hold only its primary key.

    PostgreSQL's connector fills in 0 for a NOT NULL column that is not logged.
    """
    old = _event(line, json.loads)["before"]
    zeros = [name for name in pair if old[name] in _ZEROS]
    filled = sum(bool(value) and value not in _ZEROS for value in old.values())
    is_key_alone = (len(zeros) == 2 and filled > 0) or (filled == 1 and len(old) > 2)
    return zeros[0] if zeros and is_key_alone else None


def _gaps(event: Any, op: str, pair: tuple[str, str]) -> Iterator[str]:
    connector = str(at(event, ("source", "connector")))
    advice = _OLD_ROWS.get(connector, _OLD_ROWS_ANYWHERE)
    new = event.get("after")
    if op == "u" and new is None and connector == "mongodb":
        yield f"the update has no document in `after`.\n{advice}"
    if op != "d":
        for name in pair:
            if not isinstance(new, dict) or name not in new:
                settings = f"{option('set_column')} and {option('element_column')}"
                yield f"the row in `after` has no field {name!r}.\nCheck {settings}"
    if op not in ("u", "d"):
        return
    old = event["before"] if isinstance(event.get("before"), dict) else {}
    blank = [name for name in pair if old.get(name) in (None, "")]
    nulls_are_values = connector in _TRUE_NULLS or (op == "u" and len(blank) == 1)
    for name in blank:
        if name not in old or not nulls_are_values:
            change = "delete" if op == "d" else "update"
            yield f"the {change} has no {name!r} in `before`, so the pair that it removes is not known.\n{advice}"
