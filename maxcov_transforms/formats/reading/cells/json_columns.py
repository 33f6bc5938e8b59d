"""Parse JSON objects, one on each line, into Arrow columns.

`by_arrow` is fast, but needs each field to have one type. `by_python` takes any other lines, and names their faults.
"""

import io
import json
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.values.arrow_values import Column
from maxcov_transforms.formats.reading.values.nested import Path

Kinds = Mapping[Path, Any]
"""Maps each field to its Arrow type.

Stating it keeps Arrow from turning text into times, or long integers into floats.
"""
Fields = dict[Path, Column]


def parse_as_typed(document: str | bytes, **hooks: Any) -> Any:
    """Parse JSON so that numbers stay the text that was typed, except that 17.0 becomes 17."""
    return json.loads(document, parse_int=str, parse_float=_without_zeros, parse_constant=lambda _: None, **hooks)


def _without_zeros(number: str) -> str:
    return re.sub(r"\.0+$", "", number)


def at(value: Any, path: Path) -> Any:
    """Return the field at this path, or None if there is none."""
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def by_arrow(raw: bytes, kinds: Kinds, count: int) -> Fields | None:
    """Return the fields, or None unless the lines are `count` objects with these types. A missing field is a null."""
    has_a_field_within_another = any(path[:end] in kinds for path in kinds for end in range(1, len(path)))
    if has_a_field_within_another or not raw.lstrip().startswith(b"{"):
        return None
    reading = pyarrow.json.ReadOptions(use_threads=False, block_size=len(raw) + 1)
    parsing = pyarrow.json.ParseOptions(explicit_schema=pa.schema(_nested(kinds)), unexpected_field_behavior="ignore")
    try:
        table = pyarrow.json.read_json(io.BytesIO(raw), reading, parsing)
        table.validate(full=True)
    except pa.ArrowException:
        return None
    if table.num_rows != count:
        return None
    objects = table.to_struct_array().combine_chunks()
    return {path: pc.struct_field(objects, list(path)) for path in kinds}


def _nested(kinds: Kinds) -> list[tuple[str, Any]]:
    groups: dict[str, dict[Path, Any]] = {}
    for path, kind in kinds.items():
        groups.setdefault(path[0], {})[path[1:]] = kind
    return [(key, inner[()] if () in inner else pa.struct(_nested(inner))) for key, inner in groups.items()]


def by_python(
    lines: Mapping[int, Any], kinds: Kinds, faults: Faults, parse: Callable[[Any], Any], advice: str
) -> Fields:
    """Return the fields as text or lists of text. A faulty line gives only nulls, and is marked in `faults`.

    `lines` maps a row of `faults` to its line. `parse` returns a line's object as `parse_as_typed` does, or raises a
    `ValueError`. `advice` is added to an error that has no second line with advice of its own.
    """
    listed = {path: pa.types.is_list(kind) for path, kind in kinds.items()}
    records = []
    problems = {}
    for row, line in lines.items():
        try:
            found = parse(line)
            records.append({path: _checked(at(found, path), path, is_list) for path, is_list in listed.items()})
        except (ValueError, RecursionError) as error:
            cause = str(getattr(error, "msg", error))
            problems[row] = cause if "\n" in cause else f"bad JSON: {cause}.\n{advice}"
            records.append({})
    faults.mark(np.isin(np.arange(faults.row_count), list(problems)), problems.__getitem__)
    return {
        path: pa.array([record.get(path) for record in records], pa.list_(pa.string()) if is_list else pa.string())
        for path, is_list in listed.items()
    }


def _checked(value: Any, path: Path, is_list: bool) -> Any:
    if value is None:
        return None
    if is_list and not isinstance(value, list):
        raise ValueError(f'"{".".join(path)}" is not a list')
    for item in value if is_list else [value]:
        if not isinstance(item, str | None):
            raise ValueError(f'"{".".join(path)}" holds something other than text and numbers')
        (item or "").encode()  # Refuses half of a surrogate pair.
    return value
