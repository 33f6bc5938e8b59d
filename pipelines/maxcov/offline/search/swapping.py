"""Simulated annealing, and from where that ends tabu search, which makes the best move that undoes no recent one.

Annealing settles sets that overlap like discs on a map. Tabu search is quicker to find what is near.

A move is an add, a drop or a swap. A selection may cross the budget, and then pays a fine for each unit of excess.
Tabu search may likewise cross the limits of groups. With `heat`, each move's score gets Gumbel noise, so the best one
is a draw from the Boltzmann distribution. No choice depends on the order of the elements.
"""

from typing import Any, NamedTuple

import numpy as np

from maxcov.offline.compiling import counters
from maxcov.offline.pool import Pool, transposed
from maxcov.offline.search.meter import Meter
from maxcov.offline.search.selection import (
    ENTRY,
    VISIT,
    Objective,
    Selection,
    add,
    breaches_after,
    draw,
    drop,
    note,
    run,
    select,
)
from maxcov_transforms.batches.kernel import Array, inlined, inner, kernel, signed

_HEATS = (0.05, 0.005)
"""At the start and the end of annealing, as a share of what the median pick alone covers."""
_ANNEALED = 0.85
"""The share of the work that goes into annealing."""
_FINE_STEP = 1.05
_FINE_RANGE = 1000
_LEAST_TRIED = 5
"""Picks that a tabu step tries to swap, however many rows there are."""
_REST_OUT = 5
_REST_IN = 2
"""About how many steps a row stays out, or in."""
_STEP = 100
"""The work of a step, beside that on elements and rows."""
_SCAN_PAUSE = 4
"""Annealing does this many times the work of a scan for leaders between two scans."""
_NOISE_BITS = 10
_MOST_NOISE = 7.0
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


class _Moves(NamedTuple):
    by_cost: Array
    leaders: Array
    """Rows that may enter and gain more than every cheaper one."""
    group_starts: Array
    group_rows: Array
    rescued: Array
    """What each row covers of what the pick on trial would lose."""
    touched: Array
    noise: Array
    move: Any
    """The best move of this step, where −1 is no row, and what carries over to the next step."""


class _Plan(NamedTuple):
    first_heat: float
    last_heat: float
    annealing: int
    """The work after which tabu search takes over."""
    fine: float
    """Where the fine starts. It rises while the selection is over the budget, and falls while it is not."""
    group_fine: float
    """The same for each unit of charge that a group lacks or has too much."""


