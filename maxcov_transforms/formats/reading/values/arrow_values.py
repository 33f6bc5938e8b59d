"""Give each value of an Arrow column one canonical text, which does not depend on its type's unit or scale."""

from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.values import python_values

Column = Any
"""A column is a `pyarrow.Array`."""

TEXT = pa.large_string()
_HEX_DIGITS = np.frombuffer(bytes(range(256)).hex().encode(), np.uint16)
_DECIMALS_OF_UNIT = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_BINARY_TYPES = (pa.types.is_binary, pa.types.is_large_binary, pa.types.is_fixed_size_binary, pa.types.is_binary_view)


def as_text(column: Column) -> Column:
    """Return the values as text that is not trimmed. A null stays a null."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return as_text(column.dictionary).take(column.indices)
    if isinstance(kind, pa.BaseExtensionType):
        return _extension_text(column)
    if pa.types.is_floating(kind):
        return _float_text(column)
    if pa.types.is_decimal(kind):
        return _decimal_text(column)
    if pa.types.is_timestamp(kind):
        return moment_text(column)
    if pa.types.is_time(kind):
        return _without_spare_zeros(column.cast(TEXT))
    if pa.types.is_duration(kind):
        return _seconds_text(column)
    column = without_views(column)
    if any(test(kind) for test in _BINARY_TYPES):
        return _binary_text(column.cast(pa.large_binary()))
    try:
        return column.cast(TEXT)
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        raise InputError(f"values of type {kind} cannot be elements or ids. Use text or numbers.") from None


def is_list(kind: Any) -> bool:
    is_view = pa.types.is_list_view(kind) or pa.types.is_large_list_view(kind)
    return is_view or pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)


def without_views(column: Column) -> Column:
    """Convert the view types that Polars writes to plain types.

    Arrow cannot `take` from views, and its older versions cannot store them.
    """
    plain = _plain_type(column.type)
    if plain == column.type:
        return column
    if isinstance(column, pa.ChunkedArray):
        return pa.chunked_array(map(without_views, column.chunks), plain)
    if pa.types.is_dictionary(plain):
        return pa.DictionaryArray.from_arrays(column.indices, without_views(column.dictionary))
    if is_list(plain):
        return with_items(column, without_views(column.flatten()))
    try:
        return column.cast(plain)
    except pa.ArrowNotImplementedError:  # pyarrow 17 cannot cast views.
        return pa.array(column.to_pylist(), plain)


def with_items(lists: Column, items: Column) -> Column:
    """Return lists of the same lengths, filled from `items`."""
    return pa.LargeListArray.from_arrays(np.append(0, list_sizes(lists).cumsum()), items, mask=lists.is_null())


def list_sizes(lists: Column) -> Array:
    return pc.list_value_length(lists).fill_null(0).to_numpy().astype(np.int64)


def uuid_text(column: Column) -> Column:
    """Spell values of 16 bytes, or lists of them, as UUIDs."""
    if is_list(column.type):
        return with_items(column, uuid_text(column.flatten()))
    column = getattr(column, "storage", column)
    digits = _hex(column.cast(pa.large_binary()))
    dashed = pc.replace_substring_regex(digits, "^(.{8})(.{4})(.{4})(.{4})", r"\1-\2-\3-\4-")
    return pc.if_else(column.is_valid(), dashed, None)


def from_texts(texts: Ragged) -> Column:
    return pa.LargeStringArray.from_buffers(len(texts), pa.py_buffer(texts.offsets), pa.py_buffer(texts.values))


def bytes_of(column: Column) -> Ragged:
    """Copy the bytes out of a column of large strings or large binaries."""
    if not len(column):
        return Ragged(np.zeros(1, np.int64), np.zeros(0, np.uint8))
    _, offsets, data = column.buffers()
    bounds = np.frombuffer(offsets, np.int64, len(column) + 1, 8 * column.offset)
    return Ragged(bounds - bounds[0], np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]].copy())


def marks(column: Column) -> Array:
    """Convert a column of booleans to a NumPy mask, in which a null is false."""
    return column.fill_null(False).to_numpy(zero_copy_only=False)


def matches(column: Column, pattern: str) -> Array:
    return marks(pc.match_substring_regex(column, pattern))


def joined(*parts: Column | str, between: str = "") -> Column:
    """Join the parts row by row, as text. A plain string is repeated in every row."""
    texts = [pa.scalar(part, TEXT) if isinstance(part, str) else part.cast(TEXT) for part in (*parts, between)]
    return pc.binary_join_element_wise(*texts)


def _plain_type(kind: Any) -> Any:
    if pa.types.is_string_view(kind):
        return TEXT
    if pa.types.is_binary_view(kind):
        return pa.large_binary()
    if pa.types.is_dictionary(kind) and _plain_type(kind.value_type) != kind.value_type:
        return pa.dictionary(kind.index_type, _plain_type(kind.value_type))
    if is_list(kind) and "_view" in str(kind):
        return pa.large_list(_plain_type(kind.value_type))
    return kind


def _extension_text(column: Column) -> Column:
    if column.type.extension_name == "arrow.uuid":
        return uuid_text(column)
    if column.type.extension_name == "arrow.bool8":
        return as_text(column.storage.cast(pa.bool_()))
    return as_text(column.storage)


def _float_text(column: Column) -> Column:
    if pa.types.is_float16(column.type):
        column = column.cast(pa.float32())
    numbers = column.cast(pa.float64()).to_numpy(zero_copy_only=False)
    whole = (np.floor(numbers) == numbers) & (np.abs(numbers) < python_values.WHOLE_FLOAT_LIMIT)
    integers = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(TEXT)
    others = pc.if_else(np.isnan(numbers), None, column.cast(TEXT))
    return pc.if_else(whole, integers, others)


def _decimal_text(column: Column) -> Column:
    text = column.cast(TEXT)
    # Arrow writes an exponent for very small decimals, and floats have one from ten digits on.
    unusual = matches(text, r"E|\d{11}\.\d*[1-9]")
    distinct = text.filter(unusual).dictionary_encode()
    rewritten = pa.array([python_values.decimal_text(Decimal(each)) for each in distinct.dictionary.to_pylist()], TEXT)
    return pc.replace_with_mask(_without_spare_zeros(text), pa.array(unusual), rewritten.take(distinct.indices))


def moment_text(column: Column, more_digits: Column | None = None) -> Column:
    """Spell timestamps. `more_digits` are appended to the fraction of each second."""
    in_utc = column.cast(pa.timestamp(column.type.unit)).cast(TEXT)
    text = _without_spare_zeros(in_utc if more_digits is None else joined(in_utc, more_digits))
    if column.type.tz:
        return joined(text, "Z")
    return pc.replace_substring_regex(text, f"{python_values.MIDNIGHT}$", "")


def _seconds_text(column: Column) -> Column:
    counts = column.cast(pa.int64())
    decimals = _DECIMALS_OF_UNIT[column.type.unit]
    digits = pc.utf8_lpad(pc.abs(counts).cast(TEXT), decimals + 1, "0")
    if decimals:
        digits = _without_spare_zeros(pc.utf8_replace_slice(digits, -decimals, -decimals, "."))
    return pc.if_else(pc.less(counts, 0), joined("-", digits), digits)


def _binary_text(column: Column) -> Column:
    is_text = matches(column, f"^{python_values.TEXT_BYTES}$")
    if is_text.all():
        return column.cast(TEXT)
    return pc.if_else(is_text, column, _hex(column.fill_null(b"")).cast(pa.large_binary())).cast(TEXT)


def _hex(column: Column) -> Column:
    raw = bytes_of(column)
    return from_texts(Ragged(2 * raw.offsets, _HEX_DIGITS[raw.values].view(np.uint8)))


def _without_spare_zeros(text: Column) -> Column:
    trimmed = pc.utf8_rtrim(pc.utf8_rtrim(text, "0"), ".")
    return pc.if_else(pc.match_substring(text, "."), trimmed, text)
