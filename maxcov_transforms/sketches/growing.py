"""All thresholding algorithms share this step, which the paper calls grow-solution."""

import numpy as np

from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.ragged import Ragged


def uncovered(sets: Ragged, covered: KeyIndex) -> Ragged:
    """Return each set without the covered elements."""
    return sets.where(covered.find(sets.values) < 0) if len(covered) else sets


def grow(sets: Ragged, thresholds: Array, most: int) -> tuple[Array, Array, Array]:
    """Take each set in turn if it adds at least its threshold, up to `most` sets. Return rows, gains and new keys."""
    index = KeyIndex()
    numbers = index.add(sets.values)
    covered = np.zeros(len(index), np.bool_)
    gains = _grow(sets.offsets, numbers, np.maximum(np.ceil(thresholds), 1).astype(np.int64), most, covered)
    return np.flatnonzero(gains), gains[gains > 0], index.keys[covered]


@kernel
def _grow(offsets: Array, numbers: Array, thresholds: Array, most: int, covered: Array) -> Array:
    gains = np.zeros(len(thresholds), np.int64)
    for row in range(len(thresholds)):
        gain = 0
        for at in range(offsets[row], offsets[row + 1]):
            gain += not covered[numbers[at]]
        if gain >= thresholds[row] and most > 0:
            gains[row] = gain
            most = most - 1
            for at in range(offsets[row], offsets[row + 1]):
                covered[numbers[at]] = True
    return gains
