"""Tabu search: make the best add, drop or swap that is not a recent one undone, also at a loss.

A selection may cross the budget. It then pays a fine for each unit of excess, which rises until it is back.
"""

from typing import Any, NamedTuple

import numpy as np

from maxcov.offline.compiling import inlined, inner
from maxcov.offline.pool import Pool
from maxcov.offline.search.selection import ENTRY, VISIT, Aim, Selection, add, draw, drop, note, run, select
from maxcov_transforms.batches.kernel import Array, kernel, signed

_FINE_STEP = 1.05
_LEAST_TRIED = 5
_REST_OUT = 5
_REST_IN = 2
_MOVE = np.dtype(
    [
        ("leaving", np.int64),
        ("entering", np.int64),
        ("score", np.float64),
        ("fine", np.float64),
        ("least_fine", np.float64),
        ("most_fine", np.float64),
        ("leaders", np.int64),
        ("scan_at", np.int64),
    ]
)


class _Moves(NamedTuple):
    by_cost: Array
    leaders: Array
    """Rows that may enter and gain more than every cheaper one."""
    rescued: Array
    """What each row covers of what the pick on trial would lose."""
    touched: Array
    move: Any
    """The best move of this step, where −1 is no row, and what carries over to the next step."""


def search(pool: Pool, start: Array, aim: Aim, work: int, seed: int) -> Array:
    selection = select(pool, start, aim, pool.values, seed)
    move = np.zeros(1, _MOVE).view(np.recarray)[0]
    move.fine = (int(selection.losses.sum()) + 1) / (int(selection.tally.cost) + 1)
    move.least_fine = move.fine / 1000
    move.most_fine = move.fine * 1000
    limited = aim.floor is not None or aim.allowance.budget < int(pool.costs.sum())
    selection.tally.alike |= not limited
    moves = _Moves(
        by_cost=np.arange(len(pool)) if selection.tally.alike else np.argsort(pool.costs, kind="stable"),
        leaders=np.empty(len(pool), np.int32),
        rescued=np.zeros(len(pool), np.int64),
        touched=np.empty(len(pool) + 1, np.uint32),
        move=move,
    )
    return run(lambda until: _advance(selection, moves, until), selection, work)


@kernel
def _advance(selection: Selection, moves: _Moves, until: int) -> None:
    tally = selection.tally
    move = moves.move
    while tally.work < until and not tally.done:
        tally.step += 1
        tally.work += 100
        if tally.work >= move.scan_at:
            _find_leaders(selection, moves)
        _choose(selection, moves)
        if move.leaving >= 0:
            drop(selection, move.leaving)
            selection.free_at[move.leaving] = tally.step + _REST_OUT + draw(tally, 2 * _REST_OUT)
        if move.entering >= 0:
            add(selection, move.entering)
            selection.free_at[move.entering] = tally.step + 1 + draw(tally, _REST_IN + tally.count // 16)
        if tally.cost > tally.budget:
            move.fine = min(move.fine * _FINE_STEP, move.most_fine)
        else:
            move.fine = max(move.fine / _FINE_STEP, move.least_fine)
        note(selection)


@inner
def _find_leaders(selection: Selection, moves: _Moves) -> None:
    tally = selection.tally
    count = 0
    top = -1
    top_gain = 1
    for at in range(len(moves.by_cost)):
        row = np.uint32(moves.by_cost[at])
        gain = selection.gains[row]
        if gain < top_gain or selection.free_at[row] > tally.step or selection.slots[row] >= 0:
            continue
        same_cost = top >= 0 and (tally.alike or selection.costs[row] == selection.costs[top])
        if top >= 0 and gain == top_gain and not (same_cost and selection.free_at[row] < selection.free_at[top]):
            continue
        if not same_cost:
            count += 1
        moves.leaders[count - 1] = row
        top = signed(row)
        top_gain = gain
    moves.move.leaders = count
    tally.work += len(moves.by_cost) // 2
    moves.move.scan_at = tally.work + len(moves.by_cost) // 2


@inner
def _choose(selection: Selection, moves: _Moves) -> None:
    """Tries picks for about as long as a scan of the rows takes: the one that matters least, then from a random one."""
    tally = selection.tally
    move = moves.move
    move.leaving = -1
    move.entering = -1
    move.score = -np.inf
    if tally.count < tally.most_picks:
        for at in range(move.leaders):
            _consider(selection, move, -1, moves.leaders[at], selection.gains[moves.leaders[at]])
    if not tally.count:
        return
    weakest = _weakest(selection)
    if tally.count > tally.most_picks:
        move.leaving = weakest
        return
    until = tally.work + len(selection.gains)
    first = draw(tally, tally.count)
    _try_without(selection, moves, weakest)
    for turn in range(tally.count):
        record = tally.value + move.score > tally.to_beat and tally.cost <= tally.budget
        if turn >= _LEAST_TRIED and (tally.work > until or record):
            break
        pick = selection.picks[(first + turn) % tally.count]
        if pick != weakest and selection.free_at[pick] <= tally.step:
            _try_without(selection, moves, pick)


@inner
def _weakest(selection: Selection) -> int:
    """The pick that may leave and loses least for its cost, or else any pick."""
    tally = selection.tally
    weakest = selection.picks[draw(tally, tally.count)]
    least = np.inf
    for slot in range(tally.count):
        pick = selection.picks[slot]
        rate = selection.losses[pick] / (1 if tally.alike else selection.costs[pick])
        if rate < least and selection.free_at[pick] <= tally.step:
            weakest = pick
            least = rate
    tally.work += tally.count
    return weakest


@inner
def _try_without(selection: Selection, moves: _Moves, pick: int) -> None:
    """Considers dropping a pick, and swapping it for a leader or for a row that covers some of what it alone does."""
    tally = selection.tally
    move = moves.move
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
    tally.work += ENTRY * (selection.offsets[pick + 1] - selection.offsets[pick] + move.leaders) + count
    loss = selection.losses[pick]
    if tally.cost > tally.budget:
        _consider(selection, move, pick, -1, -loss)
    for at in range(move.leaders):
        row = moves.leaders[at]
        _consider(selection, move, pick, row, selection.gains[row] + moves.rescued[row] - loss)
    for at in range(count):
        row = moves.touched[at]
        change = selection.gains[row] + moves.rescued[row] - loss
        moves.rescued[row] = 0
        _consider(selection, move, pick, row, change)


@inlined
def _consider(selection: Selection, move: Any, leaving: int, entering: int, change: int) -> None:
    if change < move.score:
        return
    tally = selection.tally
    cost = tally.cost
    if leaving >= 0:
        cost -= selection.costs[leaving]
    if entering >= 0:
        cost += selection.costs[entering]
    score = change - move.fine * max(cost - tally.budget, 0)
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
