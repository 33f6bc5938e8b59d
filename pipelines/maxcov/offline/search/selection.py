"""A selection whose gains and losses stay current as rows enter and leave, and the best one that it has been.

The searches share it. Beside the pool and its transpose it takes 8 bytes an element and 40 a row.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from maxcov.offline.compiling import SLICE, counters
from maxcov.offline.greedy import NO_LIMIT, Capacity
from maxcov.offline.pool import Pool
from maxcov.offline.search.meter import Meter
from maxcov_transforms.batches.kernel import Array, inlined, inner, signed
from maxcov_transforms.sketches.quotas.limits import Quotas

ENTRY = 4
VISIT = 8
"""The work of branching on an element of a row, and of starting on an element's rows."""


@dataclass(frozen=True)
class Objective:
    """The most coverage within the allowance, or with a `floor` the least cost that reaches the goal."""

    capacity: Capacity
    goal: int
    floor: int | None = None

    def shortfall(self, pool: Pool, rows: Array) -> int:
        """How far rows that meet the limits are from where the search may end."""
        if self.floor is None:
            return self.goal - pool.coverage(rows)
        return pool.cost(rows) - self.floor


class Selection(NamedTuple):
    offsets: Array
    numbers: Array
    starts: Array
    members: Array
    """The pool by row and by element. Unsigned, which spares numba a test for negative indices."""
    costs: Array
    values: Array
    demands: Array
    weights: Array
    """What gains and losses are sums of: the values, or weights that a search changes."""
    missing: Array
    """For each element, its demand less the picks that hold it."""
    owners: Array
    """The xor of the picks that hold an element, so the pick that holds it alone."""
    gains: Array
    losses: Array
    picks: Array
    slots: Array
    """Where a row is in `picks`, or −1."""
    free_at: Array
    """The step from which a row may move again. Ties go to the row that has rested longest."""
    best: Array
    quotas: Quotas
    """With the picks counted."""
    tally: Any


def select(pool: Pool, rows: Array, objective: Objective, weights: Array, seed: int) -> Selection:
    """`rows` are the best so far, so they must meet the aim's limits."""
    missing = pool.demands - pool.holders(rows)
    selection = Selection(
        offsets=pool.sets.offsets,
        numbers=pool.sets.values.view(np.uint32),
        starts=pool.members.offsets,
        members=pool.members.values.view(np.uint32),
        costs=pool.costs,
        values=pool.values,
        demands=pool.demands,
        weights=weights,
        missing=missing,
        owners=np.zeros(len(missing), np.int32),
        gains=pool.totals(weights * (missing > 0)),
        losses=np.zeros(len(pool), np.int64),
        picks=np.zeros(len(pool), np.int32),
        slots=np.full(len(pool), -1, np.int32),
        free_at=np.zeros(len(pool), np.int64),
        best=np.zeros(len(pool), np.int32),
        quotas=pool.quotas.after(rows),
        tally=_tally(pool, rows, objective, seed),
    )
    selection.picks[: len(rows)] = rows
    selection.best[: len(rows)] = rows
    selection.slots[rows] = np.arange(len(rows))
    picked = pool.sets.take(rows)
    np.bitwise_xor.at(selection.owners, picked.values, np.repeat(rows.astype(np.int32), picked.sizes))
    selection.losses[rows] = picked.sums((weights * (missing >= 0))[picked.values])
    return selection


