"""Caprara, Fischetti and Toth's scheme: cover greedily by the multipliers, fix the surest picks, and relax the rest."""

from dataclasses import replace

import numpy as np

from maxcov.offline import greedy
from maxcov.offline.greedy import Allowance
from maxcov.offline.pool import Pool
from maxcov.offline.search import lagrangian
from maxcov.offline.search.lagrangian import Start
from maxcov.offline.search.meter import Meter
from maxcov.offline.search.pruning import pruned
from maxcov.offline.search.reduction import after, ids_of, rows_among
from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.charges import BY_COST

_STEPS = 150
"""Of the relaxation, after each fixing."""
_FIXED_PART = 12
"""This part of a greedy cover is fixed at a time."""
_JITTER = 0.1
"""Added at random to how sure a row is, from 0 to 1, so that no two dives are the same."""
_WORTH_RANGE = 1 << 24


def dive(pool: Pool, start: Start, known: int, meter: Meter, seed: int) -> Array:
    """The cheapest cover met on the way. It ends where the rest cannot be covered for a total below `known`."""
    rest = pool
    fixed = np.zeros(0, np.int64)
    covers = []
    while len(rest.keys):
        left = known - int(pool.costs[fixed].sum())
        relaxation = lagrangian.relax(rest, start, _STEPS, meter)
        rows = _greedy_cover(rest, relaxation.duals)
        covers.append(pruned(pool, np.append(fixed, rows_among(pool, ids_of(rest, rows)))))
        meter.spend_on(rest, passes=12)
        if relaxation.bound > left or meter.left <= 0:
            break
        jitter = hashing.mixed(rest.ids[rows], np.uint64(seed)) >> np.uint64(11)
        sureness = relaxation.shares[rows] + _JITTER * jitter / 2.0**53
        surest = rows[np.argsort(-sureness, kind="stable")[: len(rows) // _FIXED_PART + 1]]
        fixed = np.append(fixed, rows_among(pool, ids_of(rest, surest)))
        smaller = after(rest, surest)
        start = relaxation.start_for(smaller, rest)
        rest = smaller
    return min(covers, key=lambda rows: pool.costs[rows].sum())


def _greedy_cover(pool: Pool, duals: Array) -> Array:
    """By reduced cost for the cost: an element is worth its multiplier, and a little more so that all get covered."""
    worths = 1 + (duals / (duals.max() or 1.0) * _WORTH_RANGE).astype(np.int64)
    return greedy.extend(replace(pool, values=worths), np.zeros(0, np.int64), Allowance(), charge=BY_COST).rows
