"""Branch and bound for a few dozen rows: take the row with the best rate, and later bar it."""

from typing import Any, NamedTuple

import numpy as np

from maxcov.offline.compiling import SLICE, counters
from maxcov.offline.greedy import NO_LIMIT, Allowance
from maxcov.offline.pool import Pool
from maxcov_transforms.batches.kernel import Array, inner, kernel

_WORK = 200_000_000
ALWAYS_SOLVED = 20
"""So few rows have few enough selections to be searched to the end."""
_ROUNDING = 1 + 1e-12
"""More than a float sum over some dozens of rows can be off by."""
_OPEN = 0
_TAKEN = 1
_BARRED = 2


class _Tree(NamedTuple):
    offsets: Array
    numbers: Array
    costs: Array
    values: Array
    missing: Array
    """For each element, its demand less the taken rows that hold it."""
    spare: Array
    """For each element, the rows that hold it and are not barred, less its demand."""
    states: Array
    path: Array
    """The rows that are taken or barred, in order."""
    gains: Array
    by_gain: Array
    by_rate: Array
    best: Array
    """The states of the best selection."""
    tally: Any
    """`reach` is what the rows that are not barred cover. `picks` and `budget` are what is left."""


def search(pool: Pool, start: Array, allowance: Allowance, goal: int | None) -> tuple[Array, bool]:
    """Rows that are no worse than `start`, and whether they are proven the best."""
    tally = counters("depth", "value", "reach", "picks", "budget", "to_beat", "cheapening", "work")
    tally.reach = pool.everything
    tally.picks = min(allowance.picks, len(pool))
    if goal is None:
        tally.budget = min(allowance.budget, int(pool.costs.sum()))
        tally.to_beat = pool.coverage(start)
    else:
        tally.budget = int(pool.costs[start].sum()) - 1
        tally.to_beat = goal - 1
        tally.cheapening = 1
    best = np.full(len(pool), _OPEN, np.int8)
    best[start] = _TAKEN
    tree = _Tree(
        offsets=pool.sets.offsets,
        numbers=pool.sets.values,
        costs=pool.costs,
        values=pool.values,
        missing=pool.demands.copy(),
        spare=pool.holders(np.arange(len(pool))) - pool.demands,
        states=np.full(len(pool), _OPEN, np.int8),
        path=np.zeros(len(pool), np.int64),
        gains=np.zeros(len(pool), np.int64),
        by_gain=np.zeros(len(pool), np.int64),
        by_rate=np.zeros(len(pool), np.int64),
        best=best,
        tally=tally,
    )
    work = NO_LIMIT if len(pool) <= ALWAYS_SOLVED else _WORK
    finished = False
    while not finished and tally.work < work:
        finished = _explore(tree, min(work, int(tally.work) + SLICE))
    rows = np.flatnonzero(best == _TAKEN)
    return start if np.array_equal(rows, np.sort(start)) else rows, finished


@kernel
def _explore(tree: _Tree, until: int) -> bool:
    """Depth first. Returns whether the tree is exhausted."""
    tally = tree.tally
    while tally.work < until:
        if tally.value > tally.to_beat and tally.budget >= 0:
            _record(tree)
        row = _branch(tree)
        if row >= 0:
            tree.path[tally.depth] = row
            tally.depth += 1
            _take(tree, row, 1)
            tree.states[row] = _TAKEN
            continue
        while tally.depth and tree.states[tree.path[tally.depth - 1]] == _BARRED:
            tally.depth -= 1
            _bar(tree, tree.path[tally.depth], -1)
            tree.states[tree.path[tally.depth]] = _OPEN
        if not tally.depth:
            return True
        row = tree.path[tally.depth - 1]
        _take(tree, row, -1)
        _bar(tree, row, 1)
        tree.states[row] = _BARRED
    return False


@inner
def _record(tree: _Tree) -> None:
    for row in range(len(tree.states)):
        tree.best[row] = tree.states[row]
    if tree.tally.cheapening:
        tree.tally.budget = -1
    else:
        tree.tally.to_beat = tree.tally.value


@inner
def _branch(tree: _Tree) -> int:
    """The row to take next, or −1 if nothing better lies below."""
    tally = tree.tally
    if tally.picks <= 0 or tally.budget < 0 or tally.reach <= tally.to_beat:
        return -1
    count = _rank(tree)
    by_count = 0
    for slot in range(min(count, tally.picks)):
        by_count = min(by_count + tree.gains[tree.by_gain[slot]], tally.reach)
    by_cost = _knapsack(tree, count)
    needed = tally.to_beat + 1 - tally.value
    if not count or by_count < needed or by_cost * _ROUNDING < needed:
        return -1
    return tree.by_gain[0] if by_count < by_cost else tree.by_rate[0]


@inner
def _rank(tree: _Tree) -> int:
    """Sorts the open rows that fit and add something, by gain and by rate. Returns their number."""
    gains = tree.gains
    costs = tree.costs
    count = 0
    for row in range(len(gains)):
        if tree.states[row] != _OPEN or costs[row] > tree.tally.budget:
            continue
        gain = 0
        for at in range(tree.offsets[row], tree.offsets[row + 1]):
            element = tree.numbers[at]
            gain += tree.values[element] if tree.missing[element] > 0 else 0
        tree.tally.work += tree.offsets[row + 1] - tree.offsets[row] + count + 4
        if not gain:
            continue
        gains[row] = gain
        slot = count
        while slot and gains[tree.by_gain[slot - 1]] < gain:
            tree.by_gain[slot] = tree.by_gain[slot - 1]
            slot -= 1
        tree.by_gain[slot] = row
        slot = count
        while slot and gains[tree.by_rate[slot - 1]] / costs[tree.by_rate[slot - 1]] < gain / costs[row]:
            tree.by_rate[slot] = tree.by_rate[slot - 1]
            slot -= 1
        tree.by_rate[slot] = row
        count += 1
    return count


@inner
def _knapsack(tree: _Tree, count: int) -> float:
    """The most that the ranked rows add within the budget, if the last may be taken in part."""
    left = tree.tally.budget
    total = 0.0
    for slot in range(count):
        row = tree.by_rate[slot]
        if tree.costs[row] > left:
            return total + tree.gains[row] * (left / tree.costs[row])
        total += tree.gains[row]
        left -= tree.costs[row]
    return total


@inner
def _take(tree: _Tree, row: int, sign: int) -> None:
    tally = tree.tally
    tally.picks -= sign
    tally.budget -= sign * tree.costs[row]
    tally.work += tree.offsets[row + 1] - tree.offsets[row]
    for at in range(tree.offsets[row], tree.offsets[row + 1]):
        element = tree.numbers[at]
        before = tree.missing[element]
        tree.missing[element] = before - sign
        if min(before, before - sign) >= 0:
            tally.value += sign * tree.values[element]


@inner
def _bar(tree: _Tree, row: int, sign: int) -> None:
    for at in range(tree.offsets[row], tree.offsets[row + 1]):
        element = tree.numbers[at]
        before = tree.spare[element]
        tree.spare[element] = before - sign
        if min(before, before - sign) < 0:
            tree.tally.reach -= sign * tree.values[element]
