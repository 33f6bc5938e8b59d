"""The cheapest cover of everything: reduce, relax, and then dive and weight by turns on a core of the rows."""

import math
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from maxcov.offline import greedy
from maxcov.offline.greedy import Capacity
from maxcov.offline.pool import Pool
from maxcov.offline.search import lagrangian, reduction, regions, weighting
from maxcov.offline.search.lagrangian import Relaxation, Start
from maxcov.offline.search.meter import Meter
from maxcov.offline.search.parts import Parts
from maxcov.offline.search.pruning import completed, pruned
from maxcov.offline.search.reduction import after, ids_of, rows_among
from maxcov.offline.search.selection import Objective
from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.usage import BY_COST

_PREPARING = 4
"""Reducing and relaxing may each take this part of the work."""
_STEPS = 2_000
"""Of the first relaxation."""
_CORE_WIDTHS = (8, 16)
"""Rows for each element, from one turn to the next."""
_DIVING_WIDTH = 40
_DIVING_PART = 4
"""Dives get about this part of the work."""
_GAP_SHARES = 2
"""A row is in the core too if its reduced cost is within this many times a pick's share of the gap."""
_WORK_PER_ENTRY = 2_000
"""Of the core, for the first turn of row weighting."""
_GROWTH = 1.4
_FIRST_DIVE = 1_000_000_000
"""The most work for a cover that regions start from. They make better use of more."""
_FEW_REGIONS = 3
"""A cover of no more is searched as a whole."""
_TIGHT = 0.9
"""Dives follow the relaxation, so they are left out where its bound is under this share of the cost."""
_REACH = 0.25
"""The share of its cost that a cover may still be hoped to lose after the first turn."""
_DIVING_STEPS = 150
"""Of the relaxation, after each fixing."""
_FIXED_PART = 12
"""This part of a greedy cover is fixed at a time."""
_JITTER = 0.1
"""Added at random to how sure a row is, from 0 to 1, so that no two dives are the same."""
_WORTH_RANGE = 1 << 24


class Cheapest(NamedTuple):
    rows: Array
    duals: Array | None
    """For a full cover, a Lagrangian multiplier for each element, in units of cost."""
    least: int = 0
    """Proven: no rows of the pool reach the goal for less."""


class Limits(NamedTuple):
    floor: int
    """A cover that costs no more ends the search."""
    useful: float = math.inf
    """The search is given up once a cover that costs no more seems out of reach."""


