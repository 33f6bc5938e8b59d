"""Sort the rows of a side table by key in fixed memory, and store them as the parts of a table."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from maxcov.inputs.side.spool import Spool
from maxcov.running.workdir import WorkDir, digest
from maxcov_transforms import storage
from maxcov_transforms.batches.index import run_starts
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.tables import Columns, Part

MOST_HELD = 1 << 20
"""Up to this many weights or groups stay in memory. A stored table costs more jobs, and its look-ups are slower."""
PART_ROWS = 1 << 20
_MARKS_PER_PART = 64
"""Each sorted run is sampled this often for each part, to find keys that cut the table into even parts."""


class TwoValuesError(Exception):
    """A key has two values. The arguments are the positions of the earliest such second value, and of its first."""


class Rows(NamedTuple):
    keys: Array
    values: Array
    positions: Array
    """These positions ascend in the order of the file."""

    @classmethod
    def concat(cls, pieces: Sequence["Rows"]) -> "Rows":
        return pieces[0] if len(pieces) == 1 else cls(*map(np.concatenate, zip(*pieces, strict=True)))

    def take(self, rows: Array) -> "Rows":
        return Rows(*(column[rows] for column in self))


def stored(keys: Array, values: Array, name: str, work: WorkDir) -> Part:
    arrays = Columns(keys, values).to_fields()
    path = f"{work.folder('inputs', digest(arrays))}/{name}.pack"
    storage.save(path, arrays)
    return Part(path, int(keys[0]))


def stretches(chunks: Iterable[Rows]) -> Iterator[Rows]:
    """Yield the rows sorted by key and value, in stretches of about `PART_ROWS`.

    Of equal rows only the first is kept, and no key is in two stretches.
    """
    runs = Spool()
    marks = [np.zeros(0, np.uint64)]
    for rows in map(_sorted, _gathered(chunks)):
        runs.add(**rows._asdict())
        marks.append(rows.keys[:: max(1, PART_ROWS // _MARKS_PER_PART)].copy())
    cuts = np.unique(np.sort(np.concatenate(marks))[_MARKS_PER_PART::_MARKS_PER_PART])
    bounds = [[0, *run["keys"].searchsorted(cuts), len(run["keys"])] for run in runs]
    for number in range(len(cuts) + 1):
        spans = [np.arange(*own[number : number + 2]) for own in bounds]
        if any(map(len, spans)):
            yield _sorted(Rows.concat([Rows(**run).take(span) for run, span in zip(runs, spans, strict=True)]))


def one_for_each_key(chunks: Iterable[Rows]) -> Iterator[Rows]:
    """Yield the stretches of a table in which no key may have two values. `TwoValuesError` comes after the last."""
    clashes = []
    for rows in stretches(chunks):
        if (is_first := run_starts(rows.keys)).all():
            yield rows
            continue
        positions = rows.positions[np.lexsort((rows.positions, rows.keys))]
        second = np.flatnonzero(~is_first)[positions[~is_first].argmin()]
        clashes.append((int(positions[second]), int(positions[second - 1])))
    if clashes:
        raise TwoValuesError(*min(clashes))


def _gathered(chunks: Iterable[Rows]) -> Iterator[Rows]:
    waiting: list[Rows] = []
    count = 0
    for chunk in chunks:
        waiting.append(chunk)
        count += len(chunk.keys)
        if count >= PART_ROWS:
            yield Rows.concat(waiting)
            waiting, count = [], 0
    if count:
        yield Rows.concat(waiting)


def _sorted(rows: Rows) -> Rows:
    if (rows.keys[1:] > rows.keys[:-1]).all():
        return rows
    rows = rows.take(np.argsort(rows.keys))
    if run_starts(rows.keys).all():
        return rows
    rows = rows.take(np.lexsort((rows.positions, rows.values, rows.keys)))
    return rows.take(run_starts(rows.keys, rows.values))
