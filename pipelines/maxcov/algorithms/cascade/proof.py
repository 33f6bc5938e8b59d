"""The bounds for the whole input: prices from the pool, checked against every other set in a pass."""

from dataclasses import replace

import numpy as np

from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.problem import Counted, StoredPrices
from maxcov.offline import greedy, tuning
from maxcov.offline import prices as pricing
from maxcov.offline.bounds import Bounds, Certificate, max_usage_of
from maxcov.offline.greedy import NO_LIMIT, Capacity, Draft
from maxcov.offline.prices import Knapsack, Prices
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import are_among
from maxcov_transforms.batches.kernel import Array, Rows
from maxcov_transforms.sketches.price_cuts import PriceCuts
from maxcov_transforms.sketches.price_list import PriceList
from maxcov_transforms.sketches.quotas.limits import Quotas
from maxcov_transforms.sketches.urns import Histogram
from maxcov_transforms.sketches.usage import BY_COST, BY_COUNT, Usage, count_by_rate, rates_of

_FINEST_UNIT = 1 << 12
_FINEST_DUAL_UNIT = 1 << 24
"""The multipliers of a cover span many powers of two."""
_LITTLE = 0.75
_BASE_WORK = 100_000_000
_WORK_WITH_MULTIPLIERS = 6
"""Prices and fees have to settle together."""
_MOST_WORK = 4_000_000_000


