"""This module lists the selections that differ from a given one by swapping one pick for another row."""

import numpy as np

from maxcov.offline.pool import Pool, transposed
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.quotas import swaps


def best(pool: Pool, rows: Array, worths: Array, budget: int, count: int) -> tuple[Array, Array, Array]:
    """Find the `count` best swaps for each pick, and list them all with the best first.

    Return each swap's position in `rows`, the row that enters there, and the change in coverage.
    """
    holders = pool.holders(rows)
    picked = pool.sets.take(rows)
    critical = transposed(picked.where((holders == pool.demands)[picked.values]), len(pool.keys))
    left = min(budget - pool.cost(rows), 2**62)
    quotas = pool.quotas.after(rows).only(rows)
    picks = swaps.Picks(critical.offsets, critical.values, pool.values, pool.costs[rows] + left, quotas)
    gains = pool.totals(pool.values * (holders < pool.demands))
    gains[rows] = -1
    losses = pool.totals(pool.values * (holders <= pool.demands), rows)
    rivals = swaps.Rivals(pool.sets.offsets, pool.sets.values, gains, worths, pool.ids, pool.costs, pool.quotas)
    found = swaps.best(picks, rivals, count)
    slots = np.nonzero(found.rows >= 0)[0]
    entering = found.rows[found.rows >= 0]
    changes = found.gains[found.rows >= 0] - losses[slots]
    order = np.lexsort((worths[rows[slots]] - worths[entering], -changes))
    return slots[order], entering[order], changes[order]
