"""This module turns what a run has proven about all selections into bounds, in exact integer arithmetic."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field

from maxcov.offline.greedy import NO_LIMIT, Capacity
from maxcov_transforms.sketches.urns import Histogram
from maxcov_transforms.sketches.usage import Usage, densities_in


def max_usage_of(capacity: Capacity, usage: Usage) -> int | None:
    """Return the largest total usage that a selection can have, or None if the capacity does not limit it."""
    if (usage.per_pick and capacity.picks == NO_LIMIT) or (usage.per_cost and capacity.budget == NO_LIMIT):
        return None
    return usage.total(capacity.picks, capacity.budget)


class Certificate:
    """A certificate proves an upper bound on the coverage for any capacity, from dual prices.

    A selection covers at most (`constant` + the prices of its sets, less their groups' multipliers) / `unit`. A set's
    density is its price per usage. `counts` comes from `count_by_density`, and has the usages of all sets whose density
    is above the `floor`.
    """

    def __init__(self, usage: Usage, unit: int, constant: int, counts: Histogram, floor: float) -> None:
        self.usage = usage
        self._unit = unit
        self._constant = constant
        self._densities: list[float] = []
        self._usages = [0]
        self._prices = [0]
        """Entry i of `_usages` and of `_prices` is the total of the sets that are denser than `_densities[i]`."""
        for density, total, is_free in densities_in(counts):
            if is_free:
                self._constant += product(density, total)
            elif density > floor:
                self._densities.append(density)
                self._usages.append(self._usages[-1] + total)
                self._prices.append(self._prices[-1] + product(density, total))
        self._densities.append(floor)

    def most(self, max_usage: int) -> int:
        """Return the bound: a fractional knapsack, which may also take any number of sets at the floor."""
        whole = bisect_right(self._usages, max_usage) - 1
        rest = product(self._densities[whole], max_usage - self._usages[whole])
        return (self._constant + self._prices[whole] + rest) // self._unit


def product(density: float, usage: int) -> int:
    """Return density times usage, rounded up to an integer."""
    numerator, denominator = density.as_integer_ratio()
    return -(-numerator * usage // denominator)


@dataclass
class Bounds:
    """This holds everything that a run has proven.

    The capacities here count the included sets, while the certificates are only about the other sets.
    """

    included: Capacity = field(default_factory=lambda: Capacity(0, 0))
    """The included sets use this much."""
    certificates: list[Certificate] = field(default_factory=list)
    searched: list[tuple[Capacity, int]] = field(default_factory=list)
    """Each entry comes from an exact search, which proved that no selection within the capacity covers more."""
    worths: Histogram | None = None
    """This counts all sets by what each covers alone. A selection covers at most the sum of the largest."""

    def most(self, capacity: Capacity) -> int:
        """Return an upper bound on the coverage within the capacity, or `NO_LIMIT` if none is known."""
        left = capacity.less(self.included.picks, self.included.budget)
        if min(left.picks, left.budget) < 0:
            return -1
        found = [NO_LIMIT if self.worths is None else self.worths.sum_of_largest(capacity.picks)]
        for certificate in self.certificates:
            if (max_usage := max_usage_of(left, certificate.usage)) is not None:
                found.append(certificate.most(max_usage))
        for within, bound in self.searched:
            if capacity.picks <= within.picks and capacity.budget <= within.budget:
                found.append(bound)
        return min(found)

    def fewest_picks(self, goal: int, within: Capacity) -> int:
        """Return a lower bound on the picks that reach the goal. `within.picks` sets are known to reach it."""
        return bisect_left(range(within.picks), True, key=lambda n: self.most(Capacity(n, within.budget)) >= goal)

    def least_cost(self, goal: int, within: Capacity) -> int:
        """Return a lower bound on the cost of reaching the goal. `within.budget` is known to reach it."""
        return bisect_left(range(within.budget), True, key=lambda n: self.most(Capacity(within.picks, n)) >= goal)
