"""This module improves a selection on the true values, which sampled levels only approximate.

It swaps one pick for another set, and adds picks where the limits allow.
"""

import heapq
from typing import NamedTuple

import numpy as np

from maxcov.offline.graded import assignment as assignments
from maxcov.offline.graded.assignment import LAST, LEADERS, SPARE, Assignment, flip, gain_of
from maxcov.offline.graded.shortlists import Shortlists
from maxcov.offline.greedy import NO_GOAL, Capacity
from maxcov.offline.memo import remembered
from maxcov_transforms.batches.hashing import mix
from maxcov_transforms.batches.kernel import Array, inner, kernel, prefetch
from maxcov_transforms.sketches.quotas.limits import can_spare, has_room, may_swap
from maxcov_transforms.sketches.usage import Usage

_TEMPERATURE = 0.04
"""At first a swap may lose up to this share of what the removal of a typical pick would lose."""
_SWEEPS = (8, 600)
"""Annealing runs only if there is work for the first number of sweeps, and takes at most the second."""
_SETTLING = 4
"""This many sweeps are saved for the end, when no swap may lose."""
_FAR_RIVALS = 6
"""A set is tried against this many of the least useful picks, beside the picks that serve its own elements."""
_AHEAD = 16


class _Limits(NamedTuple):
    picks: int
    budget: int
    goal: int
    is_fixed: Array


