"""A fee for each limit, by which it enters a bound. Any fees give a true bound, and these give a low one."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxcov_transforms.batches.kernel import Array, helper, kernel, signed
from maxcov_transforms.sketches.quotas.limits import Quotas

_MOST_SWEEPS = 24
_FIRST_STRIDE = 0.02
_CLOSE = 0.005
_NUDGE = 1e-6
_LEAST_RATE = 1e-18
_HIGHEST = 2**60
"""Of all fees of a set together."""
_ROUNDED_UP = 1 + 2.0**-48
"""More than a product of floats and a sum of such can be off by."""


@dataclass(frozen=True)
class Multipliers:
    quotas: Quotas
    amounts: Array
    """Above 0 for a limit that would get more than it has room for, and below 0 for one that needs more.

    They are for a unit of charge. A unit of cost may be tiny, so those of limits on cost are floats.
    """
    taken: Array | None = None
    """Marks the rows that are worth taking, if known. Among copies of one set, the fees alone do not tell which."""

    @classmethod
    def none(cls, quotas: Quotas) -> "Multipliers":
        return cls(quotas, np.zeros(len(quotas.rooms), np.float64 if quotas.by_cost else np.int64))

    @cached_property
    def of_rows(self) -> Array:
        return self.quotas.paid(self.amounts)

    @cached_property
    def returned(self) -> int:
        """No less than the sets of an allowed selection pay together."""
        if self.quotas.by_cost:
            return math.ceil(math.fsum(self.amounts * self.quotas.rooms) * _ROUNDED_UP)
        paying = np.flatnonzero(self.amounts)
        counts = np.where(self.amounts > 0, self.quotas.rooms, self.quotas.needs)[paying]
        return int(self.amounts[paying].astype(object) @ counts.astype(object)) if len(paying) else 0


class MultiplierFinder:
    """The fees that suit given prices.

    A row is worth taking if its price is above its fees and a rate for its charge. The difference is its surplus.
    """

    def __init__(self, quotas: Quotas, usages: Array, capacity: int) -> None:
        self._quotas = quotas
        self._members, self._member_usages = quotas.members()
        self._usages = usages
        self._capacity = capacity
        self._rate = 0.0
        self._tie_breakers = 1 - _NUDGE * np.arange(len(usages)) / max(1, len(usages))
        self._highest = _HIGHEST // max(1, len(quotas.rooms))

    def best(self, prices: Array, start: Multipliers) -> Multipliers:
        """At the rate at which the rows that are worth taking use up the capacity, from the last call's rate on."""
        rate = self._rate or float((prices / np.maximum(self._usages, 1)).max(initial=0)) / 2
        low, high, stride = 0.0, np.inf, _FIRST_STRIDE if self._rate else 1.0
        multipliers = start
        for _ in range(_MOST_SWEEPS):
            multipliers, used = self._swept(prices, rate, multipliers)
            self._rate = rate
            low, high = (rate, high) if used > self._capacity else (low, rate)
            if (
                abs(used - self._capacity) <= _CLOSE * self._capacity
                or high - low <= _CLOSE * rate
                or high < _LEAST_RATE
            ):
                break
            rate = (low + high) / 2 if low and high < np.inf else rate * (1 + stride) if low else rate / (1 + stride)
            stride *= 3
        return multipliers

    def highest(self, prices: Array, rate: float, start: Multipliers) -> Multipliers:
        """As high as they can be at no loss in the pool. The fewer sets outside it are then above the rate."""
        return self._swept(prices, rate, start, leaning=1.0)[0]

    def _swept(self, prices: Array, rate: float, start: Multipliers, leaning: float = 0.5) -> tuple[Multipliers, float]:
        amounts = start.amounts.copy()
        surplus = (prices + 0.5) * self._tie_breakers - 0.5 - start.of_rows - rate * self._usages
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
    """Each group in turn gets the best fee that the others' fees leave.

    Any will do from the surplus of the first row that the group should not get to that of the last one that it should.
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
    """The same where each limit is a knapsack. Its fee is the surplus for the charge of the first row left out."""
    for limit in range(len(multipliers)):
        rows = members[starts[limit] : starts[limit + 1]]
        own = usages[starts[limit] : starts[limit + 1]]
        rates = surplus[rows] / own + multipliers[limit]
        multiplier = min(
            _first_left_out(rates[rates > 0], own[rates > 0], rooms[limit]), highest / max(1, rooms[limit])
        )
        for at in range(len(rows)):
            surplus[rows[at]] = (rates[at] - multiplier) * own[at]
        multipliers[limit] = multiplier


@helper
def _first_left_out(rates: Array, usages: Array, room: int) -> float:
    """The highest rate whose rows overflow the room beside those above it, or 0. It is quickselect, with weights."""
    found = 0.0
    count = len(rates)
    while count:
        pivot = rates[count // 2]
        used = 0
        for at in range(count):
            used += usages[at] * (rates[at] >= pivot)
        overflows = used > room
        if overflows:
            found = pivot
        else:
            room -= used
        kept = 0
        for at in range(count):
            rate = rates[at]
            rates[kept] = rate
            usages[kept] = usages[at]
            kept += rate > pivot if overflows else rate < pivot
        count = kept
    return found
