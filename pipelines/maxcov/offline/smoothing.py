"""Smoothed steps tune the dual prices by all rows near the knapsack's critical density, not only those above it.

A fraction of each row is taken, by a logistic function of its price per usage. If these fractions cover an element more
often than it counts, its price falls, and if less often, its price rises. Nothing here calls exp or log, whose last bit
differs between machines.
"""

from typing import NamedTuple

import numpy as np

from maxcov.offline.multipliers import MultiplierFinder
from maxcov.offline.pool import Pool, add_up
from maxcov.offline.prices import Knapsack, Prices
from maxcov_transforms.batches.kernel import Array, inlined, kernel, signed
from maxcov_transforms.sketches.usage import densities_of

_STEPS = (28, 400)
"""The number of steps stays in this range, however much work is allowed."""
_FEWEST_FOR_LAST_PRICES = 40
"""Prices that no later round will improve get at least this many steps.

Twice the steps take about a quarter off the gap.
"""
_WIDTHS = (0.15, 0.015)
"""The logistic function has these widths at the first and the last step, as a share of the critical density."""
_STEP_SIZES = (0.5, 0.1)
"""The first and the last step have these sizes. With longer steps, the prices of near-copies oscillate."""
_NOTICEABLE = 64
"""A row's fraction is updated only if it has changed by more than the mean fraction divided by this."""
_REACH = 10
"""A row that is more than this many widths below the middle of the logistic function is not taken at all."""
_KEPT = 0.5
"""This share of an element's coverage is carried over from the step before."""
_WHOLE = 1 << 24
"""Fractions are whole multiples of 1 / `_WHOLE`, so that their sums do not depend on the order."""
_LEAST_COVERAGE = 0.25
_LEAST_SHARE = 1e-5
"""A price rises by a limited factor in one step, and must not get so low that it cannot come back."""
_WORK_PER_ROW = 50


class _State(NamedTuple):
    """Each array has an entry for each element."""

    full: Array
    demands: Array
    shares: Array
    """This is the element's price as a share of its full price."""
    coverage: Array


def smoothed(
    knapsack: Knapsack, unit: int, work: int, finder: MultiplierFinder | None = None, are_last: bool = False
) -> Prices:
    """Take smoothed steps down from the full prices, and return the prices with the lowest bound."""
    pool = knapsack.pool
    steps = int(np.clip(work // (len(pool.sets.values) + _WORK_PER_ROW * len(pool)), *_STEPS))
    steps = max(steps, _FEWEST_FOR_LAST_PRICES * are_last)
    state = _State(pool.values * unit, pool.demands, np.ones(len(pool.keys)), np.zeros(len(pool.keys)))
    best = prices = Prices(knapsack, unit, state.full).with_best_multipliers(finder)
    taken, sums = np.zeros(len(pool), np.int64), np.zeros(len(pool.keys), np.int64)
    for step in range(steps):
        if not prices.filling.density or not knapsack.capacity:
            break
        progress = step / (steps - 1)
        densities = densities_of(prices.scores, knapsack.usages) / prices.filling.density
        fractions = _fractions(densities, knapsack.usages, knapsack.capacity, _between(*_WIDTHS, progress))
        fresh = 1 - _KEPT if step else 1.0
        _take(pool, fractions, taken, sums)
        amounts = _reprice(state, sums, fresh, _between(*_STEP_SIZES, progress))
        prices = Prices(prices.knapsack, unit, amounts).with_best_multipliers(finder)
        best = min(best, prices, key=lambda each: each.bound)
    return best


def _between(first: float, last: float, progress: float) -> float:
    """Interpolate from `first` to `last`, quickly at the start, much as a geometric sequence does."""
    rest = 1 - progress
    return last + (first - last) * rest * rest


def _take(pool: Pool, fractions: Array, taken: Array, sums: Array) -> None:
    """Update the fractions that are `taken`, and their sum for each element."""
    rows = np.flatnonzero(np.abs(fractions - taken) > fractions.sum() // (_NOTICEABLE * len(fractions)))
    add_up(pool.sets, rows, (fractions - taken)[rows], sums)
    taken[rows] = fractions[rows]


@kernel
def _fractions(densities: Array, usages: Array, capacity: int, width: float) -> Array:
    """Return the fraction of each row, with the logistic function shifted until the fractions fill the capacity."""
    low = 1 - _REACH * width
    high = 1 + _REACH * width
    near = np.flatnonzero(densities > low - _REACH * width)
    near_densities = densities[near]
    near_usages = usages[near].astype(np.float64)
    uses = np.empty(len(near))
    for _ in range(9):
        middle = (low + high) / 2
        # The sum has to keep its order. It is in a loop of its own, so that this one can be vectorised.
        for at in range(len(near)):
            uses[at] = _logistic((near_densities[at] - middle) / width) * near_usages[at]
        used = 0.0
        for use in uses:
            used += use
        if used > capacity:
            low = middle
        else:
            high = middle
    fractions = np.zeros(len(densities), np.int64)
    for row in near:
        fractions[row] = signed(_logistic((densities[row] - high) / width) * _WHOLE)
    return fractions


@inlined
def _logistic(value: float) -> float:
    odds = 1 + min(value, 2.0 * _REACH) / 64
    for _ in range(6):
        odds *= odds
    return 0.0 if value < -_REACH else odds / (1 + odds)


@kernel
def _reprice(state: _State, sums: Array, fresh: float, step_size: float) -> Array:
    """Take one step, and return the new prices."""
    full, demands, shares, coverage = state
    amounts = np.empty(len(full), np.int64)
    for element in range(len(full)):
        coverage[element] += fresh * (sums[element] / (_WHOLE * demands[element]) - coverage[element])
        factor = 1 + step_size * (max(coverage[element], _LEAST_COVERAGE) - 1)
        shares[element] = min(1.0, max(shares[element] / factor, _LEAST_SHARE))
        amounts[element] = min(signed(shares[element] * full[element]), full[element])
    return amounts
