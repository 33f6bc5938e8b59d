"""Arrow columns as element keys, names, ops and orders. CSV, Parquet, JSON and data frames all come through here."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.faults import Faults

Column = Any
"""A `pyarrow.Array`."""

_INSERTS = ("insert", "add", "+", "1", "+1", "i")
_DELETES = ("delete", "remove", "-", "-1", "d")
_TIME = r"^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,9})?)?)?"
_ORDER_FORMS = (
    (r"^-?\d{1,19}$", pa.int64()),
    (r"^-?(\d+\.\d*|\.\d+|\d+(\.\d*)?[eE][-+]?\d+)$", pa.float64()),
    (_TIME + "$", pa.timestamp("ns")),
    (_TIME + r"(Z|[-+]\d\d(:?\d\d)?)$", pa.timestamp("ns", "UTC")),
)


def from_texts(texts: Ragged) -> Column:
    return pa.LargeStringArray.from_buffers(len(texts), pa.py_buffer(texts.offsets), pa.py_buffer(texts.values))


def from_values(values: list[Any]) -> Column:
    """Python values, of mixed types if need be."""
    kinds = set(map(type, values)) - {type(None)}
    if len(kinds) == 1 and not any(issubclass(kind, tuple | list | set | frozenset | dict) for kind in kinds):
        try:
            return pa.array(values, from_pandas=True)
        except (pa.ArrowException, OverflowError, UnicodeError):
            pass
    return pa.array(map(value_text, values), pa.large_string())


def value_text(value: Any) -> str | None:
    if isinstance(value, float | np.floating):
        return None if value != value else str(int(value)) if value.is_integer() else str(value)
    if isinstance(value, tuple | list | set | frozenset | dict):
        raise InputError(f"{value!r:.60} cannot be an element or id. Use a string or a number.")
    if value is None or (str(value) in ("<NA>", "NaT") and not isinstance(value, str)):
        return None
    return (value if isinstance(value, bytes) else str(value).encode(errors="backslashreplace")).decode(
        errors="backslashreplace"
    )


def is_list(kind: Any) -> bool:
    return pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)


def take(column: Column, rows: Array) -> Column:
    """Arrow cannot take from the view types that Polars writes."""
    return (strings(column) if str(column.type).endswith("_view") else column).take(rows)


def strings(column: Column) -> Column:
    """Trimmed text, empty for a null. A float that is whole reads as an integer."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_floating(column.type):
        values = column.cast(pa.float64()).to_numpy(zero_copy_only=False)
        whole = (np.floor(values) == values) & (np.abs(values) < 2.0**63)
        integers = pa.array(np.where(whole, values, 0).astype(np.int64)).cast(pa.string())
        column = pc.if_else(whole, integers, pc.if_else(np.isnan(values), "", column.cast(pa.string())))
    try:
        column = column.cast(pa.large_string())
    except pa.ArrowInvalid:
        column = from_values([None if value is None else value.hex() for value in column.to_pylist()])
        column = column.cast(pa.large_string())
    except pa.ArrowNotImplementedError:
        raise InputError(f"values of type {column.type} cannot be elements or ids. Use text or numbers.") from None
    return pc.utf8_trim_whitespace(column.fill_null(""))


def texts(column: Column) -> Ragged:
    column = strings(column)
    _, offsets, data = column.buffers()
    bounds = (
        np.frombuffer(offsets, np.int64, len(column) + 1, 8 * column.offset) if len(column) else np.zeros(1, np.int64)
    )
    return Ragged(bounds - bounds[0], np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]].copy())


def keys(column: Column) -> tuple[Array, Array]:
    """Each value's key, and a mark on those that are not empty."""
    if pa.types.is_integer(column.type):
        numbers = column.fill_null(0).to_numpy()
        if numbers.min(initial=0) >= 0 and numbers.max(initial=0) < 10**18:
            return numbers.astype(np.uint64), column.is_valid().to_numpy(zero_copy_only=False)
    found = texts(column)
    return text_keys(found), found.sizes > 0


def sets(column: Column) -> Ragged:
    """A list column's keys, with repeats but without empty values."""
    found, filled = keys(column.flatten())
    rows = Ragged.from_sizes(pc.list_value_length(column).fill_null(0).to_numpy().astype(np.int64), found)
    return rows if filled.all() else rows.where(filled)


def signs(column: Column, faults: Faults, blank_inserts: bool = False) -> Array:
    """+1 for an insert and −1 for a delete, as int8."""
    words = pc.utf8_lower(strings(column))
    inserts = _is_one_of(words, _INSERTS)
    deletes = _is_one_of(words, _DELETES)
    if blank_inserts:
        inserts = inserts | (pc.binary_length(words).to_numpy() == 0)
    advice = "Use insert/delete, add/remove, +/-, 1/-1 or I/D"
    faults.mark(~inserts & ~deletes, lambda row: f"{words[row].as_py()!r:.60} is not an op.\n{advice}")
    return np.where(deletes, -1, 1).astype(np.int8)


def _is_one_of(words: Column, known: tuple[str, ...]) -> Array:
    return pc.is_in(words, pa.array(known, pa.large_string())).to_numpy(zero_copy_only=False)


def orders(column: Column, faults: Faults) -> Array:
    """Numbers, or ISO 8601 times as seconds, as (whole, billionths). A time without a zone is taken as UTC."""
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp(column.type.unit))
    words = strings(column)
    found, known = np.zeros((len(words), 2), np.int64), np.zeros(len(words), np.bool_)
    for pattern, kind in _ORDER_FORMS:
        rows = np.flatnonzero(pc.match_substring_regex(words, pattern).to_numpy(zero_copy_only=False) & ~known)
        rows, values = _cast_what_casts(words, rows, kind)
        if kind == pa.float64():
            rows, values = rows[np.abs(values) < 2.0**63], values[np.abs(values) < 2.0**63]
            found[rows, 0], found[rows, 1] = np.floor(values), np.round(values % 1 * 1e9)
        else:
            found[rows, 0], found[rows, 1] = np.divmod(values.view(np.int64), 1 if kind == pa.int64() else 10**9)
        known[rows] = True
        if known.all():
            break
    advice = "Use numbers, or times like 2025-01-31 23:59:00"
    faults.mark(~known, lambda row: f"{words[row].as_py()!r:.60} cannot order the changes.\n{advice}")
    return found


def _cast_what_casts(words: Column, rows: Array, kind: Any) -> tuple[Array, Array]:
    """Arrow refuses a whole array for one value such as month 13, so halve until those stand alone."""
    try:
        return rows, words.take(rows).cast(kind).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        halves = np.array_split(rows, 2) if len(rows) > 1 else [rows[:0]]
        parts = [_cast_what_casts(words, half, kind) for half in halves]
        return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
