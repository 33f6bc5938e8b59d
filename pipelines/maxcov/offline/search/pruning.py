"""This module drops the rows that a selection can do without, and adds those that a cover lacks."""

import numpy as np

from maxcov.offline import greedy
from maxcov.offline.greedy import Capacity
from maxcov.offline.pool import Pool
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.sketches.quotas.limits import Quotas, can_spare, count_in
from maxcov_transforms.sketches.usage import BY_COST


def pruned(pool: Pool, rows: Array, goal: int | None = None) -> Array:
    """Drop every row that is not needed to reach the goal, or without a goal to keep the coverage.

    The most expensive rows go first. The remaining rows are returned sorted.
    """
    rows = rows[np.lexsort((-rows, -pool.costs[rows]))]
    slack = 0 if goal is None else pool.coverage(rows) - goal
    missing = pool.demands - pool.holders(rows)
    left = pool.quotas.after(rows)
    return np.sort(rows[staying(pool.sets.offsets, pool.sets.values, pool.values, missing, rows, left, slack)])


def completed(pool: Pool, rows: Array) -> Array:
    """Extend the rows greedily to a cover of everything, and prune it."""
    return pruned(pool, greedy.extend(pool, rows, Capacity(), usage=BY_COST).rows)


@kernel
def staying(
    offsets: Array, numbers: Array, values: Array, missing: Array, rows: Array, quotas: Quotas, slack: int
) -> Array:
    """Drop each row in turn if its groups can spare it and its loss fits the slack. Mark the rows that stay."""
    stays = np.ones(len(rows), np.bool_)
    for slot in range(len(rows)):
        elements = numbers[offsets[rows[slot]] : offsets[rows[slot] + 1]]
        loss = 0
        for element in elements:
            if missing[element] >= 0:
                loss += values[element]
        if loss <= slack and can_spare(quotas, rows[slot]):
            count_in(quotas, rows[slot], -1)
            slack -= loss
            stays[slot] = False
            for element in elements:
                missing[element] += 1
    return stays