class Proof:
    """Covered elements are free, so a bound holds for all sets although the pool's have lost those elements."""

    def __init__(self, keeper: PoolKeeper) -> None:
        self._keeper = keeper
        self._problem = problem = keeper.problem
        self.bounds = problem.no_bounds()
        self._stored_prices: list[StoredPrices] = []
        """With --incremental: those of each certificate."""
        shared = keeper.passes.shared
        pairs = shared.pairs_at(problem.weighting.stride) if shared else keeper.passes.pairs
        self.work = int(min(_BASE_WORK + pairs, _MOST_WORK) * problem.parameters.effort)
        """Memory accesses for tuning or polishing: in step with what reading the input costs.

        A condensed one is for many workers, who would wait for the driver. There only the sample counts.
        """
        self._elements_before = 0
        self._all_free_for: Capacity | None = None
        """Tuning has found nothing better than the total of a pool whose elements have stopped growing."""

    def work_with(self, more: int) -> int:
        """For a search that deserves more than reading the input has cost."""
        return self.work + int(more * self._problem.parameters.effort)

    def capacity(self, draft: Draft) -> Capacity:
        """Of the selections that the draft is measured against. Once it has its target, they use what it does."""
        cover = self._keeper.cover
        limits = self._problem.capacity
        if limits != Capacity() and draft.value < cover.goal_left:
            return limits
        if not self._problem.has_costs:
            return Capacity(picks=len(cover) + len(draft.rows))
        return Capacity(budget=cover.picks.total_cost + self._keeper.pool.cost(draft.rows))

    def ceiling(self, capacity: Capacity) -> int:
        """Proven: the most that a selection within the allowance covers beyond what the final picks do."""
        return self.bounds.most(capacity) - self._keeper.cover.value

    def spending(self, spent: int) -> Capacity:
        return self._problem.spending(self._keeper.cover.picks, spent)

    def least_spent(self, draft: Draft, goal: int) -> int:
        """Proven: what it takes beside the final picks to cover `goal` more, which the draft does."""
        cover = self._keeper.cover
        spent = self._keeper.pool.cost(draft.rows)
        return self._problem.least_spent(self.bounds, cover.value + goal, cover.picks, spent)

    def propose_for(self, rows: Rows, capacity: Capacity, work: int | None = None) -> tuple[Draft, Prices | None]:
        """A draft of as many of the rows as fit the allowance, and prices for it. Without a limit there are none."""
        pool = self._keeper.pool
        draft = greedy.of_rows(pool, greedy.prefix(pool, self._keeper.beside_finals(capacity), rows))
        return draft, None if capacity == Capacity() else self.propose(draft, capacity, work)

    def propose(self, draft: Draft, capacity: Capacity, work: int | None = None) -> Prices | None:
        """Prices for the selections within the allowance, one of which is the draft."""
        if not len(draft.rows) or (self._keeper.complete and not self._problem.parameters.needs_bound):
            return None
        knapsacks = [self.knapsack(capacity, usage) for usage in self._usages(capacity, draft)]
        if capacity == self._all_free_for:
            return pricing.free(knapsacks[0], 1)
        if self._problem.parameters.polish:
            unit = self.unit()
            quotas = self._quotas(draft)
            work = (
                (self.work if work is None else work)
                * (1 if quotas is None else _WORK_WITH_MULTIPLIERS)
                // len(knapsacks)
            )
            # A complete pool's prices are the last ones.
            found = [tuning.tuned(each, draft, unit, work, self._keeper.complete, quotas) for each in knapsacks]
        else:
            found = [pricing.simple(knapsack, draft) for knapsack in knapsacks]
        best = min(found, key=lambda prices: prices.bound)
        if (
            not best.amounts.any()
            and best.knapsack.multipliers is None
            and len(self._keeper.pool.keys) == self._elements_before
        ):
            self._all_free_for = capacity
        self._elements_before = len(self._keeper.pool.keys)
        return best

    def from_duals(self, duals: Array, capacity: Capacity, usage: Usage) -> Prices:
        return pricing.from_duals(self.knapsack(capacity, usage), duals, self.unit(_FINEST_DUAL_UNIT))

    def knapsack(self, capacity: Capacity, usage: Usage) -> Knapsack:
        """The final picks are no part of other selections, so only the included sets use up the allowance."""
        included = self.bounds.included
        max_usage = max_usage_of(capacity.less(included.picks, included.budget), usage)
        assert max_usage is not None
        return Knapsack(self._keeper.pool, usage, max_usage)

    def accept(self, prices: Prices, floor: float, outside: Histogram, cut: PriceCuts | None = None) -> None:
        """`outside` counts the sets outside the pool that are above the floor. `cut` lowers other elements' prices."""
        cut = cut or PriceCuts(0)
        self._certify(prices, floor, outside, sum(cut.cuts.tolist()) * self._problem.depth)
        if self._problem.parameters.keeps_prices:
            multipliers = (
                np.zeros(0, np.int64) if prices.knapsack.multipliers is None else prices.knapsack.multipliers.amounts
            )
            self._stored_prices.append(StoredPrices(self._listed(prices, cut), floor, multipliers))

    def accept_cuts(self, prices: Prices, floor: float, cuts: PriceCuts) -> None:
        """With these cuts, no set outside the pool is above the floor."""
        keys = prices.knapsack.pool.keys
        in_pool = np.append(cuts.cuts, 0)[cuts.index.find(keys)]
        others = PriceCuts(cuts.room)
        is_other = ~are_among(cuts.index.keys, keys)
        others.update(cuts.index.keys[is_other], cuts.cuts[is_other])
        self.accept(replace(prices, amounts=prices.amounts - in_pool), floor, Histogram(), others)

    def accept_search(self, capacity: Capacity, goal: int | None, bound: int) -> None:
        """A search of all sets has bounded what they add within the allowance, or what it takes to add `goal`.

        That proves nothing once picks have become final, since the search took those for granted.
        """
        cover = self._keeper.cover
        if cover.is_open and goal is None:
            self.bounds.searched.append((capacity, cover.value + bound))
        elif cover.is_open and goal is not None and bound:
            self.bounds.searched.append((self.spending(bound - 1), cover.value + goal - 1))

    def for_incremental_runs(self, counted: Counted, exhausted: bool) -> StoredPrices:
        """The prices that prove the most about these picks."""
        problem = self._problem
        wants_few = problem.target is not None and (exhausted or counted.coverage >= problem.goal)

        def weakness(number: int) -> int:
            bounds = Bounds(self.bounds.included, [self.bounds.certificates[number]])
            if not wants_few:
                return bounds.most(problem.capacity)
            goal = min(problem.goal, counted.coverage)
            return -problem.least_spent(bounds, goal, Batch.empty(), counted.picks.total_cost)

        if self._stored_prices and (wants_few or not exhausted):
            return self._stored_prices[min(range(len(self._stored_prices)), key=weakness)]
        # Nothing is left to cover, so all that the run has seen is free.
        keys = np.append(self._keeper.cover.keys, self._keeper.pool.keys)
        return StoredPrices(PriceList(keys, np.zeros(len(keys), np.int64), 1, problem.usage), rate=0.0)

    def _certify(self, prices: Prices, floor: float, outside: Histogram, discount_outside: int) -> None:
        usages = prices.knapsack.usages
        rows = np.flatnonzero(rates_of(prices.scores, usages) > floor)
        counts = Histogram()
        count_by_rate(counts, prices.scores[rows], usages[rows], np.ones(len(rows), np.int64), binned=False)
        counts.merge(outside)
        constant = self._keeper.cover.value * prices.unit + prices.constant + discount_outside
        self.bounds.certificates.append(Certificate(prices.knapsack.usage, prices.unit, constant, counts, floor))

    def _listed(self, prices: Prices, cut: PriceCuts) -> PriceList:
        pool = prices.knapsack.pool
        covered = self._keeper.cover.keys
        lowered = prices.amounts < pool.values * prices.unit
        cut_prices = self._problem.weighting.kept_values(cut.index.keys) * prices.unit - cut.cuts
        keys = np.concatenate([covered, pool.keys[lowered], cut.index.keys])
        amounts = np.concatenate([np.zeros(len(covered), np.int64), prices.amounts[lowered], cut_prices])
        return PriceList(keys, amounts, prices.unit, prices.knapsack.usage)

    def _quotas(self, draft: Draft) -> Quotas | None:
        """None if the draft is at no group's limit, so that no fee is worth looking for.

        The final picks are no part of other selections. No pass prices them, so no group may pay them a bonus.
        """
        keeper = self._keeper
        if keeper.pool.groups is None:
            return None
        quotas = self._problem.groups.after(self._problem.included).quotas(keeper.pool.rows)
        left = keeper.pool.groups.after(draft.rows)
        if not (left.are_full | ((left.needs >= 0) & (quotas.needs > 0))).any():
            return None
        return quotas if keeper.cover.is_open else quotas._replace(needs=np.zeros_like(quotas.needs))

    def _usages(self, capacity: Capacity, draft: Draft) -> list[Usage]:
        """A limit of which the draft uses little gets no share of the work."""
        used = self._keeper.picks(draft.rows)
        has_spare_budget = used.total_cost < _LITTLE * capacity.budget
        has_spare_picks = len(used) < _LITTLE * capacity.picks
        if capacity.budget == NO_LIMIT or (has_spare_budget and not has_spare_picks):
            return [BY_COUNT]
        if capacity.picks == NO_LIMIT or (has_spare_picks and not has_spare_budget):
            return [BY_COST]
        return list(dict.fromkeys([self._problem.usage, BY_COUNT, BY_COST]))

    def unit(self, finest: int = _FINEST_UNIT) -> int:
        """As fine as keeps every sum of prices within 61 bits."""
        keeper = self._keeper
        weighting = self._problem.weighting
        elements = min(keeper.passes.pairs, 1 << 30)
        heaviest_union = weighting.weights.total + max(weighting.weights.default, weighting.stride) * elements
        return max(1, min(finest, (1 << 61) // max(1, heaviest_union * self._problem.depth)))
