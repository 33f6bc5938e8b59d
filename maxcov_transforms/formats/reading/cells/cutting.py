"""The compiled loop that cuts delimited text into cells."""

from typing import NamedTuple

from numpy import uint64

from maxcov_transforms.batches.kernel import Array, helper, kernel
from maxcov_transforms.formats.reading.cells.long_delimiters import MARK, ends_line

_LF = ord("\n")
_CR = ord("\r")
_QUOTE = ord('"')
_SPACE = ord(" ")


class Room(NamedTuple):
    """The arrays of `Cells`, sized for the worst case. Pages that are never written cost no memory."""

    texts: Array
    offsets: Array
    rows: Array
    lines: Array
    misquoted: Array


@kernel
def split(
    data: Array, length: int, delimiter: int, quoting: bool, empty_rows: bool, room: Room
) -> tuple[int, int, int, int]:
    """The number of rows, the bytes and lines that they take, and the lines of the whole chunk."""
    texts, offsets, rows, lines, misquoted = room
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
            if byte != delimiter and not ends_line(byte):
                rest = _rest_of_cell(data, at, length, delimiter, quoting, texts, cell_start, size)
                at, size, inner_lines, is_misquoted = rest
                line += inner_lines
                if at < 0:
                    return count, row_start, lines[count], line
                misquoted[count] |= is_misquoted
                byte = data[at]
            cells += 1
            offsets[uint64(cells)] = size
            at += 1
            row_is_open = byte == delimiter
        if _is_crlf(data[at - 1], data[at]):
            at += 1
        line += 1
        if size > offsets[rows[count]] or (empty_rows and cells > rows[count] + 1):
            count += 1
            rows[count] = cells
        else:
            cells = rows[count]
    return count, length, line, line


@helper
def _rest_of_cell(
    data: Array, at: int, length: int, delimiter: int, quoting: bool, texts: Array, cell_start: int, size: int
) -> tuple[int, int, int, bool]:
    """From the first quote or blank on. Where it ends in `data` (-1 if it is open) and in `texts`, and its lines."""
    cell_end = size
    lines = 0
    inside = False
    closed = False
    misquoted = False
    while at < length or not inside:
        byte = data[uint64(at)]
        if not inside and (byte == delimiter or ends_line(byte)):
            return at, cell_end, lines, misquoted
        following = data[uint64(at + 1)]
        blank = _blank_width(byte, following, data[uint64(at + 2)])
        if blank and not _is_crlf(byte, following):
            lines += ends_line(byte)
            # Kept for now if text came before it.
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
            # A mark is no UTF-8. One gets here only where odd quoting has misled the marking.
            misquoted |= closed or byte == MARK
            texts[uint64(size)] = _SPACE if byte == MARK else byte
            size += 1
            cell_end = size
    return -1, cell_end, lines, misquoted


@helper
def _is_crlf(byte: int, following: int) -> bool:
    return byte == _CR and following == _LF


@helper
def _blank_width(first: int, second: int, third: int) -> int:
    """The bytes of white space, a no-break space or a byte-order mark; 0 for anything else."""
    if first <= _SPACE:
        return 1
    if first == 0xC2 and second == 0xA0:
        return 2
    if first == 0xEF and second == 0xBB and third == 0xBF:
        return 3
    return 0
