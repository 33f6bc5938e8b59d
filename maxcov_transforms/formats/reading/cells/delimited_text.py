"""Read delimited text as rows of trimmed cells, with the line that each row starts on.

Arrow's CSV reader does not serve here, because it takes no ragged rows and gives no line numbers.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import IO, NamedTuple, TypeVar

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import PADDING, keys_of, text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import CutInsideRecordError, RowError
from maxcov_transforms.formats.reading.cells import cutting, quotes
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Delimited, RowCounts, Split
from maxcov_transforms.formats.reading.streams import text

Quick = TypeVar("Quick")
_OPEN_QUOTE = f'a quote is never closed.\n{quotes.AS_TEXT} Otherwise close it, or write "" for one inside a cell.'
_MISQUOTED = f'text follows a closing quote.\n{quotes.AS_TEXT} Otherwise quote the whole cell and write "" inside it'


@dataclass(frozen=True)
class Cells:
    """Holds the rows of a chunk. Rows in which every cell is empty are left out, unless they are asked for."""

    texts: Ragged
    """These are all cells, without their quotes."""
    rows: Array
    """Row i is the cells from `rows[i]` to `rows[i + 1]`."""
    lines: Array
    spans: Array
    """Each row takes this many lines."""
    misquoted: Array

    @classmethod
    def of_rows(cls, rows: list[list[str]], lines: list[int]) -> "Cells":
        texts = Ragged.from_texts(list(chain.from_iterable(rows)))
        bounds = np.cumsum([0, *map(len, rows)])
        return cls(
            texts, bounds, np.array(lines, np.int64), np.ones(len(rows), np.int64), np.zeros(len(rows), np.bool_)
        )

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
        """Return each row's cell at this position, which is empty where the row is too short."""
        cells = np.minimum(self.rows[:-1] + position, self.rows[1:])
        starts = self.texts.offsets[cells]
        return Ragged.from_spans(self.texts.values, starts, self.texts.offsets[np.minimum(cells + 1, self.rows[1:])])

    def positions(self) -> Array:
        """Return each cell's position within its row."""
        return np.arange(len(self.texts)) - np.repeat(self.rows[:-1], self.widths)

    def filled_from(self, position: int) -> Array:
        """Marks each cell that is not empty and stands at that position or later."""
        return (self.texts.sizes > 0) & (self.positions() >= position)

    def sets_from(self, position: int) -> Ragged:
        return Ragged(self.rows, text_keys(self.texts)).where(self.filled_from(position))

    def faults(self, split: Split, counts: RowCounts) -> Faults:
        """Return new `Faults` in which the lines above the data are left out and bad quoting is marked."""
        faults = Faults(self.lines, split, counts, self.spans)
        if not split.start and isinstance(split.layout.details, Delimited):
            faults.leave_out(self.lines < split.layout.details.skip)
        faults.mark(self.misquoted, _MISQUOTED)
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
    """Holds the complete rows of a chunk, and how much of the chunk they take."""

    cells: Cells
    used_bytes: int
    used_lines: int
    all_lines: int


def read(
    file: IO[bytes],
    split: Split,
    counts: RowCounts,
    delimiter: str,
    quoting: bool = True,
    empty_rows: bool = False,
    width: int = 0,
    shortcut: Callable[[Array], Quick | None] = lambda chunk: None,
) -> Iterator[Cells | Quick]:
    """Yield the cells of each chunk, or the result of `shortcut` if it can read the chunk.

    A row whose quote is open at the end of one chunk goes on in the next, which is then not offered to `shortcut`. With
    `empty_rows`, a row of several empty cells, or of one such as `""`, is kept. A blank line never is.
    """
    quoting = quoting and split.options.quotes is not False
    holds_names = split.layout.format in ("baskets", "edges")
    open_row = np.zeros(0, np.uint8)
    open_lines = 0
    for chunk in text.chunks(file, split, counts):
        if len(open_row) > text.MAX_LINE_BYTES:
            break
        if len(open_row):
            chunk = np.concatenate([open_row, chunk])
        elif quick := shortcut(chunk):
            yield quick
            continue
        chunk = cutting.as_one_byte(chunk, delimiter, quoting)
        first_line = counts.lines - open_lines
        cut = split_cells(chunk, delimiter, quoting, first_line, empty_rows, split.layout.dialect.bare_na)
        if split.options.quotes is None:
            _refuse_stray_quotes(cut.cells, chunk, delimiter, first_line, None if holds_names else width)
        open_row = chunk[cut.used_bytes : -PADDING]
        open_lines = cut.all_lines - cut.used_lines
        counts.lines = first_line + cut.all_lines
        yield cut.cells
    if len(open_row) and split.stop is not None:
        raise CutInsideRecordError
    if len(open_row):
        raise RowError(counts.lines - open_lines, _OPEN_QUOTE)


def _refuse_stray_quotes(cells: Cells, chunk: Array, delimiter: str, first_line: int, width: int | None) -> None:
    """Refuse a quote that seems to swallow rows. Rows with text after a closing quote are left to `Cells.faults`."""
    row = quotes.first_stray(chunk, delimiter, cells.lines - first_line, cells.spans * ~cells.misquoted, width)
    if row is not None:
        raise RowError(int(cells.lines[row]), quotes.SWALLOWED)


def of_text(sample: str, delimiter: str, whole_file: str | None = None, quoting: bool = True) -> Cells:
    """Cut a text into cells. It may end inside a quote, unless `whole_file` names the file that it is all of."""
    chunk = np.frombuffer(bytearray(sample.encode(errors="replace") + b"\n" * PADDING), np.uint8)
    chunk = cutting.as_one_byte(chunk, delimiter, quoting)
    cut = split_cells(chunk, delimiter, quoting, 0)
    if whole_file and cut.used_bytes < len(chunk) - PADDING:
        raise RowError(cut.used_lines, _OPEN_QUOTE).in_file(whole_file)
    return cut.cells


def split_cells(
    chunk: Array, delimiter: str, quoting: bool, first_line: int, empty_rows: bool = False, bare_na: bool = False
) -> Cut:
    """Cut a chunk that has been through `cutting.as_one_byte`."""
    most = len(chunk)
    offsets, rows, lines, spans = np.empty((4, most), np.int64)
    room = cutting.Room(np.empty(most, np.uint8), offsets, rows, lines, spans, np.empty(most, np.bool_))
    count, *taken = cutting.split(chunk, most - PADDING, cutting.byte_of(delimiter), quoting, bare_na, empty_rows, room)
    offsets = offsets[: rows[count] + 1].copy()
    texts = Ragged(offsets, room.texts[: offsets[-1]])
    cells = Cells(texts, rows[: count + 1].copy(), lines[:count] + first_line, spans[:count], room.misquoted[:count])
    return Cut(cells, *taken)
