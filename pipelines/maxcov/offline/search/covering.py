"""This module searches for the cheapest cover of all elements.

It reduces the pool, solves the Lagrangian relaxation, and then alternates dives and row weighting on a core.
"""

import math
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from maxcov.offline import greedy
from maxcov.offline.greedy import Capacity
from maxcov.offline.pool import Pool
from maxcov.offline.search import lagrangian, neighbourhoods, reduction, weighting
from maxcov.offline.search.components import Components
from maxcov.offline.search.lagrangian import Relaxation, Start
from maxcov.offline.search.meter import Meter
from maxcov.offline.search.pruning import completed, pruned
from maxcov.offline.search.reduction import after, ids_of, rows_among
from maxcov.offline.search.selection import Objective
from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.usage import BY_COST

_PREPARING = 4
"""Reducing and relaxing may each take the work divided by this."""
_STEPS = 2_000
"""The first relaxation takes at most this many steps."""
_CORE_WIDTHS = (8, 16)
"""The core has this many rows for each element. The rounds alternate between the two numbers."""
_DIVING_WIDTH = 40
_DIVING_PART = 4
"""Dives get about the work divided by this."""
_GAP_SHARES = 2
"""A row is also in the core if its reduced cost is at most this many times the gap per pick."""
_WORK_PER_ENTRY = 2_000
"""The first round of row weighting gets this much work for each entry of the core."""
_GROWTH = 1.4
_FIRST_DIVE = 1_000_000_000
"""The dive before a search by neighbourhoods gets at most this much work. They make better use of the rest."""
_FEW_NEIGHBOURHOODS = 3
"""A cover that fills at most this many neighbourhoods is searched as a whole."""
_TIGHT = 0.9
"""Dives follow the relaxation, so they are skipped if its bound is below this share of the cost."""
_REACH = 0.25
"""After the first round, a cover's cost is not expected to fall by more than this share."""
_DIVING_STEPS = 150
"""The relaxation takes this many steps each time that a dive has fixed more picks."""
_FIXED_PART = 12
"""A dive fixes one in this many picks of a greedy cover at a time."""
_JITTER = 0.1
"""Up to this much is added at random to a row's share in the relaxation, so that no two dives are the same."""
_WORTH_RANGE = 1 << 24


class Cheapest(NamedTuple):
    rows: Array
    duals: Array | None
    """If the goal is a full cover, each element has a Lagrange multiplier here, in units of cost."""
    least: int = 0
    """It is proven that no rows of the pool reach the goal at a lower cost."""


class Limits(NamedTuple):
    floor: int
    """The search ends once it has a cover that costs at most this."""
    useful: float = math.inf
    """The search gives up once a cover that costs at most this seems out of reach."""


