"""Change events as columns of text, with or without their `payload` envelope.

Arrow reads a chunk in which each field has one type. Python's parser takes any other, and judges each event in which
Arrow found a gap, since only it can tell a null from a field that is missing.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats import jsonl
from maxcov_transforms.formats.reading import columns
from maxcov_transforms.formats.reading.columns import Column
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.line_columns import marks

Path = tuple[str, ...]
Fields = dict[Path, Column]
"""Trimmed text, empty for a null."""

SIDES = ("before", "after")
ROW_OPS = ("c", "r", "u", "d")
_SAMPLE_EVENTS = 50
_NO_CHANGE = ("status", "ddl", "tableChanges")
"""Fields of the events that mark a transaction or a change of schema."""
_OLD_ROWS = {
    "postgresql": "In PostgreSQL, run ALTER TABLE … REPLICA IDENTITY FULL",
    "mysql": "In MySQL, set binlog_row_image to FULL",
    "mariadb": "In MariaDB, set binlog_row_image to FULL",
    "oracle": "In Oracle, run ALTER TABLE … ADD SUPPLEMENTAL LOG DATA (ALL) COLUMNS",
}
_OLD_ROWS_ANYWHERE = "Have the database log whole rows: REPLICA IDENTITY FULL, or binlog_row_image=FULL"
_TRUE_NULLS = ("mysql", "mariadb", "sqlserver")
"""Connectors whose null in an old row is taken as a value. PostgreSQL's also stands for a column that is not logged."""


def sample(head: str) -> list[Any]:
    """The first events that change a row."""
    events = []
    for line in islice((line for line in head.split("\n") if '"op"' in line), _SAMPLE_EVENTS):
        with suppress(ValueError, RecursionError):
            event = _payload(json.loads(line))
            if isinstance(event, dict) and event.get("op") in (*ROW_OPS, "t") and not event.keys().isdisjoint(SIDES):
                events.append(event)
    return events


def parse(texts: Column, pair: tuple[str, str], others: list[Path], faults: Faults) -> Fields:
    """The op, the fields of the pair in the old and the new row, and the others."""
    paths = list(dict.fromkeys([("op",), *((side, name) for side in SIDES for name in pair), *others]))
    fields = _by_arrow(texts, paths)
    rows = np.arange(len(texts)) if fields is None else np.flatnonzero(_with_gaps(fields, pair))
    records = []
    problems = {}
    for row, line in zip(rows.tolist(), texts.take(rows).to_pylist(), strict=True):
        try:
            records.append(_record(line, pair, paths))
        except json.JSONDecodeError as error:
            problems[row] = f"bad JSON: {error.msg}.\nWrite one event a line, without its key, as `jq -c` does"
        except (ValueError, RecursionError) as error:
            problems[row] = str(error)
        if row in problems:
            records.append({})
    faults.mark(np.isin(np.arange(len(texts)), list(problems)), problems.__getitem__)
    if fields is not None:
        return fields
    return {path: columns.strings(pa.array([each.get(path) for each in records], pa.string())) for path in paths}


def _payload(event: Any) -> Any:
    return event["payload"] if isinstance(event, dict) and "payload" in event and "op" not in event else event


def _by_arrow(texts: Column, paths: list[Path]) -> Fields | None:
    lines = pa.LargeListArray.from_arrays([0, len(texts)], texts)
    raw = pc.binary_join(lines, pa.scalar("\n", pa.large_string()))[0].as_buffer().to_pybytes()
    events = sample("\n".join(texts[:_SAMPLE_EVENTS].to_pylist()))
    kind = _struct(paths, events)
    table = jsonl.parse_by_arrow(raw, pa.schema([*kind, ("payload", kind)]), len(texts))
    if table is None:
        return None
    whole = table.to_struct_array().combine_chunks()
    bare = pc.struct_field(whole, ["op"]).is_valid()
    fields = {}
    for path in paths:
        values = pc.if_else(bare, pc.struct_field(whole, list(path)), pc.struct_field(whole, ["payload", *path]))
        fields[path] = columns.strings(values)
    return fields


