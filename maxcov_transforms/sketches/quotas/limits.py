"""This module has the groups' limits in the form that kernels take.

A limit has a minimum, a maximum, and a usage for each of its rows.
"""

from typing import NamedTuple

import numpy as np

from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.kernel import Array, inner, kernel
from maxcov_transforms.batches.ragged import Ragged

ANY_NUMBER = 2**40
"""A group without a maximum has this capacity."""
_BARRED = 2**62
"""This multiplier is higher than every dual price."""


class Quotas(NamedTuple):
    """This lists the limits that each row counts against, and what remains of each limit."""

    offsets: Array
    limits: Array
    usages: Array
    """The row uses this much of that limit. It is at least 1, and exactly 1 if the limit has a minimum."""
    needs: Array
    """A limit's remaining minimum is its minimum less what is taken. If it is negative, the limit can spare rows."""
    rooms: Array
    """A limit's remaining capacity is its maximum less what is taken."""
    by_cost: bool = False
    """Some limit is on cost, so the usages may differ from 1."""

    @classmethod
    def counting(cls, of_rows: Ragged, needs: Array, rooms: Array) -> "Quotas":
        return cls(of_rows.offsets, of_rows.values, np.ones(len(of_rows.values), np.int64), needs, rooms, False)

    @classmethod
    def none(cls, rows: int) -> "Quotas":
        nothing = np.zeros(0, np.int64)
        return cls.counting(Ragged(np.zeros(rows + 1, np.int64), np.zeros(0, np.int32)), nothing, nothing)

    @property
    def of_rows(self) -> Ragged:
        return Ragged(self.offsets, self.limits)

    def members(self) -> tuple[Ragged, Array]:
        """Return the ascending rows of each limit, and the usage of each of those rows."""
        order = np.argsort(self.limits, kind="stable")
        rows = np.repeat(np.arange(len(self.offsets) - 1, dtype=np.int32), self.of_rows.sizes)[order]
        return Ragged.from_sizes(np.bincount(self.limits, minlength=len(self.rooms)), rows), self.usages[order]

    @property
    def tightest_groups(self) -> Array:
        """Return each row's first limit, which is its tightest group.

        A row without limits gets the number of limits.
        """
        return self._firsts(self.limits, len(self.rooms))

    @property
    def used_in_tightest_group(self) -> Array:
        """Return, for each row, the usage of the earlier rows that have the same tightest group, in that group."""
        groups = self.tightest_groups
        order = np.argsort(groups, kind="stable")
        usages = self._firsts(self.usages, 1)[order]
        before = usages.cumsum() - usages
        used = np.empty(len(groups), np.int64)
        used[order] = before - before[groups[order].searchsorted(groups[order])]
        return used

    @property
    def are_met(self) -> bool:
        return bool((self.needs <= 0).all() and (self.rooms >= 0).all())

    @property
    def are_full(self) -> Array:
        """Mark the limits that may keep a row out. With limits on cost, any remaining capacity may be too small."""
        return (self.rooms <= 0) | self.by_cost

    def after(self, rows: Array) -> "Quotas":
        """Count these rows as taken. The new `needs` and `rooms` are copies, which a kernel may change."""
        taken = self.only(rows)
        used = np.zeros(len(self.rooms), np.int64)
        np.add.at(used, taken.limits, taken.usages)
        return self._replace(needs=self.needs - used, rooms=self.rooms - used)

    def needed(self, rows: Array) -> Array:
        """Give back each of these taken rows in turn if the limits can spare it. Mark the rows that have to stay."""
        if not len(self.limits):
            return np.zeros(len(rows), np.bool_)
        return _staying(self.after(rows[:0]), rows)

    def only(self, rows: Array) -> "Quotas":
        kept = self.of_rows.take(rows)
        usages = Ragged(self.offsets, self.usages).take(rows).values
        return self._replace(offsets=kept.offsets, limits=kept.values, usages=usages)

    def cheapest_of_their_kind(self, costs: Array) -> Array:
        """Among rows with the same limits, keep only as many of the cheapest as the largest minimum can use.

        Every row has to have a limit.
        """
        kinds = self.of_rows.sums(hashing.mixed(self.limits.astype(np.uint64), np.uint64(1)).view(np.int64))
        order = np.lexsort((costs, kinds))
        ranks = np.arange(len(order)) - kinds[order].searchsorted(kinds[order])
        needs = np.maximum.reduceat(self.needs[self.limits], self.offsets[:-1])
        return np.sort(order[ranks < needs[order]])

    def paid(self, multipliers: Array) -> Array:
        """Sum multiplier times usage over each row's limits, rounding down.

        A row that alone exceeds a limit's remaining capacity is in no feasible selection. Any sum is valid for it, so
        it gets one that rules it out.
        """
        if not self.by_cost:
            return self.of_rows.sums(multipliers[self.limits])
        fits = self.usages <= self.rooms[self.limits]
        paid = self.of_rows.sums((multipliers[self.limits] * (self.usages * fits)).astype(np.int64))
        return np.where(self.of_rows.sums(~fits) > 0, _BARRED, paid)

    def _firsts(self, entries: Array, default: int) -> Array:
        return np.where(self.of_rows.sizes > 0, np.append(entries, 0)[self.offsets[:-1]], default)


