"""The adds, drops and swaps that lead away from a selection, and the best one among them.

A selection may cross the budget, and then pays a fine for each unit of excess. With `heat`, each move's score gets
Gumbel noise, so the best one is a draw from the Boltzmann distribution. No choice depends on the order of the elements.
"""

from typing import Any, NamedTuple

import numpy as np

from maxcov.offline.compiling import counters
from maxcov.offline.search.selection import ENTRY, VISIT, Selection
from maxcov_transforms.batches.kernel import Array, inlined, inner, signed

_NOISE_BITS = 10
_MOST_NOISE = 7.0
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


class Moves(NamedTuple):
    by_cost: Array
    leaders: Array
    """Rows that may enter and gain more than every cheaper one."""
    rescued: Array
    """What each row covers of what the pick on trial would lose."""
    touched: Array
    noise: Array
    move: Any
    """The best move of this step, where −1 is no row, and what carries over to the next step."""


def moves_of(selection: Selection) -> Moves:
    rows = len(selection.costs)
    evenly = (np.arange(1 << _NOISE_BITS) + 0.5) / (1 << _NOISE_BITS)
    return Moves(
        by_cost=np.arange(rows) if selection.tally.alike else np.argsort(selection.costs, kind="stable"),
        leaders=np.empty(rows, np.int32),
        rescued=np.zeros(rows, np.int64),
        touched=np.empty(rows + 1, np.uint32),
        noise=np.minimum(-_log(-_log(evenly)), _MOST_NOISE),
        move=counters("leaving", "entering", "leaders", "scan_at", floats=("score", "fine", "heat")),
    )


def _log(values: Array) -> Array:
    """From square roots, which unlike logarithms are the same on every machine."""
    for _ in range(20):
        values = np.sqrt(values)
    return (values - 1) * (1 << 20)


@inner
def find_leaders(selection: Selection, moves: Moves) -> None:
    tally = selection.tally
    count = 0
    top = -1
    top_gain = 1
    for at in range(len(moves.by_cost)):
        row = np.uint32(moves.by_cost[at])
        gain = selection.gains[row]
        if gain < top_gain or selection.free_at[row] > tally.step or selection.slots[row] >= 0:
            continue
        tally.work += ENTRY
        same_cost = top >= 0 and (tally.alike or selection.costs[row] == selection.costs[top])
        if top >= 0 and gain == top_gain and not (same_cost and selection.free_at[row] < selection.free_at[top]):
            continue
        if not same_cost:
            count += 1
        moves.leaders[count - 1] = row
        top = signed(row)
        top_gain = gain
    moves.move.leaders = count
    tally.work += len(moves.by_cost)


@inner
def try_adding(selection: Selection, moves: Moves) -> None:
    if selection.tally.count < selection.tally.most_picks:
        selection.tally.work += ENTRY * moves.move.leaders
        for at in range(moves.move.leaders):
            row = signed(moves.leaders[at])
            _consider(selection, moves, signed(-1), row, selection.gains[row])


@inner
def try_without(selection: Selection, moves: Moves, pick: int) -> None:
    """Considers dropping a pick, and swapping it for a leader or for a row that covers some of what it alone does."""
    tally = selection.tally
    count = 0
    for entry in range(selection.offsets[pick], selection.offsets[pick + 1]):
        element = selection.numbers[entry]
        value = selection.values[element]
        if selection.missing[element] == 0 and value:
            members = selection.members[selection.starts[element] : selection.starts[element + 1]]
            tally.work += len(members) + VISIT
            for at in range(len(members)):
                row = members[at]
                moves.touched[count] = row
                count += moves.rescued[row] == 0
                moves.rescued[row] += value
    tally.work += ENTRY * (selection.offsets[pick + 1] - selection.offsets[pick] + moves.move.leaders) + 3 * count
    loss = selection.losses[pick]
    if tally.cost > tally.budget:
        _consider(selection, moves, pick, signed(-1), -loss)
    for at in range(moves.move.leaders):
        row = signed(moves.leaders[at])
        _consider(selection, moves, pick, row, selection.gains[row] + moves.rescued[row] - loss)
    for at in range(count):
        row = signed(moves.touched[at])
        change = selection.gains[row] + moves.rescued[row] - loss
        moves.rescued[row] = 0
        _consider(selection, moves, pick, row, change)


@inlined
def noise_of(selection: Selection, moves: Moves, row: int) -> float:
    """By a hash of the step's random number and the row, so that a row gets the same however it is reached."""
    mixed = (np.uint64(selection.tally.chance) ^ (np.uint64(row + 2) * _GOLDEN_RATIO)) * _GOLDEN_RATIO
    return moves.move.heat * moves.noise[mixed >> np.uint64(64 - _NOISE_BITS)]


@inlined
def _consider(selection: Selection, moves: Moves, leaving: int, entering: int, change: int) -> None:
    move = moves.move
    if change + _MOST_NOISE * move.heat < move.score:
        return
    tally = selection.tally
    cost = tally.cost
    if leaving >= 0:
        cost -= selection.costs[leaving]
    if entering >= 0:
        cost += selection.costs[entering]
    score = change - move.fine * max(cost - tally.budget, 0) + noise_of(selection, moves, entering)
    if score < move.score:
        return
    if entering >= 0:
        record = tally.value + change > tally.to_beat and cost <= tally.budget
        if selection.slots[entering] >= 0 or (selection.free_at[entering] > tally.step and not record):
            return
    if score == move.score and not _rested_longer(selection.free_at, entering, move.entering):
        return
    move.leaving = leaving
    move.entering = entering
    move.score = score


@inlined
def _rested_longer(free_at: Array, row: int, other: int) -> bool:
    if min(row, other) < 0 or free_at[row] == free_at[other]:
        return row < other
    return free_at[row] < free_at[other]
