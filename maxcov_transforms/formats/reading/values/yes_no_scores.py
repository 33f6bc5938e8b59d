"""Cells that say whether a pair counts: 1 and 0, words for them, or scores with --at-least and --at-most."""

import csv
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import uint64

from maxcov_transforms.batches.kernel import Array, helper, kernel
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import arrow_values, columns, number_text
from maxcov_transforms.formats.reading.values.columns import Column

_YES = ("true", "yes", "x", "y", "t", "checked", "selected", "✓", "✔", "ja", "oui", "sí", "wahr", "vrai")
_NO = ("false", "no", "n", "f", "unchecked", "not selected", "nein", "non", "falsch", "faux")
_BLANK = ("", "na", "nan", "n/a", "#n/a", "<na>", "null", "none", "-", "–", ".", "\\n")
_WORDS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0) | dict.fromkeys(_BLANK, np.nan)
_WORDS |= {"inf": np.inf, "infinity": np.inf, "-inf": -np.inf, "-infinity": -np.inf}
_WORD_BYTES = 7
_SHORT_WORDS = {word: value for word, value in _WORDS.items() if word.isascii() and len(word) <= _WORD_BYTES}
_SHORT_CODES = np.array([int.from_bytes(word.encode()) for word in _SHORT_WORDS])
_SHORT_VALUES = np.array(list(_SHORT_WORDS.values()))
_POWERS_OF_TEN = 10.0 ** np.arange(16)
_EXACT_DIGITS = 15
"""So many digits, divided by a power of ten, give the nearest float."""
_MAYBE_THOUSANDS = r"^[-+]?[1-9]\d{0,2}[%s]\d{3}$"

_GROUPED = {
    ",": r"^[-+]?\d{1,3}(,\d{3})+(\.\d+|,\d{3})$",
    r"\.": r"^[-+]?\d{1,3}(\.\d{3})+(,\d+|\.\d{3})$",
    "[\xa0\u202f']": "^[-+]?\\d{1,3}([\xa0\u202f']\\d{3})+([.,]\\d+)?$",
}
"""Marks between thousands, and the numbers in which they can be nothing else."""


class Scores(NamedTuple):
    values: Array
    """NaN for a blank, and for what is unreadable."""
    unreadable: Array


def of_texts(texts: Ragged, decimal_comma: bool = False) -> Scores:
    cells = np.arange(len(texts))
    found = of_cells(texts, cells, cells + 1, np.zeros(1, np.int64), decimal_comma)
    return Scores(found.values[:, 0], found.unreadable[:, 0])


def of_cells(texts: Ragged, starts: Array, stops: Array, positions: Array, decimal_comma: bool) -> Scores:
    """[row, column] for these positions in the rows `texts[start:stop]`. What a row lacks is blank."""
    shape = (len(starts), len(positions))
    found = Scores(np.empty(shape), np.zeros(shape, np.bool_))
    point = ord("," if decimal_comma else ".")
    if _parse_short(texts.values, texts.offsets, starts, stops, positions, point, found):
        rows, places = np.nonzero(found.unreadable)
        distinct = arrow_values.from_texts(texts.take(starts[rows] + positions[places])).dictionary_encode()
        rest = _parse_any(distinct.dictionary, decimal_comma)
        which = distinct.indices.to_numpy()
        found.values[rows, places] = rest.values[which]
        found.unreadable[rows, places] = rest.unreadable[which]
    return found


def of_column(column: Column, decimal_comma: bool = False) -> Scores:
    """Floats keep their width, so that a float32 0.3 is at least and at most 0.3."""
    if pa.types.is_boolean(column.type) or pa.types.is_null(column.type):
        column = column.cast(pa.uint8())
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return Scores(column.to_numpy(zero_copy_only=False), np.zeros(len(column), np.bool_))
    return of_texts(columns.texts(column), decimal_comma)


def has_decimal_commas(words: Column) -> bool:
    with_comma = words.filter(arrow_values.matches(words, r"^[-+]?\d+,\d+$"))
    return not arrow_values.matches(with_comma, _MAYBE_THOUSANDS % ",").all()


