"""Dropping the rows that a selection can do without."""

import numpy as np

from maxcov.offline.pool import Pool
from maxcov_transforms.batches.kernel import Array, kernel


def pruned(pool: Pool, rows: Array, goal: int | None = None) -> Array:
    """Sorted rows that still reach the goal, or cover as much, and none of which could go. The dearest go first."""
    rows = rows[np.lexsort((-rows, -pool.costs[rows]))]
    slack = 0 if goal is None else pool.coverage(rows) - goal
    missing = pool.demands - pool.holders(rows)
    kept = np.ones(len(rows), np.bool_)
    _prune(pool.sets.offsets, pool.sets.values, pool.values, missing, rows, kept, slack)
    return np.sort(rows[kept])


@kernel
def _prune(offsets: Array, numbers: Array, values: Array, missing: Array, rows: Array, kept: Array, slack: int) -> None:
    for slot in range(len(rows)):
        elements = numbers[offsets[rows[slot]] : offsets[rows[slot] + 1]]
        loss = 0
        for element in elements:
            if missing[element] >= 0:
                loss += values[element]
        if loss <= slack:
            slack -= loss
            kept[slot] = False
            for element in elements:
                missing[element] += 1
