"""Handle malformed rows. The first one is an error, or with `--skip-bad-rows` all are counted and left out."""

from collections.abc import Callable

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import RowError
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.wording import option


class Faults:
    """Collects what is wrong with the rows of one chunk."""

    def __init__(self, lines: Array, split: Split, counts: RowCounts, spans: Array | None = None) -> None:
        """A bad row that `spans` several lines counts once for each, since a stray quote may have joined them."""
        self._spans = spans
        self.row_count = len(lines)
        self._lines = lines
        self._skip = split.options.skip_bad_rows
        self._counts = counts
        self._bad = np.zeros(len(lines), np.bool_)
        self._left_out = np.zeros(len(lines), np.bool_)
        self._first: tuple[int, str] | None = None

    def mark(self, bad: Array, problem: str | Callable[[int], str]) -> None:
        """Mark rows as bad. `problem` has the cause, a line break and what to do, without a final full stop."""
        bad = bad & ~self._left_out
        if bad.any() and (self._first is None or bad.argmax() < self._first[0]):
            row = int(bad.argmax())
            self._first = (row, problem if isinstance(problem, str) else problem(row))
        self._bad |= bad

    def leave_out(self, rows: Array, count_as_empty: bool = False) -> None:
        """Drop rows that hold no data. Later calls of `mark` ignore them."""
        if count_as_empty:
            self._counts.empty_rows += int((rows & ~self._bad & ~self._left_out).sum())
        self._left_out |= rows

    @property
    def unmarked(self) -> Array:
        """This mask is true for the rows that are so far neither bad nor left out."""
        return ~self._bad & ~self._left_out

    def sound_rows(self) -> Array:
        if self._first is not None and not self._skip:
            row, problem = self._first
            raise RowError(int(self._lines[row]), f"{problem}, or pass {option(skip_bad_rows=True)}.")
        self._counts.bad_rows += int((self._bad if self._spans is None else self._spans[self._bad]).sum())
        return np.flatnonzero(self.unmarked)

    def sound(self, batch: Batch) -> Batch:
        """Return the batch without the rows that are bad or left out.

        It must have one row for each row of the chunk.
        """
        rows = self.sound_rows()
        return batch if len(rows) == len(batch) else batch.take(rows)
