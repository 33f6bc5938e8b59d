"""Price steps that see all rows near the filling's rate, not only those above it.

Each row is taken in part, by a logistic function of its rate. An element that these parts cover more often than it
counts gets cheaper, and one that they cover less often gets dearer. There is no call to exp or log, whose last bit
differs between machines.
"""

from typing import NamedTuple

import numpy as np

from maxcov.offline.multipliers import MultiplierFinder
from maxcov.offline.pool import Pool, add_up
from maxcov.offline.prices import Knapsack, Prices
from maxcov_transforms.batches.kernel import Array, inlined, kernel, signed
from maxcov_transforms.sketches.usage import rates_of

_STEPS = (28, 400)
"""The fewest and the most, whatever the work."""
_FEWEST_FOR_LAST_PRICES = 40
"""Where no later round will improve on them. Twice the steps take about a quarter off the gap."""
_WIDTHS = (0.15, 0.015)
"""Of the logistic function at the first and the last step, as a share of the filling's rate."""
_PACES = (0.5, 0.1)
_HASTE = (56, 1.4)
"""Fewer steps than this are longer, by up to that factor."""
_NOTICEABLE = 64
"""A row's part is left as it was, unless it has changed by this fraction of the mean part."""
_REACH = 10
"""Rows more than this many widths under the middle are taken as 0."""
_KEPT = 0.5
"""The share of an element's coverage that is carried over from the step before."""
_WHOLE = 1 << 24
"""Parts are whole multiples of 1 / this, so that their sums do not depend on any order."""
_LEAST_COVERAGE = 0.25
_LEAST_SHARE = 1e-5
"""A price rises by a limited factor in one step, and must not get so low that it cannot come back."""
_WORK_PER_ROW = 50


class _State(NamedTuple):
    """An entry for each element."""

    full: Array
    demands: Array
    shares: Array
    """Its price, as a share of the full one."""
    coverage: Array


def smoothed(
    knapsack: Knapsack, unit: int, work: int, finder: MultiplierFinder | None = None, are_last: bool = False
) -> Prices:
    """The best prices of some such steps, from full prices down."""
    pool = knapsack.pool
    steps = int(np.clip(work // (len(pool.sets.values) + _WORK_PER_ROW * len(pool)), *_STEPS))
    steps = max(steps, _FEWEST_FOR_LAST_PRICES * are_last)
    state = _State(pool.values * unit, pool.demands, np.ones(len(pool.keys)), np.zeros(len(pool.keys)))
    best = prices = Prices(knapsack, unit, state.full).with_best_multipliers(finder)
    haste = float(np.clip(_HASTE[0] / steps, 1, _HASTE[1]))
    taken, sums = np.zeros(len(pool), np.int64), np.zeros(len(pool.keys), np.int64)
    for step in range(steps):
        if not prices.filling.rate or not knapsack.capacity:
            break
        progress = step / (steps - 1)
        rates = rates_of(prices.scores, knapsack.usages) / prices.filling.rate
        parts = _parts(rates, knapsack.usages, knapsack.capacity, _between(*_WIDTHS, progress))
        fresh = 1 - _KEPT if step else 1.0
        _take(pool, parts, taken, sums)
        amounts = _reprice(state, sums, fresh, haste * _between(*_PACES, progress))
        prices = Prices(prices.knapsack, unit, amounts).with_best_multipliers(finder)
        best = min(best, prices, key=lambda each: each.bound)
    return best


def _between(first: float, last: float, progress: float) -> float:
    """Falls quickly at first, much as a geometric sequence does."""
    rest = 1 - progress
    return last + (first - last) * rest * rest


def _take(pool: Pool, parts: Array, taken: Array, sums: Array) -> None:
    """Brings the parts that are `taken`, and their sums for each element, up to date."""
    rows = np.flatnonzero(np.abs(parts - taken) > parts.sum() // (_NOTICEABLE * len(parts)))
    add_up(pool.sets, rows, (parts - taken)[rows], sums)
    taken[rows] = parts[rows]


@kernel
def _parts(rates: Array, usages: Array, capacity: int, width: float) -> Array:
    """The logistic function is moved until the parts fill the capacity."""
    low = 1 - _REACH * width
    high = 1 + _REACH * width
    near = np.flatnonzero(rates > low - _REACH * width)
    near_rates = rates[near]
    near_usages = usages[near].astype(np.float64)
    uses = np.empty(len(near))
    for _ in range(9):
        middle = (low + high) / 2
        # Apart from the sum, whose order has to stay, this loop takes vector instructions.
        for at in range(len(near)):
            uses[at] = _logistic((near_rates[at] - middle) / width) * near_usages[at]
        used = 0.0
        for use in uses:
            used += use
        if used > capacity:
            low = middle
        else:
            high = middle
    parts = np.zeros(len(rates), np.int64)
    for row in near:
        parts[row] = signed(_logistic((rates[row] - high) / width) * _WHOLE)
    return parts


@inlined
def _logistic(value: float) -> float:
    odds = 1 + min(value, 2.0 * _REACH) / 64
    for _ in range(6):
        odds *= odds
    return 0.0 if value < -_REACH else odds / (1 + odds)


@kernel
def _reprice(state: _State, sums: Array, fresh: float, pace: float) -> Array:
    """Returns the new prices."""
    full, demands, shares, coverage = state
    amounts = np.empty(len(full), np.int64)
    for element in range(len(full)):
        coverage[element] += fresh * (sums[element] / (_WHOLE * demands[element]) - coverage[element])
        factor = 1 + pace * (max(coverage[element], _LEAST_COVERAGE) - 1)
        shares[element] = min(1.0, max(shares[element] / factor, _LEAST_SHARE))
        amounts[element] = min(signed(shares[element] * full[element]), full[element])
    return amounts
