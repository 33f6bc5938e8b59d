"""This module tunes dual prices for a low bound, by subgradient steps, and by smoothed steps where those are slow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from maxcov.offline import smoothing
from maxcov.offline.greedy import Draft
from maxcov.offline.memo import remembered
from maxcov.offline.multipliers import MultiplierFinder, Multipliers
from maxcov.offline.pool import add_up
from maxcov.offline.prices import Knapsack, Prices, free
from maxcov_transforms.batches.kernel import Array, kernel, signed
from maxcov_transforms.sketches.quotas.limits import Quotas

CLOSE_ENOUGH = 0.002
LITTLE_WORK = 20_000_000
"""Once answer and bound are `CLOSE_ENOUGH`, only this much more work goes into closing the gap."""
_TRIAL = 8
"""Subgradient steps first get a trial, with their work divided by this."""
_WORTH_SMOOTHING = 0.08
"""If the relative gap after the trial is larger than this, smoothed steps are tried too."""
_MOST_STEPS = 600
_PATIENCE = 8
"""The step size is halved after this many steps that do not lower the bound."""
_LEAST_STEP_SIZE = 1 / 256
_MOMENTUM = 0.7


class _State(NamedTuple):
    """Each array has an entry for each element."""

    amounts: Array
    full: Array
    demands: Array
    holders: Array
    """This many rows of the knapsack's filling hold the element."""
    slopes: Array


def tuned(
    knapsack: Knapsack, draft: Draft, unit: int, work: int, with_all_work: bool = False, quotas: Quotas | None = None
) -> Prices:
    """Return prices that prove a low bound. With `quotas`, the groups' limits get Lagrange multipliers too.

    Each of the two kinds of steps may take about `work` memory accesses. Subgradient steps that are far behind after
    their trial sometimes win in the end, and `with_all_work` lets them go on. With multipliers they usually win, so
    then they get all their work at once.
    """
    amounts, multipliers = _tuned(knapsack, draft, unit, work, with_all_work, quotas)
    if quotas is not None and (multipliers.any() or (quotas.by_cost and len(multipliers))):
        knapsack = replace(knapsack, multipliers=Multipliers(quotas, multipliers))
    return Prices(knapsack, unit, amounts)


