"""This module holds the first rows of a matrix as text and as scores, from which the header and ids are found."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.cells.delimited_text import Cells
from maxcov_transforms.formats.reading.cells.header import Sample
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import arrow_values, missing_codes, scores, yes_no_scores

_ENOUGH_ROWS = 5
_FEW_ZEROS = 0.2


@dataclass(frozen=True)
class FirstCells:
    """Each array is indexed by row and column."""

    texts: Array
    values: Array
    unreadable: Array
    missing: str | None
    """This lists the codes of --missing."""

    @classmethod
    def of(cls, rows: list[list[str]], width: int, options: ReadOptions, mark: str | None = ".") -> "FirstCells":
        """Cut or pad the rows to the width, and parse them.

        Before the decimal mark is known, any reading of `1,200` will do.
        """
        flat = [cell for row in rows for cell in row[:width] + [""] * (width - len(row))]
        found = scores.of_texts(Ragged.from_texts(flat), mark)
        shape = (len(rows), width)
        cells = np.array(flat, object).reshape(shape)
        return cls(cells, found.values.reshape(shape), found.unreadable.reshape(shape), options.missing)

    @cached_property
    def scores(self) -> Array:
        """Return the values with NaN for each code of --missing.

        `values` keeps them, since an id may be such a number.
        """
        return np.where(missing_codes.are_named(self.values, self.missing), np.nan, self.values)

    @property
    def width(self) -> int:
        return self.texts.shape[1]

    @cached_property
    def are_text(self) -> Array:
        """Mark the columns in which most cells are not scores. A single such cell among blanks is taken for a typo."""
        unreadable = self.unreadable.sum(axis=0)
        return (2 * unreadable > (self.texts != "").sum(axis=0)) & (unreadable >= min(2, len(self.texts)))

    def from_row(self, first: int) -> "FirstCells":
        return self.take(slice(first, None))

    def take(self, rows: Array | slice) -> "FirstCells":
        return replace(self, texts=self.texts[rows], values=self.values[rows], unreadable=self.unreadable[rows])

    def of_columns(self, positions: Array | list[int]) -> arrow_values.Column:
        """Return the texts of these columns, row after row."""
        return pa.array(self.texts[:, positions].ravel().tolist(), arrow_values.TEXT)

    def first_text(self, column: int) -> str:
        return self.texts[self.unreadable[:, column].argmax(), column]

    def has_zero_diagonal(self, first_column: int) -> bool:
        """Return whether the diagonal is zero, as in a matrix of distances.

        Among many other zeros, that is only chance.
        """
        values = self.values[:, first_column:]
        diagonal = values.diagonal()
        other_zeros = int(np.count_nonzero(values == 0)) - len(diagonal)
        return len(diagonal) > 1 and not diagonal.any() and other_zeros <= _FEW_ZEROS * values.size


def are_distinct_wholes(values: Array) -> bool:
    return bool(np.isfinite(values).all() and (values % 1 == 0).all()) and len(np.unique(values)) == len(values)


def ascend(values: Array) -> bool:
    return bool((np.diff(values) > 0).all())


def holds_ids(body: FirstCells, at: int, name: str, present: str) -> bool:
    """Return whether the column `at` names the rows of a matrix that is read with `--present`."""
    texts = body.texts[:, at].tolist()
    if not all(texts) or name in texts:
        return False
    listed = yes_no_scores.listed_as_present(present)
    if listed is not None and not set(listed).isdisjoint(texts):
        return False
    are_its_own = set(texts).isdisjoint(body.texts[:, at + 1 :].ravel())
    distinct = len(set(texts))
    return (are_its_own and 2 * distinct > len(texts)) or distinct == len(texts) >= _ENOUGH_ROWS


def are_present(body: FirstCells, names: dict[int, str], options: ReadOptions) -> Array:
    """Return a mask by row and column of the cells that count, for the columns in `names`."""
    above = pa.array(list(names.values()) * len(body.texts), arrow_values.TEXT)
    return yes_no_scores.are_present(body.of_columns(list(names)), above, options).reshape(-1, len(names))


def rows_of_the_header(names: list[str], rows: list[list[str]]) -> int:
    """Count the first rows of a data frame that belong to its header, as in a Qualtrics export."""
    top = [names, *rows[:2]]
    return Sample.of(Cells.of_rows(top, list(range(len(top)))), ",").line_after(0) - 1
