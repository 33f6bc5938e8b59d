"""Prices for a bound within the limits of groups. See docs/questions.md.

Each set's home limits it exactly. Its other groups charge it a fee, and the budget a rate for its cost.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from maxcov.offline import tuning
from maxcov.offline.bounds import product
from maxcov.offline.greedy import NO_LIMIT, Draft
from maxcov.offline.memo import remembered
from maxcov.offline.prices import Filling, Knapsack, Prices
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.quotas.groups import ANY_NUMBER, Quotas
from maxcov_transforms.sketches.quotas.leaders import Homes, leading, scores_of

_TURNS = 4
"""Of choosing the fees for the prices, and the prices for the fees."""
_MOST_COLUMNS = 4000
_HIGHEST_FEE = 2**60


@dataclass(frozen=True)
class GroupKnapsack(Knapsack):
    """Its capacity is a number of picks."""

    budget: int
    quotas: Quotas
    limits: Homes
    are_homes: Array
    fees: Array
    """Below 0 for a group that needs more picks than it would get."""
    cost_rate: float = 0.0

    @cached_property
    def homes(self) -> Array:
        return self.quotas.homes

    @property
    def work(self) -> int:
        return 8 * len(self.pool)

    @property
    def fee_total(self) -> int:
        """At least what the sets of an allowed selection pay together."""
        paying = np.flatnonzero(self.fees)
        counts = np.where(self.fees > 0, self.quotas.rooms, self.quotas.needs)[paying]
        return sum(fee * count for fee, count in zip(self.fees[paying].tolist(), counts.tolist(), strict=True))

    def scores(self, prices: Array) -> Array:
        return scores_of(prices, self.pool.costs, self.cost_rate, self.quotas, self.fees)

    def fill(self, prices: Array) -> Filling:
        scores = self.scores(prices)
        needed, others = leading(self.homes, scores, self.limits, self.capacity)
        room = max(0, self.capacity - len(needed))
        marks = np.zeros(len(prices), np.bool_)
        marks[needed] = marks[others[:room]] = True
        total = sum(scores[marks].tolist()) + self.fee_total + product(self.cost_rate, self.budget)
        return Filling(marks, total, float(scores[others[room - 1]]) if 0 < room <= len(others) else 0.0)

    def home_bars(self, prices: Prices) -> Array:
        """For each home, the score from which another set would be in the filling."""
        rows = np.flatnonzero(prices.filling.marks)
        lowest = np.full(len(self.limits.rooms), np.inf)
        np.minimum.at(lowest, self.homes[rows], self.scores(prices.of_rows)[rows])
        is_full = np.bincount(self.homes[rows], minlength=len(lowest)) >= self.limits.rooms
        return np.where(is_full, lowest, np.minimum(lowest, prices.filling.rate))


def tuned(knapsack: GroupKnapsack, draft: Draft, unit: int, work: int) -> Prices:
    if knapsack.budget == NO_LIMIT and knapsack.are_homes.all():
        return tuning.tuned(knapsack, draft, unit, work, with_all_work=True)
    found = [tuning.first_guess(knapsack, draft, unit)]
    for _ in range(_TURNS):
        found.append(_with_best_fees(found[-1], draft.rows))
        found.append(tuning.descended(found[-1], draft.value, work // _TURNS))
    return min([*found, _with_best_fees(found[-1], draft.rows)], key=lambda prices: prices.bound)


def _with_best_fees(prices: Prices, picks: Array) -> Prices:
    knapsack = prices.knapsack
    assert isinstance(knapsack, GroupKnapsack)
    fees, cost_rate = _best_fees(knapsack, prices.of_rows, picks)
    return replace(prices, knapsack=replace(knapsack, fees=fees, cost_rate=cost_rate))


@remembered
def _best_fees(knapsack: GroupKnapsack, prices: Array, picks: Array) -> tuple[Array, float]:
    """The duals of a linear program over the likeliest rows. Any fees give a true bound, so floats will do."""
    from scipy import optimize, sparse

    costs = knapsack.pool.costs
    likeliest = [np.argsort(-each)[:_MOST_COLUMNS] for each in (knapsack.scores(prices), prices / (costs + 0.5))]
    rows = np.unique(np.concatenate([*likeliest, picks, np.flatnonzero(knapsack.fill(prices).marks)]))
    quotas = knapsack.quotas.only(rows)
    groups = len(quotas.rooms)
    members = sparse.csc_array((np.ones(len(quotas.groups)), quotas.groups, quotas.offsets), (groups, len(rows)))
    price_scale = max(1, int(prices.max(initial=0)))
    cost_scale = max(1, int(costs.max(initial=0)))
    budget = min(knapsack.budget, int(costs.sum()) + 1) / cost_scale
    terms = sparse.vstack([members, -members, sparse.csc_array([np.ones(len(rows)), costs[rows] / cost_scale])])
    limits = np.concatenate([quotas.rooms.clip(max=len(rows) + 1), -quotas.needs, [knapsack.capacity, budget]])
    solved = optimize.linprog(-prices[rows] / price_scale, terms, limits, bounds=(0, 1)) if len(rows) else None
    if solved is None or not solved.success:
        return knapsack.fees, knapsack.cost_rate
    duals = (-solved.ineqlin.marginals * price_scale).clip(0)
    fees = duals[:groups] * (quotas.rooms < ANY_NUMBER // 2) - duals[groups : 2 * groups] * (quotas.needs > 0)
    highest = _HIGHEST_FEE // max(1, groups)
    fees = np.where(knapsack.are_homes, 0, fees.clip(-highest, highest)).astype(np.int64)
    return fees, 0.0 if knapsack.budget == NO_LIMIT else float(duals[-1]) / cost_scale
