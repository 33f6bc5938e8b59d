"""A large cover, one neighbourhood at a time.

A search that has to close holes all over a country at once rarely does. So the picks are cut into regions, each of
which answers for some elements, and can be searched without regard to the others. None spans two parts.
"""

from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from maxcov.offline.greedy import Capacity
from maxcov.offline.pool import Pool, transposed
from maxcov.offline.search import weighting
from maxcov.offline.search.meter import Meter
from maxcov.offline.search.parts import Parts
from maxcov.offline.search.pruning import completed
from maxcov.offline.search.reduction import ids_of
from maxcov.offline.search.selection import Objective
from maxcov_transforms.batches import cores, hashing
from maxcov_transforms.batches.kernel import Array, helper, kernel
from maxcov_transforms.batches.ragged import Ragged

PICKS = 100
"""Of a region."""
_WORK_PER_ENTRY = 2_000
"""Of a region, in one round."""
_LEAST_ROUNDS = 3
_SETTING_UP = 30
"""Passes over a region."""
_Lists = tuple[Array, Array]


def search(pool: Pool, cover: Array, parts: Parts, leasts: Array, floor: int, meter: Meter, seed: int) -> Array:
    """In rounds, each with new regions, on all cores. A part that costs the least that it can is left alone."""
    work_per_entry = min(_WORK_PER_ENTRY, meter.left / (_LEAST_ROUNDS * len(pool.sets.values)))
    for round_ in count():
        costs = parts.totals(cover, pool.costs)
        if costs.sum() <= max(floor, leasts.sum()) or meter.left <= 0:
            break
        is_open = (costs > leasts)[parts.of_rows[cover]]
        regions = _Regions(pool, cover[is_open], seed + round_)
        searched = partial(_searched, regions, work_per_entry, seed + round_, round_ % 3 > 0)
        found = cores.for_each(searched, range(regions.number))
        meter.spend(sum(work for _, work in found))
        meter.spend_on(pool, passes=10)
        rows = np.unique(np.concatenate([cover[~is_open], *(rows for rows, _ in found)]))
        # Two regions may have counted on one row for an element that needs two.
        rows = completed(pool, rows)
        if pool.cost(rows) < costs.sum():
            meter.improved()
        cover = min(rows, cover, key=pool.cost)
    return cover


def _searched(regions: "_Regions", work_per_entry: float, seed: int, shaken: bool, number: int) -> tuple[Array, int]:
    """The region's new rows, and the work that they took. `shaken`, it may find others that are only as cheap."""
    region, picks = regions.pool_of(number)
    meter = Meter(int(work_per_entry * len(region.sets.values)))
    objective = Objective(Capacity(), region.everything, floor=0)
    start = picks
    if shaken:
        half = picks[hashing.mixed(region.ids[picks], np.uint64(seed)) >> np.uint64(63) > 0]
        start = completed(region, half)
    rows = weighting.search(region, start, objective, weighting.first_weights(region), meter.left, meter, seed)
    rows = min(rows, picks, key=region.cost)
    meter.spend_on(region, _SETTING_UP)
    return ids_of(region, rows), meter.spent


class _Regions:
    def __init__(self, pool: Pool, cover: Array, seed: int) -> None:
        """The pool has to be `numbered`."""
        self._pool = pool
        self._cover = cover
        sets = pool.sets.take(cover)
        holders = transposed(sets, len(pool.keys))
        order = np.argsort(hashing.mixed(cover.astype(np.uint64), np.uint64(seed)))
        lists = [(each.offsets, each.values) for each in (pool.sets, pool.members, holders)]
        self._of_picks = _grow(cover, order, PICKS, *lists)
        self.number = int(self._of_picks.max()) + 1
        # An element is the duty of as many of its picks as it demands, from the earliest regions.
        regions = self._of_picks[holders.values]
        elements = np.repeat(np.arange(len(holders)), holders.sizes)
        regions = regions[np.lexsort((regions, elements))]
        is_duty = np.arange(len(regions)) - holders.offsets[elements] < pool.demands[elements]
        self._duties = transposed(Ragged(holders.offsets, regions).where(is_duty), self.number)

    def pool_of(self, number: int) -> tuple[Pool, Array]:
        """A pool of what the region has to cover, whose ids are the rows of the whole; and the region's picks."""
        elements, demands = np.unique(self._duties[number], return_counts=True)
        holders = self._pool.members.take(elements)
        rows, renumbered = np.unique(holders.values, return_inverse=True)
        sets = transposed(Ragged(holders.offsets, renumbered.astype(np.int32)), len(rows))
        part = Pool.of(sets, np.ones(len(elements), np.int64), self._pool.costs[rows], demands)
        picks = self._cover[self._of_picks == number]
        return replace(part, rows=replace(part.rows, ids=rows.astype(np.uint64))), np.flatnonzero(np.isin(rows, picks))


@kernel
def _grow(cover: Array, order: Array, size: int, sets: _Lists, members: _Lists, holders: _Lists) -> Array:
    """Breadth first, from each pick that has no region yet. Two picks are neighbours if one row meets both."""
    regions = np.full(len(cover), -1, np.int32)
    seen_by = np.full(len(sets[0]), -1, np.int32)
    queue = np.empty(size, np.int64)
    region = 0
    for first in order:
        if regions[first] >= 0:
            continue
        regions[first] = region
        queue[0] = first
        length = 1
        done = 0
        while done < length < size:
            for element in _of(sets, cover[queue[done]]):
                for row in _of(members, element):
                    if seen_by[row] != region:
                        seen_by[row] = region
                        length = _enlist(_of(sets, row), holders, regions, queue, length)
            done += 1
        region += 1
    return regions


@helper
def _enlist(elements: Array, holders: _Lists, regions: Array, queue: Array, length: int) -> int:
    for element in elements:
        for pick in _of(holders, element):
            if regions[pick] < 0 and length < len(queue):
                regions[pick] = regions[queue[0]]
                queue[length] = pick
                length += 1
    return length


@helper
def _of(lists: _Lists, number: int) -> Array:
    return lists[1][lists[0][number] : lists[0][number + 1]]
