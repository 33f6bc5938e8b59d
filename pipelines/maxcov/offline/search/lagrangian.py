"""Multipliers for a cheapest cover, by Barahona and Anbil's volume algorithm.

For any u ≥ 0, a cover costs at least Σ d(e)·u(e) plus the negative reduced costs c(S) − u(S). Steps see only a core of
the rows with low reduced costs, which grows from time to time. Floats are summed in one fixed order.
"""

from typing import Any, NamedTuple

import numpy as np

from maxcov.offline.compiling import SLICE, counters, inner
from maxcov.offline.pool import Pool
from maxcov.offline.search.meter import Meter
from maxcov_transforms.batches.kernel import Array, kernel

_ROWS_PER_ELEMENT = 5
"""In the core, for each time that an element is demanded."""
_FRESH = 0.05
"""The weight of the latest step in the averages."""
_FIRST_PACE = 0.1
_MOST_PACE = 2.0
_PATIENCE = 10
"""Steps without a higher bound before the pace falls."""
_ROW = 8
"""The work of starting on a row."""


class Relaxation(NamedTuple):
    bound: float
    duals: Array
    reduced: Array
    """The reduced cost of each row."""
    shares: Array
    """How often each row was taken of late, which tends to its value in the linear program."""


class _Ascent(NamedTuple):
    offsets: Array
    numbers: Array
    costs: Array
    demands: Array
    scales: Array
    """How far a step moves each multiplier, so that cheap and dear elements settle together."""
    duals: Array
    """The best so far, from which each step starts."""
    trial: Array
    slopes: Array
    direction: Array
    reduced: Array
    shares: Array
    progress: Any