@remembered
def improved(
    lists: Shortlists, start: Array, capacity: Capacity, goal: int, usage: Usage, work: int, seed: int
) -> Array:
    """Return rows that meet the limits, as `start` does. The included rows come first, then the rest in greedy order.

    They are worth no less than `start`, unless fewer or cheaper rows reach the goal. With no `work` there are no swaps.
    """
    search = _Search(lists, capacity, goal, usage, seed)
    best = search.settled(search.selection(start), work)
    sweeps = min((work - best.tally.work) // max(1, 2 * len(lists.amounts)) - _SETTLING, _SWEEPS[1])
    if sweeps >= _SWEEPS[0]:
        other = search.selection(np.flatnonzero(best.is_pick))
        temperature = _TEMPERATURE * float(np.median(other.losses[other.is_pick])) if other.tally.picks else 0.0
        for sweep in range(sweeps):
            search.sweep(other, temperature * (1 - sweep / sweeps))
        best = max(best, search.settled(other, other.tally.work + work), key=search.merit)
    picks = np.flatnonzero(best.is_pick)
    del search, best
    return _Search(lists.only(picks), Capacity(), NO_GOAL, usage, seed).in_order(picks)


class _Search:
    def __init__(self, lists: Shortlists, capacity: Capacity, goal: int, usage: Usage, seed: int) -> None:
        self._lists = lists
        self._by_set = lists.by_set()
        self._usages = usage.of(lists.pool.costs, len(lists.pool))
        is_fixed = np.zeros(len(lists.pool), np.bool_)
        is_fixed[lists.included] = True
        self._limits = _Limits(capacity.picks, capacity.budget, goal, is_fixed)
        self._noise = seed >> 1

    def selection(self, rows: Array) -> Assignment:
        return assignments.of(self._lists, self._by_set, rows)

    def merit(self, selection: Assignment) -> tuple[int, int]:
        return min(int(selection.tally.value), self._limits.goal), -int(selection.tally.cost)

    def settled(self, selection: Assignment, work: int) -> Assignment:
        """Swap for as long as that gains anything and there is work left."""
        self._fit(selection)
        while selection.tally.work < work and self.sweep(selection, 0.0):
            pass
        return selection

    def sweep(self, selection: Assignment, temperature: float) -> bool:
        """Try each set once, and tell whether any was swapped in."""
        limits, swaps = self._limits, int(selection.tally.swaps)
        if selection.tally.value >= limits.goal:
            limits = limits._replace(budget=int(selection.tally.cost))
        self._noise += len(selection.costs)
        _sweep(selection, limits, self._least_useful(selection), temperature, np.uint64(self._noise))
        self._fit(selection)
        return bool(selection.tally.swaps > swaps)

    def in_order(self, rows: Array) -> Array:
        included = self._lists.included
        rows = np.setdiff1d(rows, included)
        useful = _extend(self.selection(included), self._limits, rows, self._usages)
        return np.concatenate([included, useful, np.setdiff1d(rows, useful)])

    def _fit(self, selection: Assignment) -> None:
        """Drop the needless picks, and add as many as the limits allow."""
        _drop(selection, self._limits, self._least_useful(selection))
        if selection.tally.picks < self._limits.picks and selection.tally.value < self._limits.goal:
            fits = ~selection.is_pick & (selection.costs <= self._limits.budget - selection.tally.cost)
            _extend(selection, self._limits, np.flatnonzero(fits), self._usages)
            _drop(selection, self._limits, self._least_useful(selection))

    def _least_useful(self, selection: Assignment) -> Array:
        picks = np.flatnonzero(selection.is_pick & ~self._limits.is_fixed)
        return picks[np.argsort(selection.losses[picks] / (selection.costs[picks] + 1e-9), kind="stable")]


@kernel
def _drop(selection: Assignment, limits: _Limits, picks: Array) -> None:
    for pick in picks:
        loss = selection.losses[pick]
        if (not loss or selection.tally.value - loss >= limits.goal) and can_spare(selection.quotas, pick):
            flip(selection, pick)


@kernel
def _extend(selection: Assignment, limits: _Limits, rows: Array, usages: Array) -> Array:
    """Run lazy greedy among the rows, and return those that it picks."""
    tally = selection.tally
    heap = [(-gain_of(selection, row) / (usages[row] + 1e-9), row) for row in rows]
    heapq.heapify(heap)
    picked = np.empty(len(rows), np.int64)
    count = 0
    while heap and tally.picks < limits.picks and tally.value < limits.goal:
        _, row = heapq.heappop(heap)
        gain = gain_of(selection, row)
        if not gain or selection.costs[row] > limits.budget - tally.cost or not has_room(selection.quotas, row):
            continue
        entry = (-gain / (usages[row] + 1e-9), row)
        if heap and heap[0] < entry:
            heapq.heappush(heap, entry)
        else:
            flip(selection, row)
            picked[count] = row
            count += 1
    return picked[:count]


@kernel
def _sweep(selection: Assignment, limits: _Limits, least_useful: Array, temperature: float, noise: np.uint64) -> None:
    """Swap each set for the pick that suits it best, if that loses less than a random share of the temperature."""
    losses = selection.losses
    first_losses = losses[least_useful]
    rescued = np.zeros(len(losses), np.int64)
    rivals = np.empty(len(losses) + _FAR_RIVALS, np.int64)
    first = 0
    for row in range(len(losses)):
        if selection.is_pick[row] or selection.set_starts[row] == selection.set_starts[row + 1]:
            continue
        gain, count = _look_at(selection, row, rescued, rivals)
        while first < len(least_useful) and not 0 < losses[least_useful[first]] <= 1.1 * first_losses[first]:
            first += 1
        for pick in least_useful[first : first + _FAR_RIVALS]:
            rivals[count] = pick
            count += 1
        best, best_profit = -1, -temperature * (mix(noise + np.uint64(row)) >> np.uint64(11)) * 2.0**-53
        for pick in rivals[:count]:
            profit = gain - losses[pick] + rescued[pick]
            if profit > best_profit and _may_replace(selection, limits, row, pick):
                best, best_profit = pick, profit
        for pick in rivals[:count]:
            rescued[pick] = 0
        if best >= 0:
            flip(selection, row)
            flip(selection, best)
            selection.tally.swaps += 1


@inner
def _look_at(selection: Assignment, row: int, rescued: Array, rivals: Array) -> tuple[int, int]:
    """Return the row's gain, and the number of picks whose removal would lose less once the row is picked.

    Those picks are written to `rivals`, and the amounts by which their losses fall to `rescued`.
    """
    gain = count = 0
    start, stop = selection.set_starts[row], selection.set_starts[row + 1]
    selection.tally.work += stop - start
    width, end = selection.served.shape[1], len(selection.elements) - 1
    for at in range(start, stop):
        prefetch(selection.served, np.uint64(selection.elements[min(at + _AHEAD, end)] * width))
        served, amount = selection.served[selection.elements[at]], selection.set_amounts[at]
        if amount > served[SPARE]:
            gain += max(0, amount - served[LAST])
            saved = min(amount, served[LAST]) - served[SPARE]
            for column in range(LEADERS, len(served) if saved else 0, 2):
                rivals[count] = served[column]
                count += not rescued[served[column]]
                rescued[served[column]] += saved
    return gain, count


@inner
def _may_replace(selection: Assignment, limits: _Limits, row: int, pick: int) -> bool:
    fits = selection.costs[row] - selection.costs[pick] <= limits.budget - selection.tally.cost
    is_free = selection.is_pick[pick] and not limits.is_fixed[pick]
    return fits and is_free and may_swap(selection.quotas, pick, selection.quotas, row)
