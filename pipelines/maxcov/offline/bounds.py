"""What is proven about all selections, in whole numbers."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field

from maxcov.offline.greedy import NO_LIMIT, Capacity
from maxcov_transforms.sketches.urns import Histogram
from maxcov_transforms.sketches.usage import Usage, rates_in


def max_usage_of(capacity: Capacity, usage: Usage) -> int | None:
    """The most that a selection can be charged. None if the allowance does not limit that."""
    if (usage.per_pick and capacity.picks == NO_LIMIT) or (usage.per_cost and capacity.budget == NO_LIMIT):
        return None
    return usage.total(capacity.picks, capacity.budget)


class Certificate:
    """A selection covers at most (`constant` + the prices of its sets, less their fees) / `unit`.

    `counts` has the charges of all sets whose price for the charge is above the `floor`, by `count_by_rate`.
    """

    def __init__(self, usage: Usage, unit: int, constant: int, counts: Histogram, floor: float) -> None:
        self.usage = usage
        self._unit = unit
        self._constant = constant
        self._rates: list[float] = []
        self._usages = [0]
        self._prices = [0]
        """Both are the totals of the sets above each rate."""
        for rate, total, is_free in rates_in(counts):
            if is_free:
                self._constant += product(rate, total)
            elif rate > floor:
                self._rates.append(rate)
                self._usages.append(self._usages[-1] + total)
                self._prices.append(self._prices[-1] + product(rate, total))
        self._rates.append(floor)

    def most(self, max_usage: int) -> int:
        """The fractional knapsack, in which there are sets at the floor without end."""
        whole = bisect_right(self._usages, max_usage) - 1
        rest = product(self._rates[whole], max_usage - self._usages[whole])
        return (self._constant + self._prices[whole] + rest) // self._unit


def product(rate: float, usage: int) -> int:
    """Rounded up."""
    numerator, denominator = rate.as_integer_ratio()
    return -(-numerator * usage // denominator)


@dataclass
class Bounds:
    """All that a run has proven. Allowances count the included sets; certificates speak of the others."""

    included: Capacity = field(default_factory=lambda: Capacity(0, 0))
    """What the included sets use."""
    certificates: list[Certificate] = field(default_factory=list)
    searched: list[tuple[Capacity, int]] = field(default_factory=list)
    """From exact searches: no selection within the allowance covers more."""
    worths: Histogram | None = None
    """Of all sets. A selection covers no more than the largest add up to."""

    def most(self, capacity: Capacity) -> int:
        """No selection within the allowance covers more. `NO_LIMIT` if nothing is known."""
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
        """It takes at least this many sets to reach the goal, which `within.picks` sets do."""
        return bisect_left(range(within.picks), True, key=lambda n: self.most(Capacity(n, within.budget)) >= goal)

    def least_cost(self, goal: int, within: Capacity) -> int:
        """It costs at least this much to reach the goal, which `within.budget` does."""
        return bisect_left(range(within.budget), True, key=lambda n: self.most(Capacity(within.picks, n)) >= goal)
