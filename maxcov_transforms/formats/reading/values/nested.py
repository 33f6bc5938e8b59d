"""Find columns within columns, such as `meta.url`. A column whose own name has a dot outranks a nested one."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.arrow_values import Column

Path = tuple[str, ...]
"""A path lists the keys that lead to a field."""
_DEEPEST = 8
"""JSON can be nested without end, and nobody types a longer name."""


def in_objects(objects: list[dict[str, Any]]) -> dict[str, Path]:
    """Map the dotted name of each nested field in these JSON objects to its path."""
    found = _fields(
        (item for each in objects for item in each.items()),
        lambda value: value.items() if isinstance(value, dict) else (),
    )
    return {name: path for name, (path, _) in found.items()}


def with_fields(schema: Any) -> Any:
    """Return an Arrow schema with the fields of its structs added as further columns."""
    return pa.schema([*schema, *((name, kind) for name, (_, kind) in _in_schema(schema).items())])


def column(batch: Any, name: str) -> Column:
    """Return the column of a record batch or table that `with_fields` lists under this name."""
    if name in batch.schema.names:
        return batch.column(name)
    (top, *within), _ = _in_schema(batch.schema)[name]
    return pc.struct_field(batch.column(top), within)


def top_of(schema: Any, name: str) -> str:
    """Return the name of the top-level column that holds this one."""
    return name if name in schema.names else _in_schema(schema)[name][0][0]


def is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def is_storable(kind: Any) -> bool:
    """Parquet has no struct without fields, which is what Arrow makes of empty dicts."""
    return "struct<>" not in str(kind)


def from_python(values: list[Any], depth: int = _DEEPEST) -> Column:
    """Make a column of Python values with their lists and dicts, even if they differ in type.

    Among lists, a single value becomes a list of one. Among dicts, it becomes a dict with the key `text`.
    """
    with suppress(pa.ArrowException, OverflowError, TypeError, UnicodeError):
        found = pa.array(values, from_pandas=True)
        if is_storable(found.type):
            return found.combine_chunks() if isinstance(found, pa.ChunkedArray) else found
    if not depth:
        return pa.nulls(len(values))
    missing = pa.array([each is None or (isinstance(each, float) and each != each) for each in values])
    if any(map(is_collection, values)):
        lists = [list(each) if is_collection(each) else [each] * (each is not None) for each in values]
        items = from_python([item for each in lists for item in each], depth - 1)
        return pa.LargeListArray.from_arrays(np.cumsum([0, *map(len, lists)]), items, mask=missing)
    if not any(isinstance(each, Mapping) for each in values):
        return columns.from_values(values)
    objects = [each if isinstance(each, Mapping) else {} if each is None else {"text": each} for each in values]
    keys = list(dict.fromkeys(key for each in objects for key in each))
    fields = [from_python([each.get(key) for each in objects], depth - 1) for key in keys]
    return pa.StructArray.from_arrays(fields, list(map(str, keys)), mask=missing) if keys else pa.nulls(len(values))


def _in_schema(schema: Any) -> dict[str, tuple[Path, Any]]:
    return _fields(
        zip(schema.names, schema.types, strict=True),
        lambda kind: [(field.name, field.type) for field in kind] if pa.types.is_struct(kind) else (),
    )


def _fields(
    top: Iterable[tuple[str, Any]], children: Callable[[Any], Iterable[tuple[str, Any]]]
) -> dict[str, tuple[Path, Any]]:
    """Map the dotted name of each nested field to its path and value. Of two with one name, the shallower wins."""
    level: list[tuple[Path, Any]] = [((name,), value) for name, value in top]
    own = {path[0] for path, _ in level}
    found: dict[str, tuple[Path, Any]] = {}
    for _ in range(_DEEPEST):
        level = [((*path, key), child) for path, value in level for key, child in children(value)]
        for path, value in level:
            found.setdefault(".".join(path), (path, value))
    return {name: field for name, field in found.items() if name not in own}
