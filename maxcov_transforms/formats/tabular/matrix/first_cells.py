"""The first rows of a matrix, as text and as scores, from which its header and its ids are found."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.values import arrow_values, yes_no_scores


@dataclass(frozen=True)
class FirstCells:
    """Each array is [row, column]."""

    texts: Array
    values: Array
    unreadable: Array
    decimal_comma: bool

    @classmethod
    def of(cls, rows: list[list[str]], width: int) -> "FirstCells":
        """The rows are cut or padded to the width."""
        flat = [cell for row in rows for cell in row[:width] + [""] * (width - len(row))]
        texts = Ragged.from_texts(flat)
        decimal_comma = yes_no_scores.has_decimal_commas(arrow_values.from_texts(texts))
        found = yes_no_scores.of_texts(texts, decimal_comma)
        shape = (len(rows), width)
        cells = np.array(flat, object).reshape(shape)
        return cls(cells, found.values.reshape(shape), found.unreadable.reshape(shape), decimal_comma)

    @property
    def width(self) -> int:
        return self.texts.shape[1]

    @cached_property
    def are_text(self) -> Array:
        """Marks the columns in which most cells are no scores. One such cell among blanks is a slip."""
        unreadable = self.unreadable.sum(axis=0)
        return (2 * unreadable > (self.texts != "").sum(axis=0)) & (unreadable >= min(2, len(self.texts)))

    def from_row(self, first: int) -> "FirstCells":
        return FirstCells(self.texts[first:], self.values[first:], self.unreadable[first:], self.decimal_comma)

    def first_text(self, column: int) -> str:
        return self.texts[self.unreadable[:, column].argmax(), column]

    def has_zero_diagonal(self, first_column: int) -> bool:
        """As distances from each place to itself do."""
        diagonal = self.values[:, first_column:].diagonal()
        return len(diagonal) > 1 and not diagonal.any()


def are_distinct_wholes(values: Array) -> bool:
    return bool(np.isfinite(values).all() and (values % 1 == 0).all()) and len(np.unique(values)) == len(values)


def ascend(values: Array) -> bool:
    return bool((np.diff(values) > 0).all())
