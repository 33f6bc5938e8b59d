"""The local searches share this state: a selection whose gains and losses stay current as rows enter and leave.

It also keeps the incumbent. Beside the pool and its transpose it takes 8 bytes an element and 40 a row.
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
"""Looking at one element of a row counts as this much work."""
VISIT = 8
"""Starting on the holders of an element counts as this much work."""


@dataclass(frozen=True)
class Objective:
    """A search maximises coverage within the capacity, or with a `floor` minimises the cost of reaching the goal.

    It may end once the coverage reaches the goal, or in the second case once the cost is down to the floor.
    """

    capacity: Capacity
    goal: int
    floor: int | None = None

    def shortfall(self, pool: Pool, rows: Array) -> int:
        """Return how far these feasible rows are from the coverage or the cost at which the search may end."""
        if self.floor is None:
            return self.goal - pool.coverage(rows)
        return pool.cost(rows) - self.floor


class Selection(NamedTuple):
    offsets: Array
    numbers: Array
    starts: Array
    members: Array
    """The first four arrays are the pool, by row and by element.

    Indices are unsigned, which spares numba a test for negative ones.
    """
    costs: Array
    values: Array
    demands: Array
    weights: Array
    """Gains and losses are sums of these. They are the values, or weights that the search changes."""
    missing: Array
    """This is each element's demand less the number of picks that hold it."""
    owners: Array
    """This is the xor of the picks that hold each element. If only one pick holds it, it is that pick."""
    gains: Array
    losses: Array
    picks: Array
    slots: Array
    """Each row has its position in `picks` here, or −1."""
    free_at: Array
    """A row is tabu until this step. Ties go to the row that has been free longest."""
    best: Array
    quotas: Quotas
    """The picks are already counted against these limits."""
    tally: Any


def select(pool: Pool, rows: Array, objective: Objective, weights: Array, seed: int) -> Selection:
    """Set up a selection of these rows. They are the first incumbent, so they must meet the objective's limits."""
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
    now = ("count", "cost", "value", "step", "work", "random_state", "lacking", "violation")
    limits = ("most_picks", "budget", "goal", "floor", "alike")
    best = ("to_beat", "best_count", "done")
    tally = counters(*now, *limits, *best)
    tally.count = tally.best_count = len(rows)
    tally.value = pool.coverage(rows)
    tally.cost = pool.cost(rows)
    tally.random_state = int(seed) % NO_LIMIT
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
    """Call `advance` in slices until the work is used up, and return the incumbent.

    `advance` runs a kernel that searches until the count of work reaches its argument.
    """
    tally = selection.tally
    while not tally.done and (left := min(work - int(tally.work), meter.left)) > 0:
        before = int(tally.work)
        advance(before + min(left, SLICE))
        meter.spend(tally.work - before)
    return selection.best[: tally.best_count].astype(np.int64)


@inner
def note(selection: Selection) -> None:
    """Make the selection the incumbent if it is feasible and better.

    In a search for the least cost, this lowers the budget, so that the next incumbent has to be cheaper.
    """
    tally = selection.tally
    if tally.value <= tally.to_beat or tally.cost > tally.budget or tally.count > tally.most_picks or tally.violation:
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
    """Count the row against its limits. `violation` is the total by which usages miss a minimum or a maximum."""
    quotas = selection.quotas
    if not len(quotas.limits):
        return
    for at in range(quotas.offsets[row], quotas.offsets[row + 1]):
        group = quotas.limits[at]
        before = max(quotas.needs[group], 0) + max(-quotas.rooms[group], 0)
        quotas.needs[group] -= sign * quotas.usages[at]
        quotas.rooms[group] -= sign * quotas.usages[at]
        selection.tally.violation += max(quotas.needs[group], 0) + max(-quotas.rooms[group], 0) - before


@inner
def violation_after(selection: Selection, leaving: int, entering: int) -> int:
    """Return the violation of the groups' limits after a move, without making it. −1 stands for no row."""
    for row, sign in ((leaving, -1), (entering, 1)):
        if row >= 0:
            _count_in_groups(selection, row, sign)
    violation = selection.tally.violation
    for row, sign in ((leaving, 1), (entering, -1)):
        if row >= 0:
            _count_in_groups(selection, row, sign)
    return violation


@inlined
def change_gains(selection: Selection, element: int, change: int) -> None:
    members = selection.members[selection.starts[element] : selection.starts[element + 1]]
    selection.tally.work += len(members) + VISIT
    for at in range(len(members)):
        selection.gains[members[at]] += change


@inlined
def change_losses(selection: Selection, element: int, change: int) -> None:
    """Change the losses of the picks that hold an element. None of them may be spare for that element."""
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
    """Return a random number below `count`, from the high bits of Knuth's linear congruential generator."""
    tally.random_state = tally.random_state * 6364136223846793005 + 1442695040888963407
    return signed(((np.uint64(tally.random_state) >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))
