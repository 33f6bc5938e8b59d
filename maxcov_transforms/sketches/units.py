"""Weights and costs become whole numbers of a unit of 10^-decimals, so that sums are exact and deletes cancel."""

import math

import numpy as np

from maxcov_transforms.batches.kernel import Array

MOST_TOTAL = 2**61
"""No sum may have more units than this."""
_MOST_DECIMALS = 300
_FIRST_STEP = 10**15
_FLOAT_NOISE = 2.0**-51
"""Reading a decimal number and scaling it each add a relative error of 2^-53. So did the sum that made 0.1 + 0.2."""


def finest(total: float, most: int = MOST_TOTAL) -> int:
    """Return the most decimals at which the total is at most `most` units."""
    return min(_MOST_DECIMALS, math.floor(math.log10(most) - math.log10(total))) if total else _MOST_DECIMALS


def fewest(amounts: Array, least: int, most: int) -> int:
    """Return the fewest decimals from `least` to `most` that lose nothing, or else `most + 1`."""
    for decimals in range(least, most + 1):
        amounts = amounts[are_rounded(amounts, decimals)]
        if not len(amounts):
            return decimals
    return most + 1


def are_rounded(amounts: Array, decimals: int) -> Array:
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = _scaled(amounts, decimals)
        return (np.abs(scaled - scaled.round()) > scaled * _FLOAT_NOISE) | ((scaled == 0) & (amounts > 0))


def whole(amounts: Array, decimals: int) -> Array:
    """Convert the amounts to int64 units, rounding up."""
    scaled = _scaled(amounts, decimals)
    units = np.where(are_rounded(amounts, decimals), np.floor(scaled) + 1, scaled.round()).astype(np.int64)
    has_noise = units > (_FIRST_STEP if decimals else 2**53)
    units[has_noise] = _without_noise(units[has_noise])
    return units


def shown(units: int, decimals: int) -> float:
    """Convert units back to the user's scale. The result is an int unless there are decimals."""
    return int(units) / 10**decimals if decimals > 0 else int(units) * 10**-decimals


def _without_noise(units: Array) -> Array:
    """Round away the digits after the 15th if they are only float noise, since a float keeps just 15 digits."""
    steps = 10 ** np.searchsorted(_FIRST_STEP * 10 ** np.arange(4), units)
    nearest = (units + steps // 2) // steps * steps
    return np.where(np.abs(nearest - units) <= units * _FLOAT_NOISE, nearest, units)


def _scaled(amounts: Array, decimals: int) -> Array:
    return amounts * float(10**decimals) if decimals >= 0 else amounts / float(10**-decimals)
