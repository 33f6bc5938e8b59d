"""A pick's usage is what it takes of the capacity: one of the k picks, a part of the budget, or some of each.

A density is an amount per usage, such as a gain or a dual price.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.urns import URN_BITS, Histogram

_MANTISSA_BITS = 52
_BIN_BITS = 10
"""Densities are counted in buckets that are exact for integers below 2,048, and at most 0.1% wide."""
_LOWEST_EXPONENT = 1023 - 64
_HIGHEST_DENSITY = 2.0**62


@dataclass(frozen=True)
class Usage:
    """A set uses `per_cost` times its cost, plus `per_pick`. Greedy and the bound rank sets by gain per usage."""

    per_cost: int = 0
    per_pick: int = 1

    def of(self, costs: Array | None, count: int) -> Array:
        if costs is None or not self.per_cost:
            return np.full(count, self.per_cost + self.per_pick, np.int64)
        return costs * self.per_cost + self.per_pick

    def total(self, picks: int, cost: int) -> int:
        return picks * self.per_pick + cost * self.per_cost


BY_COUNT = Usage()
BY_COST = Usage(per_cost=1, per_pick=0)


def densities_of(amounts: Array, usages: Array) -> Array:
    """Return each amount per usage as a float that is never too low. It is 0 for no amount, and infinite if free."""
    with np.errstate(divide="ignore", invalid="ignore"):
        densities = np.where(amounts > 0, amounts / usages, 0)
    is_exact = (usages == 1) & (amounts < 1 << _MANTISSA_BITS)
    return np.where(is_exact, densities, densities * (1 + 2.0**-50))


def urn_of_density(densities: Array) -> Array:
    """Return the urn of each density, from the float's leading bits. These urns are as wide as those of gains."""
    bits = np.minimum(densities, _HIGHEST_DENSITY).view(np.int64)
    return (bits >> (_MANTISSA_BITS - URN_BITS)) - (_LOWEST_EXPONENT << URN_BITS)


def bins_of(densities: Array) -> Array:
    """Return the bucket of each density, which is its bits rounded up. Buckets are in the order of their densities."""
    low_bits = (1 << (_MANTISSA_BITS - _BIN_BITS)) - 1
    return (densities.view(np.int64) + low_bits) & ~low_bits


def count_by_density(histogram: Histogram, amounts: Array, usages: Array, signs: Array, binned: bool = True) -> None:
    """Add up the usages at each density, which is all that a knapsack needs. `densities_in` reads them back."""
    is_free = usages == 0
    usages = np.maximum(usages, 1)
    densities = densities_of(amounts, usages)
    bits = bins_of(densities) if binned else densities.view(np.int64)
    histogram.update(np.where(is_free, -bits, bits), usages * signs)


def densities_in(histogram: Histogram) -> Iterator[tuple[float, int, bool]]:
    """Yield each density from the highest down, with its total usage and whether it stands for free sets.

    For free sets, the first two values are the amount of one set and the number of such sets.
    """
    values = histogram.values[::-1]
    densities = np.abs(values).view(np.float64)
    counts = np.maximum(histogram.counts[::-1], 0)
    return zip(densities.tolist(), counts.tolist(), (values < 0).tolist(), strict=True)
