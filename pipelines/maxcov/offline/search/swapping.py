"""This module runs simulated annealing, followed by tabu search, which makes the best move that undoes no recent one.

Annealing is good at arranging sets that overlap like discs on a map. Tabu search is quicker to find improvements
nearby.

A move is an add, a drop or a swap. A selection may exceed the budget, and then pays a penalty for each unit of excess.
Tabu search may violate the limits of groups in the same way. While annealing, each move's score gets Gumbel noise, so
the best move is a draw from the Boltzmann distribution. No choice depends on the order of the elements.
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
    draw,
    drop,
    note,
    run,
    select,
    violation_after,
)
from maxcov_transforms.batches.kernel import Array, inlined, inner, kernel, signed

_TEMPERATURES = (0.05, 0.005)
"""Annealing starts and ends at these temperatures, as a share of what the median pick alone covers."""
_ANNEALED = 0.85
"""This share of the work goes into annealing."""
_PENALTY_STEP = 1.05
_PENALTY_RANGE = 1000
_LEAST_TRIED = 5
"""A tabu step tries to swap at least this many picks, however few rows there are."""
_TENURE_OUT = 5
_TENURE_IN = 2
"""A row that has left stays out for about `_TENURE_OUT` steps, and one that has entered stays in for about this many.
"""
_STEP = 100
"""A step counts as this much work, beside the work on elements and rows."""
_SCAN_PAUSE = 4
"""Between two searches for leaders, annealing does this many times the work of one such search."""
_NOISE_BITS = 10
_MOST_NOISE = 7.0
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


class _Moves(NamedTuple):
    by_cost: Array
    leaders: Array
    """The leaders are the rows that may enter and that gain more than every cheaper row."""
    group_starts: Array
    group_rows: Array
    rescued: Array
    """Each row has here what it covers of the elements that only the pick being tried covers."""
    touched: Array
    noise: Array
    move: Any
    """This record has the best move of this step, with −1 for no row, and what carries over to the next step."""


class _Plan(NamedTuple):
    first_temperature: float
    last_temperature: float
    annealing: int
    """Tabu search takes over after this much work."""
    penalty: float
    """The penalty starts at this value. It rises while the selection is over the budget, and falls otherwise."""
    group_penalty: float
    """The penalty for each unit by which a group misses its minimum or maximum starts at this value."""


def search(pool: Pool, start: Array, objective: Objective, work: int, meter: Meter, seed: int, anneal: bool) -> Array:
    selection = select(pool, start, objective, pool.values, seed)
    moves = _moves_of(selection)
    losses = np.sort(selection.losses[start])
    typical = float(losses[len(losses) // 2]) if len(losses) else 0.0
    moves.move.penalty = (int(losses.sum()) + 1) / (int(selection.tally.cost) + 1)
    moves.move.group_penalty = group_penalty = moves.move.penalty if pool.quotas.by_cost else typical + 1
    annealing = int(work * _ANNEALED) if anneal and typical else 0
    plan = _Plan(
        typical * _TEMPERATURES[0],
        typical * _TEMPERATURES[1],
        annealing,
        float(moves.move.penalty),
        float(group_penalty),
    )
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
        move=counters(
            "leaving", "entering", "leaders", "scan_at", floats=("score", "penalty", "group_penalty", "temperature")
        ),
    )


def _log(values: Array) -> Array:
    """Approximate the logarithm by square roots, which unlike logarithms are the same on every machine."""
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
        move.temperature = 0.0
        if tally.work < plan.annealing:
            move.temperature = (
                plan.first_temperature + (plan.last_temperature - plan.first_temperature) * tally.work / plan.annealing
            )
        if tally.work >= move.scan_at:
            _find_leaders(selection, moves)
            move.scan_at = tally.work + len(moves.by_cost) * (_SCAN_PAUSE if move.temperature else 1)
        _choose(selection, moves)
        _make(selection, moves)
        move.penalty = _adapted(move.penalty, plan.penalty, tally.cost > tally.budget)
        if not move.temperature:
            move.group_penalty = _adapted(move.group_penalty, plan.group_penalty, tally.violation > 0)
        note(selection)


@inlined
def _adapted(penalty: float, first: float, is_violated: bool) -> float:
    return (
        min(penalty * _PENALTY_STEP, first * _PENALTY_RANGE)
        if is_violated
        else max(penalty / _PENALTY_STEP, first / _PENALTY_RANGE)
    )


@inner
def _choose(selection: Selection, moves: _Moves) -> None:
    """Choose the next move. Annealing tries one random pick, and may choose not to move.

    A tabu step tries the pick that matters least, and then others for about as long as a pass over the rows takes.
    """
    tally = selection.tally
    move = moves.move
    move.leaving = -1
    move.entering = -1
    move.score = -np.inf
    if tally.count > tally.most_picks:
        move.leaving = _weakest(selection, moves.move.group_penalty)
        return
    first = draw(tally, tally.count)
    if move.temperature:
        move.score = _noise_of(selection, moves, signed(-2)) - move.penalty * max(tally.cost - tally.budget, 0)
    _try_adding(selection, moves)
    if not tally.count:
        return
    tried = signed(selection.picks[first]) if move.temperature else _weakest(selection, 0.0)
    until = tally.work + len(selection.gains)
    _try_without(selection, moves, tried)
    for attempt in range(0 if move.temperature else tally.count):
        beats_incumbent = tally.value + move.score > tally.to_beat and tally.cost <= tally.budget
        if attempt >= _LEAST_TRIED and (tally.work > until or beats_incumbent):
            break
        pick = signed(selection.picks[(first + attempt) % tally.count])
        if pick != tried and selection.free_at[pick] <= tally.step:
            _try_without(selection, moves, pick)


@inner
def _make(selection: Selection, moves: _Moves) -> None:
    tally = selection.tally
    move = moves.move
    if move.leaving >= 0:
        drop(selection, move.leaving)
        if not move.temperature:
            selection.free_at[move.leaving] = tally.step + _TENURE_OUT + draw(tally, 2 * _TENURE_OUT)
    if move.entering >= 0:
        add(selection, move.entering)
        if not move.temperature:
            selection.free_at[move.entering] = tally.step + 1 + draw(tally, _TENURE_IN + tally.count // 16)


@inner
def _weakest(selection: Selection, group_penalty: float) -> int:
    """Return the pick that is not tabu and loses least per cost, or a random pick if all are tabu."""
    tally = selection.tally
    weakest = signed(selection.picks[draw(tally, tally.count)])
    least = np.inf
    for slot in range(tally.count):
        pick = selection.picks[slot]
        density = selection.losses[pick] / (1 if tally.alike else selection.costs[pick])
        if group_penalty and len(selection.quotas.limits):
            density += group_penalty * (violation_after(selection, signed(pick), signed(-1)) - tally.violation)
        if density < least and selection.free_at[pick] <= tally.step:
            weakest = signed(pick)
            least = density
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
        if len(selection.quotas.limits) and violation_after(selection, signed(-1), signed(row)) > tally.violation:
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
    """Consider dropping a pick, or swapping it for a leader or for a row that covers some of what it alone covers."""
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
    if tally.cost > tally.budget or tally.violation:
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
    """Consider swapping a pick for any row of a group of its own that is at a limit, even if that row is no leader."""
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
    """Hash the step's random number with the row, so that a row gets the same noise however it is reached."""
    mixed = (np.uint64(selection.tally.random_state) ^ (np.uint64(row + 2) * _GOLDEN_RATIO)) * _GOLDEN_RATIO
    return moves.move.temperature * moves.noise[mixed >> np.uint64(64 - _NOISE_BITS)]


