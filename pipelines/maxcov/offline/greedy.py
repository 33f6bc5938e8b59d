"""This module runs lazy greedy on the pool, within all limits. A row's density is its gain per usage."""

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
"""A heap holds the rows whose density is at least this share of the highest."""
_BANDS_FROM = 1 << 20
"""A pool with fewer entries gets a single heap, because each new heap costs a pass over all rows."""


@dataclass(frozen=True)
class Capacity:
    """A selection may use this many picks and this much cost."""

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
    """A draft is a sequence of picks from a pool. The first `frozen` were given, and greedy added the rest."""

    rows: Array
    frozen: int
    gains: Array
    """Only the picks that greedy added have a gain here."""
    densities: Array
    """These are the highest densities at each step, up to and including the first step that was `blocked`."""
    steps: Array
    """Each element has the step after which it counts no more, or else FROZEN or UNCOVERED."""
    value: int
    blocked: bool
    """Some step's best row did not fit the budget, or would have taken a pick that a group's minimum needs."""
    met_a_full_group: bool = False


class _Elements(NamedTuple):
    values: Array
    """An element's value becomes 0 once it counts no more."""
    demands: Array
    steps: Array


class _Heap(NamedTuple):
    """The heap orders rows by their density when they were last scored. Since then it can only have fallen."""

    rows: Array
    densities: Array
    gains: Array
    floor: float
    """Every row outside the heap has a lower density than this."""


class _Picks(NamedTuple):
    rows: Array
    gains: Array
    densities: Array
    tally: Any
    """The tally has the number of picks, the first blocked step or −1, and what is left of the limits and the goal."""


class _Witnesses(NamedTuple):
    """Witnesses are not picks yet, but count against all limits so that the groups' minimums can still be met."""

    quotas: Quotas
    is_held: Array
    starts: Array
    rows: Array
    """`starts` cuts these rows into one list for each group."""
    released: Array


def extend(
    pool: Pool,
    frozen: Array,
    capacity: Capacity,
    goal: int = NO_GOAL,
    usage: Usage = BY_COUNT,
    among: Array | None = None,
) -> Draft:
    """Keep adding the densest row that fits, until the value reaches the goal or no such row adds anything.

    Then append the witnesses that the groups still need. Frozen rows that leave no room for them are dropped.
    """
    frozen, held = _with_room_for_witnesses(pool, frozen, capacity)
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
    # Gain beyond the goal is worth nothing. If all usages are equal, the largest gain is a best pick anyway.
    capped = usage != BY_COUNT
    sets = pool.sets
    for heap in _bands(pool, elements.values, usages, rows):
        _lazy_greedy(sets.offsets, sets.values, pool.costs, usages, elements, heap, picks, witnesses, capped)
        if tally.count == most or tally.goal <= 0:
            break
    blocked_at = int(tally.blocked_at)
    densities = picks.densities[: tally.count if blocked_at < 0 else blocked_at + 1]
    if len(held):
        _append(sets.offsets, sets.values, elements, picks, held[witnesses.is_held[held]])
    count = int(tally.count)
    return Draft(
        rows=np.append(frozen, picks.rows[:count]),
        frozen=len(frozen),
        gains=picks.gains[:count],
        densities=densities,
        steps=steps,
        value=value + int(picks.gains[:count].sum()),
        blocked=blocked_at >= 0,
        met_a_full_group=bool(tally.met_a_full_group),
    )


def allows(pool: Pool, capacity: Capacity, rows: Array) -> bool:
    """Tell whether the rows meet all limits."""
    return len(rows) <= capacity.picks and pool.cost(rows) <= capacity.budget and pool.meets_the_groups(rows)


def prefix(pool: Pool, capacity: Capacity, rows: Array) -> Array:
    """Return the longest prefix of the rows that fits the capacity."""
    return rows[pool.costs[rows].cumsum() <= capacity.budget][: max(0, capacity.picks)]


