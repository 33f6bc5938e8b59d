"""Join the text of a record that has it in parts: in several columns, in a list, or in the turns of a chat.

A list gives its items, and an object gives the first of `KEYS` that holds any text. Parts that are missing or empty are
left out, and a line break stands between the others. Token ids become a text in the same way.
"""

import json
import re
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.values import arrow_values, nested
from maxcov_transforms.formats.reading.values.arrow_values import Column

TEXT = "text"
TOKEN_IDS = "token ids"
"""These two are the roles of the columns of a text. Further columns are numbered, as in "text 2"."""
KEYS = ("content", "parts", "value", "text")
"""OpenAI's turns have `content`, Gemini's `parts`, and ShareGPT's `value`. A part of a turn has `text`."""
_CONTENT_IN_PARTS = re.compile(rb'"content"\s*:\s*\[')


def is_role(role: str) -> bool:
    return role.startswith((TEXT, TOKEN_IDS))


def of_columns(columns: Sequence[Column]) -> Ragged:
    """Return each row's text as bytes. It is not trimmed, since spaces may be tokens."""
    if len(columns) == 1:
        return _of_column(columns[0])
    count = len(columns[0])
    by_row = np.arange(len(columns) * count).reshape(len(columns), count).T.ravel()
    return _joined(Ragged.concat(list(map(_of_column, columns))).take(by_row), np.full(count, len(columns)))


def has_text(kind: Any) -> bool:
    """Tell whether a column of this type can give any text."""
    if arrow_values.is_list(kind):
        return has_text(kind.value_type)
    return not pa.types.is_struct(kind) or any(has_text(field.type) for field in kind if field.name in KEYS)


def _of_column(column: Column) -> Ragged:
    kind = column.type
    if arrow_values.is_list(kind):
        return _joined(_of_part(column.flatten()), arrow_values.list_sizes(column))
    if pa.types.is_struct(kind) or pa.types.is_map(kind):
        return _first_filled(list(map(_of_part, _fields(column) or [pa.nulls(len(column))])))
    if pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
        return arrow_values.bytes_of(column.cast(pa.large_binary()).fill_null(b""))
    return arrow_values.bytes_of(arrow_values.as_text(column).fill_null(""))


def _of_part(column: Column) -> Ragged:
    """Turns that differ in their types have no Arrow type in common, so a file may hold each as JSON."""
    if getattr(column.type, "extension_name", None) != "arrow.json":
        return _of_column(column)
    try:
        values = [parts_of(json.loads(each or "null")) for each in column.storage.to_pylist()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"a column of the type JSON holds something else ({error}). Write the file again.") from None
    return _of_column(nested.from_python(values))


def _fields(column: Column) -> list[Column]:
    if pa.types.is_map(column.type):
        return [pc.map_lookup(column, pa.scalar(key, column.type.key_type), "first") for key in KEYS]
    return [pc.struct_field(column, [key]) for key in KEYS if column.type.get_field_index(key) >= 0]


def _first_filled(choices: list[Ragged]) -> Ragged:
    filled = [each for each in choices if len(each.values)] or choices[:1]
    if len(filled) == 1:
        return filled[0]
    count = len(filled[0])
    first = np.argmax([each.sizes > 0 for each in filled], axis=0)
    return Ragged.concat(filled).take(first * count + np.arange(count))


def _joined(parts: Ragged, counts: Array) -> Ragged:
    """Join the parts into texts, of which text i has `counts[i]` parts."""
    are_filled = parts.sizes > 0
    ends = Ragged.from_sizes(counts, parts.offsets[1:]).where(are_filled)
    filled = arrow_values.from_texts(Ragged(np.append(0, ends.values), parts.values))
    lists = pa.LargeListArray.from_arrays(ends.offsets, filled)
    return arrow_values.bytes_of(pc.binary_join(lists, pa.scalar("\n", arrow_values.TEXT)))


def parts_of(value: Any) -> list[Any]:
    """Return the parts of a JSON value, by the module's rule.

    Raise `ValueError` for a list that no form of text has.
    """
    if isinstance(value, list):
        if {list, dict} <= set(map(type, value)):
            raise ValueError("a list of turns or parts mixes objects with lists")
        return [part for item in value for part in parts_of(item)]
    if isinstance(value, dict):
        return next(filter(any, (parts_of(value[key]) for key in KEYS if key in value)), [])
    return [value]


def json_kind(start: bytes) -> Any:
    """Return the Arrow type of JSON values that begin with `start`, which is any brackets and the first byte of an
    item.
    """
    if start.endswith(b"{"):
        # Deeper parts are declared as nulls, so that Arrow refuses them and does not pass over them.
        item = _object_kind(pa.list_(_object_kind(pa.null())))
    else:
        item = pa.int64() if start[-1:].isdigit() else pa.string()
    return reduce(lambda kind, _: pa.list_(kind), range(start.count(b"[")), item)


def _object_kind(of_parts: Any) -> Any:
    return pa.struct([(key, of_parts if key == "parts" else pa.string()) for key in KEYS])


def with_one_type_a_key(lines: bytes) -> bytes:
    """Arrow cannot read a `content` that is a text in one turn and a list in the next, so the lists get another key."""
    return _CONTENT_IN_PARTS.sub(b'"parts":[', lines)