def search(pool: Pool, start: Array, limits: Limits, work: int, seed: int) -> Cheapest:
    """Return a cover that costs no more than the cover `start`."""
    rest, rows, duals = reduction.for_cover(pool, Meter(work // _PREPARING))
    least = pool.cost(rows)
    if len(rest):
        incumbent = completed(rest, rows_among(rest, start))
        relaxation = lagrangian.relax(rest, Start.cold(rest), _STEPS, Meter(work // _PREPARING))
        duals[rest.keys] = relaxation.duals
        components = Components.of(rest)
        lower_bounds = lagrangian.least_costs(rest, relaxation.duals, components)
        limits = Limits(max(int(lower_bounds.sum()), limits.floor - least), limits.useful - least)
        least += int(lower_bounds.sum())
        meter = Meter.for_pool(rest, work)
        if lower_bounds.sum() <= limits.useful and len(incumbent) <= _FEW_NEIGHBOURHOODS * neighbourhoods.PICKS:
            incumbent = _dive_and_weight(rest, incumbent, relaxation, limits, meter, seed)
        elif lower_bounds.sum() <= limits.useful:
            for_diving = Meter(min(work // _DIVING_PART, _FIRST_DIVE))
            dived = _dive(rest, relaxation.start_for(rest, rest), rest.cost(incumbent), for_diving, seed)
            incumbent = neighbourhoods.search(
                rest, min(incumbent, dived, key=rest.cost), components, lower_bounds, limits.floor, meter, seed
            )
        rows = np.append(rows, ids_of(rest, incumbent))
    return Cheapest(min(pruned(pool, rows), start, key=pool.cost), duals, least)


def _dive_and_weight(
    pool: Pool, incumbent: Array, relaxation: Relaxation, limits: Limits, meter: Meter, seed: int
) -> Array:
    """Run rounds of row weighting, each from the incumbent or from a fresh dive, whose rows then stay in the core."""
    work_per_entry = float(_WORK_PER_ENTRY)
    diving_work = 0
    weights = weighting.first_weights(pool)
    in_covers = np.zeros(len(pool), np.bool_)
    for round_ in count():
        cost = pool.cost(incumbent)
        if cost <= limits.floor or meter.left <= 0 or _is_out_of_reach(cost, limits.useful, round_):
            break
        rows = incumbent
        in_covers[incumbent] = True
        if not round_ or (relaxation.bound >= _TIGHT * cost and _DIVING_PART * diving_work < meter.spent):
            diving_work -= meter.spent
            wide = _core(pool, incumbent, in_covers, relaxation, _DIVING_WIDTH)
            dived = _dive(wide, relaxation.start_for(wide, pool), cost, meter, seed + round_)
            rows = rows_among(pool, ids_of(wide, dived))
            in_covers[rows] = True
            diving_work += meter.spent
        core = _core(pool, incumbent, in_covers, relaxation, _CORE_WIDTHS[round_ % len(_CORE_WIDTHS)])
        objective = Objective(Capacity(), core.everything, limits.floor)
        work = int(work_per_entry * len(core.sets.values))
        rows = weighting.search(
            core, rows_among(core, ids_of(pool, rows)), objective, weights, work, meter, seed + round_
        )
        meter.spend_on(pool, passes=6)
        if core.cost(rows) < cost:
            meter.improved()
        if core.cost(rows) <= cost:
            incumbent = rows_among(pool, ids_of(core, rows))
        work_per_entry *= _GROWTH
    return incumbent


def _is_out_of_reach(cost: int, useful: float, round_: int) -> bool:
    """Guess whether the cost will stay above `useful`, given that each round gains less than the last."""
    return round_ > 0 and cost - 1 > useful * (1 + _REACH / round_)


def _core(pool: Pool, incumbent: Array, in_covers: Array, relaxation: Relaxation, width: int) -> Pool:
    """Return a pool of the rows that were in earlier covers, and those with low reduced costs.

    A row whose reduced cost exceeds the gap is in no better cover.
    """
    gap = pool.cost(incumbent) - relaxation.bound
    is_kept = lagrangian.favoured(pool, relaxation.reduced, width)
    is_kept |= relaxation.reduced <= _GAP_SHARES * gap / len(incumbent)
    is_kept &= relaxation.reduced <= gap
    return pool.only(np.flatnonzero(is_kept | in_covers))


def _dive(pool: Pool, start: Start, known: int, meter: Meter, seed: int) -> Array:
    """Dive as Caprara, Fischetti and Toth do: cover by the multipliers, fix the surest picks, and relax the rest.

    Return the cheapest cover met on the way. The dive ends once the relaxation shows that it cannot beat the cost
    `known`.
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
    """Cover greedily, by the sum of multipliers that a row gains per cost.

    Each element is worth a little more than its multiplier, so that all of them get covered.
    """
    worths = 1 + (duals / (duals.max() or 1.0) * _WORTH_RANGE).astype(np.int64)
    return greedy.extend(replace(pool, values=worths), np.zeros(0, np.int64), Capacity(), usage=BY_COST).rows
