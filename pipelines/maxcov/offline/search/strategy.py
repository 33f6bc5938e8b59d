"""Which search a problem gets, and how the work is shared out."""

from typing import NamedTuple

import numpy as np

from maxcov.offline.greedy import Allowance
from maxcov.offline.pool import Pool
from maxcov.offline.search import tabu
from maxcov.offline.search.pruning import pruned
from maxcov.offline.search.selection import Aim
from maxcov_transforms.batches.kernel import Array


class Cheapest(NamedTuple):
    rows: Array
    duals: Array | None
    """For a full cover, a Lagrangian multiplier for each element, in units of cost."""


def most_coverage(
    pool: Pool, start: Array, allowance: Allowance, ceiling: int, work: int, seed: int | np.uint64
) -> Array:
    """Rows within the allowance that cover no less than `start`. Ends early at `ceiling`, a proven bound."""
    rows = start.astype(np.int64)
    if pool.coverage(rows) < ceiling and len(pool) and allowance.picks:
        rows = tabu.search(pool, rows, Aim(allowance, ceiling), work, int(seed))
    return pruned(pool, rows)


def least_cost(
    pool: Pool, start: Array, goal: int, most_picks: int, floor: int, work: int, seed: int | np.uint64
) -> Cheapest:
    """Rows that reach the goal, as `start` does, at no more cost. Ends early at `floor`, a proven bound."""
    rows = pruned(pool, start.astype(np.int64), goal)
    if len(rows):
        rows = tabu.search(pool, rows, Aim(Allowance(most_picks), goal, floor), work, int(seed))
    return Cheapest(pruned(pool, rows, goal), None)
