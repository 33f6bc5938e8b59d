"""The first rows of a matrix, as text and as scores, from which its header and its ids are found."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.values import arrow_values, yes_no_scores

_ENOUGH_ROWS = 5
_ABOUT_THE_ROW = ("Annotation", "No. isolates", "StartDate", "Start Date", "Collector ID", "Timestamp")
"""Columns of Roary and of survey tools."""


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


def doubts_about_present(body: FirstCells, names: dict[int, str], path: str, present: str) -> Iterator[str]:
    """`names` has the columns that are read."""
    if not len(body.texts):
        return
    marks = _marks(body, names, present)
    if not marks.any():
        seen = ", ".join(f"{text!r:.20}" for text in list(dict.fromkeys(body.texts[:, list(names)].ravel()))[:6])
        yield f"{path}: no cell of its first rows counts by --present. They are like {seen}."
    if yes_no_scores.listed_as_present(present) is not None:
        return
    are_full = np.logical_and.reduce(marks, axis=0)
    stand_out = len(marks) >= _ENOUGH_ROWS and 2 * are_full.sum() < len(are_full)
    odd = [
        name
        for name, full in zip(names.values(), are_full, strict=True)
        if name in _ABOUT_THE_ROW or (full and stand_out)
    ]
    if odd:
        yield f"{path}: column {odd[0]!r:.40} may describe the rows, and every cell of it counts. See --ignore-columns."


def _marks(body: FirstCells, names: dict[int, str], present: str) -> Array:
    cells = body.texts[:, list(names)]
    above = np.broadcast_to(np.array(list(names.values()), object), cells.shape)
    texts, titles = (pa.array(each.ravel().tolist(), arrow_values.TEXT) for each in (cells, above))
    return yes_no_scores.are_present(texts, titles, present).reshape(cells.shape)