def _tally(pool: Pool, rows: Array, objective: Objective, seed: int) -> Any:
    now = ("count", "cost", "value", "step", "work", "chance", "lacking", "breaches")
    limits = ("most_picks", "budget", "goal", "floor", "alike")
    best = ("to_beat", "best_count", "done")
    tally = counters(*now, *limits, *best)
    tally.count = tally.best_count = len(rows)
    tally.value = pool.coverage(rows)
    tally.cost = pool.cost(rows)
    tally.chance = int(seed) % NO_LIMIT
    tally.most_picks = objective.capacity.picks
    tally.budget = objective.capacity.budget
    tally.goal = objective.goal
    tally.floor = -1 if objective.floor is None else max(objective.floor, 0)
    same_costs = pool.costs.min() == pool.costs.max()
    if same_costs and pool.costs[0]:
        tally.most_picks = min(tally.most_picks, tally.budget // pool.costs[0])
    # Where the costs limit nothing, only the number of picks counts.
    tally.alike = same_costs or (objective.floor is None and objective.capacity.budget >= int(pool.costs.sum()))
    tally.to_beat = -1
    return tally


def run(advance: Callable[[int], None], selection: Selection, work: int, meter: Meter) -> Array:
    """Calls a kernel that searches until the count of work reaches its argument. Returns the best rows."""
    tally = selection.tally
    while not tally.done and (left := min(work - int(tally.work), meter.left)) > 0:
        before = int(tally.work)
        advance(before + min(left, SLICE))
        meter.spend(tally.work - before)
    return selection.best[: tally.best_count].astype(np.int64)


@inner
def note(selection: Selection) -> None:
    """Keeps the selection if it is the best so far. In a search for the least cost, the next must be cheaper."""
    tally = selection.tally
    if tally.value <= tally.to_beat or tally.cost > tally.budget or tally.count > tally.most_picks or tally.breaches:
        return
    for slot in range(tally.count):
        selection.best[slot] = selection.picks[slot]
    tally.work += tally.count // 4
    tally.best_count = tally.count
    if tally.floor < 0:
        tally.to_beat = tally.value
        tally.done = tally.value >= tally.goal
    else:
        tally.to_beat = tally.goal - 1
        tally.done = tally.cost <= tally.floor
        tally.budget = tally.cost - 1
        if tally.alike:
            tally.most_picks = tally.count - 1


@inner
def add(selection: Selection, row: int) -> None:
    tally = selection.tally
    tally.work += ENTRY * (selection.offsets[row + 1] - selection.offsets[row])
    selection.losses[row] = selection.gains[row]
    for at in range(selection.offsets[row], selection.offsets[row + 1]):
        element = selection.numbers[at]
        missing = selection.missing[element] - 1
        selection.missing[element] = missing
        if missing >= 0:
            tally.value += selection.values[element]
        if missing == 0:
            change_gains(selection, element, -selection.weights[element])
        elif missing == -1:
            change_losses(selection, element, -selection.weights[element])
        selection.owners[element] ^= row
    selection.picks[tally.count] = row
    selection.slots[row] = tally.count
    tally.count += 1
    tally.cost += selection.costs[row]
    _count_in_groups(selection, row, 1)


@inner
def drop(selection: Selection, row: int) -> None:
    tally = selection.tally
    tally.work += ENTRY * (selection.offsets[row + 1] - selection.offsets[row])
    tally.count -= 1
    tally.cost -= selection.costs[row]
    _count_in_groups(selection, row, -1)
    last = selection.picks[tally.count]
    selection.picks[selection.slots[row]] = last
    selection.slots[last] = selection.slots[row]
    selection.slots[row] = -1
    for at in range(selection.offsets[row], selection.offsets[row + 1]):
        element = selection.numbers[at]
        missing = selection.missing[element] + 1
        selection.missing[element] = missing
        selection.owners[element] ^= row
        if missing > 0:
            tally.value -= selection.values[element]
        if missing == 1:
            change_gains(selection, element, selection.weights[element])
        elif missing == 0:
            change_losses(selection, element, selection.weights[element])


@inlined
def _count_in_groups(selection: Selection, row: int, sign: int) -> None:
    """`breaches` adds up the charges that the limits lack, or have too much of."""
    quotas = selection.quotas
    if not len(quotas.limits):
        return
    for at in range(quotas.offsets[row], quotas.offsets[row + 1]):
        group = quotas.limits[at]
        before = max(quotas.needs[group], 0) + max(-quotas.rooms[group], 0)
        quotas.needs[group] -= sign * quotas.usages[at]
        quotas.rooms[group] -= sign * quotas.usages[at]
        selection.tally.breaches += max(quotas.needs[group], 0) + max(-quotas.rooms[group], 0) - before


@inner
def breaches_after(selection: Selection, leaving: int, entering: int) -> int:
    """Of a move, which is not made. −1 is no row."""
    for row, sign in ((leaving, -1), (entering, 1)):
        if row >= 0:
            _count_in_groups(selection, row, sign)
    breaches = selection.tally.breaches
    for row, sign in ((leaving, 1), (entering, -1)):
        if row >= 0:
            _count_in_groups(selection, row, sign)
    return breaches


@inlined
def change_gains(selection: Selection, element: int, change: int) -> None:
    members = selection.members[selection.starts[element] : selection.starts[element + 1]]
    selection.tally.work += len(members) + VISIT
    for at in range(len(members)):
        selection.gains[members[at]] += change


@inlined
def change_losses(selection: Selection, element: int, change: int) -> None:
    """Of the picks that hold an element which none of them could leave without loss."""
    if selection.demands[element] == 1:
        if selection.missing[element] <= 0:
            selection.losses[selection.owners[element]] += change
        return
    members = selection.members[selection.starts[element] : selection.starts[element + 1]]
    selection.tally.work += len(members) + VISIT
    for at in range(len(members)):
        if selection.slots[members[at]] >= 0:
            selection.losses[members[at]] += change


@inner
def draw(tally: Any, count: int) -> int:
    """A random number below `count`, from the high bits of Knuth's linear congruential generator."""
    tally.chance = tally.chance * 6364136223846793005 + 1442695040888963407
    return signed(((np.uint64(tally.chance) >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))