def has_limit(options: ReadOptions) -> bool:
    return options.at_least is not None or options.at_most is not None


def has_a_rule(options: ReadOptions) -> bool:
    return has_limit(options) or options.present is not None


def check_limits(options: ReadOptions) -> None:
    if options.at_least is not None and options.at_most is not None and options.at_least > options.at_most:
        raise InputError(f"no number is at least {options.at_least:g} and at most {options.at_most:g}. Swap the two.")


def judge(found: Scores, options: ReadOptions) -> tuple[Array, Array]:
    """Marks the cells that count, and those that cannot be judged."""
    values = found.values
    if options.present is not None:
        return _are_present_numbers(values, options.present), found.unreadable
    if not has_limit(options):
        counts = values == 1
        return counts, found.unreadable | ((values != 0) & ~counts & (values == values))
    return are_within_limits(values, options), found.unreadable


def are_within_limits(values: Array, options: ReadOptions) -> Array:
    counts = np.ones(values.shape, np.bool_)
    if options.at_least is not None:
        counts &= values >= options.at_least
    if options.at_most is not None:
        counts &= values <= options.at_most
    return counts


def judge_column(
    column: Column, name: str, decimal_comma: bool, faults: Faults, options: ReadOptions, other_way: str = ""
) -> Array:
    """Marks the cells that count. Those that cannot be judged are faults."""
    found = of_column(column, decimal_comma)
    counts, bad = judge(found, options)
    faults.mark(bad, lambda row: problem(columns.strings(column)[row].as_py(), name, found.unreadable[row], other_way))
    return counts


def listed_as_present(present: str) -> list[str] | None:
    """None for any cell."""
    if present == "any":
        return None
    return [cell.strip() for cell in next(csv.reader([" ".join(present.splitlines())]), [])]


def are_present(cells: Column, names: Column, present: str) -> Array:
    """Of texts, each with the name of its column. Surveys repeat that name, even if it is "None"."""
    if (listed := listed_as_present(present)) is not None:
        return pc.is_in(cells, pa.array(listed, arrow_values.TEXT)).to_numpy(zero_copy_only=False)
    is_absent = pc.or_(
        pc.is_in(pc.utf8_lower(cells), pa.array([*_BLANK, *_NO], arrow_values.TEXT)),
        pc.match_substring_regex(cells, r"^0+([.,]0*)?$"),
    )
    return pc.or_(pc.invert(is_absent), pc.equal(cells, names)).to_numpy(zero_copy_only=False)


def _are_present_numbers(values: Array, present: str) -> Array:
    if (listed := listed_as_present(present)) is None:
        return (values != 0) & (values == values)
    wanted = of_texts(Ragged.from_texts(listed)).values
    return np.isin(values, wanted.astype(values.dtype) if values.dtype.kind == "f" else wanted)


def problem(cell: str, column: str, unreadable: bool, other_way: str = "") -> str:
    """Why a cell cannot be judged, as `Faults.mark` takes it."""
    start = f"{cell!r:.40} in column {column!r:.40}"
    if not unreadable:
        return f"{start} is neither 0 nor 1.\nSay which numbers count with --at-least or --at-most{other_way}"
    if re.fullmatch(_MAYBE_THOUSANDS % ".,", cell):
        return f"{start} has a mark that could set off decimals or thousands.\nWrite numbers like 1234.5"
    return f"{start} is no number, yes or no.\nMend the cell{other_way}"


def _parse_any(words: Column, decimal_comma: bool) -> Scores:
    other_mark = "." if decimal_comma else ","
    plain = pc.replace_substring(words, "−", "-")
    for mark, grouped in _GROUPED.items():
        plain = pc.if_else(arrow_values.matches(plain, grouped), pc.replace_substring_regex(plain, mark, ""), plain)
    values = number_text.parse(pc.replace_substring(plain, ",", "."))
    values[arrow_values.matches(words, _MAYBE_THOUSANDS % other_mark)] = np.nan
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
    """NaN for anything but a few digits with at most one decimal mark."""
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
    """Its place among the short words, in any letter case, or -1."""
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