def _struct(paths: list[Path], events: list[Any]) -> Any:
    """An event's type. A field is an integer if the first events show that, and else text."""
    groups: dict[str, list[tuple[str, Any]]] = {}
    for group, name in paths[1:]:
        alike = SIDES if group in SIDES else (group,)
        values = (_at(event, (each, name)) for event in events for each in alike)
        kind = pa.int64() if any(type(value) is int for value in values) else pa.string()
        groups.setdefault(group, []).append((name, kind))
    return pa.struct([("op", pa.string()), *((group, pa.struct(members)) for group, members in groups.items())])


def _with_gaps(fields: Fields, pair: tuple[str, str]) -> Array:
    def whole(side: str) -> Array:
        return marks(pc.and_(pc.not_equal(fields[side, pair[0]], ""), pc.not_equal(fields[side, pair[1]], "")))

    creates, reads, updates, deletes = (marks(pc.equal(fields["op",], op)) for op in ROW_OPS)
    old = whole("before")
    new = whole("after")
    zero = marks(pc.or_(pc.equal(fields["before", pair[0]], "0"), pc.equal(fields["before", pair[1]], "0")))
    return ~(((creates | reads) & new) | (updates & old & new) | (deletes & old & ~zero))


def _at(event: Any, path: Path) -> Any:
    for name in path:
        event = event.get(name) if isinstance(event, dict) else None
    return event


def _record(line: str, pair: tuple[str, str], paths: list[Path]) -> dict[Path, str | None]:
    """Empty for a tombstone, a heartbeat and whatever else changes no row."""
    event = _payload(jsonl.parse_as_typed(line))
    if event is None:
        return {}
    if isinstance(event, dict) and "op" not in event and (event.keys() <= {"ts_ms"} or event.keys() & _NO_CHANGE):
        return {}
    op = _at(event, ("op",))
    if op == "m":
        return {}
    if op == "t":
        raise ValueError("the table was truncated here.\nGive only the events after this one")
    if op not in ROW_OPS:
        raise ValueError("this is no change event with the op c, r, u or d.\nWrite the events whole, not flattened")
    for problem in _gaps(event, op, pair):
        raise ValueError(problem)
    if op == "d" and (name := _stand_in(line, pair)):
        raise ValueError(
            f"the delete has 0 for {name!r} in `before`, as it has for a column that is not logged.\n"
            f'{_OLD_ROWS["postgresql"]}. If 0 is the value, write it as "0"'
        )
    record = {path: _at(event, path) for path in paths}
    for path, value in record.items():
        if not isinstance(value, str | None):
            raise ValueError(f"{'.'.join(path)} holds something other than text or a number.\nName another field")
        (value or "").encode()  # Refuses half of a surrogate pair.
    return record


def _stand_in(line: str, pair: tuple[str, str]) -> str | None:
    """A field of the pair, if the old row looks like a key alone. PostgreSQL's connector fills in 0 for NOT NULL."""
    event = _payload(json.loads(line))
    if _at(event, ("source", "connector")) != "postgresql":
        return None
    old = event["before"]
    zeros = [name for name in pair if old[name] == 0]
    filled = sum(map(bool, old.values()))
    is_key_alone = (len(zeros) == 2 and filled > 0) or (filled == 1 and len(old) > 2)
    return zeros[0] if zeros and is_key_alone else None


def _gaps(event: Any, op: str, pair: tuple[str, str]) -> Iterator[str]:
    connector = str(_at(event, ("source", "connector")))
    if op != "d":
        new = event.get("after")
        for name in pair:
            if not isinstance(new, dict) or name not in new:
                yield f"the row in `after` has no field {name!r}.\nCheck --set-column and --element-column"
    if op not in ("u", "d"):
        return
    old = event["before"] if isinstance(event.get("before"), dict) else {}
    blank = [name for name in pair if old.get(name) in (None, "")]
    nulls_are_values = connector in _TRUE_NULLS or (op == "u" and len(blank) == 1)
    for name in blank:
        if name not in old or not nulls_are_values:
            change = "delete" if op == "d" else "update"
            advice = _OLD_ROWS.get(connector, _OLD_ROWS_ANYWHERE)
            yield f"the {change} has no {name!r} in `before`, so the pair that it removes is not known.\n{advice}"
