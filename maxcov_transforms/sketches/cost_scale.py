"""This module works out the unit in which a list of costs can be added up exactly."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.errors import InputError
from maxcov_transforms.sketches import units

_MOST_EACH = 2**50
"""A cost may have at most this many units. Below that, a float64 tells a whole number from its neighbours."""


@dataclass
class CostScale:
    decimals: int = 0
    """This is the fewest decimals that hold every cost, or more than `finest` if the costs need more than that."""
    total: Fraction = Fraction(0)
    """The total is an exact fraction, so that the order in which workers are merged does not matter."""
    largest: float = 0
    count: int = 0

    def add(self, costs: Array, times: int = 1) -> None:
        """Count each cost `times` times. With 0, the costs still have to fit the unit, but do not add to the total."""
        with np.errstate(over="ignore"):
            total = float(costs.sum()) * times
        if not math.isfinite(total):
            raise _too_large()
        self.merge(CostScale(0, Fraction(total), float(costs.max(initial=0)), len(costs) * max(1, times)))
        self.decimals = max(self.decimals, units.fewest(costs, self.decimals, self.finest))

    def merge(self, other: "CostScale") -> None:
        self.decimals = max(self.decimals, other.decimals)
        self.total += other.total
        self.largest = max(self.largest, other.largest)
        self.count += other.count

    @property
    def finest(self) -> int:
        """Return the most decimals at which sums stay exact."""
        try:
            return min(units.finest(float(self.total)), units.finest(self.largest, _MOST_EACH))
        except OverflowError:
            raise _too_large() from None

    def to_fields(self) -> Fields:
        return vars(self) | {"total": str(self.total)}

    @classmethod
    def from_fields(cls, stored: Fields) -> "CostScale":
        return cls(stored["decimals"], Fraction(stored["total"]), stored["largest"], stored["count"])


def _too_large() -> InputError:
    return InputError("the costs add up to more than a float holds. Scale them down.")
