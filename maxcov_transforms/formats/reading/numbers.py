"""OR-Library's files: one stream of numbers, in which line breaks mean nothing. Read whole, by one worker."""

from dataclasses import dataclass
from typing import IO

import numpy as np

from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import RowError
from maxcov_transforms.formats.reading import text, words
from maxcov_transforms.formats.reading.layout import RowCounts, Split


@dataclass(frozen=True)
class Numbers:
    """The first two are the number of elements (the matrix's rows) and of sets (its columns)."""

    by_line: Ragged
    """As int64, in which a word that is no plain integer is negative."""
    lines: Array
    format: str

    @classmethod
    def read(cls, file: IO[bytes], split: Split, counts: RowCounts) -> "Numbers":
        parts, lines = [], []
        for chunk in text.chunks(file, split, counts, plain_spaces=True):
            found = words.split_words(chunk)
            parts.append(Ragged(found.keys.offsets, found.keys.values.astype(np.int64)))
            lines.append(found.lines + counts.lines)
            counts.lines += found.line_count
        numbers = cls(Ragged.concat(parts), np.concatenate(lines), split.layout.format)
        if len(numbers.by_line.values) < 2 or min(numbers.shape) < 0:
            raise numbers.fault(0, "the file does not start with its numbers of rows and columns")
        return numbers

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.by_line.values[0]), int(self.by_line.values[1])

    def lists(self, start: int, count: int, costs: int, largest: int) -> Ragged:
        """`count` records that end the file. Each has `costs` words, a length, and that many numbers from 1 up."""
        values = self.by_line.values
        starts = np.empty(min(count, len(values)), np.int64)
        found, end = _walk(values, start, costs, largest, starts)
        if found < count and end < len(values):
            raise self.fault(end, f"list {found + 1} needs a length and then numbers from 1 to {largest}")
        if found < count or end > len(values):
            raise self.fault(len(values) - 1, f"the file ends after {found} of its {count} lists")
        if end < len(values):
            raise self.fault(end, f"numbers follow the last of the {count} lists")
        return Ragged.from_spans(values, starts, starts + values[starts - 1])

    def fault(self, position: int, cause: str) -> RowError:
        row = int(np.searchsorted(self.by_line.offsets, position, "right")) - 1
        other = "rail" if self.format == "orlib" else "orlib"
        line = int(self.lines[row]) if row < len(self.lines) else 0
        return RowError(line, f"{cause}.\nCheck that the file is whole, or try --format {other}.")


@kernel
def _walk(values: Array, at: int, costs: int, largest: int, starts: Array) -> tuple[int, int]:
    """The number of sound records, and where they end or the fault is."""
    for record in range(len(starts)):
        at += costs
        if at >= len(values) or values[at] < 0:
            return record, at
        starts[record] = at + 1
        for _ in range(values[at]):
            at += 1
            if at >= len(values) or not 1 <= values[at] <= largest:
                return record, at
        at += 1
    return len(starts), at
