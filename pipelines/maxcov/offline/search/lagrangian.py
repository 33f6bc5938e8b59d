"""This module finds Lagrange multipliers for a cheapest cover.

It takes primal-dual steps with Pock and Chambolle's diagonal step sizes. For any u ≥ 0, a cover costs at least Σ
d(e)·u(e) plus the sum of the negative reduced costs c(S) − u(S). If a weight of `slack` may stay uncovered, the bound
is lower by λ·slack, for any λ with u(e) ≤ λ·w(e). Floats are summed in one fixed order.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from maxcov.offline.compiling import SLICE, counters
from maxcov.offline.greedy import NO_LIMIT
from maxcov.offline.pool import Pool
from maxcov.offline.search.components import Components
from maxcov.offline.search.meter import Meter
from maxcov_transforms.batches import cores
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, inlined, inner, kernel
from maxcov_transforms.batches.ragged import Ragged

_BALANCE = 3
"""This is the ratio of dual to primal step sizes.

It is scaled by each element's least cost, so that the unit of the costs does not matter.
"""
_SLACK_PRICE_STEP = 0.01
"""One step changes λ by at most this share."""
_TASKS = 16
_NO_SLACK = -1
_START = 8
"""Starting on a list counts as this much work."""


class Relaxation(NamedTuple):
    bound: float
    duals: Array
    reduced: Array
    """Each row has its reduced cost here."""
    shares: Array
    """The linear program takes this fraction of each row."""
    slack_price: float = np.inf
    """This is λ, the multiplier of the weight that may stay uncovered."""

    def start_for(self, pool: Pool, relaxed: Pool) -> "Start":
        """Carry the solution over from the `relaxed` pool to another. New rows and elements start at 0."""
        duals = np.append(self.duals, 0)[KeyIndex(relaxed.keys.astype(np.uint64)).find(pool.keys.astype(np.uint64))]
        return Start(duals, np.append(self.shares, 0)[KeyIndex(relaxed.ids).find(pool.ids)], self.slack_price)


class Start(NamedTuple):
    duals: Array
    shares: Array
    slack_price: float = np.inf

    @classmethod
    def cold(cls, pool: Pool, slack_price: float = np.inf) -> "Start":
        return cls(np.zeros(len(pool.keys)), np.zeros(len(pool)), slack_price)


class _Side(NamedTuple):
    """This is one side of the linear program: the rows (primal) or the elements (dual)."""

    offsets: Array
    lists: Array
    limits: Array
    """Rows have their costs here, and elements their demands."""
    step_sizes: Array
    amounts: Array
    """Rows have their shares here, and elements their multipliers."""
    residuals: Array
    """Rows have their reduced costs here, and elements the part of their demand that the shares leave uncovered."""


def relax(pool: Pool, start: Start, steps: int, meter: Meter, slack: int | None = None) -> Relaxation:
    """Return the best multipliers found in that many steps, or in as many as the meter allows."""
    scales = np.full(len(pool.keys), np.inf)
    _lower_to_cost_per_element(pool.sets.offsets, pool.sets.values, np.maximum(pool.costs, 1), scales)
    scales *= _BALANCE
    with np.errstate(divide="ignore"):
        rows = _side(pool.sets, pool.costs, 1 / pool.totals(scales), start.shares)
    rows.step_sizes[pool.sets.sizes == 0] = 0
    elements = _side(pool.members, pool.demands, scales / pool.members.sizes, start.duals)
    slack = _NO_SLACK if slack is None else slack
    best = elements.amounts.copy()
    progress = counters("steps", "work", floats=("bound", "slack_price", "best_slack_price"))
    progress.bound = -np.inf
    progress.slack_price = start.slack_price
    while not progress.steps or (progress.steps < steps and meter.left > 0):
        progress.work = 0
        _climb(rows, elements, pool.values, slack, best, progress, steps, max(1, min(meter.left, SLICE)))
        meter.spend(progress.work)
    duals = best.astype(np.float64)
    reduced = pool.costs - pool.totals(duals)
    meter.spend_on(pool, passes=4)
    return Relaxation(float(progress.bound), duals, reduced, rows.amounts, float(progress.best_slack_price))


def relax_by_components(pool: Pool, start: Start, steps: int) -> Relaxation:
    """Relax the connected components in parallel.

    They are divided into a fixed number of tasks, so the number of processor cores does not change the result.
    """
    components = Components.of(pool)
    tasks = np.empty(components.number, np.int64)
    tasks[np.argsort(-components.totals(np.arange(len(pool)), pool.sets.sizes), kind="stable")] = np.arange(
        components.number
    )
    tasks %= _TASKS
    whole = Relaxation(0.0, np.zeros(len(pool.keys)), np.zeros(len(pool)), np.zeros(len(pool), np.float32))

    def bound_of(task: int) -> float:
        rows = np.flatnonzero(tasks[components.of_rows] == task)
        elements = tasks[components.of_elements] == task
        own = relax(pool.only(rows), Start(start.duals[elements], start.shares[rows]), steps, Meter(NO_LIMIT))
        whole.duals[elements] = own.duals
        whole.reduced[rows] = own.reduced
        whole.shares[rows] = own.shares
        return own.bound

    return whole._replace(bound=math.fsum(cores.for_each(bound_of, range(min(_TASKS, components.number)))))


def least_costs(pool: Pool, duals: Array, components: Components) -> Array:
    """Return a lower bound on the cost of covering each connected component, rounded up to a possible cost."""
    totals, unit = _totals(pool, duals, components)
    step = max(1, int(np.gcd.reduce(pool.costs)))
    return -(-totals.clip(0) // (unit * step)) * step


def least_cost_with_slack(pool: Pool, duals: Array, slack: int) -> int:
    """Return a lower bound on the cost if a weight of `slack` may stay uncovered.

    λ is the smallest value that the multipliers allow, rounded up.
    """
    slack_price = Fraction(float((duals / pool.values).max(initial=0)) * (1 + 1e-12))
    whole = Components(1, np.zeros(len(pool), np.int64), np.zeros(len(pool.keys), np.int64))
    (total,), unit = _totals(pool, duals, whole)
    return max(0, math.ceil(Fraction(int(total), unit) - slack_price * slack))


def _totals(pool: Pool, duals: Array, components: Components) -> tuple[Array, int]:
    """Return each component's bound as an exact multiple of 1 / unit, and the unit.

    The multipliers are first rounded down to such multiples.
    """
    most = float(duals @ pool.members.sizes + pool.costs.max(initial=0)) + 1
    unit = 1 << max(0, 60 - int(most).bit_length())
    amounts = np.floor(duals * min(unit, 2.0**60 / most)).astype(np.int64)
    totals = np.zeros(components.number, np.int64)
    np.add.at(totals, components.of_elements, amounts * pool.demands)
    np.subtract.at(totals, components.of_rows, np.maximum(pool.totals(amounts) - pool.costs * unit, 0))
    return totals, unit


def favoured(pool: Pool, reduced: Array, per_element: int) -> Array:
    """Mark the rows whose reduced cost is negative, or is one of the lowest among the holders of some element."""
    is_kept = reduced < 0
    wanted = np.minimum(pool.demands.astype(np.int64) + per_element - 1, pool.members.sizes)
    lowest = np.empty(wanted.max(), np.int32)
    _mark_lowest(pool.members.offsets, pool.members.values, reduced, wanted, lowest, is_kept)
    return is_kept


def _side(lists: Ragged, limits: Array, step_sizes: Array, amounts: Array) -> _Side:
    floats = (each.astype(np.float32) for each in (limits, step_sizes, amounts, limits))
    return _Side(lists.offsets, lists.values.view(np.uint32), *floats)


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
        threshold = np.inf
        for at in range(starts[element], starts[element + 1]):
            row = np.uint32(members[at])
            if reduced[row] >= threshold:
                continue
            count = min(count + 1, wanted[element])
            slot = count - 1
            while slot and reduced[lowest[slot - 1]] > reduced[row]:
                lowest[slot] = lowest[slot - 1]
                slot -= 1
            lowest[slot] = row
            if count == wanted[element]:
                threshold = reduced[lowest[count - 1]]
        for slot in range(count):
            marks[lowest[slot]] = True


@kernel
def _climb(
    rows: _Side, elements: _Side, values: Array, slack: int, best: Array, progress: Any, steps: int, work: int
) -> None:
    while progress.steps < steps and progress.work < work:
        bound = _price_rows(rows, elements, progress)
        if slack != _NO_SLACK:
            bound -= progress.slack_price * slack
        if bound > progress.bound:
            progress.bound = bound
            progress.best_slack_price = progress.slack_price
            for element in range(len(best)):
                best[element] = elements.amounts[element]
        _move_shares(rows, elements, progress)
        if slack != _NO_SLACK:
            _move_slack_price(elements, values, slack, progress)
        for element in range(len(values)):
            dual = elements.amounts[element] + elements.step_sizes[element] * elements.residuals[element]
            elements.amounts[element] = min(max(dual, 0.0), progress.slack_price * values[element])
        progress.steps += 1
        progress.work += 3 * (len(values) + len(rows.limits))


@inner
def _price_rows(rows: _Side, elements: _Side, progress: Any) -> float:
    """Compute the reduced costs, and return the bound. Most multipliers are 0, and take no work."""
    for row in range(len(rows.limits)):
        rows.residuals[row] = rows.limits[row]
    bound = 0.0
    for element in range(len(elements.limits)):
        dual = elements.amounts[element]
        if dual > 0:
            bound += dual * elements.limits[element]
            progress.work += _spread(elements, element, dual, rows.residuals)
    for row in range(len(rows.limits)):
        bound += min(rows.residuals[row], 0.0)
    return bound


@inner
def _move_shares(rows: _Side, elements: _Side, progress: Any) -> None:
    """Take a primal step. The elements see each share extrapolated by a second such step, which damps oscillation."""
    for element in range(len(elements.limits)):
        elements.residuals[element] = elements.limits[element]
    for row in range(len(rows.limits)):
        before = rows.amounts[row]
        share = min(max(before - rows.step_sizes[row] * rows.residuals[row], np.float32(0)), np.float32(1))
        rows.amounts[row] = share
        if share + before > 0:
            progress.work += _spread(rows, row, share + share - before, elements.residuals)


@inner
def _move_slack_price(elements: _Side, values: Array, slack: int, progress: Any) -> None:
    """Raise λ if the elements that it caps leave more weight uncovered than the slack, and otherwise lower it."""
    lost = 0.0
    for element in range(len(values)):
        if elements.amounts[element] >= 0.999 * progress.slack_price * values[element]:
            lost += values[element] * elements.residuals[element]
    progress.slack_price *= 1 + _SLACK_PRICE_STEP * min(max(4 * (lost - slack) / (slack + 1), -1.0), 1.0)


@inlined
def _spread(side: _Side, number: int, amount: float, residuals: Array) -> int:
    others = side.lists[side.offsets[number] : side.offsets[number + 1]]
    for at in range(len(others)):
        residuals[others[at]] -= amount
    return len(others) + _START
