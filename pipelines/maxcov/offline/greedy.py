"""Lazy greedy on the pool."""

from dataclasses import dataclass

import numpy as np

from maxcov.offline.pool import Pool
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.scans.verify import FROZEN, UNCOVERED

NO_GOAL = 2**63 - 1


@dataclass(frozen=True)
class Draft:
    """A sequence of picks from a pool. The first `frozen` were given; greedy added the rest."""

    rows: Array
    frozen: int
    gains: Array
    """Of the added picks."""
    steps: Array
    """For each element: FROZEN, the added pick that covers it, or UNCOVERED."""
    value: int


def extend(pool: Pool, frozen: Array, k: int, goal: int = NO_GOAL, among: Array | None = None) -> Draft:
    """Add the best row until there are k, their value reaches the goal, or no row adds anything."""
    steps = np.where(pool.holders(frozen) > 0, np.int32(FROZEN), np.int32(UNCOVERED))
    left = np.where(steps == FROZEN, 0, pool.values)
    value = int(pool.values.sum() - left.sum())
    bounds = pool.totals(left)
    heap = np.arange(len(pool)) if among is None else np.sort(among)
    heap = heap[np.argsort(-bounds[heap], kind="stable")]
    picks = np.empty(max(0, min(k - len(frozen), len(heap))), np.int64)
    gains = np.empty_like(picks)
    count = _lazy_greedy(pool.sets.offsets, pool.sets.values, left, heap, bounds, goal - value, picks, gains, steps)
    return Draft(np.append(frozen, picks[:count]), len(frozen), gains[:count], steps, value + int(gains[:count].sum()))


@kernel
def _lazy_greedy(
    offsets: Array, numbers: Array, left: Array, heap: Array, bounds: Array, goal: int, picks: Array, gains: Array,
    steps: Array,
) -> int:  # fmt: skip
    count = 0
    while count < len(picks) and goal > 0 and bounds[heap[0]] > 0:
        row, gain = heap[0], 0
        for at in range(offsets[row], offsets[row + 1]):
            gain += left[numbers[at]]
        if gain == bounds[row]:
            for at in range(offsets[row], offsets[row + 1]):
                if left[numbers[at]]:
                    left[numbers[at]], steps[numbers[at]] = 0, count
            picks[count], gains[count] = row, gain
            count, goal, gain = count + 1, goal - gain, 0
        bounds[row], slot = gain, 0
        while 2 * slot + 1 < len(heap):
            child = 2 * slot + 1
            if child + 1 < len(heap):
                first, second = heap[child], heap[child + 1]
                child += bounds[second] > bounds[first] or (bounds[second] == bounds[first] and second < first)
            if bounds[heap[child]] < gain or (bounds[heap[child]] == gain and heap[child] > row):
                break
            heap[slot], slot = heap[child], child
        heap[slot] = row
    return count
