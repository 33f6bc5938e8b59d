"""Sorting listed costs by id into stored parts, in fixed memory."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from tempfile import TemporaryFile
from typing import IO

import numpy as np

from maxcov.running.workdir import WorkDir, digest
from maxcov_transforms import storage
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.costs import CostPart

PART_ROWS = 1 << 20
_MARKS_PER_PART = 64
"""How finely each sorted run is sampled to find ids that cut the table into even parts."""
_ROW = np.dtype([("id", np.uint64), ("cost", np.float64), ("line", np.int64)])


class TwoCostsError(Exception):
    """Its arguments are the line of an id's second cost, and that of its first."""


def rows_of(ids: Array, costs: Array, lines: Array) -> Array:
    rows = np.empty(len(ids), _ROW)
    rows["id"] = ids
    rows["cost"] = costs
    rows["line"] = lines
    return rows


def store(chunks: Iterable[Array], work: WorkDir) -> tuple[CostPart, ...]:
    """From chunks that `rows_of` made."""
    parts = []
    for rows in stretches(chunks):
        arrays = {"ids": rows["id"].copy(), "costs": rows["cost"].copy()}
        path = f"{work.folder('inputs', digest(arrays))}/costs.pack"
        storage.save(path, arrays)
        parts.append(CostPart(path, int(rows["id"][0])))
    return tuple(parts)


def stretches(chunks: Iterable[Array]) -> Iterator[Array]:
    """The rows by ascending id, each id once. A long table goes through a temporary file of sorted runs."""
    with TemporaryFile() as file:
        runs: list[range] = []
        marks = []
        for rows, is_last in _runs(chunks):
            if is_last and not runs:
                yield from filter(len, [rows])
                return
            start = runs[-1].stop if runs else 0
            runs.append(range(start, start + len(rows)))
            marks.append(rows["id"][:: max(1, PART_ROWS // _MARKS_PER_PART)].copy())
            file.write(rows.data)
        cuts = np.unique(np.sort(np.concatenate(marks))[_MARKS_PER_PART::_MARKS_PER_PART])
        bounds = [_bounds(file, run, cuts) for run in runs]
        for spans in zip(*map(pairwise, bounds), strict=True):
            rows = _distinct(np.concatenate([_read(file, range(*span)) for span in spans]))
            if len(rows):
                yield rows


def _runs(chunks: Iterable[Array]) -> Iterator[tuple[Array, bool]]:
    waiting = [np.zeros(0, _ROW)]
    for chunk in chunks:
        if sum(map(len, waiting)) >= PART_ROWS:
            yield _distinct(np.concatenate(waiting)), False
            waiting = []
        waiting.append(chunk)
    yield _distinct(np.concatenate(waiting)), True


def _bounds(file: IO[bytes], run: range, cuts: Array) -> list[int]:
    inner = np.searchsorted(_read(file, run)["id"], cuts) + run.start
    return [run.start, *inner.tolist(), run.stop]


def _read(file: IO[bytes], rows: range) -> Array:
    file.seek(rows.start * _ROW.itemsize)
    return np.frombuffer(file.read(len(rows) * _ROW.itemsize), _ROW)


def _distinct(rows: Array) -> Array:
    if (rows["id"][1:] > rows["id"][:-1]).all():
        return rows
    rows = rows.take(np.argsort(rows["id"]))
    repeats = rows["id"][1:] == rows["id"][:-1]
    if not repeats.any():
        return rows
    rows = rows.take(np.lexsort((rows["line"], rows["id"])))
    clashes = np.flatnonzero(repeats & (rows["cost"][1:] != rows["cost"][:-1]))
    if len(clashes):
        first = clashes[rows["line"][clashes + 1].argmin()]
        raise TwoCostsError(int(rows["line"][first + 1]), int(rows["line"][first]))
    return rows[np.append(True, ~repeats)]
