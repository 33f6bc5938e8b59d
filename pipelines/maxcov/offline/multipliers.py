"""This module finds a Lagrange multiplier for each limit of a group, through which the limit enters a bound.

Any multipliers give a true bound. The ones found here give a low one.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxcov_transforms.batches.kernel import Array, helper, kernel, signed
from maxcov_transforms.sketches.quotas.limits import Quotas

_MOST_SWEEPS = 24
_FIRST_STEP = 0.02
_CLOSE = 0.005
_NUDGE = 1e-6
_LEAST_DENSITY = 1e-18
_HIGHEST = 2**60
"""The multipliers of one set add up to at most this."""
_ROUNDED_UP = 1 + 2.0**-48
"""This factor outweighs the rounding error of a sum of products of floats."""


@dataclass(frozen=True)
class Multipliers:
    quotas: Quotas
    amounts: Array
    """A multiplier is positive where a maximum would be exceeded, and negative where a minimum would be missed.

    It applies to each unit of usage. A unit of cost may be tiny, so the multipliers of limits on cost are floats.
    """
    taken: Array | None = None
    """This marks the rows that are worth taking, if known. Among copies of a set, the multipliers cannot tell which."""

    @classmethod
    def none(cls, quotas: Quotas) -> "Multipliers":
        return cls(quotas, np.zeros(len(quotas.rooms), np.float64 if quotas.by_cost else np.int64))

    @cached_property
    def of_rows(self) -> Array:
        return self.quotas.paid(self.amounts)

    @cached_property
    def returned(self) -> int:
        """Return what the bound adds back: at least the sum of `of_rows` over any feasible selection."""
        if self.quotas.by_cost:
            return math.ceil(math.fsum(self.amounts * self.quotas.rooms) * _ROUNDED_UP)
        nonzero = np.flatnonzero(self.amounts)
        counts = np.where(self.amounts > 0, self.quotas.rooms, self.quotas.needs)[nonzero]
        return int(self.amounts[nonzero].astype(object) @ counts.astype(object)) if len(nonzero) else 0


class MultiplierFinder:
    """This finds the multipliers that suit given dual prices.

    A row's surplus is its price, less its multipliers, less its usage times a critical density that all rows share. A
    row is worth taking if its surplus is positive.
    """

    def __init__(self, quotas: Quotas, usages: Array, capacity: int) -> None:
        self._quotas = quotas
        self._members, self._member_usages = quotas.members()
        self._usages = usages
        self._capacity = capacity
        self._density = 0.0
        self._tie_breakers = 1 - _NUDGE * np.arange(len(usages)) / max(1, len(usages))
        self._highest = _HIGHEST // max(1, len(quotas.rooms))

    def best(self, prices: Array, start: Multipliers) -> Multipliers:
        """Return the multipliers for the density at which the rows that are worth taking fill the capacity.

        The search for that density starts where the last call's ended.
        """
        density = self._density or float((prices / np.maximum(self._usages, 1)).max(initial=0)) / 2
        low, high, step = 0.0, np.inf, _FIRST_STEP if self._density else 1.0
        multipliers = start
        for _ in range(_MOST_SWEEPS):
            multipliers, used = self._swept(prices, density, multipliers)
            self._density = density
            low, high = (density, high) if used > self._capacity else (low, density)
            if (
                abs(used - self._capacity) <= _CLOSE * self._capacity
                or high - low <= _CLOSE * density
                or high < _LEAST_DENSITY
            ):
                break
            density = (
                (low + high) / 2 if low and high < np.inf else density * (1 + step) if low else density / (1 + step)
            )
            step *= 3
        return multipliers

    def highest(self, prices: Array, density: float, start: Multipliers) -> Multipliers:
        """Return the highest multipliers that do not loosen the pool's bound.

        They leave the fewest sets outside the pool above the critical density.
        """
        return self._swept(prices, density, start, leaning=1.0)[0]

    def _swept(
        self, prices: Array, density: float, start: Multipliers, leaning: float = 0.5
    ) -> tuple[Multipliers, float]:
        amounts = start.amounts.copy()
        surplus = (prices + 0.5) * self._tie_breakers - 0.5 - start.of_rows - density * self._usages
        members = self._members
        if self._quotas.by_cost:
            usages, rooms = self._member_usages, self._quotas.rooms
            _sweep_by_cost(members.offsets, members.values, usages, rooms, surplus, amounts, self._highest)
        else:
            _sweep(members.offsets, members.values, self._quotas, surplus, amounts, leaning, self._highest)
        taken = surplus > 0
        return Multipliers(self._quotas, amounts, taken), float(self._usages[taken].sum(dtype=np.float64))


@kernel
def _sweep(
    starts: Array, members: Array, quotas: Quotas, surplus: Array, multipliers: Array, leaning: float, highest: int
) -> None:
    """Give each group in turn its best multiplier, while those of the other groups stay fixed.

    Every value is equally good between the surplus of the first row that the group should not get and that of the last
    row that it should. `leaning` chooses a point in that range.
    """
    for group in range(len(multipliers)):
        rows = members[starts[group] : starts[group + 1]]
        without_multiplier = surplus[rows] + multipliers[group]
        taken = np.count_nonzero(without_multiplier > 0)
        wanted = min(max(taken, quotas.needs[group]), quotas.rooms[group], len(rows))
        multiplier = 0.0
        if len(rows) and (wanted != taken or (leaning == 1 and wanted == quotas.rooms[group])):
            ranked = -np.partition(-without_multiplier, min(wanted, len(rows) - 1))
            last = ranked[:wanted].min() if wanted else ranked[0] + 2
            following = ranked[wanted] if wanted < len(rows) else last
            multiplier = following + leaning * (last - following)
            multiplier = max(multiplier, 0.0) if wanted <= taken else min(multiplier, 0.0)
        for at in range(len(rows)):
            surplus[rows[at]] = without_multiplier[at] - multiplier
        multipliers[group] = signed(max(-highest, min(highest, multiplier)))


@kernel
def _sweep_by_cost(
    starts: Array, members: Array, usages: Array, rooms: Array, surplus: Array, multipliers: Array, highest: int
) -> None:
    """Do as `_sweep` does, for limits that are knapsacks.

    A limit's multiplier is the surplus per usage of the first row that does not fit it.
    """
    for limit in range(len(multipliers)):
        rows = members[starts[limit] : starts[limit + 1]]
        own = usages[starts[limit] : starts[limit + 1]]
        densities = surplus[rows] / own + multipliers[limit]
        multiplier = min(
            _first_left_out(densities[densities > 0], own[densities > 0], rooms[limit]), highest / max(1, rooms[limit])
        )
        for at in range(len(rows)):
            surplus[rows[at]] = (densities[at] - multiplier) * own[at]
        multipliers[limit] = multiplier


@helper
def _first_left_out(densities: Array, usages: Array, room: int) -> float:
    """Return the highest density whose rows do not fit in `room` together with all denser rows, or else 0.

    The method is a weighted quickselect.
    """
    found = 0.0
    count = len(densities)
    while count:
        pivot = densities[count // 2]
        used = 0
        for at in range(count):
            used += usages[at] * (densities[at] >= pivot)
        overflows = used > room
        if overflows:
            found = pivot
        else:
            room -= used
        kept = 0
        for at in range(count):
            density = densities[at]
            densities[kept] = density
            usages[kept] = usages[at]
            kept += density > pivot if overflows else density < pivot
        count = kept
    return found
