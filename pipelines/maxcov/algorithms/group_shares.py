"""With --per-group proportional, each group may use its share of k and of the budget."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.quotas.groups import Groups
from maxcov_transforms.sketches.usage import BY_COST, BY_COUNT, Usage


@dataclass(frozen=True)
class Shares:
    """The picks may be these fractions of the input's live sets and of their total cost. None means no limit."""

    of_sets: Fraction | None
    of_cost: Fraction | None
    usual_cost: int

    def given_to(self, groups: Groups, sets: Array, costs: Array) -> Groups:
        """Give each group its maximum, from its number of live `sets` and their `costs`.

        A number of picks is rounded up.
        """
        limits = []
        if self.of_cost is not None:
            limits.append((BY_COST, _times(costs, self.of_cost)))
        if self.of_sets is not None:
            # With costs, a pick uses a typical cost, so that the search can apply one penalty to both limits.
            usage = BY_COUNT if self.of_cost is None else Usage(per_pick=self.usual_cost)
            limits.append((usage, -_times(-sets, self.of_sets) * usage.per_pick))
        usages, rooms = zip(*limits, strict=True)
        all_rooms = np.concatenate(rooms)
        return replace(groups, needs=np.zeros_like(all_rooms), rooms=all_rooms, usages=usages, are_shares=True)


def _times(amounts: Array, share: Fraction) -> Array:
    """Multiply and round down. Python integers are used because the products may have more than 64 bits."""
    return (amounts.astype(object) * share.numerator // share.denominator).astype(np.int64)
