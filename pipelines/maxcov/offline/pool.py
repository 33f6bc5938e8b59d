"""The sets that the driver holds, with their elements numbered from 0."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.ragged import Ragged


@dataclass(frozen=True)
class Pool:
    """Rows are in the order of their ids, and an earlier row wins a tie."""

    rows: Batch
    """Without elements."""
    sets: Ragged
    """int32 element numbers."""
    keys: Array
    values: Array
    """What each element is worth, each time that it counts."""
    demands: Array
    """int32: how many picks that hold an element can count it."""

    @classmethod
    def empty(cls) -> "Pool":
        return cls.of(Ragged(np.zeros(1, np.int64), np.zeros(0, np.int32)), np.zeros(0, np.int64))

    @classmethod
    def of(cls, sets: Ragged, values: Array, costs: Array | None = None, demands: Array | None = None) -> "Pool":
        """From sets of element numbers. Each row is known by its number."""
        numbered = Ragged(sets.offsets, sets.values.astype(np.int32))
        rows = replace(Batch.of(numbered, np.arange(len(sets))).without_elements(), costs=costs)
        demands = np.ones(len(values), np.int32) if demands is None else demands.astype(np.int32)
        return cls(rows, numbered, np.arange(len(values), dtype=np.uint64), values, demands)

    def __len__(self) -> int:
        return len(self.sets)

    @property
    def ids(self) -> Array:
        return self.rows.set_ids

    @cached_property
    def costs(self) -> Array:
        """int64, for each row; all 1 if the user gave none."""
        return np.ones(len(self), np.int64) if self.rows.costs is None else self.rows.costs

    @cached_property
    def everything(self) -> int:
        """What all rows cover together."""
        return self.coverage(np.arange(len(self)))

    def rows_of(self, ids: Array) -> Array:
        return np.searchsorted(self.ids, ids)

    @cached_property
    def members(self) -> Ragged:
        """For each element, the rows that hold it."""
        return transposed(self.sets, len(self.keys))

    def holders(self, rows: Array) -> Array:
        """For each element, how many of these rows hold it (int32)."""
        counts = np.zeros(len(self.keys), np.int32)
        count_holders(self.sets.offsets, self.sets.values, rows, 1, counts)
        return counts

    def coverage(self, rows: Array) -> int:
        return int(self.values @ np.minimum(self.holders(rows), self.demands))

    def totals(self, amounts: Array) -> Array:
        """For each row, the sum of an int64 amount over its elements."""
        return _totals(self.sets.offsets, self.sets.values, amounts)

    def only(self, rows: Array, gone: Array | None = None) -> "Pool":
        """A pool of some rows, less the elements that `gone` marks."""
        if len(rows) == len(self) and gone is None:
            return self
        rows = np.sort(rows)
        used = self.holders(rows) > 0
        sets = self.sets.take(rows)
        if gone is not None:
            used &= ~gone
            sets = sets.where(~gone[sets.values])
        renumbered = Ragged(sets.offsets, (np.cumsum(used, dtype=np.int32) - 1)[sets.values])
        return Pool(self.rows.take(rows), renumbered, self.keys[used], self.values[used], self.demands[used])

    def with_own_elements_merged(self) -> "Pool":
        """The elements that only one row holds become one for each row, under the key of the first."""
        is_own = self.holders(np.arange(len(self))) == 1
        own = self.sets.where(is_own[self.sets.values])
        rows = np.flatnonzero(own.sizes)
        firsts = own.values[own.offsets[rows]]
        values = self.values.copy()
        values[firsts] = self.totals(self.values * is_own)[rows]
        is_own[firsts] = False
        return replace(self, values=values).only(np.arange(len(self)), gone=is_own)

    def joined(
        self, batches: Iterable[Batch], worth: Callable[[Array], tuple[Array, Array]], most_keys: float = np.inf
    ) -> "Pool | None":
        """This pool and more sets, or None if together they have more than `most_keys` elements.

        `worth` gives the values and the demands of keys.
        """
        index = KeyIndex(self.keys)
        rows = [self.rows]
        sets = [self.sets]
        for batch in batches:
            rows.append(batch.detached())
            sets.append(Ragged(batch.sets.offsets.copy(), index.add(batch.sets.values)))
            if len(index) > most_keys:
                return None
        keys = index.keys.copy()
        all_rows = Batch.concat(rows)
        all_sets = Ragged.concat(sets)
        del index, sets
        order = np.argsort(all_rows.set_ids, kind="stable")
        if (order[1:] < order[:-1]).any():
            all_rows = all_rows.take(order)
            all_sets = all_sets.take(order)
        return Pool(all_rows, all_sets, keys, *worth(keys))


def transposed(lists: Ragged, count: int) -> Ragged:
    """For each of `count` numbers, the lists that have it, in order."""
    offsets = np.zeros(count + 2, np.int64)
    rows = np.empty(len(lists.values), np.int32)
    _transpose(lists.offsets, lists.values, offsets, rows)
    return Ragged(offsets[:-1], rows)


@kernel
def count_holders(offsets: Array, numbers: Array, rows: Array, change: int, counts: Array) -> None:
    for row in rows:
        for at in range(offsets[row], offsets[row + 1]):
            counts[numbers[at]] += change


@kernel
def _totals(offsets: Array, numbers: Array, amounts: Array) -> Array:
    totals = np.empty(len(offsets) - 1, np.int64)
    for row in range(len(totals)):
        total = 0
        for element in numbers[offsets[row] : offsets[row + 1]]:
            total += amounts[np.uint32(element)]
        totals[row] = total
    return totals


@kernel
def _transpose(offsets: Array, numbers: Array, starts: Array, rows: Array) -> None:
    for number in numbers:
        starts[number + 2] += 1
    for number in range(2, len(starts)):
        starts[number] += starts[number - 1]
    for row in range(len(offsets) - 1):
        for at in range(offsets[row], offsets[row + 1]):
            rows[starts[numbers[at] + 1]] = row
            starts[numbers[at] + 1] += 1
