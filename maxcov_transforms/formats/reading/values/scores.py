"""Read cells as numbers. They may have digits with either decimal mark, or words for yes, no and blank."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import uint64

from maxcov_transforms.batches.kernel import Array, helper, kernel
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.values import arrow_values, decimal_marks, number_text
from maxcov_transforms.formats.reading.values.arrow_values import Column

_YES = ("true", "yes", "x", "y", "t", "checked", "selected", "✓", "✔", "ja", "oui", "sí", "wahr", "vrai")
NO = ("false", "no", "n", "f", "unchecked", "not selected", "nein", "non", "falsch", "faux")
BLANK = ("", "na", "nan", "n/a", "#n/a", "<na>", "null", "none", "-", "–", ".", "\\n")
_WORDS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(NO, 0.0) | dict.fromkeys(BLANK, np.nan)
_WORDS |= {"inf": np.inf, "infinity": np.inf, "-inf": -np.inf, "-infinity": -np.inf}
_WORD_BYTES = 7
_SHORT_WORDS = {word: value for word, value in _WORDS.items() if word.isascii() and len(word) <= _WORD_BYTES}
_SHORT_CODES = np.array([int.from_bytes(word.encode()) for word in _SHORT_WORDS])
_SHORT_VALUES = np.array(list(_SHORT_WORDS.values()))
_POWERS_OF_TEN = 10.0 ** np.arange(16)
_EXACT_DIGITS = 15
"""A number of up to this many digits, divided by a power of ten, gives the nearest float."""

_GROUPED = {
    ",": r"^[-+]?\d{1,3}(,\d{3})+(\.\d+|,\d{3})$",
    r"\.": r"^[-+]?\d{1,3}(\.\d{3})+(,\d+|\.\d{3})$",
    "[ \xa0\u202f']": "^[-+]?\\d{1,3}([ \xa0\u202f']\\d{3})+([.,]\\d+)?$",
}
"""For each mark between thousands, the pattern matches the numbers in which it can be nothing else."""


class Scores(NamedTuple):
    values: Array
    """A blank or unreadable cell is NaN."""
    unreadable: Array


def of_texts(texts: Ragged, mark: str | None = None) -> Scores:
    cells = np.arange(len(texts))
    found = of_cells(texts, cells, cells + 1, np.zeros(1, np.int64), mark)
    return Scores(found.values[:, 0], found.unreadable[:, 0])


def of_cells(texts: Ragged, starts: Array, stops: Array, positions: Array, mark: str | None) -> Scores:
    """Read the cells at these positions of the rows `texts[start:stop]`, into arrays indexed by [row, column].

    A cell that a row lacks is blank. `mark` is the decimal mark. Where it is not known, `1,200` is unreadable.
    """
    shape = (len(starts), len(positions))
    found = Scores(np.empty(shape), np.zeros(shape, np.bool_))
    point = ord(mark or ".")
    if _parse_short(texts.values, texts.offsets, starts, stops, positions, point, found):
        rows, places = np.nonzero(found.unreadable)
        distinct = arrow_values.from_texts(texts.take(starts[rows] + positions[places])).dictionary_encode()
        rest = _parse_any(distinct.dictionary, mark)
        which = distinct.indices.to_numpy()
        found.values[rows, places] = rest.values[which]
        found.unreadable[rows, places] = rest.unreadable[which]
    return found


def of_column(column: Column, mark: str | None = None) -> Scores:
    """Read a column of any type. Floats keep their width, so that a float32 0.3 is both at least and at most 0.3."""
    if pa.types.is_boolean(column.type) or pa.types.is_null(column.type):
        column = column.cast(pa.uint8())
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return Scores(column.to_numpy(zero_copy_only=False), np.zeros(len(column), np.bool_))
    cells = arrow_values.bytes_of(decimal_marks.texts(column))
    return of_texts(cells, mark if decimal_marks.is_text(column) else ".")


def _parse_any(words: Column, mark: str | None) -> Scores:
    """Read the cells that the kernel left.

    A number with only one possible reading gets it, whatever the decimal mark.
    """
    plain = pc.replace_substring(words, "−", "-")
    is_open = arrow_values.matches(words, decimal_marks.EITHER_WAY % ("." if mark == "," else ","))
    plain = pc.if_else(is_open, pc.replace_substring_regex(plain, "[.,]", ""), plain)
    for between, grouped in _GROUPED.items():
        plain = pc.if_else(arrow_values.matches(plain, grouped), pc.replace_substring_regex(plain, between, ""), plain)
    values = number_text.parse(pc.replace_substring(plain, ",", "."))
    if mark is None:
        values[is_open] = np.nan
    word = pc.index_in(pc.utf8_lower(words), pa.array(list(_WORDS), arrow_values.TEXT)).fill_null(-1).to_numpy()
    unreadable = np.isnan(values) & (word < 0)
    return Scores(np.where(word < 0, values, np.array(list(_WORDS.values()))[word]), unreadable)


@kernel
def _parse_short(
    data: Array, offsets: Array, starts: Array, stops: Array, positions: Array, point: int, found: Scores
) -> int:
    """Reads plain numbers and short words. The cells that it leaves are counted and marked as unreadable."""
    values, left = found
    count = 0
    for row in range(len(starts)):
        first = starts[row]
        end = stops[row]
        for column in range(len(positions)):
            cell = first + positions[column]
            if cell >= end:
                values[row, column] = np.nan
                continue
            start = offsets[uint64(cell)]
            stop = offsets[uint64(cell + 1)]
            if stop - start == 1 and 48 <= data[uint64(start)] <= 57:
                values[row, column] = data[uint64(start)] - 48
                continue
            values[row, column] = _plain_number(data, start, stop, point)
            if stop > start and np.isnan(values[row, column]):
                word = _short_word(data, start, stop)
                if word >= 0:
                    values[row, column] = _SHORT_VALUES[word]
                else:
                    left[row, column] = True
                    count += 1
    return count


@helper
def _plain_number(data: Array, start: int, stop: int, point: int) -> float:
    """Parse a few digits with at most one decimal mark, and return NaN for anything else."""
    if stop - start > _EXACT_DIGITS:
        return np.nan
    number = digits = 0
    point_at = -1
    for at in range(start, stop):
        if 48 <= data[at] <= 57:
            number = number * 10 + (data[at] - 48)
            digits += 1
        elif data[at] == point and point_at < 0:
            point_at = at
        else:
            return np.nan
    if not digits:
        return np.nan
    return number / _POWERS_OF_TEN[stop - 1 - point_at] if point_at >= 0 else float(number)


@helper
def _short_word(data: Array, start: int, stop: int) -> int:
    """Return the text's position among the short words, in any letter case, or -1."""
    if stop - start > _WORD_BYTES:
        return -1
    code = 0
    for at in range(start, stop):
        code = code * 256 + data[at]
        if 65 <= data[at] <= 90:
            code += 32
    for word in range(len(_SHORT_CODES)):
        if _SHORT_CODES[word] == code:
            return word
    return -1
