"""Delimited text as rows of trimmed cells, with the line that each row starts on.

Arrow's CSV reader does not serve here: it takes no ragged rows and gives no line numbers.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import IO, NamedTuple

import numpy as np
from numpy import uint64

from maxcov_transforms.batches.kernel import Array, helper, kernel
from maxcov_transforms.batches.keys import PADDING, keys_of, text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import CutInsideRecordError, RowError
from maxcov_transforms.formats.reading import delimiters, text
from maxcov_transforms.formats.reading.delimiters import ends_line
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Delimited, RowCounts, Split

_OPEN_QUOTE = 'a quote is never closed.\nClose it, or write "" for one inside a cell.'
_LF = ord("\n")
_CR = ord("\r")
_QUOTE = ord('"')
_SPACE = ord(" ")


@dataclass(frozen=True)
class Cells:
    """Rows in which every cell is empty are left out, unless they are asked for."""

    texts: Ragged
    """Every cell, without its quotes."""
    rows: Array
    """Row i is the cells from `rows[i]` to `rows[i + 1]`."""
    lines: Array
    misquoted: Array

    @classmethod
    def of_rows(cls, rows: list[list[str]], lines: list[int]) -> "Cells":
        texts = Ragged.from_texts(list(chain.from_iterable(rows)))
        bounds = np.cumsum([0, *map(len, rows)])
        return cls(texts, bounds, np.array(lines, np.int64), np.zeros(len(rows), np.bool_))

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def widths(self) -> Array:
        return np.diff(self.rows)

    def row(self, number: int) -> list[str]:
        bounds = self.texts.offsets[self.rows[number] : self.rows[number + 1] + 1]
        raw = self.texts.values[bounds[0] : bounds[-1]].tobytes()
        return [raw[start:stop].decode(errors="replace") for start, stop in pairwise((bounds - bounds[0]).tolist())]

    def column(self, position: int) -> Ragged:
        """Empty where a row is too short."""
        cells = np.minimum(self.rows[:-1] + position, self.rows[1:])
        starts = self.texts.offsets[cells]
        return Ragged.from_spans(self.texts.values, starts, self.texts.offsets[np.minimum(cells + 1, self.rows[1:])])

    def positions(self) -> Array:
        """Each cell's column."""
        return np.arange(len(self.texts)) - np.repeat(self.rows[:-1], self.widths)

    def filled_from(self, position: int) -> Array:
        """Marks each cell that is not empty and stands at that position or later."""
        return (self.texts.sizes > 0) & (self.positions() >= position)

    def sets_from(self, position: int) -> Ragged:
        return Ragged(self.rows, text_keys(self.texts)).where(self.filled_from(position))

    def faults(self, split: Split, counts: RowCounts) -> Faults:
        """With the lines above the data left out, and bad quoting marked."""
        faults = Faults(self.lines, split, counts)
        if not split.start and isinstance(split.layout.details, Delimited):
            faults.leave_out(self.lines < split.layout.details.skip)
        faults.mark(self.misquoted, 'text follows a closing quote.\nQuote the whole cell and write "" inside it')
        return faults

    def repeating(self, names: list[str], position: int, keys: Array) -> Array:
        """Marks the rows that repeat a header, as in files joined end to end. `keys` are those of one column."""
        repeats = np.zeros(len(self), np.bool_)
        if names:
            for row in np.flatnonzero(keys == keys_of([names[position]])[0]).tolist():
                repeats[row] = self.row(row) == names
        return repeats

    def mark_widths(self, faults: Faults, least: int, width: int, delimiter: str) -> None:
        """Rows must have `least` cells, and only empty ones after `width`."""
        widths = self.widths
        wrong = widths < least
        if widths.max() > width:
            wrong |= Ragged(self.rows, self.texts.sizes).sums(self.filled_from(width)) > 0
        advice = f"Mend the row, and quote any cell with {delimiter or ' '!r} in it"
        faults.mark(wrong, lambda row: f"the table has {width} columns, but this row has {widths[row]}.\n{advice}")