def relax(pool: Pool, duals: Array | None, known: int, rounds: int, steps: int, meter: Meter) -> Relaxation:
    """The core grows before each round of steps; a single round sees all rows. A cover of cost `known` exists."""
    scales = np.full(len(pool.keys), np.inf)
    _lower_to_cost_per_element(pool.sets.offsets, pool.sets.values, pool.costs, scales)
    progress = counters("stalled", floats=("bound", "pace"))
    progress.pace = _FIRST_PACE
    ascent = _Ascent(
        offsets=pool.sets.offsets,
        numbers=pool.sets.values.view(np.uint32),
        costs=pool.costs.astype(np.float64),
        demands=pool.demands,
        scales=scales,
        duals=(scales if duals is None else duals).copy(),
        trial=np.zeros(len(scales)),
        slopes=np.zeros(len(scales)),
        direction=np.zeros(len(scales)),
        reduced=np.zeros(len(pool)),
        shares=np.zeros(len(pool)),
        progress=progress,
    )
    everything = np.arange(len(pool))
    best = _priced(ascent, everything)
    in_core = np.full(len(pool), rounds == 1)
    for _ in range(rounds):
        if not in_core.all():
            in_core |= favoured(pool, ascent.reduced, _ROWS_PER_ELEMENT)
        rows = np.flatnonzero(in_core)
        step_work = int(pool.sets.sizes[rows].sum()) + _ROW * len(rows) + 4 * len(scales)
        count = max(1, min(steps, SLICE // step_work, meter.left // step_work))
        _climb(ascent, rows, float(known), count)
        best = max(best, _priced(ascent, everything), key=lambda each: each.bound)
        meter.spend(count * step_work)
        meter.spend_on(pool, passes=4)
        if meter.left <= 0:
            break
    return best


def favoured(pool: Pool, reduced: Array, per_element: int) -> Array:
    """Marks the rows with a negative reduced cost, and those with the lowest among the rows of some element."""
    is_kept = reduced < 0
    wanted = np.minimum(pool.demands.astype(np.int64) + per_element - 1, pool.members.sizes)
    lowest = np.empty(wanted.max(), np.int32)
    _mark_lowest(pool.members.offsets, pool.members.values, reduced, wanted, lowest, is_kept)
    return is_kept


def _priced(ascent: _Ascent, rows: Array) -> Relaxation:
    _climb(ascent, rows, 0.0, 0)
    return Relaxation(float(ascent.progress.bound), ascent.duals.copy(), ascent.reduced.copy(), ascent.shares)


@kernel
def _lower_to_cost_per_element(offsets: Array, numbers: Array, costs: Array, amounts: Array) -> None:
    for row in range(len(costs)):
        share = costs[row] / (offsets[row + 1] - offsets[row])
        for at in range(offsets[row], offsets[row + 1]):
            amounts[numbers[at]] = min(amounts[numbers[at]], share)


@kernel
def _mark_lowest(starts: Array, members: Array, reduced: Array, wanted: Array, lowest: Array, marks: Array) -> None:
    for element in range(len(wanted)):
        count = 0
        bar = np.inf
        for at in range(starts[element], starts[element + 1]):
            row = np.uint32(members[at])
            if reduced[row] >= bar:
                continue
            count = min(count + 1, wanted[element])
            slot = count - 1
            while slot and reduced[lowest[slot - 1]] > reduced[row]:
                lowest[slot] = lowest[slot - 1]
                slot -= 1
            lowest[slot] = row
            if count == wanted[element]:
                bar = reduced[lowest[count - 1]]
        for slot in range(count):
            marks[lowest[slot]] = True


@kernel
def _climb(ascent: _Ascent, rows: Array, known: float, steps: int) -> None:
    """Without steps, it leaves the bound and the reduced costs of the best multipliers."""
    progress = ascent.progress
    progress.bound = _evaluate(ascent, rows, ascent.duals)
    for _ in range(steps):
        norm = _turn(ascent, rows)
        if norm == 0 or progress.bound >= known:
            return
        length = progress.pace * (known - progress.bound) / norm
        for element in range(len(ascent.duals)):
            move = length * ascent.scales[element] * ascent.direction[element]
            ascent.trial[element] = max(0.0, ascent.duals[element] + move)
        bound = _evaluate(ascent, rows, ascent.trial)
        progress.stalled += 1
        if bound > progress.bound:
            for element in range(len(ascent.duals)):
                ascent.duals[element] = ascent.trial[element]
            progress.bound = bound
            progress.pace = min(progress.pace * 1.1, _MOST_PACE)
            progress.stalled = 0
        elif progress.stalled == _PATIENCE:
            progress.pace *= 0.66
            progress.stalled = 0


@inner
def _evaluate(ascent: _Ascent, rows: Array, duals: Array) -> float:
    """The bound. Its slope in u(e) is d(e) less the rows of e with a negative reduced cost."""
    bound = 0.0
    for element in range(len(duals)):
        bound += ascent.demands[element] * duals[element]
        ascent.slopes[element] = ascent.demands[element]
    for row in rows:
        elements = ascent.numbers[ascent.offsets[row] : ascent.offsets[row + 1]]
        reduced = ascent.costs[row]
        for at in range(len(elements)):
            reduced -= duals[elements[at]]
        ascent.reduced[row] = reduced
        if reduced < 0:
            bound += reduced
            for at in range(len(elements)):
                ascent.slopes[elements[at]] -= 1
    return bound


@inner
def _turn(ascent: _Ascent, rows: Array) -> float:
    """Averages the latest slopes and rows in. Returns the squared norm of the direction, where it can be followed."""
    for at in range(len(rows)):
        row = np.uint32(rows[at])
        ascent.shares[row] += _FRESH * ((ascent.reduced[row] < 0) - ascent.shares[row])
    norm = 0.0
    for element in range(len(ascent.duals)):
        direction = ascent.direction[element] + _FRESH * (ascent.slopes[element] - ascent.direction[element])
        ascent.direction[element] = direction
        if direction > 0 or ascent.duals[element] > 0:
            norm += ascent.scales[element] * direction * direction
    return norm
