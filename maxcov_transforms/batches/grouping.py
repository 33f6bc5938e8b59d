"""Bringing together the elements of the rows that have the same key."""

import numpy as np

from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.ragged import Ragged


def by_key(keys: Array, elements: Array, starts: Array | None = None) -> tuple[Ragged, Array]:
    """The uint64 elements of each key, and its first row. Without the rows' `starts`, each row has one element."""
    index = KeyIndex(room=len(keys) // 4)
    groups = index.add(keys)
    offsets = np.zeros(len(index) + 2, np.int64)
    firsts = np.empty(len(index), np.int64)
    gathered = _counting_sort(groups, starts, elements.astype(np.uint64, copy=False), offsets, firsts)
    return Ragged(offsets[:-1], gathered), firsts


@kernel
def _counting_sort(groups: Array, starts: Array | None, elements: Array, offsets: Array, firsts: Array) -> Array:
    """numba compiles it apart for `starts` of None, without the tests."""
    for row in range(len(groups) - 1, -1, -1):
        offsets[groups[row] + 2] += 1 if starts is None else starts[row + 1] - starts[row]
        firsts[groups[row]] = row
    for group in range(2, len(offsets)):
        offsets[group] += offsets[group - 1]
    gathered = np.empty(len(elements), np.uint64)
    for row, group in enumerate(groups):
        start = row if starts is None else starts[row]
        stop = row + 1 if starts is None else starts[row + 1]
        at = np.uint64(offsets[group + 1])
        for source in range(np.uint64(start), np.uint64(stop)):
            gathered[at] = elements[source]
            at += np.uint64(1)
        offsets[group + 1] = at
    return gathered
