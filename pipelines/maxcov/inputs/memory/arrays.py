"""Read a numpy array or a scipy sparse matrix. Rows and columns are numbered from 0, as the caller indexes them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from maxcov.inputs.memory.in_memory import Batched
from maxcov.inputs.packing import first_rows
from maxcov.settings import Settings
from maxcov_transforms.batches import histories
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading import reach
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import columns, yes_no_scores
from maxcov_transforms.sketches.distinct import Reach
from maxcov_transforms.wording import option

_BATCH_CELLS = 1 << 21
_FLAGS = ("sets_in", "at_least", "at_most", "missing", "present", "undirected", "cover_self", "transpose")


class Matrix(Batched):
    """NaN, a masked cell and a cell that a sparse matrix does not store are blank, and never count."""

    format = "matrix"
    formats = ("matrix",)

    def __init__(self, source: Any, settings: Settings) -> None:
        super().__init__(settings, _FLAGS)
        self.settings = replace(settings, transpose=False)
        self._is_sparse = hasattr(source, "tocsr")
        matrix: Any = source if self._is_sparse else _numbers(source)
        # A sparse matrix has its sets in the rows by default. A dense array could also list elements, so the caller has
        # to say.
        if settings.sets_in is None and not self._is_sparse:
            raise InputError(
                f"say where the array has the sets to pick from: {option(sets_in='rows')}, or "
                f"{option(sets_in='columns')}.\nIf each row lists the elements of a set, give array.tolist()."
            )
        # `transpose` is still set only if there is no `sets_in`, which would have absorbed it.
        in_columns = settings.sets_in == "columns" or settings.transpose
        if in_columns:
            matrix = matrix.T
        self.nouns = ("column", "row") if in_columns else ("row", "column")
        sets, elements = matrix.shape
        self.counted_from_zero = {"set": sets, "element": elements}
        if (settings.cover_self or settings.undirected) and sets != elements:
            cause = option(cover_self=True) if settings.cover_self else option(undirected=True)
            raise InputError(f"{cause} needs a square matrix, and this has {sets:,} sets of {elements:,} cells.")
        sides = [matrix, matrix.T] if settings.undirected else [matrix]
        self._sides = [side.tocsr() for side in sides] if self._is_sparse else sides
        yes_no_scores.check_codes("the array", self._sides[0].data if self._is_sparse else matrix, self.limits)

    def batches(self) -> Iterator[Batch]:
        elements = self._sides[0].shape[1]
        are_held = np.zeros(elements, np.bool_) if elements <= reach.MOST_NUMBERED else None
        for start, stop in pairwise(self._bounds()):
            numbers = np.arange(start, stop)
            parts = [self._rows(side[start:stop], start) for side in self._sides]
            if self.settings.cover_self:
                loops = Batch.of(Ragged(np.arange(len(numbers) + 1), numbers.astype(np.uint64)), numbers)
                parts.append(replace(loops, scores=yes_no_scores.own_scores(len(numbers), self.limits)))
            pairs = (parts[0] if len(parts) == 1 else histories.united(Batch.concat(parts))).with_each_pair_once()
            batch = replace(Batch.of(pairs.sets, numbers, columns.texts(pa.array(numbers))), scores=pairs.scores)
            if not self.start.rows:
                self.start = first_rows.of_batch(batch, self.spellings)
            if are_held is not None:
                are_held[batch.sets.values.view(np.int64)] = True
            yield batch
        if are_held is not None:
            self.reach = Reach()
            reach.tell_numbered(self.reach.update, are_held, first=0)

    def unheld(self) -> Iterator[Array]:
        elements = self._sides[0].shape[1]
        for start in range(0, elements if elements <= reach.MOST_NUMBERED else 0, _BATCH_CELLS):
            yield np.arange(start, min(elements, start + _BATCH_CELLS), dtype=np.uint64)

    def keys_of(self, labels: list[str]) -> list[Any]:
        return list(map(int, labels))

    def _bounds(self) -> Array:
        matrix = self._sides[0]
        sets, elements = matrix.shape
        if self._is_sparse:
            cuts = np.searchsorted(matrix.indptr, np.arange(0, matrix.indptr[-1], _BATCH_CELLS))
        else:
            cuts = np.arange(0, sets, max(1, _BATCH_CELLS // max(1, elements)))
        return np.unique(np.concatenate([[0], cuts, [sets]]))

    def _rows(self, part: Any, first: int) -> Batch:
        """Return a batch of these rows, with each row's number as its position."""
        limits = self.limits
        if self._is_sparse:
            cells = part.data
            counts, bad = _judged(cells, limits if yes_no_scores.has_a_rule(limits) else replace(limits, present="any"))
            for at in np.flatnonzero(bad)[:1]:
                raise self._refusal(cells[at], first + part.indptr.searchsorted(at, "right") - 1, part.indices[at])
            sets = Ragged(part.indptr.astype(np.int64), part.indices.astype(np.uint64)).where(counts)
        else:
            cells = part
            counts, bad = _judged(cells, limits)
            if bad.any():
                row, column = np.argwhere(bad)[0]
                raise self._refusal(cells[row, column], first + row, column)
            sets = Ragged.from_sizes(counts.sum(axis=1), counts.nonzero()[1].astype(np.uint64))
        scores = yes_no_scores.scores_of(cells[counts], limits) if limits.gives_scores else None
        return replace(Batch.of(sets, np.arange(first, first + len(sets))), scores=scores)

    def _refusal(self, cell: Any, row: int, column: int) -> InputError:
        where = f"in {self.nouns[0]} {row}, {self.nouns[1]} {column}"
        if self.limits.graded:
            return InputError(f"the array's cell {where} {yes_no_scores.INFINITE}.")
        return InputError(
            f"the array has {cell} {where}, which is not 0 or 1.\n"
            f"Say which values count with {option('at_least')} or {option('at_most')}, and which mean no answer with "
            f"{option('missing')}. If each row lists the elements of a set, give array.tolist()."
        )


def _judged(values: Array, options: ReadOptions) -> tuple[Array, Array]:
    return yes_no_scores.judge(yes_no_scores.Scores(values, np.zeros(values.shape, np.bool_)), options)


def _numbers(source: Any) -> Array:
    array = np.asarray(source)
    if array.dtype.kind not in "biuf":
        raise InputError(
            f"the array holds {array.dtype} and not numbers.\n"
            "If its cells are marks, give it as a data frame. If they are elements, give array.tolist()."
        )
    mask = getattr(source, "mask", False)
    return np.where(mask, np.nan, array) if np.any(mask) else array
