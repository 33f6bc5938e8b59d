"""What an algorithm is asked, and what it answers."""

from bisect import bisect_left
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from maxcov.offline.bounds import Bounds
from maxcov.offline.greedy import NO_GOAL, NO_LIMIT, Capacity
from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array, Ids, Rows
from maxcov_transforms.sketches.price_list import PriceList
from maxcov_transforms.sketches.quotas.groups import Groups
from maxcov_transforms.sketches.quotas.limits import Quotas
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.sketches.usage import BY_COST, BY_COUNT, Usage


def usage_of_limits(capacity: Capacity, has_costs: bool) -> Usage:
    """Under two limits, a pick is charged its share of each."""
    if NO_LIMIT not in (capacity.picks, capacity.budget):
        return Usage(per_cost=1, per_pick=max(1, capacity.budget // capacity.picks))
    return BY_COST if has_costs and capacity.picks == NO_LIMIT else BY_COUNT


@dataclass(frozen=True)
class Parameters:
    """How to solve. None of them changes which selections are allowed, or which is the best."""

    algorithm: str
    epsilon: float
    seed: int
    effort: float
    polish: bool
    exact: bool
    time_limit: float
    incremental: bool
    keeps_prices: bool
    """For the short nights that follow."""
    memory: str | None
    """As the user gave it. Without one, the memory may grow."""
    needs_bound: bool = True
    """Without it, prices serve only to find sets for the pool."""


@dataclass(frozen=True)
class Problem:
    """The values and demands of the elements, the limits on a selection, and the goal. The sets are in `Passes`."""

    parameters: Parameters
    weighting: Weighting
    k: int
    """The most picks: the user's k, or the number of live sets if that is less."""
    depth: int = 1
    """How often each element counts."""
    goal: int = NO_GOAL
    """The coverage at which to stop."""
    target: tuple[Fraction, bool] | None = None
    """What the goal comes from, and whether that is a share. With one, the aim is to spend little."""
    has_costs: bool = False
    capacity: Capacity = field(default_factory=Capacity)
    """The user's k, and the budget in whole units of cost."""
    sizes: tuple[int, ...] = ()
    """For a range, each k that gets an answer."""
    top: int | None = None
    """How many selections to list."""
    included: Batch = field(default_factory=Batch.empty)
    """Without elements."""
    existing: int = 0
    """So many of those, the first, are there already. They cost nothing, and every count of picks has room for them."""
    excluded: Ids = field(default_factory=lambda: np.zeros(0, np.uint64))
    usage: Usage = BY_COUNT
    """What greedy weighs a gain against."""
    cost_excess: int = 0
    """The most that rounding adds to the cost of a selection."""
    goal_excess: int = 0
    """How far the goal is above the least that may reach the target. What is proven is about the lower one."""
    groups: Groups = field(default_factory=Groups)
    """The included sets are not taken off their limits."""
    members: Batch = field(default_factory=Batch.empty)
    """The sets that may be picked from the groups that need picks, without elements."""
    witnesses: Ids = field(default_factory=lambda: np.zeros(0, np.uint64))
    """The ids of some members that, with the included sets, meet all limits."""

    @property
    def slack(self) -> float:
        """No set may add more than 1 + slack times what a pick adds. Subsampling needs its share of ε."""
        return self.parameters.epsilon / (1 if self.weighting.stride == 1 else 2)

    @property
    def usage_of_limits(self) -> Usage:
        """As the survey took it, which knows nothing of existing sets."""
        return usage_of_limits(self.capacity.less(self.existing, 0), self.has_costs)

    @property
    def existing_sets(self) -> Batch:
        return self.included.take(np.arange(self.existing))

    def with_existing(self, sets: Batch) -> "Problem":
        """Before its groups are set up. The sets cost nothing."""
        count = len(sets)
        if not count:
            return self
        return replace(
            self,
            included=Batch.concat([sets, self.included]),
            existing=count,
            excluded=self.excluded[~np.isin(self.excluded, sets.set_ids)],
            k=self.k + count,
            capacity=self.capacity.less(-count, 0),
            sizes=tuple(size + count for size in self.sizes),
        )

    @property
    def budget(self) -> int:
        return self.capacity.budget

    @property
    def most_cost(self) -> int | None:
        """Of a set that is not included, and that a bound has to allow for."""
        return None if self.budget == NO_LIMIT else self.budget + self.cost_excess - self.included.total_cost

    @property
    def wants_everything(self) -> bool:
        return self.target == (1, True)

    @property
    def wants_a_share(self) -> bool:
        return self.target is not None and self.target[1]

    @property
    def needs_every_element(self) -> bool:
        """A sample cannot give what is asked."""
        return self.parameters.exact or self.parameters.incremental or self.wants_everything

    @property
    def search_seed(self) -> np.uint64:
        return hashing.salt(self.parameters.seed, "search")

    def allows(self, picks: Batch) -> bool:
        """Whether the picks meet all limits."""
        fits = len(picks) <= self.capacity.picks and picks.total_cost <= self.budget
        return fits and self.quotas_after(picks).are_met

    def needed(self, picks: Batch, may_go: Array) -> Array:
        """Marks those of the picks that `may_go` marks which have to stay for their groups. The last go first."""
        rows = np.flatnonzero(may_go)[::-1]
        is_needed = np.zeros(len(picks), np.bool_)
        is_needed[rows] = self.quotas_after(picks).needed(rows)
        return is_needed

    def quotas_after(self, picks: Batch) -> Quotas:
        """With a row for each of the picks."""
        return self.groups.quotas(picks).after(np.arange(len(picks)))

    def beside_included(self, capacity: Capacity) -> Capacity:
        return capacity.less(len(self.included), self.included.total_cost)

    def spending(self, final: Batch, spent: int) -> Capacity:
        """Of the selections that spend this much beside the `final` picks: in cost, or without costs in picks."""
        if not self.has_costs:
            return Capacity(picks=len(final) + spent)
        return Capacity(self.capacity.picks, final.total_cost + spent)

    def least_spent(self, bounds: Bounds, goal: int, final: Batch, spent: int) -> int:
        """What the bounds prove that the goal takes beside the `final` picks. It is known that `spent` will do."""
        return bisect_left(range(spent), True, key=lambda less: bounds.most(self.spending(final, less)) >= goal)

    def no_bounds(self) -> Bounds:
        return Bounds(Capacity(len(self.included), self.included.total_cost))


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
    rows: Rows | None = None
    """Its picks among the `sets`, which many long selections then share. None for all of them."""

    @property
    def picks(self) -> Batch:
        return self.sets if self.rows is None else self.sets.take(self.rows)


@dataclass(frozen=True)
class StoredPrices:
    """What an incremental run goes on from."""

    prices: PriceList
    """Those that proved the most."""
    rate: float
    """The price for the charge from which a set counts in their bound."""
    multipliers: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """Of each group in that bound. Empty if it has none."""


@dataclass(frozen=True)
class AtTrueValues:
    """What else is known of a graded answer."""

    serves: Array
    universe: int | None
    """What all live sets are worth together. None if only a sample was searched."""
    may_lack_pairs: bool
    """The universe and the coverage may then be too low."""
    rounding: int
    """The most that it takes off a coverage."""
    most: int
    """Proven: no selection is worth more."""
    likely: Bounds | None
    """If a search may have missed some pairs: bounds that lean on a sample."""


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
    sampled_weight: int = NO_LIMIT
    """At least that of the elements which the sample may drop."""
    elements: int | None = None
    """The number of distinct elements in the input, where it comes free."""
    stored_prices: StoredPrices | None = None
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
    """That holds for the weights as they were rounded."""
    graded: AtTrueValues | None = None
