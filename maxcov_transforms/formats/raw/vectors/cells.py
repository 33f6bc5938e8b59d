"""Turn a column of vectors into an array. A cell is a list, a tensor, or a list that was printed as text."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.values import arrow_values, columns, number_text
from maxcov_transforms.formats.reading.values.arrow_values import Column

PRINTED = r"^(array\(|tensor\()?[\[{(]+\s*([-+]?\.?\d|np\.)"
"""This matches the start of a vector as Python, numpy, torch, JSON or PostgreSQL prints it."""
_AROUND_THE_NUMBERS = r"^(array|tensor)?[\[{(\s]+|([\]})]\s*,\s*\w+=.*|[\]})\s]+)$"
_NUMPY_SCALAR = r"np\.\w+\(([^)]*)\)?"
_CUT_SHORT = (
    "the vector was printed with `...` in place of most of its numbers, which are lost.\n"
    "Save the vectors again as Parquet or .npy, or print each with `.tolist()`"
)
_SEVERAL = "the cell holds several vectors, such as one for each token.\nPool them into one"


def item_type(kind: Any) -> Any:
    """Return the type of the items in lists and tensors of any depth, or None if `kind` is neither."""
    kind = getattr(kind, "storage_type", kind)
    return item_type(kind.value_type) or kind.value_type if columns.is_list(kind) else None


def is_text(kind: Any) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def of_array(values: Array) -> Column:
    numbers: Array = np.ascontiguousarray(values, _float_type(values.dtype))
    return pa.FixedSizeListArray.from_arrays(numbers.ravel(), values.shape[1])


def as_numbers(column: Column, width: int, faults: Faults, path: str) -> Array:
    """Return a row for each cell, with zeros for a bad one. A `width` of 0 stands for the most common length."""
    lists = _as_lists(column, faults)
    sizes = arrow_values.list_sizes(lists)
    faults.mark(sizes == 0, "the vector is missing.\nTake the row out")
    if not faults.unmarked.any():
        return np.zeros((len(sizes), width), np.float32)
    width = width or int(np.bincount(sizes[faults.unmarked]).argmax())
    fits = sizes == width
    faults.mark(~fits, lambda row: f"the vector has {sizes[row]} numbers, and others have {width}.\nMend it")
    flat = _items(lists.flatten(), sizes, faults, path)
    if fits.all():
        return flat.reshape(-1, width)
    values = np.zeros((len(sizes), width), flat.dtype)
    values[fits] = flat[np.repeat(fits, sizes)].reshape(-1, width)
    return values


def scaled(values: Array, faults: Faults) -> Array:
    """Scale each row by a power of two, which changes no digit and keeps the squares within range."""
    largest = np.abs(values).max(axis=1, initial=0)
    faults.mark(~np.isfinite(largest), "the vector has a missing or infinite number.\nMend it")
    faults.mark(largest == 0, "the vector is all zeros, so it has no direction.\nTake it out")
    exponents = np.frexp(largest)[1].clip(np.finfo(values.dtype).minexp)
    return values * np.ldexp(np.ones_like(largest), -exponents)[:, None]


def _float_type(kind: Any) -> type:
    return np.float32 if np.can_cast(kind, np.float32) else np.float64


def _as_lists(column: Column, faults: Faults) -> Column:
    if is_text(column.type):
        return _of_text(columns.strings(column), faults)
    if isinstance(column.type, pa.FixedShapeTensorType):
        faults.mark(np.full(len(column), sum(side > 1 for side in column.type.shape) > 1), _SEVERAL)
    column = getattr(column, "storage", column)
    # A model that is given one text returns a list of one vector.
    while columns.is_list(column.type.value_type):
        sizes = arrow_values.list_sizes(column)
        faults.mark(sizes > 1, _SEVERAL)
        column = column.flatten().take(pa.array(sizes.cumsum() - 1, mask=sizes != 1))
    return column


def _of_text(texts: Column, faults: Faults) -> Column:
    faults.mark(columns.marks(pc.match_substring(texts, "...")), _CUT_SHORT)
    is_open = arrow_values.matches(texts, PRINTED) & ~arrow_values.matches(texts, r"[\]})]$")
    faults.mark(is_open, "the vector has no closing bracket, so it was cut short.\nSave it again")
    bare = pc.replace_substring_regex(pc.replace_substring_regex(texts, _AROUND_THE_NUMBERS, ""), _NUMPY_SCALAR, r"\1")
    spaced = pc.ascii_trim_whitespace(pc.replace_substring(bare, ",", " "))
    return pc.ascii_split_whitespace(pc.if_else(pc.equal(spaced, ""), None, spaced))


def _items(items: Column, sizes: Array, faults: Faults, path: str) -> Array:
    if is_text(items.type):
        numbers = number_text.parse(items)
        unread = np.flatnonzero(np.isnan(numbers) & columns.marks(items.is_valid()))
        owners = sizes.cumsum().searchsorted(unread, side="right")

        def problem(row: int) -> str:
            return (
                f"{items[unread[owners.searchsorted(row)]].as_py()!r:.40} in the vector is no finite number.\nMend it"
            )

        faults.mark(np.isin(np.arange(len(sizes)), owners), problem)
        return numbers
    if not (pa.types.is_floating(items.type) or pa.types.is_integer(items.type)):
        raise InputError(f"{path} has lists of {items.type}.\nGive each vector as a list of numbers.")
    numbers = items.to_numpy(zero_copy_only=False)
    return numbers.astype(_float_type(numbers.dtype), copy=False)
