"""The reserve as a pool to choose from, and what its prices prove."""

from dataclasses import replace

import numpy as np

from maxcov.algorithms.problem import Counted, Problem
from maxcov.incremental import reserve_updates
from maxcov.incremental.reserve import FullRunNeeded, Reserve
from maxcov.offline import greedy, tuning
from maxcov.offline.bounds import Certificate, capacity_of
from maxcov.offline.greedy import Allowance, left_of
from maxcov.offline.pool import Pool
from maxcov.offline.prices import Knapsack
from maxcov_transforms.batches.index import KeyIndex, are_among
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.charges import count_by_rate, rates_of
from maxcov_transforms.sketches.owners import Owners
from maxcov_transforms.sketches.urns import Histogram

_TUNING_WORK = 200_000_000
_MOST_STRETCH = 4.0


class Shortlist:
    """`pool` has the sets that may be picked, and counts an element only as far as the included sets leave it open."""

    def __init__(self, reserve: Reserve, problem: Problem, most_keys: int) -> None:
        self._reserve = reserve
        self.problem = problem
        self._weights = problem.weighting.weights
        sets = reserve.sets
        is_included = are_among(sets.set_ids, problem.included.set_ids)
        is_open = ~is_included & ~are_among(sets.set_ids, problem.excluded) & sets.affordable(problem.most_cost)
        included = np.flatnonzero(is_included)
        self._included = Owners()
        self._included.add(problem.weighting.apply(sets.sets.take(included)), included)
        counts = np.minimum(self._included.holders, problem.depth)
        self.included_value = int(self._weights.of(self._included.index.keys) @ counts)
        rows = sets if is_open.all() else sets.where(is_open)
        if not self._weights.uniform or len(counts):
            values, demands = self._worth(rows.sets.values)
            rows = replace(rows, sets=rows.sets.where((values > 0) & (demands > 0)))
        pool = Pool.empty().joined([rows], self._worth, most_keys)
        if pool is None:
            raise FullRunNeeded("the sets to keep have more elements than --memory holds")
        self.pool = pool
        self.allowance = problem.beside_included(problem.allowance)
        self.goal = left_of(problem.goal, self.included_value)
        self.is_complete = reserve.floor < 0 and not len(reserve.raises.values)
        """It holds every set."""

    def rows_of(self, ids: Array) -> Array:
        """Of those that may still be picked, in their order."""
        rows = KeyIndex(self.pool.ids).find(ids)
        return rows[rows >= 0].astype(np.int64)

    def counted(self, rows: Array) -> Counted:
        """The included sets, and then these rows."""
        sets = self._reserve.sets
        ids = np.append(self.problem.included.set_ids, self.pool.ids[rows])
        picks = sets.take(KeyIndex(sets.set_ids).find(ids))
        owners = Owners(min(self.problem.depth, max(1, len(picks))))
        owners.add(picks.sets, np.arange(len(picks)))
        return Counted(picks.detached(), *owners.amounts(self._weights.of(owners.index.keys), len(picks)))

    def certificate(self, with_raises: bool = True) -> Certificate:
        """From the stored prices."""
        return self._certificate(self._stored_prices, stretch=1.0, with_raises=with_raises)

    def tuned_certificate(self, rows: Array, allowance: Allowance) -> Certificate | None:
        """From prices that are tuned for selections within the allowance, of which the rows are one.

        No price may pass a multiple of the stored one, so that the sets outside stay under that multiple of the floor.
        """
        prices = self._reserve.prices
        capacity = capacity_of(allowance, prices.charge)
        if capacity is None or not len(rows):
            return None
        knapsack = Knapsack(self.pool, prices.charge, capacity)
        stretch = 1.0
        unit = prices.unit
        caps = self.pool.values * unit
        if not self.is_complete:
            rate = knapsack.fill(self.pool.totals(self._stored_prices)).rate
            stretch = float(np.clip(0.8 * rate / max(self._reserve.floor, 1e-300), 1, _MOST_STRETCH))
            caps = np.minimum(caps, (self._stored_prices * stretch * (1 - 1e-12)).astype(np.int64))
        capped = replace(self.pool, values=caps)
        found = tuning.tuned(replace(knapsack, pool=capped), greedy.of_rows(capped, rows), 1, _TUNING_WORK)
        return self._certificate(found.amounts, stretch, with_raises=True)

    def dear_outsiders(self, most: int) -> Array:
        """The ids of the sets outside whose raises count in the bound, dearest first."""
        prices = self._reserve.prices
        capacity = capacity_of(self.allowance, prices.charge)
        rate = 0.0
        if capacity is not None:
            rate = Knapsack(self.pool, prices.charge, capacity).fill(self.pool.totals(self._stored_prices)).rate
        rates = rates_of(*reserve_updates.raised_sets(self._reserve))
        order = np.argsort(-rates, kind="stable")[:most]
        return self._reserve.raises.values[order[rates[order] > rate]].view(np.uint64)

    @property
    def _stored_prices(self) -> Array:
        return self._reserve.prices.of(self.pool.keys, self._weights)

    def _worth(self, keys: Array) -> tuple[Array, Array]:
        holders = np.append(self._included.holders, 0)[self._included.index.find(keys)]
        return self._weights.of(keys), (self.problem.depth - holders).astype(np.int32)

    def _certificate(self, amounts: Array, stretch: float, with_raises: bool) -> Certificate:
        """`amounts` are the prices of the pool's elements. All others keep theirs, or are covered for good."""
        reserve = self._reserve
        prices = reserve.prices
        pool = self.pool
        demands = pool.demands
        if self.is_complete:
            demands = np.minimum(demands, pool.holders(np.arange(len(pool))))
        constant = self.included_value * prices.unit + int((pool.values * prices.unit - amounts) @ demands)
        if not self.is_complete:
            elsewhere = ~are_among(prices.keys, pool.keys)
            values, open_demands = self._worth(prices.keys[elsewhere])
            constant += int((values * prices.unit - prices.amounts[elsewhere]) @ open_demands.clip(0))
        counts = Histogram()
        ones = np.ones(len(pool), np.int64)
        count_by_rate(counts, pool.totals(amounts), prices.charges(pool.rows), ones, binned=False)
        if with_raises:
            most, charges = reserve_updates.raised_sets(reserve)
            stretched = np.ceil(most * stretch * (1 + 2.0**-50)).astype(np.int64)
            count_by_rate(counts, stretched, charges, np.ones(len(most), np.int64))
        floor = max(reserve.floor, 0.0) * stretch
        return Certificate(
            prices.charge, prices.unit, constant, counts, floor if stretch == 1 else floor * (1 + 2.0**-50)
        )
