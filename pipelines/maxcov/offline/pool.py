"""The pool is the problem as the driver holds it: some sets, their elements' values, and their groups' limits."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from maxcov_transforms.batches import cores
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex, are_among
from maxcov_transforms.batches.kernel import Array, kernel, release_freed_memory
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.sketches.quotas.groups import Groups
from maxcov_transforms.sketches.quotas.limits import Quotas

_OWN_ARRAY = 4
"""A thread that needs its own array of sums gets at least this many entries of work for each sum in it."""


@dataclass(frozen=True)
class Pool:
    """Rows are in the order of their ids, and an earlier row wins a tie."""

    rows: Batch
    """This batch has the ids, names and costs of the sets, but not their elements."""
    sets: Ragged
    """Each row lists its elements as int32 indices into `keys`, `values` and `demands`."""
    keys: Array
    values: Array
    """An element adds this much to the coverage each time that it counts."""
    demands: Array
    """An element counts for at most this many of the picks that hold it (int32)."""
    groups: Quotas | None = None
    is_witness: Array | None = None
    """This marks some rows that together meet the groups' limits.

    Greedy reserves room for them until better rows meet those limits.
    """

    @classmethod
    def empty(cls) -> "Pool":
        return cls.of(Ragged(np.zeros(1, np.int64), np.zeros(0, np.int32)), np.zeros(0, np.int64))

    @classmethod
    def of(cls, sets: Ragged, values: Array, costs: Array | None = None, demands: Array | None = None) -> "Pool":
        """Make a pool from sets of element numbers. Each row's id is its position."""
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
        """Return the int64 cost of each row. All are 1 if the user gave no costs."""
        return np.ones(len(self), np.int64) if self.rows.costs is None else self.rows.costs

    @cached_property
    def quotas(self) -> Quotas:
        return Quotas.none(len(self)) if self.groups is None else self.groups

    @property
    def witnesses(self) -> Array:
        return np.arange(0) if self.is_witness is None else np.flatnonzero(self.is_witness)

    def with_groups(self, groups: Groups, witness_ids: Array) -> "Pool":
        if not len(groups):
            return self
        return replace(self, groups=groups.quotas(self.rows), is_witness=are_among(self.ids, witness_ids))

    def without_groups(self) -> "Pool":
        return self if self.groups is None else replace(self, groups=None, is_witness=None)

    def meets_the_groups(self, rows: Array) -> bool:
        return self.groups is None or self.groups.after(rows).are_met

    @cached_property
    def everything(self) -> int:
        """Return what all rows cover together."""
        return self.coverage(np.arange(len(self)))

    def rows_of(self, ids: Array) -> Array:
        return np.searchsorted(self.ids, ids)

    @cached_property
    def members(self) -> Ragged:
        """Return, for each element, the rows that hold it."""
        return transposed(self.sets, len(self.keys))

    def holders(self, rows: Array) -> Array:
        """Count, for each element, how many of these rows hold it (int32)."""
        counts = np.zeros(len(self.keys), np.int32)
        add_up(self.sets, rows, np.ones(len(rows), np.int64), counts)
        return counts

    def coverage(self, rows: Array) -> int:
        return int(self.values @ np.minimum(self.holders(rows), self.demands))

    def cost(self, rows: Array) -> int:
        return int(self.costs[rows].sum())

    def totals(self, amounts: Array, rows: Array | None = None) -> Array:
        """Sum the elements' int64 or float64 amounts over each of these rows, or over each row of the pool."""
        offsets = self.sets.offsets
        wanted = np.arange(len(self)) if rows is None else rows
        totals = np.empty(len(wanted), np.result_type(amounts, np.int64))

        def total(first: int, stop: int) -> None:
            _total(offsets, self.sets.values, amounts, wanted[first:stop], totals[first:stop])

        cores.in_ranges(total, offsets if rows is None else _entries_before(offsets, rows))
        return totals

    def only(self, rows: Array, gone: Array | None = None) -> "Pool":
        """Return a pool of only these rows, without the elements that `gone` marks."""
        if len(rows) == len(self) and gone is None:
            return self
        rows = np.sort(rows)
        used = self.holders(rows) > 0
        sets = self.sets.take(rows)
        if gone is not None:
            used &= ~gone
            sets = sets.where(~gone[sets.values])
        renumbered = Ragged(sets.offsets, (np.cumsum(used, dtype=np.int32) - 1)[sets.values])
        groups = None if self.groups is None else self.groups.only(rows)
        is_witness = None if self.is_witness is None else self.is_witness[rows]
        elements = (self.keys[used], self.values[used], self.demands[used])
        return Pool(self.rows.take(rows), renumbered, *elements, groups, is_witness)

    def with_own_elements_merged(self) -> "Pool":
        """Merge the elements that a row alone holds into one element for that row, under the key of the first."""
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
        """Return this pool with more sets, or None if they have more than `most_keys` elements together.

        `worth` gives the values and the demands of keys. The new pool has no groups yet.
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
        del index, rows, sets
        release_freed_memory()  # The pieces were many and small, so the large arrays below cannot reuse their memory.
        order = np.argsort(all_rows.set_ids, kind="stable")
        if (order[1:] < order[:-1]).any():
            all_rows = all_rows.take(order)
            all_sets = all_sets.take(order)
        return Pool(all_rows, all_sets, keys, *worth(keys))


def add_up(lists: Ragged, rows: Array, amounts: Array, sums: Array) -> None:
    """Add the int64 amount of each of the rows to `sums`, at every index in that row's list."""

    def add(first: int, stop: int) -> Array:
        own = np.zeros_like(sums) if first else sums
        _add_up(lists.offsets, lists.values, rows[first:stop], amounts[first:stop], own)
        return own

    for own in cores.in_ranges(add, _entries_before(lists.offsets, rows), least=_OWN_ARRAY * len(sums)):
        if own is not sums:
            sums += own


