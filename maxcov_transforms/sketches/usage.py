"""What a pick uses up: one of the k, a part of the budget, or some of each."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.urns import URN_BITS, Histogram

_MANTISSA_BITS = 52
_BIN_BITS = 10
"""Rates are counted in bins that are exact for whole numbers below 2,048, and at most 0.1% wide."""
_LOWEST_EXPONENT = 1023 - 64
_HIGHEST_RATE = 2.0**62


@dataclass(frozen=True)
class Usage:
    """A set is charged `per_cost` times its cost, plus `per_pick`. Greedy and the bound go by gain for the charge."""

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


def rates_of(amounts: Array, usages: Array) -> Array:
    """Amount for the charge, as floats that are never too low. Infinite for a free set, and 0 for no amount."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = np.where(amounts > 0, amounts / usages, 0)
    is_exact = (usages == 1) & (amounts < 1 << _MANTISSA_BITS)
    return np.where(is_exact, rates, rates * (1 + 2.0**-50))


def urn_of_rate(rates: Array) -> Array:
    """Urns as geometric as those of whole gains: the leading bits of the float."""
    bits = np.minimum(rates, _HIGHEST_RATE).view(np.int64)
    return (bits >> (_MANTISSA_BITS - URN_BITS)) - (_LOWEST_EXPONENT << URN_BITS)


def bins_of(rates: Array) -> Array:
    """The bits of each rate, rounded up. They are in the order of the rates."""
    low_bits = (1 << (_MANTISSA_BITS - _BIN_BITS)) - 1
    return (rates.view(np.int64) + low_bits) & ~low_bits


def count_by_rate(histogram: Histogram, amounts: Array, usages: Array, signs: Array, binned: bool = True) -> None:
    """Add up the charges at each rate, which is all that a knapsack needs. `rates_in` reads them back."""
    is_free = usages == 0
    usages = np.maximum(usages, 1)
    rates = rates_of(amounts, usages)
    bits = bins_of(rates) if binned else rates.view(np.int64)
    histogram.update(np.where(is_free, -bits, bits), usages * signs)


def rates_in(histogram: Histogram) -> Iterator[tuple[float, int, bool]]:
    """Each rate from the highest down, its total charge, and whether it is the amount of that many free sets."""
    values = histogram.values[::-1]
    rates = np.abs(values).view(np.float64)
    counts = np.maximum(histogram.counts[::-1], 0)
    return zip(rates.tolist(), counts.tolist(), (values < 0).tolist(), strict=True)
