"""An incremental run proves its bounds without a pass: the reserve's floor and raises bound all sets outside it."""

from dataclasses import replace

import numpy as np

from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cascade.proof import Proof
from maxcov.incremental import reserve_updates
from maxcov.incremental.reserve import Reserve
from maxcov.offline import greedy, tuning
from maxcov.offline.bounds import max_usage_of
from maxcov.offline.greedy import Capacity, Draft
from maxcov.offline.multipliers import MultiplierFinder, Multipliers
from maxcov.offline.prices import Knapsack, Prices
from maxcov_transforms.batches.index import are_among
from maxcov_transforms.batches.kernel import Array, Ids
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.sketches.price_cuts import PriceCuts
from maxcov_transforms.sketches.quotas.limits import Quotas
from maxcov_transforms.sketches.urns import Histogram
from maxcov_transforms.sketches.usage import count_by_density, densities_of

_TUNING_WORK = 200_000_000
_MOST_STRETCH = 4.0
_HIGHEST_PRICE = 2.0**62
"""An incremental run checks that no set's price passes this."""


class ReserveProof(Proof):
    """Dual prices stay within a multiple of the stored ones, so sets outside stay under that multiple of the floor."""

    def __init__(self, keeper: PoolKeeper, reserve: Reserve, multipliers: Array) -> None:
        """Start from the stored prices. `multipliers` are the last full run's, in the order of this run's groups."""
        super().__init__(keeper)
        self.may_tune = False
        """Tuning is off at first, since it takes time and the stored prices are mostly good enough."""
        self._reserve = reserve
        self._multipliers = multipliers if len(keeper.problem.groups) else multipliers[:0]
        self._usage = reserve.prices.usage
        self._stored = reserve.prices.of(keeper.pool.keys, keeper.problem.weighting.weights)
        self._max_usage = max_usage_of(keeper.cover.capacity, self._usage)
        self._accept(self._stored, 1.0, self._max_usage)

    def unit(self, finest: int = 0) -> int:
        return self._reserve.prices.unit

    def work_with(self, more: int) -> int:
        """Allow no extra work, since the last full run has already searched long for these picks."""
        return self.work

    def propose(self, draft: Draft, capacity: Capacity, work: int | None = None) -> Prices | None:
        if not self.may_tune or not len(draft.rows) or max_usage_of(capacity, self._usage) is None:
            return None
        knapsack = self.knapsack(capacity, self._usage)
        capped = replace(knapsack.pool, values=self._caps(knapsack)[0])
        draft = greedy.of_rows(capped, draft.rows)
        found = tuning.tuned(replace(knapsack, pool=capped), draft, 1, _TUNING_WORK, quotas=capped.groups)
        return Prices(knapsack, self.unit(), found.amounts)

    def accept(self, prices: Prices, floor: float, outside: Histogram, cut: PriceCuts | None = None) -> None:
        """Use the reserve's floor and raises in place of the arguments, since no pass has checked these prices."""
        caps, stretch = self._caps(prices.knapsack)
        self._accept(np.minimum(prices.amounts, caps), stretch, prices.knapsack.capacity)

    def entering_outsiders(self, most: int) -> Ids:
        """Return the ids of the sets outside the reserve whose raises count in the bound, the densest first."""
        reserve = self._reserve
        rate = (
            0.0
            if self._max_usage is None
            else self._rate_for(Knapsack(self._keeper.pool, self._usage, self._max_usage))
        )
        raised = reserve_updates.outsiders(reserve, reserve.raised_ids)
        rates = densities_of(reserve_updates.most_prices(reserve, raised), reserve.prices.full_usages(raised))
        order = np.argsort(-rates, kind="stable")[:most]
        return raised.set_ids[order[rates[order] > rate]]

    def _rate_for(self, knapsack: Knapsack) -> float:
        """Return the density, at the stored prices, from which a set counts in the bound."""
        if self._reserve.multipliers is not None and self._reserve.multipliers.amounts.any():
            return self._reserve.multipliers.rate
        return knapsack.fill(knapsack.pool.totals(self._stored)).density

    def _caps(self, knapsack: Knapsack) -> tuple[Array, float]:
        """Return a cap on the price of each element of the pool, and the multiple of the stored prices it allows."""
        full = knapsack.pool.values * self.unit()
        if self._keeper.complete:
            return full, 1.0
        stretch = float(np.clip(0.8 * self._rate_for(knapsack) / max(self._reserve.floor, 1e-300), 1, _MOST_STRETCH))
        return np.minimum(full, (self._stored * stretch * (1 - 1e-12)).astype(np.int64)), stretch

    def _accept(self, amounts: Array, stretch: float, max_usage: int | None) -> None:
        """Prove bounds with `amounts` as the prices of the pool's elements. Other open elements keep theirs."""
        reserve = self._reserve
        pool = self._keeper.pool
        groups = self._keeper.cover.groups
        floor = max(reserve.floor, 0.0) * (1 if stretch == 1 else stretch * (1 + 2.0**-50))
        outsiders = reserve_updates.outsiders(reserve, self._ids_above_the_floor())
        most = np.ceil(reserve_updates.most_prices(reserve, outsiders) * stretch).clip(max=_HIGHEST_PRICE)
        usages = reserve.prices.usages(outsiders)
        all_multipliers = [self._multipliers]
        if len(groups) and max_usage is not None:
            # One more row stands for the sets at the floor, which could use up all the capacity.
            of_rows = Ragged.concat([groups.of(pool.rows), groups.of(outsiders), Quotas.none(1).of_rows])
            quotas = Quotas.counting(of_rows, groups.needs, groups.rooms)
            finder = MultiplierFinder(
                quotas, np.concatenate([reserve.prices.usages(pool.rows), usages, [max_usage]]), max_usage
            )
            of_sets = np.concatenate([pool.totals(amounts), most, [floor * max_usage]])
            all_multipliers.append(finder.best(of_sets, Multipliers(quotas, self._multipliers)).amounts)
        if groups.by_name and not self._keeper.complete:
            all_multipliers = [
                np.maximum(multipliers, self._least_multipliers(floor)) for multipliers in all_multipliers
            ]
        discount = self._discount_outside()
        for multipliers in all_multipliers:
            scores = most.astype(np.int64) - Multipliers(groups.quotas(outsiders), multipliers).of_rows
            rows = np.flatnonzero(scores > floor * usages)
            outside = Histogram()
            count_by_density(outside, scores[rows], usages[rows], np.ones(len(rows), np.int64))
            knapsack = Knapsack(pool, self._usage, max_usage or 0, Multipliers(pool.quotas, multipliers))
            self._certify(Prices(knapsack, self.unit(), amounts), floor, outside, discount)

    def _least_multipliers(self, floor: float) -> Array:
        """Return multipliers that keep each set outside under the floor without a surcharge, whatever its groups."""
        assert self._reserve.multipliers is not None
        return np.ceil(self._multipliers * (floor / (self._reserve.multipliers.rate or 1) * (1 + 2.0**-40))).astype(
            np.int64
        )

    def _ids_above_the_floor(self) -> Ids:
        """Return the ids of the sets outside with a raise, group or surcharge. The floor alone does not bound them."""
        reserve = self._reserve
        if reserve.floor < 0 or reserve.prices.surcharges is None:
            return reserve.raised_ids
        listed = np.union1d(self._problem.groups.ids, reserve.prices.surcharges.ids)
        return np.union1d(reserve.raised_ids, listed[~are_among(listed, reserve.sets.set_ids)])

    def _discount_outside(self) -> int:
        """Sum value less stored price over the elements that only sets outside the reserve can still cover."""
        keeper = self._keeper
        if keeper.complete:
            return 0
        prices = self._reserve.prices
        is_outside = ~are_among(prices.keys, np.append(keeper.pool.keys, keeper.cover.keys))
        values, demands = keeper.cover.worth(prices.keys[is_outside])
        return int((values * prices.unit - prices.amounts[is_outside]) @ demands)
