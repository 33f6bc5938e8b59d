"""Prices on the elements, which prove an upper bound.

For any price y(e) between 0 and the weight w(e), no k sets cover more than Σ (w(e) − y(e)) plus the k largest
y(S). Floats only steer the search. Prices are whole multiples of 1 / `unit`, so the bound is exact arithmetic.
"""

from dataclasses import dataclass

import numpy as np

from maxcov.offline.greedy import Draft
from maxcov.offline.pool import Pool, count_holders
from maxcov_transforms.batches.kernel import Array, kernel, signed

CLOSE_ENOUGH = 0.002
LITTLE_WORK = 20_000_000
"""Once answer and bound are this close, only this much more work goes into closing the gap."""
_MOST_STEPS = 600
_MOST_PREFIXES = 256
_MOMENTUM = 0.7


@dataclass(frozen=True)
class Prices:
    """For the elements of one pool. Every other element has its full weight as its price."""

    unit: int
    amounts: Array
    discount: int
    """Σ (w − y)."""
    costs: Array
    """y(S) for each row."""

    @classmethod
    def of(cls, pool: Pool, amounts: Array, unit: int) -> "Prices":
        return cls(unit, amounts, int(pool.values.sum()) * unit - int(amounts.sum()), pool.totals(amounts))

    def total(self, k: int) -> int:
        """The bound for the pool, times `unit`."""
        return self.discount + sum(self.costs[_dearest(self.costs, k)].tolist())

    def kth(self, k: int) -> int:
        """A set that costs no more than this leaves the bound as it is."""
        return int(np.partition(self.costs, -k)[-k]) if 0 < k <= len(self.costs) else 0

    def least_useful(self, k: int, known: int) -> int:
        """A selection that covers more than `known` has no set that costs less than this."""
        return self.kth(k) - (self.total(k) - (known + 1) * self.unit)


def simple(pool: Pool, draft: Draft, k: int) -> Prices:
    """The least, over prefixes of the draft, of coverage plus the k largest gains: prices of all or nothing."""
    steps = np.full(len(pool.keys), len(draft.rows), np.int64)
    picked = pool.sets.take(draft.rows)
    np.minimum.at(steps, picked.values, np.repeat(np.arange(len(draft.rows)), picked.sizes))
    by_step = np.argsort(steps, kind="stable")
    prefixes = np.unique(np.linspace(0, len(draft.rows), _MOST_PREFIXES + 1).round().astype(np.int64))
    gains = pool.totals(pool.values)
    covered = 0
    bounds = []
    for elements in np.split(by_step, np.searchsorted(steps[by_step], prefixes))[:-1]:
        rows = pool.members.take(elements)
        np.subtract.at(gains, rows.values, np.repeat(pool.values[elements], rows.sizes))
        covered += int(pool.values[elements].sum())
        bounds.append(covered + sum(gains[_dearest(gains, k)].tolist()))
    return Prices.of(pool, pool.values * (steps >= prefixes[bounds.index(min(bounds))]), 1)


def tuned(pool: Pool, draft: Draft, k: int, unit: int, work: int) -> Prices:
    """Subgradient descent with momentum, for about `work` memory accesses."""
    full = pool.values * unit
    amounts = full * np.maximum(2 - pool.holders(draft.rows), 0) // 2
    start = Prices.of(pool, amounts, unit)
    costs = start.costs
    discount = start.discount
    holders = np.zeros(len(full), np.int32)
    chosen = np.zeros(len(pool), np.bool_)
    slopes = np.zeros(len(full), np.float32)
    best = None
    best_amounts = amounts.copy()
    pace = 1.0
    stalled = 0
    for _ in range(_MOST_STEPS):
        dearest = _dearest(costs, k)
        total = discount + sum(costs[dearest].tolist())
        if best is None or total < best:
            best = total
            stalled = 0
            np.copyto(best_amounts, amounts)
        elif (stalled := stalled + 1) == 8:
            pace = pace / 2
            stalled = 0
        work = min(work, LITTLE_WORK) if best * (1 - CLOSE_ENOUGH) < draft.value * unit else work
        if best // unit <= draft.value or work <= 0 or pace < 1 / 256:
            break
        for rows, change in ((dearest & ~chosen, 1), (chosen & ~dearest, -1)):
            count_holders(pool.sets.offsets, pool.sets.values, np.flatnonzero(rows), change, holders)
        chosen = dearest
        norm = _update_slopes(holders, amounts, full, slopes)
        if not norm:
            break
        # Polyak's step, aimed at the draft's value.
        step = pace * (total - draft.value * unit) / norm
        lowered, spent = _move(pool.members.offsets, pool.members.values, slopes, step, full, amounts, costs)
        discount = discount + lowered
        work = work - spent - 2 * len(full) - 4 * len(pool)
    # Where k sets nearly cover everything, descent is slow to find that free elements bound it by their total.
    return Prices.of(pool, best_amounts * (best is not None and best < int(full.sum())), unit)


def _dearest(costs: Array, k: int) -> Array:
    """Marks the k largest; ties go to earlier rows."""
    if not 0 < k < len(costs):
        return np.full(len(costs), k > 0)
    kth = np.partition(costs, -k)[-k]
    marks = costs > kth
    marks[np.flatnonzero(costs == kth)[: k - np.count_nonzero(marks)]] = True
    return marks


@kernel
def _update_slopes(holders: Array, amounts: Array, full: Array, slopes: Array) -> float:
    """The bound's slope in y(e) is the number of dearest sets that hold e, less one. Returns a squared norm."""
    norm = 0
    for element in range(len(slopes)):
        slope = _MOMENTUM * slopes[element] + (1 - _MOMENTUM) * (holders[element] - 1)
        blocked = (slope > 0 and amounts[element] == 0) or (slope < 0 and amounts[element] == full[element])
        slopes[element] = 0.0 if blocked or abs(slope) < 0.02 else slope
        # Summed as whole numbers, so that the order of the elements does not change the result.
        norm += signed(min(slopes[element] * slopes[element], 1.0) * full[element])
    return float(norm)


@kernel
def _move(
    starts: Array, members: Array, slopes: Array, step: float, full: Array, amounts: Array, costs: Array
) -> tuple[int, int]:
    lowered = 0
    spent = 0
    for element in range(len(slopes)):
        if slopes[element]:
            wanted = signed(max(-1.0, min(1.0, step * slopes[element])) * full[element])
            drop = max(amounts[element] - full[element], min(amounts[element], wanted))
            if drop:
                amounts[element] -= drop
                lowered += drop
                spent += starts[element + 1] - starts[element] + 4
                for member in range(starts[element], starts[element + 1]):
                    costs[members[member]] -= drop
    return lowered, spent
