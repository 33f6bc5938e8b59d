"""Prove bounds for the whole input, from dual prices that are tuned on the pool and checked against all other sets."""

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
from maxcov_transforms.sketches.usage import BY_COST, BY_COUNT, Usage, count_by_density, densities_of

_FINEST_UNIT = 1 << 12
_FINEST_DUAL_UNIT = 1 << 24
"""The dual prices of a full cover span many powers of two, so they need a finer unit."""
_LITTLE = 0.75
_BASE_WORK = 100_000_000
_WORK_WITH_MULTIPLIERS = 6
"""Tuning gets this many times the work if the groups' Lagrange multipliers have to converge with the prices."""
_MOST_WORK = 4_000_000_000


class Proof:
    """A proof collects the bounds of one run.

    The elements that the final picks cover have the price 0. So the pool's sets have the right prices, although they
    lack those elements.
    """

    def __init__(self, keeper: PoolKeeper) -> None:
        self._keeper = keeper
        self._problem = problem = keeper.problem
        self.bounds = problem.no_bounds()
        self._stored_prices: list[StoredPrices] = []
        """With --incremental, this has the prices of each certificate."""
        shared = keeper.passes.shared
        pairs = shared.pairs_at(problem.weighting.stride) if shared else keeper.passes.pairs
        self.work = int(min(_BASE_WORK + pairs, _MOST_WORK) * problem.parameters.effort)
        """Tuning or polishing may make this many memory accesses, which grows with the cost of reading the input.

        For a condensed input only the sample counts, because such a run has many workers that would wait for the
        driver.
        """
        self._elements_before = 0
        self._all_free_for: Capacity | None = None
        """For this capacity, tuning found nothing better than all prices 0, on a pool that got no new elements."""

    def work_with(self, more: int) -> int:
        """Return the work for a search that deserves `more` than the base amount."""
        return self.work + int(more * self._problem.parameters.effort)

    def capacity(self, draft: Draft) -> Capacity:
        """Return the capacity of the selections to compare the draft with.

        Once it has its target, that is what it uses.
        """
        cover = self._keeper.cover
        limits = self._problem.capacity
        if limits != Capacity() and draft.value < cover.goal_left:
            return limits
        if not self._problem.has_costs:
            return Capacity(picks=len(cover) + len(draft.rows))
        return Capacity(budget=cover.picks.total_cost + self._keeper.pool.cost(draft.rows))

    def ceiling(self, capacity: Capacity) -> int:
        """Return a bound on what a selection within the capacity covers, less what the final picks cover."""
        return self.bounds.most(capacity) - self._keeper.cover.value

    def spending(self, spent: int) -> Capacity:
        return self._problem.spending(self._keeper.cover.picks, spent)

    def least_spent(self, draft: Draft, goal: int) -> int:
        """Return a lower bound on what it takes to add `goal` to the final picks. The draft must add that much."""
        cover = self._keeper.cover
        spent = self._keeper.pool.cost(draft.rows)
        return self._problem.least_spent(self.bounds, cover.value + goal, cover.picks, spent)

    def propose_for(self, rows: Rows, capacity: Capacity, work: int | None = None) -> tuple[Draft, Prices | None]:
        """Return a draft of as many of the rows as fit the capacity, and prices for it.

        Without a limit there are no prices.
        """
        pool = self._keeper.pool
        draft = greedy.of_rows(pool, greedy.prefix(pool, self._keeper.beside_finals(capacity), rows))
        return draft, None if capacity == Capacity() else self.propose(draft, capacity, work)

    def propose(self, draft: Draft, capacity: Capacity, work: int | None = None) -> Prices | None:
        """Tune dual prices for the selections within the capacity, of which the draft is one."""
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
            # If the pool holds every set, no later round will improve these prices.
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
        """Return the bound's knapsack.

        Only the included sets use up its capacity, as other final picks need not be picked.
        """
        included = self.bounds.included
        max_usage = max_usage_of(capacity.less(included.picks, included.budget), usage)
        assert max_usage is not None
        return Knapsack(self._keeper.pool, usage, max_usage)

    def accept(self, prices: Prices, floor: float, outside: Histogram, cut: PriceCuts | None = None) -> None:
        """Add the bound of these prices.

        `outside` counts the entering columns, which are the sets outside the pool that are above the floor. `cut`
        lowers the prices of elements outside the pool.
        """
        cut = cut or PriceCuts(0)
        self._certify(prices, floor, outside, sum(cut.cuts.tolist()) * self._problem.depth)
        if self._problem.parameters.keeps_prices:
            multipliers = (
                np.zeros(0, np.int64) if prices.knapsack.multipliers is None else prices.knapsack.multipliers.amounts
            )
            self._stored_prices.append(StoredPrices(self._listed(prices, cut), floor, multipliers))

    def accept_cuts(self, prices: Prices, floor: float, cuts: PriceCuts) -> None:
        """Add the bound of the prices lowered by the `cuts`, after which no set outside the pool is above the floor."""
        keys = prices.knapsack.pool.keys
        in_pool = np.append(cuts.cuts, 0)[cuts.index.find(keys)]
        others = PriceCuts(cuts.room)
        is_other = ~are_among(cuts.index.keys, keys)
        others.update(cuts.index.keys[is_other], cuts.cuts[is_other])
        self.accept(replace(prices, amounts=prices.amounts - in_pool), floor, Histogram(), others)

    def accept_search(self, capacity: Capacity, goal: int | None, bound: int) -> None:
        """Add the bound of a search over all sets: on what they add within the capacity, or on what adding `goal`
        takes.

        It proves nothing once other picks than the included sets are final, since the search took those for granted.
        """
        cover = self._keeper.cover
        if cover.is_open and goal is None:
            self.bounds.searched.append((capacity, cover.value + bound))
        elif cover.is_open and goal is not None and bound:
            self.bounds.searched.append((self.spending(bound - 1), cover.value + goal - 1))

    def for_incremental_runs(self, counted: Counted, exhausted: bool) -> StoredPrices:
        """Return the prices that give the best bound for these picks."""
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
        # Nothing is left to cover, so every element that the run has seen gets the price 0.
        keys = np.append(self._keeper.cover.keys, self._keeper.pool.keys)
        return StoredPrices(PriceList(keys, np.zeros(len(keys), np.int64), 1, problem.usage), rate=0.0)

    def _certify(self, prices: Prices, floor: float, outside: Histogram, discount_outside: int) -> None:
        usages = prices.knapsack.usages
        rows = np.flatnonzero(densities_of(prices.scores, usages) > floor)
        counts = Histogram()
        count_by_density(counts, prices.scores[rows], usages[rows], np.ones(len(rows), np.int64), binned=False)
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
        """Return the limits that get Lagrange multipliers, or None if the draft has reached no group's limit.

        A minimum gives a negative multiplier, which raises its sets' prices. No pass prices the final picks, so
        minimums are left out once there are final picks other than the included sets.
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
        """Return the usages to tune prices for. A limit of which the draft uses little gets no share of the work."""
        used = self._keeper.picks(draft.rows)
        has_spare_budget = used.total_cost < _LITTLE * capacity.budget
        has_spare_picks = len(used) < _LITTLE * capacity.picks
        if capacity.budget == NO_LIMIT or (has_spare_budget and not has_spare_picks):
            return [BY_COUNT]
        if capacity.picks == NO_LIMIT or (has_spare_picks and not has_spare_budget):
            return [BY_COST]
        return list(dict.fromkeys([self._problem.usage, BY_COUNT, BY_COST]))

    def unit(self, finest: int = _FINEST_UNIT) -> int:
        """Return the integer price of one unit of weight.

        It is as large as keeps every sum of prices within 61 bits.
        """
        keeper = self._keeper
        weighting = self._problem.weighting
        elements = min(keeper.passes.pairs, 1 << 30)
        heaviest_union = weighting.weights.total + max(weighting.weights.default, weighting.stride) * elements
        return max(1, min(finest, (1 << 61) // max(1, heaviest_union * self._problem.depth)))
