"""Dual prices on the elements prove an upper bound.

For any price y(e) between 0 and the weight w(e), no selection covers more than Σ d(e)·(w(e) − y(e)) plus the prices
y(S) of its sets, where d(e) is how often e can count. A group's Lagrange multiplier is subtracted from the price of
each of its sets, and is added back to the bound as often as the group's limit says. Floats only steer the search for
prices. The prices are whole multiples of 1 / `unit`, so the bound is exact arithmetic.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxcov.offline.greedy import Draft
from maxcov.offline.multipliers import MultiplierFinder, Multipliers
from maxcov.offline.pool import Pool
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.usage import BY_COUNT, Usage, densities_of

_MOST_PREFIXES = 256


class Filling(NamedTuple):
    """A filling solves the fractional knapsack: it takes the rows with the highest price per usage that fit.

    The last row may be taken in part.
    """

    marks: Array
    total: int
    """This is the sum of the rows' prices, with the multipliers subtracted and added back as the bound does."""
    density: float
    """The critical density is the price per usage of the last row, or 0 if all rows fit."""


@dataclass(frozen=True)
class Knapsack:
    """The knapsack relaxes the choice of a selection: it may take any rows whose usages fit the capacity."""

    pool: Pool
    usage: Usage
    capacity: int
    multipliers: Multipliers | None = None

    @cached_property
    def usages(self) -> Array:
        return self.usage.of(self.pool.costs, len(self.pool))

    @property
    def work(self) -> int:
        """Estimate the memory accesses of one call to `fill`."""
        return len(self.pool) * ((4 if self.usage == BY_COUNT else 40) + (0 if self.multipliers is None else 8))

    def with_best_multipliers(self, prices: Array, finder: MultiplierFinder | None) -> "Knapsack":
        if finder is None or self.multipliers is None:
            return self
        return replace(self, multipliers=finder.best(prices, self.multipliers))

    def scores(self, prices: Array) -> Array:
        """Return the rows' prices less their groups' multipliers."""
        return prices if self.multipliers is None else prices - self.multipliers.of_rows

    def fill(self, prices: Array) -> Filling:
        """Solve the fractional knapsack for these prices of the rows. Ties go to earlier rows."""
        if self.multipliers is None:
            return self._fill(prices)
        scores = self.scores(prices)
        marks, total, density = self._fill(scores.clip(0))
        marks = marks & (scores > 0) if self.multipliers.taken is None else self.multipliers.taken
        return Filling(marks, total + self.multipliers.returned, density)

    def _fill(self, prices: Array) -> Filling:
        if self.usage == BY_COUNT and 0 < self.capacity <= len(prices):
            return self._fill_by_count(prices)
        densities = densities_of(prices, self.usages)
        order = np.argsort(-densities, kind="stable")
        used = self.usages[order].cumsum()
        whole = int(np.searchsorted(used, min(self.capacity, 2**62), side="right"))
        marks = np.zeros(len(prices), np.bool_)
        marks[order[:whole]] = True
        total = sum(prices[marks].tolist())
        if whole == len(prices):
            return Filling(marks, total, 0.0)
        last = order[whole]
        left = self.capacity - int(used[whole] - self.usages[last])
        marks[last] = 2 * left >= self.usages[last]
        return Filling(marks, total + math.ceil(left * densities[last]), float(densities[last]))

    def _fill_by_count(self, prices: Array) -> Filling:
        kth = np.partition(prices, -self.capacity)[-self.capacity]
        marks = prices > kth
        marks[np.flatnonzero(prices == kth)[: self.capacity - np.count_nonzero(marks)]] = True
        return Filling(marks, sum(prices[marks].tolist()), float(densities_of(np.array(kth), np.array(1))))


