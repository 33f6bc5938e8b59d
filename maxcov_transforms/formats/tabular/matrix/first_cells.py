"""The first rows of a matrix, as text and as scores, from which its header and its ids are found."""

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
    """Each array is [row, column]."""

    texts: Array
    values: Array
    unreadable: Array
    missing: str | None
    """The codes of --missing."""

    @classmethod
    def of(cls, rows: list[list[str]], width: int, options: ReadOptions, mark: str | None = ".") -> "FirstCells":
        """The rows are cut or padded to the width. Until the decimal mark is known, `1,200` is some number."""
        flat = [cell for row in rows for cell in row[:width] + [""] * (width - len(row))]
        found = scores.of_texts(Ragged.from_texts(flat), mark)
        shape = (len(rows), width)
        cells = np.array(flat, object).reshape(shape)
        return cls(cells, found.values.reshape(shape), found.unreadable.reshape(shape), options.missing)

    @cached_property
    def scores(self) -> Array:
        """The values, with a blank for each code of --missing. Among ids such a number is no code."""
        return np.where(missing_codes.are_named(self.values, self.missing), np.nan, self.values)

    @property
    def width(self) -> int:
        return self.texts.shape[1]

    @cached_property
    def are_text(self) -> Array:
        """Marks the columns in which most cells are no scores. One such cell among blanks is a slip."""
        unreadable = self.unreadable.sum(axis=0)
        return (2 * unreadable > (self.texts != "").sum(axis=0)) & (unreadable >= min(2, len(self.texts)))

    def from_row(self, first: int) -> "FirstCells":
        return self.take(slice(first, None))

    def take(self, rows: Array | slice) -> "FirstCells":
        return replace(self, texts=self.texts[rows], values=self.values[rows], unreadable=self.unreadable[rows])

    def of_columns(self, positions: Array | list[int]) -> arrow_values.Column:
        """Their texts, row after row."""
        return pa.array(self.texts[:, positions].ravel().tolist(), arrow_values.TEXT)

    def first_text(self, column: int) -> str:
        return self.texts[self.unreadable[:, column].argmax(), column]

    def has_zero_diagonal(self, first_column: int) -> bool:
        """As distances from each place to itself do. Among many other zeros, as in counts, that is chance."""
        values = self.values[:, first_column:]
        diagonal = values.diagonal()
        other_zeros = int(np.count_nonzero(values == 0)) - len(diagonal)
        return len(diagonal) > 1 and not diagonal.any() and other_zeros <= _FEW_ZEROS * values.size


def are_distinct_wholes(values: Array) -> bool:
    return bool(np.isfinite(values).all() and (values % 1 == 0).all()) and len(np.unique(values)) == len(values)


def ascend(values: Array) -> bool:
    return bool((np.diff(values) > 0).all())


def holds_ids(body: FirstCells, at: int, name: str, present: str) -> bool:
    """Whether that column names the rows, where `--present` says which cells count."""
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
    """[row, column] for the columns that `names` has."""
    above = pa.array(list(names.values()) * len(body.texts), arrow_values.TEXT)
    return yes_no_scores.are_present(body.of_columns(list(names)), above, options).reshape(-1, len(names))


def rows_of_the_header(names: list[str], rows: list[list[str]]) -> int:
    """How many of a data frame's first rows belong to its header, as the labels and ids of a Qualtrics export do."""
    top = [names, *rows[:2]]
    return Sample.of(Cells.of_rows(top, list(range(len(top)))), ",").line_after(0) - 1