def transposed(lists: Ragged, count: int) -> Ragged:
    """Return, for each number below `count`, the ascending positions of the lists that contain it."""

    def counted(first: int, stop: int) -> tuple[int, int, Array]:
        return first, stop, _counts(lists.values[lists.offsets[first] : lists.offsets[stop]], count)

    ranges = cores.in_ranges(counted, lists.offsets, least=_OWN_ARRAY * count)
    sizes = reduce(np.add, (counts for *_, counts in ranges))
    members = Ragged.from_sizes(sizes, np.empty(len(lists.values), np.int32))
    # Each range's counts become the positions from which it writes.
    ends = members.offsets[1:]
    for *_, counts in reversed(ranges):
        ends = np.subtract(ends, counts, out=counts)
    cores.for_each(lambda span: _transpose(lists.offsets, lists.values, *span, members.values), ranges)
    return members


@kernel
def _entries_before(offsets: Array, rows: Array) -> Array:
    entries = np.zeros(len(rows) + 1, np.int64)
    for at, row in enumerate(rows):
        entries[at + 1] = entries[at] + offsets[row + 1] - offsets[row]
    return entries


@kernel
def _add_up(offsets: Array, numbers: Array, rows: Array, amounts: Array, sums: Array) -> None:
    for at, row in enumerate(rows):
        amount = amounts[at]
        for number in numbers[offsets[row] : offsets[row + 1]]:
            sums[np.uint32(number)] += amount


@kernel
def _total(offsets: Array, numbers: Array, amounts: Array, rows: Array, totals: Array) -> None:
    for at, row in enumerate(rows):
        total = 0
        for element in numbers[offsets[row] : offsets[row + 1]]:
            total += amounts[np.uint32(element)]
        totals[at] = total


@kernel
def _counts(numbers: Array, count: int) -> Array:
    counts = np.zeros(count, np.int64)
    for number in numbers:
        counts[np.uint32(number)] += 1
    return counts


@kernel
def _transpose(offsets: Array, numbers: Array, first: int, stop: int, positions: Array, rows: Array) -> None:
    for row in range(first, stop):
        for number in numbers[offsets[row] : offsets[row + 1]]:
            rows[np.uint64(positions[np.uint32(number)])] = row
            positions[np.uint32(number)] += 1
