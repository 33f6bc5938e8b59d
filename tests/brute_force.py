"""Every selection of a few sets, and a result checked against them. Nothing here uses maxcov."""

from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations
from math import ceil, inf

import numpy as np


@dataclass
class Case:
    """The settings of a problem. Costs are in tenths, and given to maxcov as decimals."""

    k: int | None = None
    target: object = None
    budget: int | None = None
    depth: int = 1
    costs: dict | None = None
    weights: dict = field(default_factory=dict)
    include: tuple = ()
    exclude: tuple = ()

    @classmethod
    def random(cls, rng, names, universe, lasting):
        """Includes come from the `lasting` names."""
        case = cls(depth=int(rng.choice([1, 1, 2, 3])))
        if rng.random() < 0.6:
            case.costs = {name: int(rng.integers(1, 40)) * (rng.random() > 0.1) for name in names}
        if rng.random() < 0.4:
            case.weights = {element: int(rng.integers(0, 9)) for element in range(0, universe, 2)}
        chosen = rng.permutation(lasting).tolist()
        case.include = tuple(chosen[:1]) if rng.random() < 0.3 else ()
        case.exclude = tuple(chosen[1:2]) if rng.random() < 0.3 else ()
        if rng.random() < 0.4:
            case.target = [int(rng.integers(5, universe)), "60%", "100%"][rng.integers(3)]
        if case.costs and rng.random() < (0.25 if case.target else 0.8):
            case.budget = int(rng.integers(0, 70)) + case.cost(case.include)
        if rng.random() < 0.3 or (case.target is None and case.budget is None):
            case.k = int(rng.integers(1, 6))
        return case

    def settings(self):
        given = {"k": self.k, "target": self.target, "depth": self.depth, "weights": self.weights or None}
        given |= {"include": list(self.include), "exclude": list(self.exclude)}
        if self.costs:
            given["costs"] = {name: cost / 10 for name, cost in self.costs.items()}
        if self.budget is not None:
            given["budget"] = self.budget / 10
        return given

    def cost(self, names):
        return sum(self.costs[name] for name in names) if self.costs else len(names)

    def coverage(self, sets, names):
        holders = Counter(element for name in names for element in sets[name])
        return sum(self.weights.get(element, 1) * min(count, self.depth) for element, count in holders.items())

    def goal(self, sets):
        if isinstance(self.target, str):
            return -(-self.coverage(sets, sets) * int(self.target[:-1]) // 100)
        return self.target

    def selections(self, sets):
        """(picks, cost, coverage) of each selection within the limits."""
        free = [name for name in sets if sets[name] and name not in self.include + self.exclude]
        most = len(free) if self.k is None else self.k - len(self.include)
        for count in range(most + 1):
            for choice in combinations(free, count):
                names = self.include + choice
                if self.budget is None or self.cost(names) <= self.budget:
                    yield len(names), self.cost(names), self.coverage(sets, names)

    def check(self, result, sets, expect_optimum):
        """The picks are allowed, their figures exact, and no claim is false."""
        ids = result.ids
        assert len(set(ids)) == len(ids) and all(sets[name] for name in ids)
        assert set(self.include) <= set(ids) and not set(self.exclude) & set(ids)
        assert len(ids) <= (self.k or len(ids)) and (self.budget is None or self.cost(ids) <= self.budget)
        assert result.coverage == self.coverage(sets, ids)
        for rank, pick in enumerate(result.selected, 1):
            assert pick.covered == self.coverage(sets, ids[:rank])
            assert pick.unique == result.coverage - self.coverage(sets, set(ids) - {pick.id})
        if self.costs:
            assert result.cost == self.cost(ids) / 10

        everything = list(self.selections(sets))
        rivals = everything
        if self.k is None and self.budget is None:
            rivals = [each for each in everything if each[0] <= len(ids)]
        best = max(coverage for _, _, coverage in rivals)
        assert result.upper_bound >= result.likely_bound >= best
        assert not result.optimal or result.coverage == best

        goal = self.goal(sets)
        reaching = [each for each in everything if goal is not None and each[2] >= goal]
        assert (result.stop_reason == "target_reached") == (goal is not None and result.coverage >= goal)
        if result.stop_reason == "target_reached":
            least = min(cost for _, cost, _ in reaching)
            assert result.fewest_picks <= min(picks for picks, _, _ in reaching)
            assert not self.costs or result.least_cost <= least / 10
            assert not expect_optimum or self.cost(ids) == least
        elif expect_optimum:
            assert not reaching and result.coverage == max(coverage for _, _, coverage in everything)


def small_set(rng, universe):
    return set(rng.choice(universe, rng.integers(1, 10), replace=False).tolist())


def generator(*seed):
    return np.random.default_rng(seed)


@dataclass
class Grouped(Case):
    groups: dict = field(default_factory=dict)
    limits: dict = field(default_factory=dict)

    def settings(self):
        return super().settings() | ({"groups": self.groups, "per_group": self.limits} if self.limits else {})

    def allows(self, names):
        counts = Counter(group for name in names for group in self.groups.get(name, ()))
        fits = len(names) <= (self.k or len(names)) and (self.budget is None or self.cost(names) <= self.budget)
        has_all = set(self.include) <= set(names) and not set(self.exclude) & set(names)
        return fits and has_all and all(least <= counts[name] <= most for name, (least, most) in self.limits.items())

    def allowed(self, sets):
        free = [name for name in sets if name not in self.include + self.exclude]
        for count in range((len(free) if self.k is None else self.k - len(self.include)) + 1):
            yield from filter(self.allows, (self.include + choice for choice in combinations(free, count)))

    def selections(self, sets):
        return [(len(names), self.cost(names), self.coverage(sets, names)) for names in self.allowed(sets)]

    def frequency(self, sets, names):
        return sum(self.coverage(sets, [name]) for name in names)

    def merit(self, sets, names, goal):
        return self.coverage(sets, names) if goal is None else -self.cost(names), self.frequency(sets, names)

    def contestants(self, sets, goal):
        allowed = set(map(frozenset, self.allowed(sets)))
        if goal is None:
            return [names for names in allowed if not any(names | {name} in allowed for name in sets.keys() - names)]
        reaching = {names for names in allowed if self.coverage(sets, names) >= goal}
        return [names for names in reaching if not any(names - {name} in reaching for name in names)]


@dataclass
class Proportional(Grouped):
    """`limits` has each group's most picks and most cost, which `of` works out."""

    @classmethod
    def of(cls, case, sets, groups):
        limits = {}
        for group in {group for name in sets for group in groups.get(name, ())}:
            own = [name for name in sets if group in groups.get(name, ())]
            picks = inf if case.k is None else ceil(Fraction(case.k * len(own), len(sets)))
            cost = inf if case.budget is None else Fraction(case.budget * case.cost(own), case.cost(sets) or 1)
            limits[group] = (picks, cost)
        return cls(**vars(case), groups=groups, limits=limits)

    def settings(self):
        return Case.settings(self) | {"groups": self.groups, "per_group": "proportional"}

    def allows(self, names):
        for group, (picks, cost) in self.limits.items():
            own = [name for name in names if group in self.groups.get(name, ())]
            if len(own) > picks or self.cost(own) > cost:
                return False
        return Grouped(**vars(self) | {"limits": {}}).allows(names)


def grouped(rng, sets, universe):
    names = list(sets)
    case = Grouped(**vars(Case.random(rng, names, universe, names)))
    if rng.random() < 0.6:
        most_groups = rng.integers(1, 3)
        case.groups = {name: rng.choice(list("abcd"), rng.integers(most_groups + 1), False).tolist() for name in names}
        for group in sorted({group for groups in case.groups.values() for group in groups}):
            least = int(rng.choice([0, 0, 0, 0, 1, 1, 2]))
            case.limits[group] = (least, least + int(rng.choice([0, 1, 1, 2, 9])))
    return case