@dataclass(frozen=True)
class Prices:
    """These are the dual prices of one pool's elements. Any other element has its full weight as its price."""

    knapsack: Knapsack
    unit: int
    amounts: Array

    @cached_property
    def discount(self) -> int:
        """Return Σ d(e)·(w(e) − y(e))."""
        pool = self.knapsack.pool
        return int((pool.values * self.unit - self.amounts) @ pool.demands)

    @cached_property
    def of_rows(self) -> Array:
        pool = self.knapsack.pool
        return pool.totals(self.amounts) if self.amounts.any() else np.zeros(len(pool), np.int64)

    @cached_property
    def scores(self) -> Array:
        return self.knapsack.scores(self.of_rows)

    @property
    def constant(self) -> int:
        """Return the part of the bound that is the same for all selections."""
        multipliers = self.knapsack.multipliers
        return self.discount + (0 if multipliers is None else multipliers.returned)

    @cached_property
    def filling(self) -> Filling:
        return self.knapsack.fill(self.of_rows)

    @property
    def bound(self) -> int:
        """Return the bound for the pool alone. It only steers the search, and claims come from a `Certificate`."""
        return (self.discount + self.filling.total) // self.unit

    def with_best_multipliers(self, finder: MultiplierFinder | None) -> "Prices":
        return (
            self
            if finder is None
            else replace(self, knapsack=self.knapsack.with_best_multipliers(self.of_rows, finder))
        )

    def least_useful(self, needed: int) -> Array:
        """Return the score that each row must have to be in a selection that covers `needed` (reduced-cost fixing)."""
        density = self.filling.density
        break_even = density * self.knapsack.usages
        total = density * self.knapsack.capacity + math.fsum(np.maximum(self.scores - break_even, 0))
        # The scores of such a selection fall short of `break_even` by at most this in total. It is rounded up.
        leeway = self.constant + total + (abs(self.constant) + total) * 1e-9 - needed * self.unit
        return break_even * (1 - 1e-9) - leeway


def free(knapsack: Knapsack, unit: int) -> Prices:
    """Return prices of 0, which bound the coverage by the pool's total.

    Where these are the best prices, subgradient descent is slow to find them.
    """
    return Prices(knapsack, unit, np.zeros(len(knapsack.pool.keys), np.int64))


def simple(knapsack: Knapsack, draft: Draft) -> Prices:
    """Return the best all-or-nothing prices: 0 for what some prefix of the draft covers, and full for the rest.

    Their bound is the coverage of that prefix plus the largest gains that fit.
    """
    pool = knapsack.pool
    steps = np.full(len(pool.keys), len(draft.rows), np.int64)
    picked = pool.sets.take(draft.rows)
    np.minimum.at(steps, picked.values, np.repeat(np.arange(len(draft.rows)), picked.sizes))
    deep = pool.demands > 1
    steps[deep] = np.clip(draft.steps[deep].astype(np.int64) + draft.frozen, 0, len(draft.rows))
    by_step = np.argsort(steps, kind="stable")
    prefixes = np.unique(np.linspace(0, len(draft.rows), _MOST_PREFIXES + 1).round().astype(np.int64))
    gains = pool.totals(pool.values)
    covered = 0
    bounds = []
    for elements in np.split(by_step, np.searchsorted(steps[by_step], prefixes))[:-1]:
        rows = pool.members.take(elements)
        np.subtract.at(gains, rows.values, np.repeat(pool.values[elements], rows.sizes))
        covered += int(pool.values[elements] @ pool.demands[elements])
        bounds.append(covered + knapsack.fill(gains).total)
    return Prices(knapsack, 1, pool.values * (steps >= prefixes[bounds.index(min(bounds))]))


def from_duals(knapsack: Knapsack, duals: Array, unit: int) -> Prices:
    """Turn the multipliers of a cheapest cover into prices, scaled as high as the weights allow."""
    full = knapsack.pool.values * unit
    highest = float((duals / full).max(initial=0))
    amounts = np.floor(duals / highest).astype(np.int64) if highest > 0 else full
    return Prices(knapsack, unit, np.clip(amounts, 0, full))