def _with_room_for_witnesses(pool: Pool, frozen: Array, capacity: Capacity) -> tuple[Array, Array]:
    """Return as many of the frozen rows as can stay, and the witnesses that the groups need beside them."""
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
    """Yield heaps of the rows whose density may be near the highest, while greedy lowers the `values`.

    Most of lazy greedy's work is to find that a row's gain has fallen. Here all processor cores share that work, and
    the heap stays small.
    """
    gains = np.zeros(len(pool), np.int64)
    densities = np.zeros(len(pool))

    def heap_of(rows: Array, floor: float) -> _Heap:
        return _Heap(rows[np.lexsort((-gains[rows], -densities[rows]))], densities, gains, floor)

    def refresh(rows: Array) -> None:
        gains[rows] = fresh = pool.totals(values, rows)
        with np.errstate(divide="ignore", invalid="ignore"):
            densities[rows] = np.where(fresh > 0, fresh / usages[rows], 0)

    refresh(rows)
    if len(pool.sets.values) < _BANDS_FROM:
        yield heap_of(rows, 0.0)
        return
    while floor := _BAND * float(densities.max()):
        band = np.flatnonzero(densities >= floor)
        refresh(band)
        yield heap_of(band[densities[band] >= floor], floor)


def of_rows(pool: Pool, rows: Array) -> Draft:
    """Make a draft of exactly these rows, in this order."""
    return extend(pool.without_groups(), rows, Capacity(len(rows)))


def in_order(pool: Pool, rows: Array, goal: int = NO_GOAL, usage: Usage = BY_COUNT) -> Draft:
    """Put the rows in greedy order, and drop those that add nothing unless a group needs them."""
    draft = extend(pool.without_groups(), rows[:0], Capacity(), goal, usage, among=rows)
    rest = np.setdiff1d(rows, draft.rows)
    needed = rest[pool.quotas.after(rows).needed(rest)]
    return of_rows(pool, np.append(draft.rows, needed)) if len(needed) else draft


def all_in_order(pool: Pool, rows: Array, usage: Usage) -> Array:
    """Put the rows in greedy order, with those that add nothing at the end."""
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
    """Pick rows until the density of the heap's best row is below the heap's floor."""
    tally = picks.tally
    while len(heap.rows) and tally.count < len(picks.rows) and tally.goal > 0:
        row = heap.rows[0]
        if heap.gains[row] <= 0 or heap.densities[row] < heap.floor:
            break
        members = numbers[offsets[row] : offsets[row + 1]]
        gain = 0
        for element in members:
            gain += elements.values[np.uint32(element)]
        useful = min(gain, tally.goal) if capped else gain
        density = useful / usages[row] if gain else 0.0
        if gain == heap.gains[row] and density == heap.densities[row]:
            if tally.blocked_at < 0:
                picks.densities[tally.count] = density
            if _admits(witnesses, costs, tally, row):
                _pick(elements, members, picks, row, gain)
            gain = 0
            density = 0.0
        heap.gains[row] = gain
        heap.densities[row] = density
        _sink_top(heap)


@kernel
def _append(offsets: Array, numbers: Array, elements: _Elements, picks: _Picks, rows: Array) -> None:
    for row in rows:
        members = numbers[offsets[row] : offsets[row + 1]]
        _pick(elements, members, picks, row, elements.values[members].sum())


@helper
def _admits(witnesses: _Witnesses, costs: Array, tally: Any, row: int) -> bool:
    """Count a row against the limits in place of the witnesses that it makes needless, and tell whether it fits.

    If it does not fit, the limits and the witnesses are restored.
    """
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
            child += _precedes(heap.densities, heap.gains, rows[child + 1], rows[child])
        if _precedes(heap.densities, heap.gains, row, rows[child]):
            break
        rows[slot] = rows[child]
        slot = child
    rows[slot] = row


@helper
def _precedes(densities: Array, gains: Array, row: int, other: int) -> bool:
    if densities[row] != densities[other]:
        return densities[row] > densities[other]
    if gains[row] != gains[other]:
        return gains[row] > gains[other]
    return row < other
