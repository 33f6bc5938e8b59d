"""What an algorithm is asked, and what it answers."""

from dataclasses import dataclass, field

import numpy as np

from maxcov.offline.bounds import Bounds
from maxcov.offline.greedy import NO_GOAL, NO_LIMIT, Allowance
from maxcov.settings import Settings
from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.costs import Costs
from maxcov_transforms.sketches.charges import BY_COST, BY_COUNT, Charge
from maxcov_transforms.sketches.price_list import PriceList
from maxcov_transforms.sketches.quotas.groups import Groups, Quotas
from maxcov_transforms.sketches.subsampling import Weighting

_MOST_BUDGET = 2**61
"""No input's costs add up to more."""


def budget_of(settings: Settings, costs: Costs | None) -> int:
    if costs is None or settings.budget_amount is None:
        return NO_LIMIT
    return min(costs.within(settings.budget_amount), _MOST_BUDGET)


def dearest_of(settings: Settings, costs: Costs | None) -> int | None:
    """The most units that a selection can cost which fits the budget before its costs are rounded up."""
    if costs is None or settings.budget_amount is None:
        return None
    return budget_of(settings, costs) + costs.excess


def charge_of(settings: Settings, budget: int) -> Charge:
    """What greedy goes by at first. With a target that is the aim, as long as no limit stops it."""
    if settings.target is not None and settings.has_costs:
        return BY_COST
    return charge_of_limits(settings, budget)


def charge_of_limits(settings: Settings, budget: int) -> Charge:
    """Under two limits, a pick is charged its share of each."""
    if budget != NO_LIMIT and settings.k is not None:
        return Charge(per_cost=1, per_pick=max(1, budget // settings.k))
    return BY_COST if settings.has_costs and settings.k is None else BY_COUNT


@dataclass(frozen=True)
class Problem:
    settings: Settings
    weighting: Weighting
    k: int
    """The most picks: the user's k, or the number of live sets if that is less."""
    goal: int = NO_GOAL
    """The coverage at which to stop."""
    included: Batch = field(default_factory=Batch.empty)
    """Without elements."""
    excluded: Array = field(default_factory=lambda: np.zeros(0, np.uint64))
    budget: int = NO_LIMIT
    """In whole units of cost."""
    charge: Charge = BY_COUNT
    """What greedy weighs a gain against."""
    cost_excess: int = 0
    """The most that rounding adds to the cost of a selection."""
    goal_excess: int = 0
    """How far the goal is above the least that may reach the target. What is proven is about the lower one."""
    groups: Groups = field(default_factory=Groups)
    """The included sets are not taken off their limits."""
    members: Batch = field(default_factory=Batch.empty)
    """The sets that may be picked from the groups that need picks, without elements."""
    witnesses: Array = field(default_factory=lambda: np.zeros(0, np.uint64))
    """The ids of some members that, with the included sets, meet all limits."""

    @property
    def slack(self) -> float:
        """No set may add more than 1 + slack times what a pick adds. Subsampling needs its share of ε."""
        return self.settings.epsilon / (1 if self.weighting.stride == 1 else 2)

    @property
    def allowance(self) -> Allowance:
        return Allowance(min(self.settings.k or NO_LIMIT, NO_LIMIT), self.budget)

    @property
    def most_cost(self) -> int | None:
        """Of a set that is not included, and that a bound has to allow for."""
        return None if self.budget == NO_LIMIT else self.budget + self.cost_excess - self.included.total_cost

    @property
    def wants_everything(self) -> bool:
        return self.settings.target_amount == (1, True)

    @property
    def wants_a_share(self) -> bool:
        return self.settings.target_amount is not None and self.settings.target_amount[1]

    @property
    def needs_every_element(self) -> bool:
        """A sample cannot give what is asked."""
        return self.settings.exact or self.settings.incremental or self.wants_everything

    @property
    def search_seed(self) -> np.uint64:
        return hashing.salt(self.settings.seed, "search")

    def allows(self, picks: Batch) -> bool:
        """Whether the picks meet all limits."""
        fits = len(picks) <= self.allowance.picks and picks.total_cost <= self.budget
        return fits and self.quotas_after(picks).are_met

    def needed(self, picks: Batch, may_go: Array) -> Array:
        """Marks those of the picks that `may_go` marks which have to stay for their groups. The last go first."""
        rows = np.flatnonzero(may_go)[::-1]
        is_needed = np.zeros(len(picks), np.bool_)
        is_needed[rows] = self.quotas_after(picks).needed(rows)
        return is_needed

    def quotas_after(self, picks: Batch) -> Quotas:
        """With a row for each of the picks."""
        return self.groups.quotas(picks.set_ids).after(np.arange(len(picks)))

    def beside_included(self, allowance: Allowance) -> Allowance:
        return allowance.less(len(self.included), self.included.total_cost)

    def spending(self, final: Batch, spent: int) -> Allowance:
        """Of the selections that spend this much beside the `final` picks: in cost, or without costs in picks."""
        if not self.settings.has_costs:
            return Allowance(picks=len(final) + spent)
        return Allowance(self.allowance.picks, final.total_cost + spent)

    def no_bounds(self) -> Bounds:
        return Bounds(Allowance(len(self.included), self.included.total_cost))


@dataclass(frozen=True)
class Counted:
    """Picks with their exact figures."""

    picks: Batch
    gains: Array
    unique: Array
    elements: int | None = None
    """The distinct ones that they cover, if a job has counted them."""

    @property
    def coverage(self) -> int:
        return int(self.gains.sum())


@dataclass(frozen=True)
class Rival:
    """A selection beside the answer."""

    sets: Batch
    coverage: int
    frequency: int = 0
    """What its sets are worth, each on its own."""
    rows: Array | None = None
    """Its picks among the `sets`, which many long selections then share. None for all of them."""

    @property
    def picks(self) -> Batch:
        return self.sets if self.rows is None else self.sets.take(self.rows)


@dataclass(frozen=True)
class NightPrices:
    """What an incremental run goes on from."""

    prices: PriceList
    """Those that proved the most."""
    rate: float
    """The price for the charge from which a set counts in their bound."""


@dataclass(frozen=True)
class Answer:
    picks: Batch
    """In order, without elements."""
    value: int
    """Their coverage under the weighting."""
    exhausted: bool
    """No set that may be picked adds anything."""
    bounds: Bounds | None = None
    """Under the weighting, so on a sample they speak of the sample."""
    counted: Counted | None = None
    """If the algorithm could count the picks itself."""
    stride: int = 1
    elements: int | None = None
    """The number of distinct elements in the input, where it comes free."""
    night_prices: NightPrices | None = None
    """Only for --incremental."""
    saw_every_set: bool = False
    """The bounds come from a pool that held them all."""
    exhausted_sample: bool = False
    """No set adds anything of the sample."""
    sizes: tuple[Rival, ...] = ()
    """For a range of k, one for each but the last."""
    alternatives: tuple[Rival, ...] = ()
    """For --top. The first is the answer."""
    alternatives_proven: bool = False
