"""This module improves a large cover one neighbourhood at a time.

A search of the whole cover has to close the gaps everywhere at the same moment, which rarely happens. So the picks are
cut into neighbourhoods. Each is responsible for some elements, and can be searched independently of the others. No
neighbourhood spans two connected components.
"""

from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from maxcov.offline.greedy import Capacity
from maxcov.offline.pool import Pool, transposed
from maxcov.offline.search import weighting
from maxcov.offline.search.components import Components
from maxcov.offline.search.meter import Meter
from maxcov.offline.search.pruning import completed
from maxcov.offline.search.reduction import ids_of
from maxcov.offline.search.selection import Objective
from maxcov_transforms.batches import cores, hashing
from maxcov_transforms.batches.kernel import Array, helper, kernel
from maxcov_transforms.batches.ragged import Ragged

PICKS = 100
"""A neighbourhood has at most this many picks."""
_WORK_PER_ENTRY = 2_000
"""In one round, a neighbourhood gets at most this much work for each of its entries."""
_LEAST_ROUNDS = 3
_SETTING_UP = 30
"""Setting up a neighbourhood counts as this many passes over it."""
_Lists = tuple[Array, Array]


def search(
    pool: Pool, cover: Array, components: Components, lower_bounds: Array, floor: int, meter: Meter, seed: int
) -> Array:
    """Search in rounds, each of which cuts new neighbourhoods and searches them in parallel.

    A component whose cost meets its lower bound is left alone.
    """
    work_per_entry = min(_WORK_PER_ENTRY, meter.left / (_LEAST_ROUNDS * len(pool.sets.values)))
    for round_ in count():
        costs = components.totals(cover, pool.costs)
        if costs.sum() <= max(floor, lower_bounds.sum()) or meter.left <= 0:
            break
        is_open = (costs > lower_bounds)[components.of_rows[cover]]
        neighbourhoods = _Neighbourhoods(pool, cover[is_open], seed + round_)
        searched = partial(_searched, neighbourhoods, work_per_entry, seed + round_, round_ % 3 > 0)
        found = cores.for_each(searched, range(neighbourhoods.number))
        meter.spend(sum(work for _, work in found))
        meter.spend_on(pool, passes=10)
        rows = np.unique(np.concatenate([cover[~is_open], *(rows for rows, _ in found)]))
        # Two neighbourhoods may have relied on the same row for an element that needs two rows.
        rows = completed(pool, rows)
        if pool.cost(rows) < costs.sum():
            meter.improved()
        cover = min(rows, cover, key=pool.cost)
    return cover


def _searched(
    neighbourhoods: "_Neighbourhoods", work_per_entry: float, seed: int, perturbed: bool, number: int
) -> tuple[Array, int]:
    """Return the neighbourhood's new rows, and the work that they took.

    A `perturbed` search first drops half of the picks, so it may find other rows of the same cost.
    """
    neighbourhood, picks = neighbourhoods.pool_of(number)
    meter = Meter(int(work_per_entry * len(neighbourhood.sets.values)))
    objective = Objective(Capacity(), neighbourhood.everything, floor=0)
    start = picks
    if perturbed:
        half = picks[hashing.mixed(neighbourhood.ids[picks], np.uint64(seed)) >> np.uint64(63) > 0]
        start = completed(neighbourhood, half)
    rows = weighting.search(
        neighbourhood, start, objective, weighting.first_weights(neighbourhood), meter.left, meter, seed
    )
    rows = min(rows, picks, key=neighbourhood.cost)
    meter.spend_on(neighbourhood, _SETTING_UP)
    return ids_of(neighbourhood, rows), meter.spent


class _Neighbourhoods:
    def __init__(self, pool: Pool, cover: Array, seed: int) -> None:
        """The pool has to come from `reduction.numbered`."""
        self._pool = pool
        self._cover = cover
        sets = pool.sets.take(cover)
        holders = transposed(sets, len(pool.keys))
        order = np.argsort(hashing.mixed(cover.astype(np.uint64), np.uint64(seed)))
        lists = [(each.offsets, each.values) for each in (pool.sets, pool.members, holders)]
        self._of_picks = _grow(cover, order, PICKS, *lists)
        self.number = int(self._of_picks.max()) + 1
        # An element is assigned to as many of its picks as it demands, those in the earliest neighbourhoods.
        neighbourhoods = self._of_picks[holders.values]
        elements = np.repeat(np.arange(len(holders)), holders.sizes)
        neighbourhoods = neighbourhoods[np.lexsort((neighbourhoods, elements))]
        is_assigned = np.arange(len(neighbourhoods)) - holders.offsets[elements] < pool.demands[elements]
        self._assigned = transposed(Ragged(holders.offsets, neighbourhoods).where(is_assigned), self.number)

    def pool_of(self, number: int) -> tuple[Pool, Array]:
        """Return a pool of what the neighbourhood has to cover, and the rows of its picks in that pool.

        The ids of that pool are the rows of the whole pool.
        """
        elements, demands = np.unique(self._assigned[number], return_counts=True)
        holders = self._pool.members.take(elements)
        rows, renumbered = np.unique(holders.values, return_inverse=True)
        sets = transposed(Ragged(holders.offsets, renumbered.astype(np.int32)), len(rows))
        local = Pool.of(sets, np.ones(len(elements), np.int64), self._pool.costs[rows], demands)
        picks = self._cover[self._of_picks == number]
        return replace(local, rows=replace(local.rows, ids=rows.astype(np.uint64))), np.flatnonzero(
            np.isin(rows, picks)
        )


@kernel
def _grow(cover: Array, order: Array, size: int, sets: _Lists, members: _Lists, holders: _Lists) -> Array:
    """Grow a neighbourhood breadth first from each pick that has none yet, and return the number of each pick's.

    Two picks are neighbours if some row shares elements with both.
    """
    neighbourhoods = np.full(len(cover), -1, np.int32)
    seen_by = np.full(len(sets[0]), -1, np.int32)
    queue = np.empty(size, np.int64)
    neighbourhood = 0
    for first in order:
        if neighbourhoods[first] >= 0:
            continue
        neighbourhoods[first] = neighbourhood
        queue[0] = first
        length = 1
        done = 0
        while done < length < size:
            for element in _of(sets, cover[queue[done]]):
                for row in _of(members, element):
                    if seen_by[row] != neighbourhood:
                        seen_by[row] = neighbourhood
                        length = _enqueue(_of(sets, row), holders, neighbourhoods, queue, length)
            done += 1
        neighbourhood += 1
    return neighbourhoods


@helper
def _enqueue(elements: Array, holders: _Lists, neighbourhoods: Array, queue: Array, length: int) -> int:
    for element in elements:
        for pick in _of(holders, element):
            if neighbourhoods[pick] < 0 and length < len(queue):
                neighbourhoods[pick] = neighbourhoods[queue[0]]
                queue[length] = pick
                length += 1
    return length


@helper
def _of(lists: _Lists, number: int) -> Array:
    return lists[1][lists[0][number] : lists[0][number + 1]]
