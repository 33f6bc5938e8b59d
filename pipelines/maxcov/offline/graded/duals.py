"""A bound at true values.

Give each element any threshold. It counts no more than that, plus what the picks exceed it by. So a set's price is
the sum of its excesses, and no selection is worth more than the thresholds and its prices. A threshold that is no lower
than the element's floor needs only its shortlist.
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
from maxcov_transforms.sketches.usage import count_by_rate

_STEPS = (20, 1500)
"""The fewest and the most."""
_PATIENCE = 16
"""Steps without a lower bound before the pace is halved."""
_PACES = (1 / 4, 1 / 1024)
"""The first and the least."""
_MOMENTUM = 0.7
_EXACT_RATES = 1 << 14
"""The prices of more sets are counted in bins."""


class Duals(NamedTuple):
    thresholds: Array
    multipliers: Array
    """Empty without groups."""


class _State(NamedTuple):
    """The lists, and then an entry for each element."""

    starts: Array
    rows: Array
    amounts: Array
    floors: Array
    thresholds: Array
    scales: Array
    """About how far a threshold may have to move."""
    slopes: Array


@remembered
def tuned(lists: Shortlists, knapsack: Knapsack, picks: Array, work: int) -> Duals:
    """Subgradient steps with momentum, from the values that the picks give, and towards what they are worth."""
    state = _state_of(lists, np.zeros(len(lists.rows), np.int64))
    known = _start(state, np.isin(np.arange(len(lists.pool)), picks), lists.depth)
    finder = (
        MultiplierFinder(knapsack.multipliers.quotas, knapsack.usages, knapsack.capacity)
        if knapsack.multipliers
        else None
    )
    best, least = Duals(state.thresholds.copy(), np.zeros(0, np.int64)), None
    pace, stalled = _PACES[0], 0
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
            pace, stalled = pace / 2, 0
        work -= 2 * spent + knapsack.work
        if least <= known or pace < _PACES[1] or (work <= 0 and step >= _STEPS[0]):
            break
        marks = filling.marks.copy()
        marks[lists.included] = True
        if not (norm := _update_slopes(state, marks, lists.depth)):
            break
        _move(state, pace * (least - known) / norm)
    return best


def certificate(lists: Shortlists, knapsack: Knapsack, duals: Duals, more: int) -> Certificate:
    """In whole numbers. `more` is what the lists leave out of every selection's worth."""
    prices, constant, _ = _priced(lists, _state_of(lists, duals.thresholds))
    if knapsack.multipliers is not None:
        multipliers = Multipliers(knapsack.multipliers.quotas, duals.multipliers)
        knapsack, constant = replace(knapsack, multipliers=multipliers), constant + multipliers.returned
    scores = knapsack.scores(prices)
    rows = np.flatnonzero(scores > 0)
    counts = Histogram()
    count_by_rate(counts, scores[rows], knapsack.usages[rows], np.ones(len(rows), np.int64), len(rows) > _EXACT_RATES)
    return Certificate(knapsack.usage, 1, constant + more, counts, floor=0.0)


def _state_of(lists: Shortlists, thresholds: Array) -> _State:
    count = len(lists.rows)
    by_element = (lists.rows.offsets, lists.rows.values.view(np.uint32), lists.amounts, lists.floors)
    return _State(*by_element, thresholds, np.zeros(count, np.float32), np.zeros(count, np.float32))


def _priced(lists: Shortlists, state: _State) -> tuple[Array, int, int]:
    """The prices of the rows that are not included, the rest of the bound, and the work."""
    prices = np.zeros(len(lists.pool), np.int64)
    work = _add_excesses(state, prices)
    constant = lists.depth * int(state.thresholds.sum()) + int(prices[lists.included].sum())
    prices[lists.included] = 0
    return prices, constant, work


@kernel
def _start(state: _State, is_pick: Array, depth: int) -> int:
    """Each threshold starts between the last pick that counts and the next. Returns what the picks are worth."""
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
    """A threshold should rise by as much as the marked rows above it outnumber the depth. Returns a squared norm."""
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
