"""Lazy greedy on the pool, within all limits."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from maxcov.offline.compiling import counters
from maxcov.offline.pool import Pool, transposed
from maxcov_transforms.batches.kernel import Array, helper, kernel
from maxcov_transforms.scans.scoring import FROZEN, UNCOVERED
from maxcov_transforms.sketches.quotas.limits import Quotas, can_spare, count_in
from maxcov_transforms.sketches.usage import BY_COUNT, Usage

NO_GOAL = NO_LIMIT = 2**63 - 1
_BAND = 0.9
"""A heap has the rows whose rates are at least this share of the best."""
_BANDS_FROM = 1 << 20
"""A pool with fewer entries gets one heap, since each costs a pass over all rows."""


@dataclass(frozen=True)
class Capacity:
    """What a selection may use."""

    picks: int = NO_LIMIT
    budget: int = NO_LIMIT

    def less(self, picks: int, cost: int) -> "Capacity":
        return Capacity(left_of(self.picks, picks), left_of(self.budget, cost))

    def widened(self, cost: int) -> "Capacity":
        return self.less(0, -cost)


def left_of(limit: int, used: int) -> int:
    return limit if limit == NO_LIMIT else limit - used


@dataclass(frozen=True)
class Draft:
    """A sequence of picks from a pool. The first `frozen` were given; greedy added the rest."""

    rows: Array
    frozen: int
    gains: Array
    """Of the added picks."""
    rates: Array
    """At each step, the best gain for the charge. They end with the first row that was blocked."""
    steps: Array
    """For each element: FROZEN, the added pick after which it counts no more, or UNCOVERED."""
    value: int
    blocked: bool
    """A row did not fit the budget, or would have taken a pick that the groups need."""
    met_a_full_group: bool = False


class _Elements(NamedTuple):
    values: Array
    """0 once the element counts no more."""
    demands: Array
    steps: Array


class _Heap(NamedTuple):
    """The rows by what they added when last looked at, which can only have fallen."""

    rows: Array
    rates: Array
    gains: Array
    floor: float
    """Every row that it lacks has a lower rate."""


class _Picks(NamedTuple):
    rows: Array
    gains: Array
    rates: Array
    tally: Any
    """Their count, the first step whose best row did not fit or −1, and what is left of the limits and the goal."""


class _Witnesses(NamedTuple):
    """Rows that count against all limits although they are no picks yet, so that the groups' needs can be met."""

    quotas: Quotas
    is_held: Array
    starts: Array
    rows: Array
    """By group."""
    released: Array


def extend(
    pool: Pool,
    frozen: Array,
    capacity: Capacity,
    goal: int = NO_GOAL,
    usage: Usage = BY_COUNT,
    among: Array | None = None,
) -> Draft:
    """Add the best row that fits, until the value reaches the goal or no such row adds anything.

    Then come the witnesses that the groups still need. Frozen rows that leave no room for those are dropped.
    """
    frozen, held = _with_room_for_needs(pool, frozen, capacity)
    demands = np.maximum(pool.demands - pool.holders(frozen), 0)
    steps = np.where(demands > 0, np.int32(UNCOVERED), np.int32(FROZEN))
    elements = _Elements(pool.values * (demands > 0), demands, steps)
    value = int(pool.values @ (pool.demands - demands))

    usages = usage.of(pool.costs, len(pool))
    is_open = np.full(len(pool), among is None)
    if among is not None:
        is_open[among] = True
    is_open[frozen] = False
    rows = np.flatnonzero(is_open)
    left = capacity.less(len(frozen), pool.cost(frozen))
    most = max(0, min(left.picks, len(rows) + len(held)))
    tally = counters("count", "blocked_at", "met_a_full_group", "picks", "budget", "goal")
    tally.blocked_at = -1
    tally.picks = most - len(held)
    tally.budget = left.budget - pool.cost(held)
    tally.goal = goal - value
    picks = _Picks(np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most + 1), tally)
    witnesses = _witnesses(pool, frozen, held)
    # What passes the goal is worth nothing. Where all charges are alike, the larger gain is as good a pick.
    capped = usage != BY_COUNT
    sets = pool.sets
    for heap in _bands(pool, elements.values, usages, rows):
        _lazy_greedy(sets.offsets, sets.values, pool.costs, usages, elements, heap, picks, witnesses, capped)
        if tally.count == most or tally.goal <= 0:
            break
    blocked_at = int(tally.blocked_at)
    rates = picks.rates[: tally.count if blocked_at < 0 else blocked_at + 1]
    if len(held):
        _append(sets.offsets, sets.values, elements, picks, held[witnesses.is_held[held]])
    count = int(tally.count)
    return Draft(
        rows=np.append(frozen, picks.rows[:count]),
        frozen=len(frozen),
        gains=picks.gains[:count],
        rates=rates,
        steps=steps,
        value=value + int(picks.gains[:count].sum()),
        blocked=blocked_at >= 0,
        met_a_full_group=bool(tally.met_a_full_group),
    )


