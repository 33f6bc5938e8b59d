"""An algorithm is given a `Problem` and returns an `Answer`."""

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
    """Return what a pick uses of the capacity. With both k and a budget, it uses its cost plus a k-th of the budget."""
    if NO_LIMIT not in (capacity.picks, capacity.budget):
        return Usage(per_cost=1, per_pick=max(1, capacity.budget // capacity.picks))
    return BY_COST if has_costs and capacity.picks == NO_LIMIT else BY_COUNT


@dataclass(frozen=True)
class Parameters:
    """These settings say how to solve. None of them changes which selections are allowed, or which is the best."""

    algorithm: str
    epsilon: float
    seed: int
    effort: float
    polish: bool
    exact: bool
    time_limit: float
    incremental: bool
    keeps_prices: bool
    """The answer has to include its dual prices, for the incremental runs that follow."""
    memory: str | None
    """This is --memory as the user gave it. If it is None, the memory may grow."""
    needs_bound: bool = True
    """If this is false, dual prices serve only to find sets for the pool."""


@dataclass(frozen=True)
class Problem:
    """A problem has the elements' weights and depth, the limits on a selection, and the goal. `Passes` has the sets."""

    parameters: Parameters
    weighting: Weighting
    k: int
    """This is the largest number of picks: the user's k, or the number of live sets if that is smaller."""
    depth: int = 1
    """Each element counts up to this many times."""
    goal: int = NO_GOAL
    """Picking stops at this coverage."""
    target: tuple[Fraction, bool] | None = None
    """This is the user's target, and whether it is a share. With a target, the objective is to spend little."""
    has_costs: bool = False
    capacity: Capacity = field(default_factory=Capacity)
    """This holds the user's k, and the budget in whole units of cost."""
    sizes: tuple[int, ...] = ()
    """For a range of k, these are the values that get an answer."""
    top: int | None = None
    """This many of the best selections are listed."""
    included: Batch = field(default_factory=Batch.empty)
    """These sets have to be picked. They come without their elements."""
    existing: int = 0
    """This many of the included sets, the first ones, are from --existing.

    They cost nothing, and every limit on the number of picks has been raised to make room for them.
    """
    excluded: Ids = field(default_factory=lambda: np.zeros(0, np.uint64))
    usage: Usage = BY_COUNT
    """Greedy picks by density, which is a set's gain divided by this usage."""
    cost_excess: int = 0
    """Rounding adds at most this much to the cost of a selection."""
    goal_excess: int = 0
    """The goal was raised by this much to allow for rounded weights.

    Lower bounds are proven for the goal without it.
    """
    groups: Groups = field(default_factory=Groups)
    """The groups' limits have not been reduced by the included sets."""
    members: Batch = field(default_factory=Batch.empty)
    """These sets, without their elements, may be picked to meet the groups' minimums."""
    witnesses: Ids = field(default_factory=lambda: np.zeros(0, np.uint64))
    """These are the ids of some `members` that, together with the included sets, meet all limits."""

    @property
    def slack(self) -> float:
        """Return the largest slack s, so that no set may gain more than 1 + s times what a pick gains.

        If the universe is sampled, half of ε is set aside for the error of the sample.
        """
        return self.parameters.epsilon / (1 if self.weighting.stride == 1 else 2)

    @property
    def usage_of_limits(self) -> Usage:
        """Return the usage that the survey assumed, which leaves the existing sets out of account."""
        return usage_of_limits(self.capacity.less(self.existing, 0), self.has_costs)

    @property
    def existing_sets(self) -> Batch:
        return self.included.take(np.arange(self.existing))

    def with_existing(self, sets: Batch) -> "Problem":
        """Include the sets of --existing, which cost nothing. Call this before the groups are set up."""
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
        """Return the highest cost of a set, other than an included one, that a bound has to allow for."""
        return None if self.budget == NO_LIMIT else self.budget + self.cost_excess - self.included.total_cost

    @property
    def wants_everything(self) -> bool:
        return self.target == (1, True)

    @property
    def wants_a_share(self) -> bool:
        return self.target is not None and self.target[1]

    @property
    def needs_every_element(self) -> bool:
        """Say whether the run asks for something that a sample of the universe cannot give."""
        return self.parameters.exact or self.parameters.incremental or self.wants_everything

    @property
    def search_seed(self) -> np.uint64:
        return hashing.salt(self.parameters.seed, "search")

    def allows(self, picks: Batch) -> bool:
        """Say whether the picks meet all limits."""
        fits = len(picks) <= self.capacity.picks and picks.total_cost <= self.budget
        return fits and self.quotas_after(picks).are_met

    def needed(self, picks: Batch, may_go: Array) -> Array:
        """Among the picks that `may_go` marks, mark those that the groups' minimums need.

        Later picks are given up first.
        """
        rows = np.flatnonzero(may_go)[::-1]
        is_needed = np.zeros(len(picks), np.bool_)
        is_needed[rows] = self.quotas_after(picks).needed(rows)
        return is_needed

    def quotas_after(self, picks: Batch) -> Quotas:
        """Return the groups' limits that remain after the picks, with a row for each pick."""
        return self.groups.quotas(picks).after(np.arange(len(picks)))

    def beside_included(self, capacity: Capacity) -> Capacity:
        return capacity.less(len(self.included), self.included.total_cost)

    def spending(self, final: Batch, spent: int) -> Capacity:
        """Return the capacity of the `final` picks plus `spent`, which is a cost, or without costs a count."""
        if not self.has_costs:
            return Capacity(picks=len(final) + spent)
        return Capacity(self.capacity.picks, final.total_cost + spent)

    def least_spent(self, bounds: Bounds, goal: int, final: Batch, spent: int) -> int:
        """Return a lower bound on what reaching the goal takes beside the `final` picks.

        `spent` is known to be enough.
        """
        return bisect_left(range(spent), True, key=lambda less: bounds.most(self.spending(final, less)) >= goal)

    def no_bounds(self) -> Bounds:
        return Bounds(Capacity(len(self.included), self.included.total_cost))


@dataclass(frozen=True)
class Counted:
    """These picks come with their exact gains, and with what each of them alone covers."""

    picks: Batch
    gains: Array
    unique: Array
    elements: int | None = None
    """This is the number of distinct elements that the picks cover, if a job has counted them."""

    @property
    def coverage(self) -> int:
        return int(self.gains.sum())


@dataclass(frozen=True)
class Rival:
    """A rival is a selection that is reported beside the answer, for --top or for a smaller k of a range."""

    sets: Batch
    coverage: int
    frequency: int = 0
    """This is the sum of the sets' total weights, so an element counts once for each set that holds it."""
    rows: Rows | None = None
    """These are the positions of the picks among the `sets`, which many selections can share.

    None means all of them.
    """

    @property
    def picks(self) -> Batch:
        return self.sets if self.rows is None else self.sets.take(self.rows)


@dataclass(frozen=True)
class StoredPrices:
    """A full run stores these dual prices for the incremental runs that follow."""

    prices: PriceList
    """Of all the prices that the run tried, these gave the best bound."""
    rate: float
    """This is the floor of that bound: a set raises the bound only if its price per usage is higher."""
    multipliers: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """These are the groups' Lagrange multipliers in that bound. The array is empty if it used none."""


@dataclass(frozen=True)
class AtTrueValues:
    """These are the further figures of a graded answer, at the true values and not at the solver's levels."""

    serves: Array
    universe: int | None
    """This is the coverage of all live sets together. It is None if only a sample was searched."""
    may_lack_pairs: bool
    """If this is true, the universe and the coverage may be too low."""
    rounding: int
    """Rounding takes at most this much off a coverage."""
    most: int
    """It is proven that no selection covers more than this."""
    likely: Bounds | None
    """If a search for neighbours may have missed pairs, these bounds rest on an audited sample."""


@dataclass(frozen=True)
class Answer:
    picks: Batch
    """The picks are in order, and come without their elements."""
    value: int
    """This is the picks' coverage under the weighting, so on a sample it is an estimate."""
    exhausted: bool
    """No set that may be picked would add anything."""
    bounds: Bounds | None = None
    """If the universe was sampled, these bounds hold for the sample only."""
    counted: Counted | None = None
    """This is set if the algorithm could count the picks exactly by itself."""
    stride: int = 1
    sampled_weight: int = NO_LIMIT
    """The elements that the sample may have dropped weigh at most this much."""
    elements: int | None = None
    """This is the number of distinct elements in the input, if the algorithm learnt it on the way."""
    stored_prices: StoredPrices | None = None
    """This is set only with --incremental."""
    saw_every_set: bool = False
    """The bounds come from a pool that held every set."""
    exhausted_sample: bool = False
    """No set would add any element of the sample."""
    sizes: tuple[Rival, ...] = ()
    """For a range of k, this has a selection for each k but the largest."""
    alternatives: tuple[Rival, ...] = ()
    """These are the selections of --top. The first is the answer itself."""
    alternatives_proven: bool = False
    """No selection that is missing from `alternatives` is better than one of them, at the rounded weights."""
    graded: AtTrueValues | None = None
