"""Which of some ranked sets hold each element, from which their gains follow. The sets may come in any order."""

import numpy as np

from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, helper, kernel
from maxcov_transforms.batches.ragged import Ragged

_NOBODY = 2**31 - 1


class NumberedOwners:
    """For elements that are numbered from 0. An element counts for the first `depth` sets that hold it."""

    def __init__(self, depth: int = 1, elements: int = 0) -> None:
        self.holders = np.zeros(elements, np.int32)
        """For each element, how many sets hold it."""
        self.firsts = np.full((elements, depth), _NOBODY, np.int32)
        """For each element, the ranks of the sets that it counts for."""

    def add_rows(self, sets: Ragged, rows: Array, ranks: Array) -> None:
        _insert(sets.offsets, sets.values, rows, ranks.astype(np.int32), self.holders, self.firsts)

    def add_pairs(self, numbers: Array, ranks: Array) -> None:
        _insert_pairs(numbers, ranks, self.holders, self.firsts)

    def amounts(self, values: Array, count: int) -> tuple[Array, Array]:
        """Each rank's gain over the ranks before it, and what would be lost without it."""
        gains = np.zeros(count, np.int64)
        unique = np.zeros(count, np.int64)
        _add_up(values, self.holders, self.firsts, gains, unique)
        return gains, unique


class Owners(NumberedOwners):
    """For keys, which `index` numbers."""

    def __init__(self, depth: int = 1) -> None:
        super().__init__(depth)
        self.index = KeyIndex()

    def add(self, sets: Ragged, ranks: Array) -> None:
        numbers = self.index.add(sets.values)
        self.holders = self.index.padded(self.holders)
        self.firsts = self.index.padded(self.firsts, _NOBODY)
        self.add_rows(Ragged(sets.offsets, numbers), np.arange(len(sets)), ranks)


@kernel
def _insert(offsets: Array, numbers: Array, rows: Array, ranks: Array, holders: Array, firsts: Array) -> None:
    for at, row in enumerate(rows):
        for element in numbers[offsets[row] : offsets[row + 1]]:
            _hold(np.uint32(element), ranks[at], holders, firsts)


@kernel
def _insert_pairs(numbers: Array, ranks: Array, holders: Array, firsts: Array) -> None:
    for at in range(len(numbers)):
        _hold(np.uint32(numbers[at]), ranks[at], holders, firsts)


@helper
def _hold(element: np.uint32, rank: int, holders: Array, firsts: Array) -> None:
    """The element's row of `firsts` stays sorted, and loses its highest rank when it is full."""
    holders[element] += 1
    for slot in range(firsts.shape[1]):
        higher = max(rank, firsts[element, slot])
        firsts[element, slot] = min(rank, firsts[element, slot])
        rank = higher


@kernel
def _add_up(values: Array, holders: Array, firsts: Array, gains: Array, unique: Array) -> None:
    depth = firsts.shape[1]
    for element in range(len(holders)):
        for slot in range(min(holders[element], depth)):
            gains[firsts[element, slot]] += values[element]
            unique[firsts[element, slot]] += values[element] * (holders[element] <= depth)