def allows(pool: Pool, capacity: Capacity, rows: Array) -> bool:
    """Whether the rows meet all limits."""
    return len(rows) <= capacity.picks and pool.cost(rows) <= capacity.budget and pool.meets_the_groups(rows)


def prefix(pool: Pool, capacity: Capacity, rows: Array) -> Array:
    """The first of these rows, as far as the allowance goes."""
    return rows[pool.costs[rows].cumsum() <= capacity.budget][: max(0, capacity.picks)]


def _with_room_for_needs(pool: Pool, frozen: Array, capacity: Capacity) -> tuple[Array, Array]:
    """As many of the frozen rows as can stay, and the witnesses that the groups need beside those."""
    if pool.groups is None:
        return frozen, np.arange(0)
    while True:
        held = np.setdiff1d(pool.witnesses, frozen)
        held = held[np.argsort(-pool.costs[held], kind="stable")]
        held = held[pool.quotas.after(np.append(frozen, held)).needed(held)]
        if not len(frozen) or allows(pool, capacity, np.append(frozen, held)):
            return frozen, held
        frozen = frozen[: len(frozen) * 7 // 8]


def _witnesses(pool: Pool, frozen: Array, held: Array) -> _Witnesses:
    quotas = pool.quotas.after(np.append(frozen, held))
    is_held = np.zeros(len(pool), np.bool_)
    is_held[held] = True
    by_group = transposed(quotas.of_rows.take(held), len(quotas.rooms))
    return _Witnesses(quotas, is_held, by_group.offsets, held[by_group.values], np.empty(len(held), np.int64))


def _bands(pool: Pool, values: Array, usages: Array, rows: Array) -> Iterator[_Heap]:
    """Heaps of the rows that may be near the best, as greedy lowers the `values`.

    Most of lazy greedy's work is to find that a row has fallen. Here all cores do that, and the heap stays small.
    """
    gains = np.zeros(len(pool), np.int64)
    rates = np.zeros(len(pool))

    def heap_of(rows: Array, floor: float) -> _Heap:
        return _Heap(rows[np.lexsort((-gains[rows], -rates[rows]))], rates, gains, floor)

    def refresh(rows: Array) -> None:
        gains[rows] = fresh = pool.totals(values, rows)
        with np.errstate(divide="ignore", invalid="ignore"):
            rates[rows] = np.where(fresh > 0, fresh / usages[rows], 0)

    refresh(rows)
    if len(pool.sets.values) < _BANDS_FROM:
        yield heap_of(rows, 0.0)
        return
    while floor := _BAND * float(rates.max()):
        band = np.flatnonzero(rates >= floor)
        refresh(band)
        yield heap_of(band[rates[band] >= floor], floor)


def of_rows(pool: Pool, rows: Array) -> Draft:
    """A draft of just these rows, in this order."""
    return extend(pool.without_groups(), rows, Capacity(len(rows)))


def in_order(pool: Pool, rows: Array, goal: int = NO_GOAL, usage: Usage = BY_COUNT) -> Draft:
    """These rows in greedy order among themselves, as far as they add something or the groups need them."""
    draft = extend(pool.without_groups(), rows[:0], Capacity(), goal, usage, among=rows)
    rest = np.setdiff1d(rows, draft.rows)
    needed = rest[pool.quotas.after(rows).needed(rest)]
    return of_rows(pool, np.append(draft.rows, needed)) if len(needed) else draft


def all_in_order(pool: Pool, rows: Array, usage: Usage) -> Array:
    """These rows in greedy order among themselves, and then those that add nothing."""
    rows = np.sort(rows)
    adding = in_order(pool.only(rows).without_groups(), np.arange(len(rows)), usage=usage).rows
    return np.append(rows[adding], np.delete(rows, adding))


@kernel
def _lazy_greedy(
    offsets: Array,
    numbers: Array,
    costs: Array,
    usages: Array,
    elements: _Elements,
    heap: _Heap,
    picks: _Picks,
    witnesses: _Witnesses,
    capped: bool,
) -> None:
    """Picks until the heap's best row is under its floor."""
    tally = picks.tally
    while len(heap.rows) and tally.count < len(picks.rows) and tally.goal > 0:
        row = heap.rows[0]
        if heap.gains[row] <= 0 or heap.rates[row] < heap.floor:
            break
        members = numbers[offsets[row] : offsets[row + 1]]
        gain = 0
        for element in members:
            gain += elements.values[np.uint32(element)]
        useful = min(gain, tally.goal) if capped else gain
        rate = useful / usages[row] if gain else 0.0
        if gain == heap.gains[row] and rate == heap.rates[row]:
            if tally.blocked_at < 0:
                picks.rates[tally.count] = rate
            if _admits(witnesses, costs, tally, row):
                _pick(elements, members, picks, row, gain)
            gain = 0
            rate = 0.0
        heap.gains[row] = gain
        heap.rates[row] = rate
        _sink_top(heap)


@kernel
def _append(offsets: Array, numbers: Array, elements: _Elements, picks: _Picks, rows: Array) -> None:
    for row in rows:
        members = numbers[offsets[row] : offsets[row + 1]]
        _pick(elements, members, picks, row, elements.values[members].sum())


@helper
def _admits(witnesses: _Witnesses, costs: Array, tally: Any, row: int) -> bool:
    """Counts a row against the limits in place of the witnesses that it makes needless, if it then fits."""
    quotas = witnesses.quotas
    if witnesses.is_held[row]:
        witnesses.is_held[row] = False
        return True
    count_in(quotas, row, 1)
    released = saved = 0
    for group in quotas.limits[quotas.offsets[row] : quotas.offsets[row + 1]]:
        for other in witnesses.rows[witnesses.starts[group] : witnesses.starts[group + 1]]:
            if quotas.needs[group] >= 0:
                break
            if witnesses.is_held[other] and can_spare(quotas, other):
                count_in(quotas, other, -1)
                witnesses.is_held[other] = False
                witnesses.released[released] = other
                released += 1
                saved += costs[other]
    is_over = False
    for group in quotas.limits[quotas.offsets[row] : quotas.offsets[row + 1]]:
        is_over |= quotas.rooms[group] < 0
    if not is_over and tally.picks + released > 0 and costs[row] - saved <= tally.budget:
        tally.picks += released - 1
        tally.budget -= costs[row] - saved
        return True
    count_in(quotas, row, -1)
    for other in witnesses.released[:released]:
        count_in(quotas, other, 1)
        witnesses.is_held[other] = True
    if is_over:
        tally.met_a_full_group = 1
    elif tally.blocked_at < 0:
        tally.blocked_at = tally.count
    return False


@helper
def _pick(elements: _Elements, members: Array, picks: _Picks, row: int, gain: int) -> None:
    tally = picks.tally
    for element in members:
        elements.demands[element] -= 1
        if elements.demands[element] == 0:
            elements.values[element] = 0
            elements.steps[element] = tally.count
    picks.rows[tally.count] = row
    picks.gains[tally.count] = gain
    tally.count += 1
    tally.goal -= gain


@helper
def _sink_top(heap: _Heap) -> None:
    rows = heap.rows
    row = rows[0]
    slot = 0
    while 2 * slot + 1 < len(rows):
        child = 2 * slot + 1
        if child + 1 < len(rows):
            child += _precedes(heap.rates, heap.gains, rows[child + 1], rows[child])
        if _precedes(heap.rates, heap.gains, row, rows[child]):
            break
        rows[slot] = rows[child]
        slot = child
    rows[slot] = row


@helper
def _precedes(rates: Array, gains: Array, row: int, other: int) -> bool:
    if rates[row] != rates[other]:
        return rates[row] > rates[other]
    if gains[row] != gains[other]:
        return gains[row] > gains[other]
    return row < other
