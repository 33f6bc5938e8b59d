"""Decode decimals, which Debezium writes as the base64 of their digits unless it is told otherwise."""

import base64
import json
import re
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.formats.reading.cells.json_columns import Fields, Path, at, parse_as_typed
from maxcov_transforms.formats.reading.values.columns import Column, marks

ZERO = "AA=="
SCHEMA_NAME = "org.apache.kafka.connect.data.Decimal"
_BASE64 = re.compile(r"(?:[A-Za-z0-9+/]{4})*[A-Za-z0-9+/]{2}(?:[A-Za-z0-9+/]{2}|[A-Za-z0-9+/]=|==)")
_MOST_ID_BYTES = 9
"""This many bytes hold 20 digits."""
_MOST_DIGITS = 1_000


def decoded(text: str, scale: int) -> str:
    """Return the number as a person would type it. Text that cannot be a number stays as it is."""
    if not _BASE64.fullmatch(text) or max(len(text), abs(scale)) > _MOST_DIGITS:
        return text
    digits = int.from_bytes(base64.b64decode(text), signed=True)
    return parse_as_typed(format(Decimal(f"{digits}e{-scale}"), "f"))


def by_schemas(fields: Fields, paths: list[Path], lines: Column) -> Fields:
    """Decode the fields that the events' own schemas declare as decimals. A schema may change from line to line."""
    schemas = pc.list_element(pc.split_pattern(lines, '"payload"', max_splits=1), 0).dictionary_encode().indices
    found = dict(fields)
    for schema in pc.unique(schemas):
        for path in paths:
            chosen = marks(pc.and_(pc.equal(schemas, schema), pc.not_equal(fields[path], "")))
            scale = _scale(lines[int(chosen.argmax())].as_py(), path) if chosen.any() else None
            if scale is not None:
                texts = fields[path].take(np.flatnonzero(chosen)).dictionary_encode()
                numbers = pa.array([decoded(text, scale) for text in texts.dictionary.to_pylist()], fields[path].type)
                found[path] = pc.replace_with_mask(found[path], chosen, numbers.take(texts.indices))
    return found


def _scale(line: str, path: Path) -> int | None:
    """Return the field's scale, or None unless it is a decimal in base64."""
    with suppress(ValueError, TypeError, KeyError, StopIteration):
        event = json.loads(line)
        schema = event["schema"]
        for name in path:
            schema = next(field for field in schema["fields"] if field["field"] == name)
        if schema["name"] == SCHEMA_NAME and isinstance(at(event["payload"], path), str):
            return int(schema["parameters"]["scale"])
    return None


def look_encoded(values: list[Any]) -> bool:
    """Tell whether a field without a schema seems to hold decimals in base64, and not words or other bytes."""
    if not all(isinstance(value, str) and _BASE64.fullmatch(value) for value in values):
        return False
    contents = [base64.b64decode(value) for value in values]
    are_numbers = all(len(each) <= _MOST_ID_BYTES and each[0] < 0x80 for each in contents)
    are_words = all(len(each) > 2 and each.isalnum() for each in contents)
    return are_numbers and not are_words and any(value.endswith("=") for value in values)
