"""Which search a problem gets. Each returns rows none of which could be dropped."""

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
"""One pick less is often a few percent of the answer."""


@remembered
def most_coverage(
    pool: Pool, start: Array, capacity: Capacity, ceiling: int, work: int, seed: int | np.uint64
) -> Array:
    """Rows within the allowance that cover no less than `start`. Ends early at `ceiling`, a proven bound."""
    rows = start.astype(np.int64)
    if pool.coverage(rows) < ceiling and len(pool.sets.values) and capacity.picks:
        rows = improving.search(pool, rows, Objective(capacity, ceiling), work, int(seed))
    return pruned(pool, rows)


@remembered
def most_of_a_cover(pool: Pool, capacity: Capacity, work: int, seed: int | np.uint64) -> Array:
    """Searches as `least_cost` does for everything, until a cover fits. Otherwise returns as much of one as does."""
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
    """Rows that reach the goal, as `start` does, at no more cost. Ends early at `floor`, a proven bound."""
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
    """It may have too many picks for some group. Its bound holds all the same.

    What a group needs is an element that its rows hold. Such elements tie the pool's parts together, which weakens
    the search and its bound. So they come in only where a cover has missed them.
    """
    cover = covering.search(pool.without_groups(), start, covering.Limits(floor), work, seed)
    if (pool.quotas.after(cover.rows).needs <= 0).all():
        return cover
    with_needs = _with_needs_as_elements(pool)
    mended = min(start, completed(with_needs, cover.rows), key=pool.cost)
    other = covering.search(with_needs, mended, covering.Limits(max(floor, cover.least)), work, seed)
    return Cheapest(other.rows, cover.duals, max(cover.least, other.least))


def _with_needs_as_elements(pool: Pool) -> Pool:
    needs = pool.quotas.needs
    of_groups = transposed(pool.quotas.of_rows, len(needs)).take(np.flatnonzero(needs > 0))
    counting = reduction.numbered(pool)
    members = Ragged.concat([counting.members, of_groups])
    demands = np.append(counting.demands, needs[needs > 0])
    return Pool.of(transposed(members, len(pool)), np.ones(len(members), np.int64), pool.costs, demands)
