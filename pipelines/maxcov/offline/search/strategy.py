"""Which search a problem gets. Each returns rows none of which could be dropped."""

from dataclasses import replace

import numpy as np

from maxcov.offline import greedy
from maxcov.offline.greedy import NO_LIMIT, Allowance
from maxcov.offline.memo import remembered
from maxcov.offline.pool import Pool
from maxcov.offline.search import covering, improving
from maxcov.offline.search.covering import Cheapest
from maxcov.offline.search.pruning import pruned
from maxcov.offline.search.selection import Aim
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.charges import BY_COST, BY_COUNT

WORK_FOR_A_COVER = 4_000_000_000
"""One pick less is often a few percent of the answer."""


@remembered
def most_coverage(
    pool: Pool, start: Array, allowance: Allowance, ceiling: int, work: int, seed: int | np.uint64
) -> Array:
    """Rows within the allowance that cover no less than `start`. Ends early at `ceiling`, a proven bound."""
    rows = start.astype(np.int64)
    if pool.coverage(rows) < ceiling and len(pool.sets.values) and allowance.picks:
        rows = improving.search(pool, rows, Aim(allowance, ceiling), work, int(seed))
    return pruned(pool, rows)


@remembered
def most_of_a_cover(pool: Pool, allowance: Allowance, work: int, seed: int | np.uint64) -> Array:
    """Searches as `least_cost` does for everything, until a cover fits. Otherwise returns as much of one as does."""
    if allowance.budget == NO_LIMIT:
        pool = replace(pool, rows=replace(pool.rows, costs=None))
        charge = BY_COUNT
        limit = allowance.picks
    else:
        charge = BY_COST
        limit = allowance.budget
    nothing = np.zeros(0, np.int64)
    start = pruned(pool, greedy.extend(pool, nothing, Allowance(), charge=charge).rows)
    cover = covering.search(pool, start, covering.Limits(floor=limit, useful=limit), work, int(seed)).rows
    return pruned(pool, greedy.extend(pool, nothing, allowance, charge=charge, among=cover).rows)


@remembered
def least_cost(
    pool: Pool, start: Array, goal: int, most_picks: int, floor: int, work: int, seed: int | np.uint64
) -> Cheapest:
    """Rows that reach the goal, as `start` does, at no more cost. Ends early at `floor`, a proven bound."""
    rows = pruned(pool, start.astype(np.int64), goal)
    if pool.cost(rows) <= max(floor, 0):
        return Cheapest(rows, None)
    cover = Cheapest(rows, None)
    if goal >= pool.everything:
        cover = covering.search(pool, rows, covering.Limits(floor), work, int(seed))
        if len(cover.rows) <= most_picks:
            return cover
    rows = improving.search(pool, rows, Aim(Allowance(most_picks), goal, floor), work, int(seed))
    return cover._replace(rows=pruned(pool, rows, goal))
