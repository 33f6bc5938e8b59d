"""Which of some ranked sets hold each element, from which their gains follow. The sets may come in any order."""

import numpy as np

from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.ragged import Ragged

_NOBODY = 2**31 - 1


class Owners:
    """An element counts for the first `depth` sets that hold it."""

    def __init__(self, depth: int = 1) -> None:
        self.index = KeyIndex()
        self.holders = np.zeros(0, np.int32)
        """For each element of the index, how many sets hold it."""
        self._firsts = np.zeros((0, depth), np.int32)

    def add(self, sets: Ragged, ranks: Array) -> None:
        numbers = self.index.add(sets.values)
        new = len(self.index) - len(self.holders)
        self.holders = np.append(self.holders, np.zeros(new, np.int32))
        self._firsts = np.concatenate([self._firsts, np.full((new, self._firsts.shape[1]), _NOBODY, np.int32)])
        _insert(sets.offsets, numbers, ranks.astype(np.int32), self.holders, self._firsts)

    def amounts(self, values: Array, count: int) -> tuple[Array, Array]:
        """Each rank's gain over the ranks before it, and what would be lost without it."""
        gains = np.zeros(count, np.int64)
        unique = np.zeros(count, np.int64)
        unique_values = values * (self.holders <= self._firsts.shape[1])
        for ranks in self._firsts.T:
            held = ranks != _NOBODY
            np.add.at(gains, ranks[held], values[held])
            np.add.at(unique, ranks[held], unique_values[held])
        return gains, unique


@kernel
def _insert(offsets: Array, numbers: Array, ranks: Array, holders: Array, firsts: Array) -> None:
    """Each element's row of `firsts` stays sorted, and loses its highest rank when it is full."""
    for row in range(len(ranks)):
        for element in numbers[offsets[row] : offsets[row + 1]]:
            holders[element] += 1
            rank = ranks[row]
            for slot in range(min(holders[element], firsts.shape[1])):
                higher = max(rank, firsts[element, slot])
                firsts[element, slot] = min(rank, firsts[element, slot])
                rank = higher
