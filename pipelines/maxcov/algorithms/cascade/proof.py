"""The upper bound for the whole input: prices from the pool, checked against every other set in a pass."""

from dataclasses import dataclass

import numpy as np

from maxcov.algorithms.cascade.keeper import PoolKeeper
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem
from maxcov.offline import prices as pricing
from maxcov.offline.greedy import Draft
from maxcov.offline.prices import Prices
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.sketches.urns import Histogram

_FINEST_UNIT = 1 << 12


@dataclass(frozen=True)
class Certificate:
    """What one pass learnt about one set of prices."""

    unit: int
    constant: int
    costs: Histogram
    """Of the pool's sets and, rounded up, of the others above the floor."""
    floor: int
    """No set outside `costs` costs more."""

    def bound(self, k: int) -> int:
        above = self.costs.values > self.floor
        excess = Histogram(self.costs.values[above] - self.floor, self.costs.counts[above])
        return (self.constant + k * self.floor + excess.sum_of_largest(k)) // self.unit


class Proof:
    """Covered elements are free, so a bound holds for all sets although the pool's have lost those elements."""

    def __init__(self, passes: Passes, problem: Problem) -> None:
        self._problem = problem
        self._certificates: list[Certificate] = []
        self.pool_bound: float = np.inf
        """What the latest prices would prove if no other set broke them."""
        pairs = max(0, passes.survey.histogram("pairs").total)
        self.work = min(100_000_000 + pairs, 4_000_000_000)
        """Memory accesses for tuning or polishing: in step with what reading the input costs."""
        weights = problem.weighting.weights
        heaviest_union = int(weights.amounts.sum()) + weights.default * min(pairs, 1 << 30)
        self._unit = max(1, min(_FINEST_UNIT, (1 << 61) // max(1, heaviest_union)))

    def open_picks(self, keeper: PoolKeeper, draft: Draft) -> int:
        """How many sets the bound has to allow for, beside the included ones."""
        k = self._problem.k if self._problem.settings.k else len(keeper.cover) + len(draft.rows)
        return k - len(self._problem.included)

    def propose(self, keeper: PoolKeeper, draft: Draft) -> Prices | None:
        """None where prices cannot help: a sample says nothing certain about the elements that it dropped."""
        if self._problem.weighting.stride > 1 or not len(draft.rows):
            return None
        if self._problem.settings.polish:
            return pricing.tuned(keeper.pool, draft, self.open_picks(keeper, draft), self._unit, self.work)
        return pricing.simple(keeper.pool, draft, self.open_picks(keeper, draft))

    def accept(self, keeper: PoolKeeper, prices: Prices, k: int, floor: int, findings: Findings) -> None:
        costs = Histogram()
        costs.update(prices.costs, np.ones(len(prices.costs), np.int64))
        costs.merge(findings.histogram("prices"))
        constant = keeper.cover.value * prices.unit + prices.discount
        self._certificates.append(Certificate(prices.unit, constant, costs, floor))
        self.pool_bound = keeper.cover.value + prices.total(k) // prices.unit

    def bound(self, k: int) -> float:
        """For k sets beside the included ones."""
        return min((certificate.bound(k) for certificate in self._certificates), default=np.inf)
