"""Simulated annealing, and from where that ends tabu search, which makes the best move that undoes no recent one.

Annealing settles sets that overlap like discs on a map. Tabu search is quicker to find what is near.
"""

from typing import NamedTuple

import numpy as np

from maxcov.offline.pool import Pool
from maxcov.offline.search.meter import Meter
from maxcov.offline.search.moves import Moves, find_leaders, moves_of, noise_of, try_adding, try_without
from maxcov.offline.search.selection import Aim, Selection, add, draw, drop, note, run, select
from maxcov_transforms.batches.kernel import Array, inner, kernel, signed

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


class _Plan(NamedTuple):
    first_heat: float
    last_heat: float
    annealing: int
    """The work after which tabu search takes over."""
    fine: float
    """Where the fine starts. It rises while the selection is over the budget, and falls while it is not."""


def search(pool: Pool, start: Array, aim: Aim, work: int, meter: Meter, seed: int, anneal: bool) -> Array:
    selection = select(pool, start, aim, pool.values, seed)
    moves = moves_of(selection)
    losses = np.sort(selection.losses[start])
    typical = float(losses[len(losses) // 2]) if len(losses) else 0.0
    moves.move.fine = (int(losses.sum()) + 1) / (int(selection.tally.cost) + 1)
    annealing = int(work * _ANNEALED) if anneal and typical else 0
    plan = _Plan(typical * _HEATS[0], typical * _HEATS[1], annealing, float(moves.move.fine))
    return run(lambda until: _advance(selection, moves, plan, until), selection, work, meter)


@kernel
def _advance(selection: Selection, moves: Moves, plan: _Plan, until: int) -> None:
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
            find_leaders(selection, moves)
            move.scan_at = tally.work + len(moves.by_cost) * (_SCAN_PAUSE if move.heat else 1)
        _choose(selection, moves)
        _make(selection, moves)
        if tally.cost > tally.budget:
            move.fine = min(move.fine * _FINE_STEP, plan.fine * _FINE_RANGE)
        else:
            move.fine = max(move.fine / _FINE_STEP, plan.fine / _FINE_RANGE)
        note(selection)


@inner
def _choose(selection: Selection, moves: Moves) -> None:
    """Annealing tries one random pick, and may stay.

    A tabu step tries the pick that matters least, and others for about as long as a scan of the rows takes.
    """
    tally = selection.tally
    move = moves.move
    move.leaving = -1
    move.entering = -1
    move.score = -np.inf
    if tally.count > tally.most_picks:
        move.leaving = _weakest(selection)
        return
    first = draw(tally, tally.count)
    if move.heat:
        move.score = noise_of(selection, moves, signed(-2)) - move.fine * max(tally.cost - tally.budget, 0)
    try_adding(selection, moves)
    if not tally.count:
        return
    tried = signed(selection.picks[first]) if move.heat else _weakest(selection)
    until = tally.work + len(selection.gains)
    try_without(selection, moves, tried)
    for turn in range(0 if move.heat else tally.count):
        record = tally.value + move.score > tally.to_beat and tally.cost <= tally.budget
        if turn >= _LEAST_TRIED and (tally.work > until or record):
            break
        pick = signed(selection.picks[(first + turn) % tally.count])
        if pick != tried and selection.free_at[pick] <= tally.step:
            try_without(selection, moves, pick)


@inner
def _make(selection: Selection, moves: Moves) -> None:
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
def _weakest(selection: Selection) -> int:
    """The pick that may leave and loses least for its cost, or else any pick."""
    tally = selection.tally
    weakest = signed(selection.picks[draw(tally, tally.count)])
    least = np.inf
    for slot in range(tally.count):
        pick = selection.picks[slot]
        rate = selection.losses[pick] / (1 if tally.alike else selection.costs[pick])
        if rate < least and selection.free_at[pick] <= tally.step:
            weakest = signed(pick)
            least = rate
    tally.work += 3 * tally.count
    return weakest