def search(pool: Pool, start: Array, objective: Objective, work: int, meter: Meter, seed: int, anneal: bool) -> Array:
    selection = select(pool, start, objective, pool.values, seed)
    moves = _moves_of(selection)
    losses = np.sort(selection.losses[start])
    typical = float(losses[len(losses) // 2]) if len(losses) else 0.0
    moves.move.fine = (int(losses.sum()) + 1) / (int(selection.tally.cost) + 1)
    moves.move.group_fine = group_fine = moves.move.fine if pool.quotas.by_cost else typical + 1
    annealing = int(work * _ANNEALED) if anneal and typical else 0
    plan = _Plan(typical * _HEATS[0], typical * _HEATS[1], annealing, float(moves.move.fine), float(group_fine))
    return run(lambda until: _advance(selection, moves, plan, until), selection, work, meter)


def _moves_of(selection: Selection) -> _Moves:
    rows = len(selection.costs)
    by_group = transposed(selection.quotas.of_rows, len(selection.quotas.rooms))
    evenly = (np.arange(1 << _NOISE_BITS) + 0.5) / (1 << _NOISE_BITS)
    return _Moves(
        by_cost=np.arange(rows) if selection.tally.alike else np.argsort(selection.costs, kind="stable"),
        leaders=np.empty(rows, np.int32),
        group_starts=by_group.offsets,
        group_rows=by_group.values.view(np.uint32),
        rescued=np.zeros(rows, np.int64),
        touched=np.empty(rows + 1, np.uint32),
        noise=np.minimum(-_log(-_log(evenly)), _MOST_NOISE),
        move=counters("leaving", "entering", "leaders", "scan_at", floats=("score", "fine", "group_fine", "heat")),
    )


def _log(values: Array) -> Array:
    """From square roots, which unlike logarithms are the same on every machine."""
    for _ in range(20):
        values = np.sqrt(values)
    return (values - 1) * (1 << 20)


@kernel
def _advance(selection: Selection, moves: _Moves, plan: _Plan, until: int) -> None:
    tally = selection.tally
    move = moves.move
    note(selection)
    while tally.work < until and not tally.done:
        tally.step += 1
        tally.work += _STEP
        move.heat = 0.0
        if tally.work < plan.annealing:
            move.heat = plan.first_heat + (plan.last_heat - plan.first_heat) * tally.work / plan.annealing
        if tally.work >= move.scan_at:
            _find_leaders(selection, moves)
            move.scan_at = tally.work + len(moves.by_cost) * (_SCAN_PAUSE if move.heat else 1)
        _choose(selection, moves)
        _make(selection, moves)
        move.fine = _adapted(move.fine, plan.fine, tally.cost > tally.budget)
        if not move.heat:
            move.group_fine = _adapted(move.group_fine, plan.group_fine, tally.breaches > 0)
        note(selection)


@inlined
def _adapted(fine: float, first: float, is_due: bool) -> float:
    return min(fine * _FINE_STEP, first * _FINE_RANGE) if is_due else max(fine / _FINE_STEP, first / _FINE_RANGE)


@inner
def _choose(selection: Selection, moves: _Moves) -> None:
    """Annealing tries one random pick, and may stay.

    A tabu step tries the pick that matters least, and others for about as long as a scan of the rows takes.
    """
    tally = selection.tally
    move = moves.move
    move.leaving = -1
    move.entering = -1
    move.score = -np.inf
    if tally.count > tally.most_picks:
        move.leaving = _weakest(selection, moves.move.group_fine)
        return
    first = draw(tally, tally.count)
    if move.heat:
        move.score = _noise_of(selection, moves, signed(-2)) - move.fine * max(tally.cost - tally.budget, 0)
    _try_adding(selection, moves)
    if not tally.count:
        return
    tried = signed(selection.picks[first]) if move.heat else _weakest(selection, 0.0)
    until = tally.work + len(selection.gains)
    _try_without(selection, moves, tried)
    for turn in range(0 if move.heat else tally.count):
        record = tally.value + move.score > tally.to_beat and tally.cost <= tally.budget
        if turn >= _LEAST_TRIED and (tally.work > until or record):
            break
        pick = signed(selection.picks[(first + turn) % tally.count])
        if pick != tried and selection.free_at[pick] <= tally.step:
            _try_without(selection, moves, pick)


@inner
def _make(selection: Selection, moves: _Moves) -> None:
    tally = selection.tally
    move = moves.move
    if move.leaving >= 0:
        drop(selection, move.leaving)
        if not move.heat:
            selection.free_at[move.leaving] = tally.step + _REST_OUT + draw(tally, 2 * _REST_OUT)
    if move.entering >= 0:
        add(selection, move.entering)
        if not move.heat:
            selection.free_at[move.entering] = tally.step + 1 + draw(tally, _REST_IN + tally.count // 16)


@inner
def _weakest(selection: Selection, group_fine: float) -> int:
    """The pick that may leave and loses least for its cost, or else any pick."""
    tally = selection.tally
    weakest = signed(selection.picks[draw(tally, tally.count)])
    least = np.inf
    for slot in range(tally.count):
        pick = selection.picks[slot]
        rate = selection.losses[pick] / (1 if tally.alike else selection.costs[pick])
        if group_fine and len(selection.quotas.limits):
            rate += group_fine * (breaches_after(selection, signed(pick), signed(-1)) - tally.breaches)
        if rate < least and selection.free_at[pick] <= tally.step:
            weakest = signed(pick)
            least = rate
    tally.work += 3 * tally.count
    return weakest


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
        tally.work += ENTRY
        if len(selection.quotas.limits) and breaches_after(selection, signed(-1), signed(row)) > tally.breaches:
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
    tally.work += len(moves.by_cost)


@inner
def _try_adding(selection: Selection, moves: _Moves) -> None:
    if selection.tally.count < selection.tally.most_picks:
        selection.tally.work += ENTRY * moves.move.leaders
        for at in range(moves.move.leaders):
            row = signed(moves.leaders[at])
            _consider(selection, moves, signed(-1), row, selection.gains[row])


@inner
def _try_without(selection: Selection, moves: _Moves, pick: int) -> None:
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
    if tally.cost > tally.budget or tally.breaches:
        _consider(selection, moves, pick, signed(-1), -loss)
    for at in range(moves.move.leaders):
        row = signed(moves.leaders[at])
        _consider(selection, moves, pick, row, selection.gains[row] + moves.rescued[row] - loss)
    if len(selection.quotas.limits):
        _try_its_groups(selection, moves, pick)
    for at in range(count):
        row = signed(moves.touched[at])
        change = selection.gains[row] + moves.rescued[row] - loss
        moves.rescued[row] = 0
        _consider(selection, moves, pick, row, change)


@inner
def _try_its_groups(selection: Selection, moves: _Moves, pick: int) -> None:
    """A group that is at a limit can swap a pick for any of its own rows, whether that leads or not."""
    quotas = selection.quotas
    for at in range(quotas.offsets[pick], quotas.offsets[pick + 1]):
        group = quotas.limits[at]
        if quotas.rooms[group] < quotas.usages[at] or quotas.needs[group] >= 0:
            rows = moves.group_rows[moves.group_starts[group] : moves.group_starts[group + 1]]
            selection.tally.work += 2 * len(rows)
            for slot in range(len(rows)):
                row = signed(rows[slot])
                _consider(
                    selection, moves, pick, row, selection.gains[row] + moves.rescued[row] - selection.losses[pick]
                )


@inlined
def _noise_of(selection: Selection, moves: _Moves, row: int) -> float:
    """By a hash of the step's random number and the row, so that a row gets the same however it is reached."""
    mixed = (np.uint64(selection.tally.chance) ^ (np.uint64(row + 2) * _GOLDEN_RATIO)) * _GOLDEN_RATIO
    return moves.move.heat * moves.noise[mixed >> np.uint64(64 - _NOISE_BITS)]


@inlined
def _consider(selection: Selection, moves: _Moves, leaving: int, entering: int, change: int) -> None:
    move = moves.move
    if change + _MOST_NOISE * move.heat < move.score:
        return
    tally = selection.tally
    cost = tally.cost
    if leaving >= 0:
        cost -= selection.costs[leaving]
    if entering >= 0:
        cost += selection.costs[entering]
    score = change - move.fine * max(cost - tally.budget, 0) + _noise_of(selection, moves, entering)
    if score < move.score:
        return
    if entering >= 0:
        record = tally.value + change > tally.to_beat and cost <= tally.budget and not tally.breaches
        if selection.slots[entering] >= 0 or (selection.free_at[entering] > tally.step and not record):
            return
    if len(selection.quotas.limits):
        breaches = breaches_after(selection, leaving, entering)
        tally.work += VISIT
        score -= move.group_fine * breaches
        if score < move.score or (breaches and move.heat):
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
