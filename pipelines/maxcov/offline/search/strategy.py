"""This module chooses the search for each kind of problem. Every search returns rows that are all needed."""

from dataclasses import replace

import numpy as np

from maxcov.offline import greedy
from maxcov.offline.greedy import NO_LIMIT, Capacity
from maxcov.offline.memo import remembered
from maxcov.offline.pool import Pool, transposed
from maxcov.offline.search import covering, improving, reduction
from maxcov.offline.search.covering import Cheapest
from maxcov.offline.search.pruning import completed, pruned
from maxcov.offline.search.selection import Objective
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.sketches.usage import BY_COST

WORK_FOR_A_COVER = 4_000_000_000
"""A full cover gets this much extra work, because one pick less is often a few percent of the answer."""


@remembered
def most_coverage(
    pool: Pool, start: Array, capacity: Capacity, ceiling: int, work: int, seed: int | np.uint64
) -> Array:
    """Return rows within the capacity that cover no less than `start`. Stop early at `ceiling`, a proven bound."""
    rows = start.astype(np.int64)
    if pool.coverage(rows) < ceiling and len(pool.sets.values) and capacity.picks:
        rows = improving.search(pool, rows, Objective(capacity, ceiling), work, int(seed))
    return pruned(pool, rows)


@remembered
def most_of_a_cover(pool: Pool, capacity: Capacity, work: int, seed: int | np.uint64) -> Array:
    """Search for a cover of everything that fits the capacity. If none does, return as much of a cover as fits."""
    limit = capacity.budget
    if limit == NO_LIMIT:
        pool = replace(pool, rows=replace(pool.rows, costs=None))
        limit = capacity.picks
    nothing = np.zeros(0, np.int64)
    free = pool.without_groups()
    start = completed(free, nothing)
    cover = covering.search(free, start, covering.Limits(floor=limit, useful=limit), work, int(seed)).rows
    return pruned(pool, greedy.extend(pool, nothing, capacity, usage=BY_COST, among=cover).rows)


@remembered
def least_cost(
    pool: Pool, start: Array, goal: int, most_picks: int, floor: int, work: int, seed: int | np.uint64
) -> Cheapest:
    """Return rows that reach the goal, as `start` does, at no higher cost. Stop early at `floor`, a proven bound."""
    rows = pruned(pool, start.astype(np.int64), goal)
    cover = Cheapest(rows, None)
    if pool.cost(rows) <= max(floor, 0):
        return cover
    if goal >= pool.everything:
        cover = _cheapest_cover(pool, rows, floor, work, int(seed))
        if greedy.allows(pool, Capacity(most_picks), cover.rows):
            return cover
    rows = improving.search(pool, rows, Objective(Capacity(most_picks), goal, floor), work, int(seed))
    return cover._replace(rows=pruned(pool, rows, goal))


def _cheapest_cover(pool: Pool, start: Array, floor: int, work: int, seed: int) -> Cheapest:
    """Search for a cover that meets the groups' minimums. It may exceed a maximum, but its bound holds anyway.

    A group's minimum can be written as an element that the group's rows hold. Such elements join the pool's connected
    components, which weakens the search and its bound. So they are added only if the first cover misses a minimum.
    """
    cover = covering.search(pool.without_groups(), start, covering.Limits(floor), work, seed)
    if (pool.quotas.after(cover.rows).needs <= 0).all():
        return cover
    with_minimums = _with_minimums_as_elements(pool)
    mended = min(start, completed(with_minimums, cover.rows), key=pool.cost)
    other = covering.search(with_minimums, mended, covering.Limits(max(floor, cover.least)), work, seed)
    return Cheapest(other.rows, cover.duals, max(cover.least, other.least))


def _with_minimums_as_elements(pool: Pool) -> Pool:
    needs = pool.quotas.needs
    of_groups = transposed(pool.quotas.of_rows, len(needs)).take(np.flatnonzero(needs > 0))
    counting = reduction.numbered(pool)
    members = Ragged.concat([counting.members, of_groups])
    demands = np.append(counting.demands, needs[needs > 0])
    return Pool.of(transposed(members, len(pool)), np.ones(len(members), np.int64), pool.costs, demands)
