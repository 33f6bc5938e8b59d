"""These compiled loops cut delimited text into cells.

A delimiter of several characters, or a run of white space, becomes one byte first.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from maxcov_transforms.batches.kernel import Array, helper, kernel
from maxcov_transforms.batches.keys import PADDING
from maxcov_transforms.errors import InputError
from maxcov_transforms.wording import option

WHITE_SPACE = ""
"""This delimiter stands for any run of spaces and tabs."""
ALIGNED = "  "
"""This delimiter stands for two spaces or more, so that a cell may hold single spaces."""
SPACED = (WHITE_SPACE, ALIGNED)
_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITE_SPACE, "spaces": ALIGNED}
MARK = 0xFF
"""No UTF-8 holds this byte."""
_QUOTE = ord('"')
_SPACE = ord(" ")
_TAB = ord("\t")
_LF = ord("\n")
_CR = ord("\r")


class Room(NamedTuple):
    """Holds the arrays of `Cells`, sized for the worst case. Pages that are never written cost no memory."""

    texts: Array
    offsets: Array
    rows: Array
    lines: Array
    spans: Array
    misquoted: Array


def named(given: str) -> str:
    if set(given) & set('"\r\n'):
        raise InputError(
            f"{option('delimiter')} cannot hold a quote or a line end, and {given!r} does. "
            "Try `,`, `::`, `tab` or `space`."
        )
    return _NAMES.get(given, given)


def name_of(delimiter: str) -> str:
    """Return the value of the setting `delimiter` that gives this delimiter. It is the inverse of `named`."""
    return next((name for name, each in _NAMES.items() if each == delimiter), delimiter)


def byte_of(delimiter: str) -> int:
    return ord(delimiter) if len(delimiter.encode()) == 1 else MARK


def as_one_byte(chunk: Array, delimiter: str, quoting: bool) -> Array:
    """Return the padded chunk with `byte_of(delimiter)` in place of each delimiter outside quotes."""
    if byte_of(delimiter) != MARK:
        return chunk
    least_blanks = {WHITE_SPACE: 1, ALIGNED: 2}.get(delimiter, 0)
    marked = np.empty_like(chunk)
    pattern = np.array(list(delimiter.encode()), np.uint8)
    size = _mark(chunk, len(chunk) - PADDING, pattern, least_blanks, quoting, marked)
    marked[size : size + PADDING] = chunk[-PADDING:]
    return marked[: size + PADDING]


@kernel
def _mark(data: Array, length: int, pattern: Array, least_blanks: int, quoting: bool, marked: Array) -> int:
    at = size = 0
    inside = False
    just_closed = False
    cell_is_empty = True
    while at < length:
        byte = data[at]
        if not inside and least_blanks and _is_blank(byte):
            stop = at + 1
            while _is_blank(data[stop]):
                stop += 1
            at_edge = cell_is_empty or _ends_line(data[stop])
            separates = stop - at >= least_blanks or byte == _TAB
            at = stop
            if at_edge:
                continue
            byte = MARK if separates else _SPACE
        elif not inside and not least_blanks and byte == pattern[0] and starts_with(data, at, length, pattern):
            byte = MARK
            at += len(pattern)
        else:
            at += 1
        toggles = byte == _QUOTE and quoting and (cell_is_empty or inside or just_closed)
        just_closed = toggles and inside
        if toggles:
            inside = not inside
        if not inside and (byte == MARK or _ends_line(byte)):
            cell_is_empty = True
        elif byte > _SPACE:
            cell_is_empty = False
        marked[size] = byte
        size += 1
    return size


@helper
def starts_with(data: Array, at: int, stop: int, pattern: Array) -> bool:
    same = 0
    while same < len(pattern) and at + same < stop and data[at + same] == pattern[same]:
        same += 1
    return same == len(pattern)


@helper
def _is_blank(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _TAB)


@helper
def _ends_line(byte: int) -> bool:
    return byte == 10 or byte == 13


@kernel
def split(
    data: Array, length: int, delimiter: int, quoting: bool, bare_na: bool, empty_rows: bool, room: Room
) -> tuple[int, int, int, int]:
    """Return the number of complete rows, the bytes and the lines that they take, and the lines of the whole chunk."""
    texts, offsets, rows, lines, spans, misquoted = room
    at = line = size = cells = count = 0
    offsets[0] = rows[0] = 0
    while at < length:
        row_start = at
        lines[count] = line
        misquoted[count] = False
        row_is_open = True
        while row_is_open:
            cell_start = size
            byte = data[uint64(at)]
            while _QUOTE < byte < 0xC2 and byte != delimiter:
                texts[uint64(size)] = byte
                size += 1
                at += 1
                byte = data[uint64(at)]
            is_quoted = False
            if byte != delimiter and not _ends_line(byte):
                rest = _rest_of_cell(data, at, length, delimiter, quoting, texts, cell_start, size)
                at, size, inner_lines, is_quoted, is_misquoted = rest
                line += inner_lines
                if at < 0:
                    return count, row_start, lines[count], line
                misquoted[count] |= is_misquoted
                byte = data[at]
            if size - cell_start == 2 and not is_quoted and _is_null(texts[cell_start], texts[size - 1], bare_na):
                size = cell_start
            cells += 1
            offsets[uint64(cells)] = size
            at += 1
            row_is_open = byte == delimiter
        if _is_crlf(data[at - 1], data[at]):
            at += 1
        line += 1
        spans[count] = line - lines[count]
        if size > offsets[rows[count]] or (empty_rows and (cells > rows[count] + 1 or data[row_start] > _SPACE)):
            count += 1
            rows[count] = cells
        else:
            cells = rows[count]
    return count, length, line, line


@helper
def _rest_of_cell(
    data: Array, at: int, length: int, delimiter: int, quoting: bool, texts: Array, cell_start: int, size: int
) -> tuple[int, int, int, bool, bool]:
    """Copy the rest of a cell, from its first quote or blank on.

    Return where the cell ends in `data` (-1 if its quote is never closed) and in `texts`, how many line ends it holds,
    whether it has quotes, and whether text follows them.
    """
    cell_end = size
    lines = 0
    inside = False
    closed = False
    misquoted = False
    while at < length or not inside:
        byte = data[uint64(at)]
        if not inside and (byte == delimiter or _ends_line(byte)):
            return at, cell_end, lines, closed, misquoted
        following = data[uint64(at + 1)]
        blank = _blank_width(byte, following, data[uint64(at + 2)])
        if blank and not _is_crlf(byte, following):
            lines += _ends_line(byte)
            # A blank is copied only after text. If no more text follows, `cell_end` cuts it off again.
            for i in range(blank if size > cell_start else 0):
                texts[size] = _LF if byte == _CR else data[at + i]
                size += 1
        at += max(1, blank)
        if blank:
            continue
        if byte == _QUOTE and inside and following != _QUOTE:
            inside = False
            closed = True
        elif byte == _QUOTE and quoting and not inside and not closed and size == cell_start:
            inside = True
        else:
            if byte == _QUOTE and inside:
                at += 1
            # MARK is not valid UTF-8. It gets here only where odd quoting has misled `_mark`.
            misquoted |= closed or byte == MARK
            texts[uint64(size)] = _SPACE if byte == MARK else byte
            size += 1
            cell_end = size
    return -1, cell_end, lines, closed, misquoted


@helper
def _is_null(first: int, second: int, bare_na: bool) -> bool:
    """Databases and Hive write `\\N` for a missing value, and R writes `NA`."""
    return (first == 92 and second == 78) or (bare_na and first == 78 and second == 65)


@helper
def _is_crlf(byte: int, following: int) -> bool:
    return byte == _CR and following == _LF


@helper
def _blank_width(first: int, second: int, third: int) -> int:
    """Return the length in bytes of white space, a no-break space or a byte-order mark, and 0 for anything else."""
    if first <= _SPACE:
        return 1
    if first == 0xC2 and second == 0xA0:
        return 2
    if first == 0xEF and second == 0xBB and third == 0xBF:
        return 3
    return 0
