"""This module proves an upper bound on graded coverage, from the true values.

Give each element any threshold. The element counts for no more than that threshold plus the amounts by which the picks
exceed it. Call the sum of a set's excesses its dual price. Then no selection is worth more than all thresholds plus the
prices of its sets. If no threshold is below its element's entry in `Shortlists.floors`, the shortlists have every
excess.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from maxcov.offline.bounds import Certificate
from maxcov.offline.graded.shortlists import Shortlists
from maxcov.offline.memo import remembered
from maxcov.offline.multipliers import MultiplierFinder, Multipliers
from maxcov.offline.prices import Knapsack
from maxcov_transforms.batches.kernel import Array, kernel, signed
from maxcov_transforms.sketches.urns import Histogram
from maxcov_transforms.sketches.usage import count_by_density

_STEPS = (20, 1500)
"""The number of steps stays in this range, however much work is allowed."""
_PATIENCE = 16
"""The step size is halved after this many steps that do not lower the bound."""
_STEP_SIZES = (1 / 4, 1 / 1024)
"""The step size starts at the first value, and the descent ends once it is below the second."""
_MOMENTUM = 0.7
_EXACT_DENSITIES = 1 << 14
"""If more sets than this have a positive price, their densities are rounded up into buckets."""


class Duals(NamedTuple):
    thresholds: Array
    multipliers: Array
    """These are the Lagrange multipliers of the groups' limits. Without groups there are none."""


class _State(NamedTuple):
    """The first three arrays are the shortlists. The others have an entry for each element."""

    starts: Array
    rows: Array
    amounts: Array
    floors: Array
    thresholds: Array
    scales: Array
    """A threshold may have to move about this far."""
    slopes: Array


@remembered
def tuned(lists: Shortlists, knapsack: Knapsack, picks: Array, work: int) -> Duals:
    """Tune the thresholds by subgradient steps with momentum.

    They start from the values that the picks give, and the steps aim at a bound equal to what the picks are worth.
    """
    state = _state_of(lists, np.zeros(len(lists.rows), np.int64))
    known = _start(state, np.isin(np.arange(len(lists.pool)), picks), lists.depth)
    finder = (
        MultiplierFinder(knapsack.multipliers.quotas, knapsack.usages, knapsack.capacity)
        if knapsack.multipliers
        else None
    )
    best, least = Duals(state.thresholds.copy(), np.zeros(0, np.int64)), None
    step_size, stalled = _STEP_SIZES[0], 0
    for step in range(_STEPS[1]):
        prices, constant, spent = _priced(lists, state)
        knapsack = knapsack.with_best_multipliers(prices, finder)
        filling = knapsack.fill(prices)
        total = constant + filling.total
        stalled += 1
        if least is None or total < least:
            multipliers = best.multipliers if knapsack.multipliers is None else knapsack.multipliers.amounts
            best, least, stalled = Duals(state.thresholds.copy(), multipliers), total, 0
        elif stalled == _PATIENCE:
            step_size, stalled = step_size / 2, 0
        work -= 2 * spent + knapsack.work
        if least <= known or step_size < _STEP_SIZES[1] or (work <= 0 and step >= _STEPS[0]):
            break
        marks = filling.marks.copy()
        marks[lists.included] = True
        if not (norm := _update_slopes(state, marks, lists.depth)):
            break
        _move(state, step_size * (least - known) / norm)
    return best


def certificate(lists: Shortlists, knapsack: Knapsack, duals: Duals, more: int) -> Certificate:
    """Prove the bound in integers. `more` bounds what the shortlists leave out of any selection's worth."""
    prices, constant, _ = _priced(lists, _state_of(lists, duals.thresholds))
    if knapsack.multipliers is not None:
        multipliers = Multipliers(knapsack.multipliers.quotas, duals.multipliers)
        knapsack, constant = replace(knapsack, multipliers=multipliers), constant + multipliers.returned
    scores = knapsack.scores(prices)
    rows = np.flatnonzero(scores > 0)
    counts = Histogram()
    count_by_density(
        counts, scores[rows], knapsack.usages[rows], np.ones(len(rows), np.int64), len(rows) > _EXACT_DENSITIES
    )
    return Certificate(knapsack.usage, 1, constant + more, counts, floor=0.0)


def _state_of(lists: Shortlists, thresholds: Array) -> _State:
    count = len(lists.rows)
    by_element = (lists.rows.offsets, lists.rows.values.view(np.uint32), lists.amounts, lists.floors)
    return _State(*by_element, thresholds, np.zeros(count, np.float32), np.zeros(count, np.float32))


def _priced(lists: Shortlists, state: _State) -> tuple[Array, int, int]:
    """Return the rows' prices, the rest of the bound, and the work. The prices of included rows count to the rest."""
    prices = np.zeros(len(lists.pool), np.int64)
    work = _add_excesses(state, prices)
    constant = lists.depth * int(state.thresholds.sum()) + int(prices[lists.included].sum())
    prices[lists.included] = 0
    return prices, constant, work


@kernel
def _start(state: _State, is_pick: Array, depth: int) -> int:
    """Start each threshold between the last pick that counts and the next one. Return what the picks are worth."""
    worth = 0
    for element in range(len(state.thresholds)):
        start, stop = state.starts[element], state.starts[element + 1]
        last = spare = count = 0
        for at in range(start, stop):
            if is_pick[state.rows[at]]:
                count += 1
                if count > depth:
                    spare = state.amounts[at]
                    break
                worth += state.amounts[at]
                last = state.amounts[at] if count == depth else 0
        floor = state.floors[element]
        state.thresholds[element] = max(floor, (signed(last) + spare) // 2)
        if stop > start:
            state.scales[element] = state.amounts[start] - min(state.amounts[stop - 1], max(floor, spare)) + 1
    return worth


@kernel
def _add_excesses(state: _State, prices: Array) -> int:
    work = 4 * len(state.thresholds)
    for element, threshold in enumerate(state.thresholds):
        at, stop = state.starts[element], state.starts[element + 1]
        while at < stop and state.amounts[at] > threshold:
            prices[state.rows[at]] += state.amounts[at] - threshold
            at += 1
        work += at - state.starts[element]
    return work


@kernel
def _update_slopes(state: _State, marks: Array, depth: int) -> float:
    """Update the slopes, and return their squared norm.

    A threshold's slope is the number of marked rows above it, less the depth.
    """
    norm = 0.0
    for element, threshold in enumerate(state.thresholds):
        at, stop = state.starts[element], state.starts[element + 1]
        above = 0
        while at < stop and state.amounts[at] > threshold:
            above += marks[state.rows[at]]
            at += 1
        slope = _MOMENTUM * state.slopes[element] + (1 - _MOMENTUM) * (above - depth)
        if abs(slope) < 0.02 or (slope < 0 and threshold == state.floors[element]):
            slope = 0.0
        state.slopes[element] = slope
        norm += slope * slope * state.scales[element]
    return norm


@kernel
def _move(state: _State, step: float) -> None:
    for element in range(len(state.thresholds)):
        rise = signed(max(-1.0, min(1.0, step * state.slopes[element])) * state.scales[element])
        state.thresholds[element] = max(state.floors[element], state.thresholds[element] + rise)
