"""Prices on the elements, which prove an upper bound.

For any price y(e) between 0 and the weight w(e), no selection covers more than Σ d(e)·(w(e) − y(e)) plus the prices
y(S) of its sets, where d(e) is how often e can count. A group's fee comes off the price of each of its sets, and
goes back into the bound as often as the group's limit says. Floats only steer the search for prices. They are whole
multiples of 1 / `unit`, so the bound is exact arithmetic.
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
from maxcov_transforms.sketches.usage import BY_COUNT, Usage, rates_of

_MOST_PREFIXES = 256


class Filling(NamedTuple):
    """The dearest rows that fit, the last one perhaps in part."""

    marks: Array
    total: int
    """Of their prices, with the fees taken off and given back."""
    rate: float
    """The price for the charge of the last one, or 0 if all rows fit."""


@dataclass(frozen=True)
class Knapsack:
    """What a selection may take from a pool."""

    pool: Pool
    usage: Usage
    capacity: int
    multipliers: Multipliers | None = None

    @cached_property
    def usages(self) -> Array:
        return self.usage.of(self.pool.costs, len(self.pool))

    @property
    def work(self) -> int:
        """Of one filling, in memory accesses."""
        return len(self.pool) * ((4 if self.usage == BY_COUNT else 40) + (0 if self.multipliers is None else 8))

    def with_best_multipliers(self, prices: Array, finder: MultiplierFinder | None) -> "Knapsack":
        if finder is None or self.multipliers is None:
            return self
        return replace(self, multipliers=finder.best(prices, self.multipliers))

    def scores(self, prices: Array) -> Array:
        """The rows' prices less their fees."""
        return prices if self.multipliers is None else prices - self.multipliers.of_rows

    def fill(self, prices: Array) -> Filling:
        """Ties go to earlier rows."""
        if self.multipliers is None:
            return self._fill(prices)
        scores = self.scores(prices)
        marks, total, rate = self._fill(scores.clip(0))
        marks = marks & (scores > 0) if self.multipliers.taken is None else self.multipliers.taken
        return Filling(marks, total + self.multipliers.returned, rate)

    def _fill(self, prices: Array) -> Filling:
        if self.usage == BY_COUNT and 0 < self.capacity <= len(prices):
            return self._fill_by_count(prices)
        rates = rates_of(prices, self.usages)
        order = np.argsort(-rates, kind="stable")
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
        return Filling(marks, total + math.ceil(left * rates[last]), float(rates[last]))

    def _fill_by_count(self, prices: Array) -> Filling:
        kth = np.partition(prices, -self.capacity)[-self.capacity]
        marks = prices > kth
        marks[np.flatnonzero(prices == kth)[: self.capacity - np.count_nonzero(marks)]] = True
        return Filling(marks, sum(prices[marks].tolist()), float(rates_of(np.array(kth), np.array(1))))


@dataclass(frozen=True)
class Prices:
    """For the elements of one pool. Every other element has its full weight as its price."""

    knapsack: Knapsack
    unit: int
    amounts: Array

    @cached_property
    def discount(self) -> int:
        """Σ d·(w − y)."""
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
        """The part of the bound that is the same for all selections."""
        multipliers = self.knapsack.multipliers
        return self.discount + (0 if multipliers is None else multipliers.returned)

    @cached_property
    def filling(self) -> Filling:
        return self.knapsack.fill(self.of_rows)

    @property
    def bound(self) -> int:
        """For the pool alone. It steers; what is claimed comes from a `Certificate`."""
        return (self.discount + self.filling.total) // self.unit

    def with_best_multipliers(self, finder: MultiplierFinder | None) -> "Prices":
        return (
            self
            if finder is None
            else replace(self, knapsack=self.knapsack.with_best_multipliers(self.of_rows, finder))
        )

    def least_useful(self, needed: int) -> Array:
        """For each row, a score that it has to reach to be in a selection that covers `needed`."""
        rate = self.filling.rate
        at_the_rate = rate * self.knapsack.usages
        total = rate * self.knapsack.capacity + math.fsum(np.maximum(self.scores - at_the_rate, 0))
        # By this much, rounded up, the sets of such a selection can fall short of the filling's rate in all.
        leeway = self.constant + total + (abs(self.constant) + total) * 1e-9 - needed * self.unit
        return at_the_rate * (1 - 1e-9) - leeway


def free(knapsack: Knapsack, unit: int) -> Prices:
    """Prices of 0 bound the coverage by the pool's total. Descent is slow to find that where it is the best."""
    return Prices(knapsack, unit, np.zeros(len(knapsack.pool.keys), np.int64))


def simple(knapsack: Knapsack, draft: Draft) -> Prices:
    """The least, over prefixes of the draft, of coverage plus the best gains that fit: prices of all or nothing."""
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
    """The multipliers of a cheapest cover, scaled as high as the weights let them."""
    full = knapsack.pool.values * unit
    highest = float((duals / full).max(initial=0))
    amounts = np.floor(duals / highest).astype(np.int64) if highest > 0 else full
    return Prices(knapsack, unit, np.clip(amounts, 0, full))
