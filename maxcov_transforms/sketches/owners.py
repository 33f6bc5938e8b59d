"""This module counts the gains of ranked sets, which may arrive in any order.

An element counts for the first `depth` sets that hold it. The sets are read in the order of their ranks, so an element
needs only two counters, whatever the depth.
"""

import tempfile
import weakref
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.ragged import Ragged

_PAIRS_AT_ONCE = 1 << 22
"""This many pairs wait in memory, as 16 MB. More go to a temporary file, and are read back this many at a time."""


class _Ranked(NamedTuple):
    """This names some rows of the `sets`, in the order of their ranks."""

    sets: Ragged
    rows: Array
    ranks: Array


class _Stored(NamedTuple):
    """These sets are in the order of their ranks, and their element numbers follow each other in the file."""

    position: int
    offsets: Array
    ranks: Array


class NumberedOwners:
    """This counts gains for sets that are all in memory, and whose elements are numbered from 0."""

    def __init__(self, depth: int = 1, elements: int = 0) -> None:
        self.depth = depth
        self.holders = np.zeros(elements, np.int32)
        """Each element is held by this many sets."""
        self._at_hand: list[_Ranked] = []

    def add_rows(self, sets: Ragged, rows: Array, ranks: Array) -> None:
        """Add these rows without copying them. The ranks have to rise, also from one call to the next."""
        _count_holders(sets.offsets, sets.values, rows, self.holders)
        self._at_hand.append(_Ranked(sets, rows, ranks))

    def amounts(self, values: Array, count: int) -> tuple[Array, Array]:
        """Return each rank's gain over the ranks before it, and what would be lost without that rank."""
        gains = np.zeros(count, np.int64)
        unique = np.zeros(count, np.int64)
        seen = np.zeros_like(self.holders)
        for sets, rows, ranks in self._in_order():
            _add_up(sets.offsets, sets.values, rows, ranks, values, self.holders, self.depth, seen, gains, unique)
        return gains, unique

    def ranks_holding(self, is_wanted: Array) -> Ragged:
        """List the ranks of the sets that hold each wanted element. The other elements get empty lists."""
        sizes = self.holders * is_wanted
        found = Ragged.from_sizes(sizes, np.empty(int(sizes.sum()), np.int32))
        positions = found.offsets[:-1].copy()
        for sets, rows, ranks in self._in_order():
            _list_ranks(sets.offsets, sets.values, rows, ranks, is_wanted, positions, found.values)
        return found

    def _in_order(self) -> Iterator[_Ranked]:
        return iter(self._at_hand)


class Owners(NumberedOwners):
    """This counts gains for sets of keys, which arrive a few at a time and need not fit in memory together."""

    def __init__(self, depth: int = 1) -> None:
        super().__init__(depth)
        self.index = KeyIndex()
        self._stored: list[_Stored] = []
        self._bytes = 0
        self._file = tempfile.SpooledTemporaryFile(4 * _PAIRS_AT_ONCE)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def add(self, sets: Ragged, ranks: Array) -> None:
        order = np.argsort(ranks, kind="stable")
        numbered = Ragged(sets.offsets, self.index.add(sets.values)).take(order)
        self.holders = self.index.padded(self.holders)
        _count_holders(numbered.offsets, numbered.values, np.arange(len(sets)), self.holders)
        self._stored.append(_Stored(self._bytes, numbered.offsets, ranks[order].astype(np.int64)))
        self._file.seek(self._bytes)
        self._bytes += self._file.write(numbered.values.data)

    def _in_order(self) -> Iterator[_Ranked]:
        """Merge the stored sets, one range of ranks at a time."""
        if not self._stored:
            return
        ranks = np.concatenate([each.ranks for each in self._stored])
        pairs = np.bincount(ranks, np.concatenate([np.diff(each.offsets) for each in self._stored]))
        firsts = np.unique((pairs.cumsum() - pairs) // _PAIRS_AT_ONCE, return_index=True)[1].tolist()
        for first, stop in zip(firsts, [*firsts[1:], len(pairs)], strict=False):
            parts = [self._read(each, first, stop) for each in self._stored]
            ranks = np.concatenate([ranks for _, ranks in parts])
            order = np.argsort(ranks, kind="stable")
            yield _Ranked(Ragged.concat([sets for sets, _ in parts]), order, ranks[order])

    def _read(self, stored: _Stored, first_rank: int, stop_rank: int) -> tuple[Ragged, Array]:
        first, stop = np.searchsorted(stored.ranks, (first_rank, stop_rank))
        offsets = stored.offsets[first : stop + 1]
        numbers = np.empty(offsets[-1] - offsets[0], np.int32)
        self._file.seek(stored.position + numbers.itemsize * int(offsets[0]))
        self._file.readinto(numbers.data)
        return Ragged(offsets - offsets[0], numbers), stored.ranks[first:stop]


def sets_of(numbers: Array, ranks: Array, count: int) -> Ragged:
    """Group pairs of an element number and a rank into one set for each of `count` ranks."""
    sets = Ragged.from_sizes(np.bincount(ranks, minlength=count), np.empty_like(numbers))
    _deal(numbers, ranks, sets.offsets[:-1].copy(), sets.values)
    return sets


@kernel
def _deal(numbers: Array, ranks: Array, positions: Array, dealt: Array) -> None:
    for at in range(len(numbers)):
        rank = np.uint32(ranks[at])
        dealt[np.uint64(positions[rank])] = numbers[at]
        positions[rank] += 1


@kernel
def _count_holders(offsets: Array, numbers: Array, rows: Array, holders: Array) -> None:
    for row in rows:
        for number in numbers[offsets[row] : offsets[row + 1]]:
            holders[np.uint32(number)] += 1


@kernel
def _add_up(
    offsets: Array,
    numbers: Array,
    rows: Array,
    ranks: Array,
    values: Array,
    holders: Array,
    depth: int,
    seen: Array,
    gains: Array,
    unique: Array,
) -> None:
    """`seen` counts, for each element, the sets of lower rank that hold it."""
    for at, row in enumerate(rows):
        gain = lost = 0
        for number in numbers[offsets[row] : offsets[row + 1]]:
            element = np.uint32(number)
            gain += values[element] * (seen[element] < depth)
            lost += values[element] * (holders[element] <= depth)
            seen[element] += 1
        gains[ranks[at]] += gain
        unique[ranks[at]] += lost


@kernel
def _list_ranks(
    offsets: Array, numbers: Array, rows: Array, ranks: Array, is_wanted: Array, positions: Array, found: Array
) -> None:
    for at, row in enumerate(rows):
        for element in numbers[offsets[row] : offsets[row + 1]]:
            if is_wanted[element]:
                found[positions[element]] = ranks[at]
                positions[element] += 1
