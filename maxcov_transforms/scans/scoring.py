"""These kernels of the verify pass compute what each set would add to a draft, and its dual price."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from maxcov_transforms.batches.hashing import mix
from maxcov_transforms.batches.kernel import Array, helper, kernel, signed

SETTLED = -2
"""An element has this step if the final picks cover it, so that the pool leaves it out."""
FROZEN = -1
"""An element has this step if the draft's frozen picks cover it."""
UNCOVERED = 2**31 - 1


class Sets(NamedTuple):
    """This is a batch whose elements have been looked up among the keys that the driver sent."""

    offsets: Array
    numbers: Array
    """The numbers are uint32, from 1. An element that is uncovered and has its full price has the number 0."""
    values: Array
    """This is empty if every element weighs `common_value`."""
    common_value: int


class Totals(NamedTuple):
    """Each array has an entry for each set."""

    sizes: Array
    """This counts the set's elements that are not `SETTLED`."""
    overlaps: Array
    """This counts those of them that the frozen picks or the next pick cover."""
    gains: Array
    """This is what the set would add to the frozen picks."""
    prices: Array
    unknown: Array
    """This counts the set's elements that have the number 0."""


class Thresholds(NamedTuple):
    """A set improves on the draft if its gain per usage at some step is above that step's threshold."""

    densities: Array
    """The thresholds never increase from one step to the next."""
    caps: Array
    """A gain counts only up to what is left of the goal at each step. This is empty if gains count in full."""


@kernel
def totals_of(sets: Sets, steps: Array, amounts: Array, unit: int) -> Totals:
    offsets, numbers, values, common_value = sets
    totals = np.zeros((5, len(offsets) - 1), np.int64)
    for row in range(len(offsets) - 1):
        size = overlap = gain = price = unknown = 0
        for at in range(uint64(offsets[row]), uint64(offsets[row + 1])):
            number = numbers[at]
            step = steps[number]
            value = values[at] if len(values) else common_value
            size += step > SETTLED
            overlap += (step > SETTLED) & (step <= 0)
            gain += value * (step > FROZEN)
            price += amounts[number] + (number == 0) * value * unit
            unknown += number == 0
        totals[0, row] = size
        totals[1, row] = overlap
        totals[2, row] = gain
        totals[3, row] = price
        totals[4, row] = unknown
    return Totals(totals[0], totals[1], totals[2], totals[3], totals[4])


@kernel
def cuts_of(sets: Sets, keys: Array, amounts: Array, unit: int, rows: Array, factors: Array) -> tuple[Array, Array]:
    """Return the keys of the rows' elements, and how far their prices fall if each row's are scaled by its factor.

    The factors ascend, so an element that has a number gets its largest cut the first time, and is listed only then.
    """
    offsets, numbers, values, common_value = sets
    cut_keys = np.empty(len(keys), np.uint64)
    cuts = np.empty(len(keys), np.int64)
    are_listed = np.zeros(len(amounts), np.bool_)
    count = 0
    for i, row in enumerate(rows):
        for at in range(uint64(offsets[row]), uint64(offsets[row + 1])):
            number = numbers[at]
            if not are_listed[number]:
                are_listed[number] = number > 0
                value = values[at] if len(values) else common_value
                price = amounts[number] + (number == 0) * value * unit
                cut_keys[count] = keys[at]
                cuts[count] = price - signed(price * factors[i])
                count += price > 0
    return cut_keys[:count], cuts[:count]


@kernel
def min_hashes(sets: Sets, keys: Array, hidden: Array, rows: Array, salt: np.uint64) -> Array:
    """Return the lowest hash of each row's elements. `hidden` has all bits set for the elements that do not count."""
    offsets, numbers, _, _ = sets
    hashes = np.empty(len(rows), np.uint64)
    for i, row in enumerate(rows):
        least = ~uint64(0)
        for at in range(uint64(offsets[row]), uint64(offsets[row + 1])):
            least = min(least, mix(uint64(keys[at]) ^ salt) | uint64(signed(hidden[numbers[at]])))
        hashes[i] = least
    return hashes


@kernel
def first_improvements(
    sets: Sets, steps: Array, gains: Array, usages: Array, thresholds: Thresholds
) -> tuple[Array, Array]:
    """Return each set's gain at the first step at which it is above the threshold, or 0, and also that step.

    `gains` is what each set would add to the frozen picks.
    """
    offsets, numbers, values, common_value = sets
    improvements = np.zeros(len(usages), np.int64)
    first_steps = np.zeros(len(usages), np.int64)
    longest = 0
    for row in range(len(usages)):
        longest = max(longest, offsets[row + 1] - offsets[row])
    losses = np.empty((longest, 2), np.int64)
    for row in range(len(usages)):
        if _first_below(thresholds.densities, 0, gains[row] / usages[row]) == len(thresholds.densities):
            continue
        pending = uint64(0)
        for at in range(uint64(offsets[row]), uint64(offsets[row + 1])):
            lost_at = steps[numbers[at]]
            losses[pending, 0] = lost_at
            losses[pending, 1] = values[at] if len(values) else common_value
            pending += uint64((lost_at > FROZEN) & (lost_at < UNCOVERED))
        improvements[row], first_steps[row] = _first_improvement(gains[row], usages[row], losses[:pending], thresholds)
    return improvements, first_steps


@helper
def _first_improvement(gain: int, usage: int, losses: Array, thresholds: Thresholds) -> tuple[int, int]:
    """Jump to the first step whose threshold is below the gain, subtract what is covered by then, and repeat.

    `losses` has the step and the weight of each of the set's elements that the draft covers.
    """
    step = 0
    useful = gain
    pending = uint64(len(losses))
    while True:
        step = _first_below(thresholds.densities, step, useful / usage)
        if step == len(thresholds.densities):
            return 0, step
        kept = uint64(0)
        for i in range(pending):
            lost_at = losses[i, 0]
            value = losses[i, 1]
            gain -= value * (lost_at < step)
            losses[kept, 0] = lost_at
            losses[kept, 1] = value
            kept += uint64(lost_at >= step)
        pending = kept
        before = useful
        useful = min(gain, thresholds.caps[step]) if len(thresholds.caps) else gain
        if useful == before:
            return useful, step


@helper
def _first_below(densities: Array, low: int, density: float) -> int:
    high = len(densities)
    while low < high:
        middle = (low + high) >> 1
        if densities[middle] < density:
            high = middle
        else:
            low = middle + 1
    return low
