"""Delimited text as rows of trimmed cells, with the line that each row starts on.

Arrow's CSV reader does not serve here: it takes no ragged rows and gives no line numbers.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.keys import PADDING, text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import CutInsideRecordError, RowError
from maxcov_transforms.formats.reading import text
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Delimited, RowCounts, Split

_OPEN_QUOTE = 'a quote is never closed.\nClose it, or write "" for one inside a cell.'


@dataclass(frozen=True)
class Cells:
    """Rows in which every cell is empty are left out."""

    texts: Ragged
    """Every cell, without its quotes."""
    rows: Array
    """Row i is the cells from `rows[i]` to `rows[i + 1]`."""
    lines: Array
    misquoted: Array

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def widths(self) -> Array:
        return np.diff(self.rows)

    def row(self, number: int) -> list[str]:
        return [self.texts.text(cell) for cell in range(self.rows[number], self.rows[number + 1])]

    def column(self, position: int) -> Ragged:
        """Empty where a row is too short."""
        cells = np.minimum(self.rows[:-1] + position, self.rows[1:])
        starts = self.texts.offsets[cells]
        return Ragged.from_spans(self.texts.values, starts, self.texts.offsets[np.minimum(cells + 1, self.rows[1:])])

    def filled_from(self, position: int) -> Array:
        """Marks each cell that is not empty and stands at that position or later."""
        positions = np.arange(len(self.texts)) - np.repeat(self.rows[:-1], self.widths)
        return (self.texts.sizes > 0) & (positions >= position)

    def sets_from(self, position: int) -> Ragged:
        return Ragged(self.rows, text_keys(self.texts)).where(self.filled_from(position))

    def faults(self, split: Split, counts: RowCounts) -> Faults:
        """With the lines above the data left out, and bad quoting marked."""
        faults = Faults(self.lines, split, counts)
        if not split.start and isinstance(split.layout.details, Delimited):
            faults.leave_out(self.lines < split.layout.details.skip)
        faults.mark(self.misquoted, 'text follows a closing quote.\nQuote the whole cell and write "" inside it')
        return faults


def read(file: IO[bytes], split: Split, counts: RowCounts, delimiter: str, quoting: bool = True) -> Iterator[Cells]:
    open_row, open_lines = np.zeros(0, np.uint8), 0
    for chunk in text.chunks(file, split, counts):
        chunk = np.concatenate([open_row, chunk]) if len(open_row) else chunk
        first_line = counts.lines - open_lines
        cells, used, closed_lines, all_lines = split_cells(chunk, delimiter, quoting, first_line)
        open_row, open_lines, counts.lines = chunk[used:-PADDING], all_lines - closed_lines, first_line + all_lines
        yield cells
        if len(open_row) > text.MAX_LINE_BYTES:
            break
    if len(open_row) and split.stop is not None:
        raise CutInsideRecordError
    if len(open_row):
        raise RowError(counts.lines - open_lines, _OPEN_QUOTE)


def of_text(sample: str, delimiter: str, whole_file: str | None = None) -> Cells:
    """An open quote may end a sample, but not a whole file."""
    chunk = np.frombuffer(bytearray(sample.encode(errors="replace") + b"\n" * PADDING), np.uint8)
    cells, used, closed_lines, _ = split_cells(chunk, delimiter, True, 0)
    if whole_file and used < len(chunk) - PADDING:
        raise RowError(closed_lines, _OPEN_QUOTE).in_file(whole_file)
    return cells


def split_cells(chunk: Array, delimiter: str, quoting: bool, first_line: int) -> tuple[Cells, int, int, int]:
    """The closed rows, the bytes and lines that they take, and the lines of the whole chunk."""
    most = len(chunk)
    texts, offsets, rows, lines = np.empty(most, np.uint8), *np.empty((3, most), np.int64)
    misquoted = np.empty(most, np.bool_)
    count, used, closed_lines, all_lines = _split(
        chunk, most - PADDING, ord(delimiter), quoting, texts, offsets, rows, lines, misquoted
    )
    offsets = offsets[: rows[count] + 1].copy()
    cells = Cells(
        Ragged(offsets, texts[: offsets[-1]]), rows[: count + 1].copy(), lines[:count] + first_line, misquoted[:count]
    )
    return cells, used, closed_lines, all_lines


@kernel
def _split(
    data: Array, length: int, delimiter: int, quoting: bool, texts: Array, offsets: Array, rows: Array, lines: Array,
    misquoted: Array,
) -> tuple[int, int, int, int]:  # fmt: skip
    at, line, size, cells, count = 0, 0, 0, 0, 0
    offsets[0] = rows[0] = 0
    while at < length:
        row_start, lines[count], misquoted[count] = at, line, False
        while True:
            inside, closed, kept = False, False, size
            while True:
                byte = data[at]
                if inside and at >= length:
                    return count, row_start, lines[count], line
                if not inside and (byte == delimiter or byte == 10 or byte == 13):
                    break
                line += byte == 10 or (byte == 13 and data[at + 1] != 10)
                blank = 0
                if byte <= 32:
                    blank = 1
                elif byte == 0xC2 and data[at + 1] == 0xA0:  # a no-break space
                    blank = 2
                elif byte == 0xEF and data[at + 1] == 0xBB and data[at + 2] == 0xBF:  # a byte-order mark
                    blank = 3
                if blank:
                    # Kept for now if text came before it. A CRLF inside quotes is a line feed.
                    if size > offsets[cells] and not (byte == 13 and data[at + 1] == 10):
                        for i in range(blank):
                            texts[size + i] = 10 if byte == 13 else data[at + i]
                        size += blank
                    at += blank
                    continue
                at += 1
                if byte == 34 and inside and data[at] != 34:
                    inside, closed = False, True
                elif byte == 34 and quoting and not inside and not closed and size == offsets[cells]:
                    inside = True
                else:
                    at += byte == 34 and inside
                    misquoted[count] |= closed
                    texts[size] = byte
                    kept = size = size + 1
            size, cells = kept, cells + 1
            offsets[cells] = size
            at += 2 if byte == 13 and data[at + 1] == 10 else 1
            if byte != delimiter:
                break
        line += 1
        if size == offsets[rows[count]]:
            cells = rows[count]
        else:
            count += 1
            rows[count] = cells
    return count, length, line, line