@kernel
def _staying(quotas: Quotas, rows: Array) -> Array:
    stays = np.ones(len(rows), np.bool_)
    for slot, row in enumerate(rows):
        if can_spare(quotas, row):
            count_in(quotas, row, -1)
            stays[slot] = False
    return stays


@inner
def has_room(quotas: Quotas, row: int) -> bool:
    is_full = False
    for at in range(quotas.offsets[row], quotas.offsets[row + 1]):
        is_full |= quotas.rooms[quotas.limits[at]] < quotas.usages[at]
    return not is_full


@inner
def can_spare(quotas: Quotas, row: int) -> bool:
    """Tell whether every minimum is still met without this row, which is taken."""
    is_needed = False
    for at in range(quotas.offsets[row], quotas.offsets[row + 1]):
        is_needed |= quotas.needs[quotas.limits[at]] >= 0
    return not is_needed


@inner
def count_in(quotas: Quotas, row: int, sign: int) -> int:
    """Take a row, or give it back if the sign is −1. Return by how much the unmet minimums fall."""
    met = 0
    for at in range(quotas.offsets[row], quotas.offsets[row + 1]):
        limit = quotas.limits[at]
        usage = sign * quotas.usages[at]
        met += max(quotas.needs[limit], 0) - max(quotas.needs[limit] - usage, 0)
        quotas.needs[limit] -= usage
        quotas.rooms[limit] -= usage
    return met


@inner
def may_swap(of_picks: Quotas, pick: int, of_rows: Quotas, row: int) -> bool:
    """Tell whether the limits allow the row to replace the pick. `of_picks` has to count all picks as taken."""
    is_barred = False
    for at in range(of_rows.offsets[row], of_rows.offsets[row + 1]):
        limit = of_rows.limits[at]
        lacking = of_rows.usages[at] - of_picks.rooms[limit]
        is_barred |= lacking > 0 and lacking > _usage_in(of_picks, pick, limit)
    for at in range(of_picks.offsets[pick], of_picks.offsets[pick + 1]):
        limit = of_picks.limits[at]
        is_barred |= of_picks.needs[limit] >= 0 and not _usage_in(of_rows, row, limit)
    return not is_barred


@inner
def _usage_in(quotas: Quotas, row: int, limit: int) -> int:
    usage = 0
    for at in range(quotas.offsets[row], quotas.offsets[row + 1]):
        usage += quotas.usages[at] * (quotas.limits[at] == limit)
    return usage
