"""What a pick uses up: one of the k, a part of the budget, or some of each."""

from dataclasses import dataclass

import numpy as np

from maxcov_transforms.batches.kernel import Array


@dataclass(frozen=True)
class Charge:
    """A set is charged `per_cost` times its cost, plus `per_pick`. Greedy and the bound go by gain for the charge."""

    per_cost: int = 0
    per_pick: int = 1

    def of(self, costs: Array | None, count: int) -> Array:
        if costs is None or not self.per_cost:
            return np.full(count, self.per_cost + self.per_pick, np.int64)
        return costs * self.per_cost + self.per_pick

    def total(self, picks: int, cost: int) -> int:
        return picks * self.per_pick + cost * self.per_cost


BY_COUNT = Charge()
BY_COST = Charge(per_cost=1, per_pick=0)