def search(pool: Pool, start: Array, limits: Limits, work: int, seed: int) -> Cheapest:
    """A cover that costs no more than `start`, which is one."""
    rest, rows, duals = reduction.for_cover(pool, Meter(work // _PREPARING))
    least = pool.cost(rows)
    if len(rest):
        best = completed(rest, rows_among(rest, start))
        relaxation = lagrangian.relax(rest, Start.cold(rest), _STEPS, Meter(work // _PREPARING))
        duals[rest.keys] = relaxation.duals
        parts = Parts.of(rest)
        leasts = lagrangian.least_costs(rest, relaxation.duals, parts)
        limits = Limits(max(int(leasts.sum()), limits.floor - least), limits.useful - least)
        least += int(leasts.sum())
        meter = Meter.for_pool(rest, work)
        if leasts.sum() <= limits.useful and len(best) <= _FEW_REGIONS * regions.PICKS:
            best = _by_turns(rest, best, relaxation, limits, meter, seed)
        elif leasts.sum() <= limits.useful:
            for_diving = Meter(min(work // _DIVING_PART, _FIRST_DIVE))
            dived = _dive(rest, relaxation.start_for(rest, rest), rest.cost(best), for_diving, seed)
            best = regions.search(rest, min(best, dived, key=rest.cost), parts, leasts, limits.floor, meter, seed)
        rows = np.append(rows, ids_of(rest, best))
    return Cheapest(min(pruned(pool, rows), start, key=pool.cost), duals, least)


def _by_turns(pool: Pool, best: Array, relaxation: Relaxation, limits: Limits, meter: Meter, seed: int) -> Array:
    """Row weighting goes on from the best cover, or from a fresh dive, whose rows then stay in the core."""
    work_per_entry = float(_WORK_PER_ENTRY)
    diving_work = 0
    weights = weighting.first_weights(pool)
    in_covers = np.zeros(len(pool), np.bool_)
    for turn in count():
        cost = pool.cost(best)
        if cost <= limits.floor or meter.left <= 0 or _is_out_of_reach(cost, limits.useful, turn):
            break
        rows = best
        in_covers[best] = True
        if not turn or (relaxation.bound >= _TIGHT * cost and _DIVING_PART * diving_work < meter.spent):
            diving_work -= meter.spent
            wide = _core(pool, best, in_covers, relaxation, _DIVING_WIDTH)
            dived = _dive(wide, relaxation.start_for(wide, pool), cost, meter, seed + turn)
            rows = rows_among(pool, ids_of(wide, dived))
            in_covers[rows] = True
            diving_work += meter.spent
        core = _core(pool, best, in_covers, relaxation, _CORE_WIDTHS[turn % len(_CORE_WIDTHS)])
        objective = Objective(Capacity(), core.everything, limits.floor)
        work = int(work_per_entry * len(core.sets.values))
        rows = weighting.search(
            core, rows_among(core, ids_of(pool, rows)), objective, weights, work, meter, seed + turn
        )
        meter.spend_on(pool, passes=6)
        if core.cost(rows) < cost:
            meter.improved()
        if core.cost(rows) <= cost:
            best = rows_among(pool, ids_of(core, rows))
        work_per_entry *= _GROWTH
    return best


def _is_out_of_reach(cost: int, useful: float, turn: int) -> bool:
    """Later turns gain less."""
    return turn > 0 and cost - 1 > useful * (1 + _REACH / turn)


def _core(pool: Pool, best: Array, in_covers: Array, relaxation: Relaxation, width: int) -> Pool:
    """Also the rows that the multipliers favour. One whose reduced cost exceeds the gap is in no better cover."""
    gap = pool.cost(best) - relaxation.bound
    is_kept = lagrangian.favoured(pool, relaxation.reduced, width)
    is_kept |= relaxation.reduced <= _GAP_SHARES * gap / len(best)
    is_kept &= relaxation.reduced <= gap
    return pool.only(np.flatnonzero(is_kept | in_covers))


def _dive(pool: Pool, start: Start, known: int, meter: Meter, seed: int) -> Array:
    """Caprara, Fischetti and Toth's scheme: cover by the multipliers, fix the surest picks, and relax the rest.

    Returns the cheapest cover met on the way. It ends where the rest cannot be covered for a total below `known`.
    """
    rest = pool
    fixed = np.zeros(0, np.int64)
    covers = []
    while len(rest.keys):
        relaxation = lagrangian.relax(rest, start, _DIVING_STEPS, meter)
        rows = _greedy_cover(rest, relaxation.duals)
        covers.append(pruned(pool, np.append(fixed, rows_among(pool, ids_of(rest, rows)))))
        meter.spend_on(rest, passes=12)
        if relaxation.bound > known - pool.cost(fixed) or meter.left <= 0:
            break
        jitter = hashing.mixed(rest.ids[rows], np.uint64(seed)) >> np.uint64(11)
        sureness = relaxation.shares[rows] + _JITTER * jitter / 2.0**53
        surest = rows[np.argsort(-sureness, kind="stable")[: len(rows) // _FIXED_PART + 1]]
        fixed = np.append(fixed, rows_among(pool, ids_of(rest, surest)))
        smaller = after(rest, surest)
        start = relaxation.start_for(smaller, rest)
        rest = smaller
    return min(covers, key=pool.cost)


def _greedy_cover(pool: Pool, duals: Array) -> Array:
    """By reduced cost for the cost: an element is worth its multiplier, and a little more so that all get covered."""
    worths = 1 + (duals / (duals.max() or 1.0) * _WORTH_RANGE).astype(np.int64)
    return greedy.extend(replace(pool, values=worths), np.zeros(0, np.int64), Capacity(), usage=BY_COST).rows