class Cut(NamedTuple):
    """The closed rows of a chunk, and how much of it they take."""

    cells: Cells
    used_bytes: int
    used_lines: int
    all_lines: int


class _Room(NamedTuple):
    """The arrays of `Cells`, sized for the worst case. Pages that are never written cost no memory."""

    texts: Array
    offsets: Array
    rows: Array
    lines: Array
    misquoted: Array


def read(
    file: IO[bytes], split: Split, counts: RowCounts, delimiter: str, quoting: bool = True, empty_rows: bool = False
) -> Iterator[Cells]:
    """With `empty_rows`, a row of several empty cells is a row. A blank line never is."""
    cutter = Cutter(split, counts, delimiter, quoting, empty_rows)
    yield from map(cutter.cut, text.chunks(file, split, counts))
    cutter.finish()


class Cutter:
    """Cuts a split's chunks one after another. A row that is open at the end of one goes on in the next."""

    def __init__(
        self, split: Split, counts: RowCounts, delimiter: str, quoting: bool = True, empty_rows: bool = False
    ) -> None:
        self._split = split
        self._counts = counts
        self._delimiter = delimiter
        self._quoting = quoting
        self._empty_rows = empty_rows
        self._open_row = np.zeros(0, np.uint8)
        self._open_lines = 0

    @property
    def is_in_a_row(self) -> bool:
        return len(self._open_row) > 0

    def cut(self, chunk: Array) -> Cells:
        if len(self._open_row) > text.MAX_LINE_BYTES:
            self.finish()
        if self.is_in_a_row:
            chunk = np.concatenate([self._open_row, chunk])
        chunk = delimiters.as_one_byte(chunk, self._delimiter)
        first_line = self._counts.lines - self._open_lines
        cut = split_cells(chunk, self._delimiter, self._quoting, first_line, self._empty_rows)
        self._open_row = chunk[cut.used_bytes : -PADDING]
        self._open_lines = cut.all_lines - cut.used_lines
        self._counts.lines = first_line + cut.all_lines
        return cut.cells

    def finish(self) -> None:
        if self.is_in_a_row and self._split.stop is not None:
            raise CutInsideRecordError
        if self.is_in_a_row:
            raise RowError(self._counts.lines - self._open_lines, _OPEN_QUOTE)


def of_text(sample: str, delimiter: str, whole_file: str | None = None) -> Cells:
    """An open quote may end a sample, but not a whole file."""
    chunk = np.frombuffer(bytearray(sample.encode(errors="replace") + b"\n" * PADDING), np.uint8)
    chunk = delimiters.as_one_byte(chunk, delimiter)
    cut = split_cells(chunk, delimiter, True, 0)
    if whole_file and cut.used_bytes < len(chunk) - PADDING:
        raise RowError(cut.used_lines, _OPEN_QUOTE).in_file(whole_file)
    return cut.cells


def split_cells(chunk: Array, delimiter: str, quoting: bool, first_line: int, empty_rows: bool = False) -> Cut:
    """Of a chunk that has been through `delimiters.as_one_byte`."""
    most = len(chunk)
    offsets, rows, lines = np.empty((3, most), np.int64)
    room = _Room(np.empty(most, np.uint8), offsets, rows, lines, np.empty(most, np.bool_))
    count, *taken = _split(chunk, most - PADDING, delimiters.byte_of(delimiter), quoting, empty_rows, room)
    offsets = offsets[: rows[count] + 1].copy()
    texts = Ragged(offsets, room.texts[: offsets[-1]])
    cells = Cells(texts, rows[: count + 1].copy(), lines[:count] + first_line, room.misquoted[:count])
    return Cut(cells, *taken)


@kernel
def _split(
    data: Array, length: int, delimiter: int, quoting: bool, empty_rows: bool, room: _Room
) -> tuple[int, int, int, int]:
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
            misquoted |= closed
            texts[uint64(size)] = byte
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
