"""The reserve as a pool to choose from, and what its prices prove."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from maxcov.algorithms.problem import Counted, Problem
from maxcov.incremental import reserve_updates
from maxcov.incremental.reserve import FullRunNeeded, Reserve
from maxcov.offline import greedy, tuning
from maxcov.offline.bounds import Certificate, capacity_of
from maxcov.offline.fees import FeeFinder, Fees
from maxcov.offline.greedy import Allowance, left_of
from maxcov.offline.pool import Pool
from maxcov.offline.prices import Knapsack
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex, are_among
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.charges import count_by_rate, rates_of
from maxcov_transforms.sketches.owners import Owners
from maxcov_transforms.sketches.urns import Histogram

_TUNING_WORK = 200_000_000
_MOST_STRETCH = 4.0
_HIGHEST_PRICE = 2.0**62
"""A night checks that no set's price passes this."""


class Shortlist:
    """`pool` has the sets that may be picked, and counts an element only as far as the included sets leave it open."""

    def __init__(self, reserve: Reserve, problem: Problem, most_keys: int, fees: Array | None = None) -> None:
        """`fees` are the last full run's, for tonight's groups."""
        self._fees = fees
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
        self._groups = problem.groups.after(problem.included.set_ids)
        self.pool = pool.with_groups(self._groups, problem.witnesses)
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

    def certificates(self, with_raises: bool = True) -> list[Certificate]:
        """From the stored prices."""
        reserve = self._reserve if with_raises else replace(self._reserve, raises=Histogram())
        return self._certificates(reserve, self._stored_prices, 1.0, self.allowance)

    def tuned_certificates(self, rows: Array, allowance: Allowance) -> list[Certificate]:
        """From prices that are tuned for selections within the allowance, of which the rows are one.

        No price may pass a multiple of the stored one, so that the sets outside stay under that multiple of the floor.
        """
        prices = self._reserve.prices
        capacity = capacity_of(allowance, prices.charge)
        if capacity is None or not len(rows):
            return []
        knapsack = Knapsack(self.pool, prices.charge, capacity)
        stretch = 1.0
        unit = prices.unit
        caps = self.pool.values * unit
        if not self.is_complete:
            rate = self._rate_for(knapsack)
            stretch = float(np.clip(0.8 * rate / max(self._reserve.floor, 1e-300), 1, _MOST_STRETCH))
            caps = np.minimum(caps, (self._stored_prices * stretch * (1 - 1e-12)).astype(np.int64))
        capped = replace(self.pool, values=caps)
        draft = greedy.of_rows(capped, rows)
        found = tuning.tuned(replace(knapsack, pool=capped), draft, 1, _TUNING_WORK, quotas=capped.groups)
        return self._certificates(self._reserve, found.amounts, stretch, allowance)

    def dear_outsiders(self, most: int) -> Array:
        """The ids of the sets outside whose raises count in the bound, dearest first."""
        reserve = self._reserve
        prices = reserve.prices
        capacity = capacity_of(self.allowance, prices.charge)
        rate = 0.0
        if capacity is not None:
            rate = self._rate_for(Knapsack(self.pool, prices.charge, capacity))
        raised = reserve_updates.outsiders(reserve, reserve.raised_ids)
        rates = rates_of(reserve_updates.most_prices(reserve, raised), prices.full_charges(raised))
        order = np.argsort(-rates, kind="stable")[:most]
        return raised.set_ids[order[rates[order] > rate]]

    def _rate_for(self, knapsack: Knapsack) -> float:
        """The stored price for the full charge from which a set counts in the bound."""
        if self._reserve.fees is not None and len(self._reserve.fees.names):
            return self._reserve.fees.rate
        return knapsack.fill(self.pool.totals(self._stored_prices)).rate

    @property
    def _stored_prices(self) -> Array:
        return self._reserve.prices.of(self.pool.keys, self._weights)

    def _worth(self, keys: Array) -> tuple[Array, Array]:
        holders = np.append(self._included.holders, 0)[self._included.index.find(keys)]
        return self._weights.of(keys), (self.problem.depth - holders).astype(np.int32)

    def _certificates(self, reserve: Reserve, amounts: Array, stretch: float, within: Allowance) -> list[Certificate]:
        """`amounts` are the prices of the pool's elements. All others keep theirs, or are covered for good."""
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
        outside = self._outsiders
        most = np.ceil(reserve_updates.most_prices(reserve, outside) * stretch).clip(max=_HIGHEST_PRICE)
        of_sets = np.append(pool.totals(amounts), most.astype(np.int64))
        charges = np.append(prices.charges(pool.rows), prices.charges(outside))
        floor = max(reserve.floor, 0.0) * (1 if stretch == 1 else stretch * (1 + 2.0**-50))
        certificates = []
        for fees in self._fees_for(of_sets, charges, floor, capacity_of(within, prices.charge)):
            scores = of_sets - fees.of_rows
            counts = Histogram()
            is_outside = np.arange(len(scores)) >= len(pool)
            for rows, binned in ((~is_outside, False), (is_outside & (scores > floor * charges), True)):
                count_by_rate(counts, scores[rows], charges[rows], np.ones(rows.sum(), np.int64), binned)
            certificates.append(Certificate(prices.charge, prices.unit, constant + fees.returned, counts, floor))
        return certificates

    @cached_property
    def _outsiders(self) -> Batch:
        """The sets outside the reserve of which the floor does not say all: those with a raise, a group or a fee."""
        reserve = self._reserve
        ids = reserve.raised_ids
        if reserve.floor >= 0 and reserve.prices.surcharges is not None:
            listed = np.union1d(self._groups.ids, reserve.prices.surcharges.ids)
            ids = np.union1d(ids, listed[~are_among(listed, reserve.sets.set_ids)])
        return reserve_updates.outsiders(reserve, ids)

    def _fees_for(self, prices: Array, charges: Array, floor: float, capacity: int | None) -> list[Fees]:
        """The last full run's, and those that suit these prices of the pool's sets and the outsiders."""
        quotas = self._groups.quotas(np.append(self.pool.ids, self._outsiders.set_ids))
        if self._fees is None or not len(self._groups):
            return [Fees.none(quotas)]
        stored = Fees(quotas, self._fees)
        if capacity is None:
            return [stored]
        # One more row stands for the sets at the floor, which could use up all the capacity.
        padded = quotas._replace(offsets=np.append(quotas.offsets, quotas.offsets[-1]))
        finder = FeeFinder(padded, np.append(charges, capacity), capacity)
        found = finder.best(np.append(prices, floor * capacity), Fees(padded, self._fees))
        return [stored, Fees(quotas, found.amounts)]
