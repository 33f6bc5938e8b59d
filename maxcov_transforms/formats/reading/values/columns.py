"""Turn Arrow columns into element keys, names, ops and orders. CSV, Parquet, JSON and data frames all pass here."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.batch import without_repeats
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import integer_keys, note_texts, rekeyed, text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.values import arrow_values, dates
from maxcov_transforms.formats.reading.values.arrow_values import Column, from_texts, is_list, marks
from maxcov_transforms.formats.reading.values.python_values import value_text

__all__ = ["Column", "from_texts", "is_list", "marks", "value_text"]

_PLAIN_TYPES = {str, bytes, bool, int, float, np.int32, np.int64, np.uint32, np.uint64, np.float32, np.float64}
_INSERT_WORDS = ("insert", "inserted", "insertion", "add", "added", "addition", "create", "created", "upsert", "new")
_DELETE_WORDS = ("delete", "deleted", "deletion", "remove", "removed", "removal", "drop", "dropped")
_INSERTS = ("+", "1", "+1", "1.0", "i", "+i", "+u", "a", "c", "ins", "put", *_INSERT_WORDS)
_DELETES = ("-", "−", "-1", "−1", "-1.0", "d", "-d", "-u", "del", "rm", "rem", *_DELETE_WORDS)
_TIME = r"^(1[6-9]|2[0-2])\d\d-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,9})?)?)?"
"""This matches only the centuries that nanoseconds reach. Finding the others by Arrow's errors would be slow."""
_ORDER_FORMS = (
    (r"^-?\d{1,19}$", pa.int64()),
    (r"^-?(\d+\.\d*|\.\d+|\d+(\.\d*)?[eE][-+]?\d+)$", pa.float64()),
    (_TIME + "$", pa.timestamp("ns")),
    (_TIME + r"(Z|[-+]\d\d(:?\d\d)?)$", pa.timestamp("ns", "UTC")),
)


def from_values(values: list[Any]) -> Column:
    """Make a column of Python values, which may be of mixed types."""
    kinds = set(map(type, values)) - {type(None)}
    # Arrow would give other types, such as times, the zone or unit of their neighbours.
    if len(kinds) == 1 and kinds <= _PLAIN_TYPES:
        with suppress(pa.ArrowException, OverflowError, UnicodeError):
            return pa.array(values, from_pandas=True)
    return pa.array(map(value_text, values), arrow_values.TEXT)


def take(column: Column, rows: Array) -> Column:
    return arrow_values.without_views(column).take(rows)


def strings(column: Column) -> Column:
    """Return the values as trimmed text, which is empty for a null. A float that is whole reads as an integer."""
    return pc.utf8_trim_whitespace(arrow_values.as_text(column).fill_null(""))


def texts(column: Column) -> Ragged:
    return arrow_values.bytes_of(strings(column))


def keys(column: Column) -> tuple[Array, Array]:
    """Return each value's key, and a mask of the values that are not empty."""
    if pa.types.is_integer(column.type):
        numbers = (column.fill_null(0) if column.null_count else column).to_numpy()
        _note_hashed(column)
        return integer_keys(numbers), marks(column.is_valid())
    found = texts(column)
    return text_keys(found), found.sizes > 0


def sets(column: Column) -> Ragged:
    """Return the keys of a list column, without repeats or empty values."""
    values = column.flatten()
    sizes = arrow_values.list_sizes(column)
    if pa.types.is_int64(values.type) and not values.null_count:
        _note_hashed(values)
        # Integers often come sorted, which shows at once that none repeats. Their keys may not be.
        rows = without_repeats(Ragged.from_sizes(sizes, values.to_numpy().astype(np.uint64)))
        return Ragged(rows.offsets, rekeyed(rows.values, True))
    found, filled = keys(values)
    rows = Ragged.from_sizes(sizes, found)
    return without_repeats(rows if filled.all() else rows.where(filled))


def items(lists: Column) -> tuple[Column, Array]:
    """Return a list column's non-empty values as text, and the row of each."""
    found = strings(lists.flatten())
    owners = np.repeat(np.arange(len(lists)), arrow_values.list_sizes(lists))
    filled = pc.binary_length(found).to_numpy() > 0
    return found.filter(filled), owners[filled]


def _note_hashed(integers: Column) -> None:
    """Record the spellings of the integers whose keys are hashes, which are the negative and the very large ones."""

    def hashed() -> Ragged:
        rest = integers.drop_null()
        return texts(rest.filter(rest.to_numpy().astype(np.uint64) >= 10**18))

    note_texts(hashed)


def signs(column: Column, faults: Faults, blank_inserts: bool = False) -> Array:
    """Return +1 for each insert and −1 for each delete, as int8."""
    words = pc.utf8_lower(strings(column))
    inserts = marks(pc.is_in(words, pa.array(_INSERTS, arrow_values.TEXT)))
    deletes = marks(pc.is_in(words, pa.array(_DELETES, arrow_values.TEXT)))
    if blank_inserts:
        inserts = inserts | (pc.binary_length(words).to_numpy() == 0)
    advice = "Use insert/delete, add/remove, +/-, 1/-1 or I/D"
    faults.mark(~inserts & ~deletes, lambda row: f"{words[row].as_py()!r:.60} is not an op.\n{advice}")
    return np.where(deletes, -1, 1).astype(np.int8)


def orders(column: Column, faults: Faults, day_first: bool | None = None) -> Array:
    """Return numbers, or times in seconds, as rows of (whole part, billionths).

    A time without a zone is taken as UTC.
    """
    words = strings(column)
    found, known = _numbers_and_iso_times(words)
    ambiguous = np.zeros(len(words), np.bool_)
    if not known.all():
        rest = np.flatnonzero(~known)
        found[rest], known[rest], ambiguous[rest] = dates.parse(words.take(rest), day_first)

    def problem(row: int) -> str:
        word = f"{words[row].as_py()!r:.60}"
        if ambiguous[row]:
            return (
                f"{word} could be day/month or month/day, and the file's first dates do not show which.\n"
                "Write dates like 2025-01-31"
            )
        return f"{word} cannot order the changes.\nUse numbers, or times like 2025-01-31 23:59:00"

    faults.mark(~known, problem)
    return found


def _numbers_and_iso_times(words: Column) -> tuple[Array, Array]:
    found = np.zeros((len(words), 2), np.int64)
    known = np.zeros(len(words), np.bool_)
    for pattern, kind in _ORDER_FORMS:
        rows, values = _cast_what_casts(words, np.flatnonzero(arrow_values.matches(words, pattern) & ~known), kind)
        if kind == pa.float64():
            in_range = np.abs(values) < 2.0**63
            rows = rows[in_range]
            found[rows, 0] = np.floor(values[in_range])
            found[rows, 1] = np.round(values[in_range] % 1 * 1e9)
        elif kind == pa.int64():
            found[rows, 0] = values
        else:
            found[rows] = np.column_stack(np.divmod(values.view(np.int64), 10**9))
        known[rows] = True
        if known.all():
            break
    return found, known


def _cast_what_casts(words: Column, rows: Array, kind: Any) -> tuple[Array, Array]:
    """Return the rows that Arrow can cast, and their values.

    Arrow refuses a whole array for one value such as month 13, so the rows are halved until such values stand alone.
    """
    try:
        return rows, words.take(rows).cast(kind).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        halves = np.array_split(rows, 2) if len(rows) > 1 else [rows[:0]]
        parts = [_cast_what_casts(words, half, kind) for half in halves]
        return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
