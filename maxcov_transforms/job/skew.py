"""Replaying more changes than a task may hold, as when one set has a large share of all rows.

Of the changes to whole sets only each set's last counts. Pairs do not depend on each other, so they wait in a
temporary file, and are replayed one slice of the universe at a time.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from tempfile import TemporaryFile
from typing import IO

import numpy as np

from maxcov_transforms.batches import hashing, histories, packing
from maxcov_transforms.batches.batch import ADD, DELETE, Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged

_MOST_SLICES = 1 << 16


def replayed(batches: Iterator[Batch], strict: bool, slices: int) -> tuple[Batch, int]:
    """As `histories.replay`, for batches in the order of the input.

    Deletes that meet no live set are counted only where that shows without pairs and without an order.
    """
    with TemporaryFile() as file:
        pairs = _Slices(file, min(slices, _MOST_SLICES))
        wholes = Batch.empty()
        idle_deletes = 0
        for batch in batches:
            is_pair = np.abs(batch.ops) == ADD
            pairs.add(batch if is_pair.all() else batch.take(np.flatnonzero(is_pair)))
            if not is_pair.all():
                # A delete that was carried over comes first for its id, and so looks idle.
                idle_deletes -= int(np.count_nonzero(wholes.ops == DELETE))
                more = batch.take(np.flatnonzero(~is_pair))
                wholes, idle = histories.last_changes(Batch.concat([wholes, more]), strict)
                idle_deletes += idle
        if pairs.is_empty:
            return histories.replay(wholes, strict=False)[0], idle_deletes if wholes.orders is None else 0
        parts = [histories.replay(pairs.with_wholes(number, wholes), strict=False)[0] for number in pairs.numbers]
    joined = Batch.concat(parts)
    parts.clear()
    return histories.united(joined), 0


class _Slices:
    """Pair changes in a file, by a hash of their element."""

    def __init__(self, file: IO[bytes], count: int) -> None:
        self._file = file
        self._spans: list[list[range]] = [[] for _ in range(count)]
        self.numbers = range(count)

    @property
    def is_empty(self) -> bool:
        return not any(self._spans)

    def add(self, batch: Batch) -> None:
        if not len(batch.sets.values):
            return
        slices = self._slices_of(batch.sets.values)
        order = np.argsort(slices, kind="stable")
        rows = np.repeat(np.arange(len(batch), dtype=np.int32), batch.sets.sizes)
        bounds = np.append(0, np.bincount(slices, minlength=len(self.numbers)).cumsum())
        for spans, (start, stop) in zip(self._spans, pairwise(bounds.tolist()), strict=True):
            if start < stop:
                spans.append(self._write(_part(batch, rows, order[start:stop])))

    def with_wholes(self, number: int, wholes: Batch) -> Batch:
        """All changes, as far as they touch one slice."""
        wholes = replace(wholes, sets=wholes.sets.where(self._slices_of(wholes.sets.values) == number))
        return Batch.concat([wholes, *map(self._read, self._spans[number])])

    def _slices_of(self, elements: Array) -> Array:
        high_bits = hashing.mixed(elements, hashing.salt(0, "slices")) >> np.uint64(32)
        return (high_bits * np.uint64(len(self.numbers)) >> np.uint64(32)).astype(np.uint16)

    def _write(self, batch: Batch) -> range:
        start = self._file.tell()
        self._file.writelines(packing.pack(batch.to_arrays()))
        return range(start, self._file.tell())

    def _read(self, span: range) -> Batch:
        self._file.seek(span.start)
        return Batch.from_arrays(packing.unpack(bytearray(self._file.read(len(span)))))


def _part(batch: Batch, rows: Array, positions: Array) -> Batch:
    """The elements at some ascending positions. `rows` has the row of each position."""
    owners = rows[positions]
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    sets = Ragged(np.append(starts, len(positions)), batch.sets.values[positions])
    return replace(batch.without_elements().take(owners[starts]), sets=sets)