def _first_guess(knapsack: Knapsack, draft: Draft, unit: int) -> Prices:
    """Price an element in full if the draft leaves it open, at half if it is only just covered, and else at 0."""
    pool = knapsack.pool
    halves = np.clip(pool.demands + 1 - pool.holders(draft.rows), 0, 2)
    return Prices(knapsack, unit, pool.values * unit * halves // 2)


@remembered
def _tuned(
    knapsack: Knapsack, draft: Draft, unit: int, work: int, with_all_work: bool, quotas: Quotas | None
) -> tuple[Array, Array]:
    """Return the prices and the multipliers as plain arrays, which can be remembered."""
    finder = None if quotas is None else MultiplierFinder(quotas, knapsack.usages, knapsack.capacity)
    start = _first_guess(knapsack, draft, unit)
    if quotas is not None:
        start = replace(start, knapsack=replace(knapsack, multipliers=Multipliers.none(quotas)))
    descent = _Descent(start.with_best_multipliers(finder), draft.value, work, finder)
    trial = descent.run(leaving=work - work // _TRIAL if quotas is None else 0)
    found = [free(knapsack, unit)]
    gap = trial.bound - draft.value
    if gap > trial.bound * _WORTH_SMOOTHING:
        found.append(smoothing.smoothed(start.knapsack, unit, work, finder, with_all_work))
    is_ahead = min(prices.bound for prices in found) <= draft.value + gap // 2
    if not is_ahead or (with_all_work and found[0].bound > draft.value):
        found.append(descent.run(leaving=0))
    best = min([*found, trial], key=lambda prices: prices.bound)
    if finder is None or best.knapsack.multipliers is None:
        return best.amounts, np.zeros(0, np.int64)
    return best.amounts, finder.highest(best.of_rows, best.filling.density, best.knapsack.multipliers).amounts


class _Descent:
    """This is subgradient descent with momentum. It aims at a value that some selection is `known` to cover."""

    def __init__(self, start: Prices, known: int, work: int, finder: MultiplierFinder | None) -> None:
        self._finder = finder
        self._knapsack = start.knapsack
        self._pool = pool = start.knapsack.pool
        self._unit = start.unit
        self._known = known
        self._work = work
        holders = np.zeros(len(pool.keys), np.int32)
        slopes = np.zeros(len(pool.keys), np.float32)
        self._state = _State(start.amounts.copy(), pool.values * start.unit, pool.demands, holders, slopes)
        self._of_rows = start.of_rows.copy()
        self._discount = start.discount
        self._chosen = np.zeros(len(pool), np.bool_)
        self._filling = start.filling
        self._best_total = start.discount + start.filling.total
        self._best = start
        self._step_size = 1.0
        self._steps = self._stalled = 0

    def run(self, leaving: int) -> Prices:
        """Take steps until only `leaving` of the work is left, and return the best prices found."""
        while (
            self._steps < _MOST_STEPS
            and self._step_size >= _LEAST_STEP_SIZE
            and self._best_total // self._unit > self._known
        ):
            if self._best_total * (1 - CLOSE_ENOUGH) < self._known * self._unit:
                self._work = min(self._work, LITTLE_WORK)
            if self._work <= leaving or not self._step():
                break
            self._record_progress()
        return self._best

    def _step(self) -> bool:
        """Take one step. Return False if no price can move."""
        pool = self._pool
        marks = self._filling.marks
        changed = np.flatnonzero(marks != self._chosen)
        add_up(pool.sets, changed, np.where(marks[changed], 1, -1), self._state.holders)
        self._chosen = marks
        norm = _update_slopes(self._state)
        if not norm:
            return False
        polyak_step = self._step_size * (self._discount + self._filling.total - self._known * self._unit) / norm
        moved, rises, lowered, spent = _move(self._state, polyak_step, pool.members.offsets)
        add_up(pool.members, moved, rises, self._of_rows)
        self._discount += lowered
        self._knapsack = self._knapsack.with_best_multipliers(self._of_rows, self._finder)
        self._filling = self._knapsack.fill(self._of_rows)
        self._work -= spent + 2 * len(pool.keys) + self._knapsack.work
        self._steps += 1
        return True

    def _record_progress(self) -> None:
        total = self._discount + self._filling.total
        self._stalled += 1
        if total < self._best_total:
            self._best_total = total
            self._best = Prices(self._knapsack, self._unit, self._state.amounts.copy())
            self._stalled = 0
        elif self._stalled == _PATIENCE:
            self._step_size /= 2
            self._stalled = 0


@kernel
def _update_slopes(state: _State) -> float:
    """Update the slopes, and return their squared norm.

    The bound's slope in y(e) is the number of the filling's rows that hold e, less d(e).
    """
    slopes = state.slopes
    norm = 0
    for element in range(len(slopes)):
        slope = _MOMENTUM * slopes[element] + (1 - _MOMENTUM) * (state.holders[element] - state.demands[element])
        at_zero = slope > 0 and state.amounts[element] == 0
        at_full = slope < 0 and state.amounts[element] == state.full[element]
        slopes[element] = 0.0 if at_zero or at_full or abs(slope) < 0.02 else slope
        # The norm is summed in integers, so that the order of the elements does not change the result.
        norm += signed(min(slopes[element] * slopes[element], 1.0) * state.full[element])
    return float(norm)


@kernel
def _move(state: _State, step: float, starts: Array) -> tuple[Array, Array, int, int]:
    """Move the prices. Return the elements that moved, their rises, the growth of the discount, and the work."""
    amounts = state.amounts
    moved = np.empty(len(amounts), np.int64)
    rises = np.empty(len(amounts), np.int64)
    count = lowered = spent = 0
    for element in range(len(amounts)):
        if state.slopes[element]:
            wanted = signed(max(-1.0, min(1.0, step * state.slopes[element])) * state.full[element])
            drop = max(amounts[element] - state.full[element], min(amounts[element], wanted))
            if drop:
                amounts[element] -= drop
                lowered += drop * state.demands[element]
                spent += starts[element + 1] - starts[element] + 4
                moved[count] = element
                rises[count] = -drop
                count += 1
    return moved[:count], rises[:count], lowered, spent