@inlined
def _consider(selection: Selection, moves: _Moves, leaving: int, entering: int, change: int) -> None:
    move = moves.move
    if change + _MOST_NOISE * move.temperature < move.score:
        return
    tally = selection.tally
    cost = tally.cost
    if leaving >= 0:
        cost -= selection.costs[leaving]
    if entering >= 0:
        cost += selection.costs[entering]
    score = change - move.penalty * max(cost - tally.budget, 0) + _noise_of(selection, moves, entering)
    if score < move.score:
        return
    if entering >= 0:
        beats_incumbent = tally.value + change > tally.to_beat and cost <= tally.budget and not tally.violation
        if selection.slots[entering] >= 0 or (selection.free_at[entering] > tally.step and not beats_incumbent):
            return
    if len(selection.quotas.limits):
        violation = violation_after(selection, leaving, entering)
        tally.work += VISIT
        score -= move.group_penalty * violation
        if score < move.score or (violation and move.temperature):
            return
    if score == move.score and not _free_for_longer(selection.free_at, entering, move.entering):
        return
    move.leaving = leaving
    move.entering = entering
    move.score = score


@inlined
def _free_for_longer(free_at: Array, row: int, other: int) -> bool:
    if min(row, other) < 0 or free_at[row] == free_at[other]:
        return row < other
    return free_at[row] < free_at[other]
