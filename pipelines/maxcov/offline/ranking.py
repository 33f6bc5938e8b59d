"""This module finds the best few selections of a small pool by branch and bound, with each row as a bit set.

Without a goal, it ranks by coverage the selections to which no row can be added. With a goal, it ranks by cost the
selections that reach it and from which no row can be dropped. Ties go to the higher frequency, which is the sum of the
rows' `worths`: what each covers on its own.

In this module a level is a level of the search tree. Each level sorts its candidate rows and tries them in turn. The
candidates of the next level are the rows after the one that is being tried.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from maxcov.offline.compiling import SLICE, counters
from maxcov.offline.greedy import NO_LIMIT, Capacity
from maxcov.offline.memo import remembered
from maxcov.offline.pool import Pool
from maxcov_transforms.batches.kernel import Array, count_ones, inlined, inner, kernel, signed, trailing_zeros
from maxcov_transforms.sketches.quotas.limits import ANY_NUMBER, Quotas, can_spare, count_in, has_room

MOST_ROWS = 2048
_MOST_WORDS = 1 << 22
_NOTHING = -(2**62)
_ROUNDING = 1 + 1e-12
"""This factor outweighs the rounding error of a float sum over the rows."""
_REACH_FROM = 3
"""With fewer picks left than this, it does not pay to count what all remaining candidates cover together."""


class Merit(NamedTuple):
    """Selections are ranked by their merit, and the higher one is better. `score_of` gives the score."""

    score: int = _NOTHING
    frequency: int = 0


class RankingProblem(NamedTuple):
    """This asks for the `top` best selections within the capacity."""

    capacity: Capacity
    goal: int | None
    top: int = 1
    threshold: Merit = Merit()
    """Only selections with a higher merit than this are wanted."""


class _Rows(NamedTuple):
    bits: Array
    values: Array
    """These are the elements' values. If all are equal, there is only one entry."""
    costs: Array
    worths: Array
    tightest_groups: Array
    quotas: Quotas
    is_taken: Array


class _Levels(NamedTuple):
    """This is the stack of the search. Each array but `largest` and `used` has an entry for each level."""

    planes: Array
    """Plane d marks the elements that can still count more than d times. The last level is scratch space."""
    rows: Array
    gains: Array
    reaches: Array
    """Each candidate has here what it and all later candidates add together."""
    counts: Array
    slots: Array
    """The candidate at this position is being tried."""
    values: Array
    largest: Array
    """`_sum_of_largest` uses this as scratch space."""
    used: Array
    """`_first_gains` counts here how many rows it has taken from each group."""


class _Incumbents(NamedTuple):
    merits: Array
    marks: Array


def score_of(pool: Pool, rows: Array, goal: int | None) -> int:
    """Return the coverage, or with a goal the negated cost, so that the higher score is always better."""
    return pool.coverage(rows) if goal is None else -pool.cost(rows)


def fits(pool: Pool, picks: int) -> bool:
    levels = min(picks, len(pool)) + 2
    planes = min(int(pool.demands.max(initial=1)), levels)
    return len(pool) <= MOST_ROWS and max(len(pool), levels * planes) * _words(pool) <= _MOST_WORDS


@remembered
def search(pool: Pool, worths: Array, problem: RankingProblem, work: int) -> tuple[Array, bool]:
    """Return a mask of rows for each of the best selections, in no order, and whether the search finished.

    If it did, no other selection is better than both the threshold and the worst of these.
    """
    quotas = pool.quotas
    tally = _tally(pool, problem)
    has_equal_values = len(np.unique(pool.values)) <= 1
    values = pool.values[:1] if has_equal_values else pool.values
    own = quotas.after(np.arange(0))
    rows = _Rows(_as_bits(pool), values, pool.costs, worths, quotas.tightest_groups, own, np.zeros(len(pool), np.bool_))
    levels = _levels(pool, int(tally.picks), len(quotas.rooms))
    merits = np.tile(np.array(problem.threshold, np.int64), (problem.top, 1))
    incumbents = _Incumbents(merits, np.zeros((problem.top, len(pool)), np.bool_))
    finished = False
    while not finished and tally.work < work:
        finished = _explore(rows, levels, incumbents, tally, min(work, int(tally.work) + SLICE))
    return incumbents.marks[(merits != problem.threshold).any(axis=1)], finished


def _words(pool: Pool) -> int:
    return -(-len(pool.keys) // 64)


def _as_bits(pool: Pool) -> Array:
    bits = np.zeros((len(pool), _words(pool)), np.uint64)
    numbers = pool.sets.values
    owners = np.repeat(np.arange(len(pool)), pool.sets.sizes)
    np.bitwise_or.at(bits, (owners, numbers >> 6), uint64(1) << (numbers & 63).astype(np.uint64))
    return bits


def _tally(pool: Pool, problem: RankingProblem) -> Any:
    """Make the counters. `picks` and `budget` are what is left, and `last` is the position of the worst incumbent."""
    names = ("level", "picks", "budget", "spent", "frequency", "unmet", "last", "work")
    tally = counters(*names, "has_goal", "goal", "by_density", "cheapest", "widest", "everything")
    tally.level = -1
    tally.picks = min(problem.capacity.picks, len(pool))
    tally.budget = min(problem.capacity.budget, int(pool.costs.sum()))
    tally.unmet = pool.quotas.needs.clip(0).sum()
    tally.has_goal = problem.goal is not None
    tally.goal = problem.goal or 0
    costs_matter = problem.goal is not None or problem.capacity.budget != NO_LIMIT
    tally.by_density = costs_matter and len(np.unique(pool.costs)) > 1
    tally.cheapest = pool.costs.min(initial=NO_LIMIT)
    tally.widest = pool.quotas.of_rows.sizes.max(initial=0)
    tally.everything = pool.everything
    return tally


def _levels(pool: Pool, picks: int, groups: int) -> _Levels:
    demands = np.zeros(64 * _words(pool), np.int64)
    demands[: len(pool.keys)] = pool.demands
    depth = max(1, min(int(demands.max(initial=0)), picks))
    planes = np.zeros((picks + 2, depth, _words(pool)), np.uint64)
    planes[0] = np.packbits(demands > np.arange(depth)[:, None], axis=1, bitorder="little").view("<u8")
    rows, gains, reaches = np.zeros((3, picks + 1, len(pool)), np.int64)
    rows[0] = np.arange(len(pool))
    counts, slots, values, largest = np.zeros((4, picks + 1), np.int64)
    return _Levels(planes, rows, gains, reaches, counts, slots, values, largest, np.zeros(groups + 1, np.int64))


@kernel
def _explore(rows: _Rows, levels: _Levels, incumbents: _Incumbents, tally: Any, until: int) -> bool:
    """Search depth first until the work reaches `until`. Return whether the tree is exhausted."""
    if tally.level < 0:
        _enter(rows, levels, incumbents, tally)
    while tally.work < until:
        level = tally.level
        if _is_promising(rows, levels, incumbents, tally):
            _take(rows, levels.rows[level, levels.slots[level]], 1, tally)
            levels.values[level + 1] = levels.values[level] + levels.gains[level, levels.slots[level]]
            _enter(rows, levels, incumbents, tally)
        elif level:
            tally.level -= 1
            _take(rows, levels.rows[level - 1, levels.slots[level - 1]], -1, tally)
            levels.slots[level - 1] += 1
        else:
            return True
    return False


@inner
def _take(rows: _Rows, row: int, sign: int, tally: Any) -> None:
    rows.is_taken[row] = sign > 0
    tally.picks -= sign
    tally.budget -= sign * rows.costs[row]
    tally.spent += sign * rows.costs[row]
    tally.frequency += sign * rows.worths[row]
    tally.unmet -= count_in(rows.quotas, row, sign)
    tally.work += 20


@inner
def _enter(rows: _Rows, levels: _Levels, incumbents: _Incumbents, tally: Any) -> None:
    """Go down to the next level, once its row has been taken."""
    tally.level += 1
    level = tally.level
    levels.slots[level] = levels.counts[level] = 0
    value = levels.values[level]
    is_done = tally.has_goal and value >= tally.goal and not tally.unmet
    if tally.picks and not is_done and tally.unmet <= tally.picks * tally.widest:
        _list_rows(rows, levels, tally, tally.goal if tally.has_goal else incumbents.merits[tally.last, 0])
    score = -tally.spent if tally.has_goal else value
    if tally.unmet or levels.counts[level] or not _is_above(score, tally.frequency, incumbents.merits, tally.last):
        return
    if (is_done and _is_minimal(rows, levels, tally)) if tally.has_goal else _is_maximal(rows, tally):
        _record(rows, incumbents, tally, score)


@inner
def _list_rows(rows: _Rows, levels: _Levels, tally: Any, wanted: int) -> None:
    """List the level's candidates, best first: the rows that fit and may be in a selection that covers `wanted`."""
    level = tally.level
    above = max(level - 1, 0)
    start = levels.slots[above] + 1 if level else 0
    stop = levels.counts[above] if level else len(rows.costs)
    least = 1 if tally.has_goal and not tally.unmet else 0
    if level:
        _cover(levels.planes, above, level, rows.bits, levels.rows[above, start - 1])
    is_sorted = level > 0 and not tally.by_density
    if is_sorted:  # Gains only fall, so the other picks add at most what they would have one level up.
        lacking = wanted - levels.values[level]
        for slot in range(start, min(stop, start + tally.picks - 1)):
            lacking = max(0, lacking - levels.gains[above, slot])
        least = max(least, lacking)
    for slot in range(start, stop):
        row = levels.rows[above, slot] if level else slot
        if is_sorted and levels.gains[above, slot] < least:
            break
        if rows.costs[row] <= tally.budget and has_room(rows.quotas, row):
            gain = _gain(rows, row, levels.planes, level, tally)
            if gain >= least:
                _insert(rows, levels, tally, row, gain)
    _count_reaches(rows, levels, tally)


@inlined
def _insert(rows: _Rows, levels: _Levels, tally: Any, row: int, gain: int) -> None:
    level = tally.level
    slot = levels.counts[level]
    levels.counts[level] += 1
    while slot:
        other = levels.rows[level, slot - 1]
        other_gain = levels.gains[level, slot - 1]
        if tally.by_density:
            is_better = _density(gain, rows.costs[row]) > _density(other_gain, rows.costs[other])
        else:
            is_better = gain > other_gain or (gain == other_gain and rows.worths[row] > rows.worths[other])
        if not is_better:
            break
        levels.rows[level, slot] = other
        levels.gains[level, slot] = other_gain
        slot -= 1
    levels.rows[level, slot] = row
    levels.gains[level, slot] = gain
    tally.work += 2 * (levels.counts[level] - slot)


@inlined
def _density(gain: int, cost: int) -> float:
    return gain / cost if gain else 0.0


@inner
def _count_reaches(rows: _Rows, levels: _Levels, tally: Any) -> None:
    level = tally.level
    scratch = len(levels.planes) - 1
    before = level
    reach = 0 if tally.picks >= _REACH_FROM else tally.everything - levels.values[level]
    for slot in range(levels.counts[level] - 1, -1, -1):
        if tally.picks >= _REACH_FROM:
            reach += _gain(rows, levels.rows[level, slot], levels.planes, before, tally)
            _cover(levels.planes, before, scratch, rows.bits, levels.rows[level, slot])
            before = scratch
        levels.reaches[level, slot] = reach


@inlined
def _gain(rows: _Rows, row: int, planes: Array, level: int, tally: Any) -> int:
    gain = 0
    words = uint64(rows.bits.shape[1])
    tally.work += 4 + signed(words)
    if len(rows.values) == 1:
        for word in range(words):
            gain += count_ones(rows.bits[uint64(row), word] & planes[uint64(level), 0, word])
        return gain * rows.values[0]
    work = 0
    for word in range(words):
        bits = rows.bits[uint64(row), word] & planes[uint64(level), 0, word]
        work += 4 + count_ones(bits)
        while bits:
            gain += rows.values[word * uint64(64) + uint64(trailing_zeros(bits))]
            bits &= bits - uint64(1)
    tally.work += work
    return gain


@inlined
def _cover(planes: Array, before: int, after: int, bits: Array, row: int) -> None:
    for plane in range(uint64(planes.shape[1])):
        is_last = plane + uint64(1) == planes.shape[1]
        for word in range(uint64(planes.shape[2])):
            held = bits[uint64(row), word]
            deeper = uint64(0) if is_last else planes[uint64(before), plane + uint64(1), word]
            planes[uint64(after), plane, word] = planes[uint64(before), plane, word] & ~held | deeper & held


@inner
def _is_promising(rows: _Rows, levels: _Levels, incumbents: _Incumbents, tally: Any) -> bool:
    """Tell whether the level's remaining candidates may give a selection that beats the worst incumbent."""
    if levels.slots[tally.level] == levels.counts[tally.level]:
        return False
    score = incumbents.merits[tally.last, 0]
    budget = tally.budget
    if tally.has_goal:
        budget = min(budget, -score - tally.spent)
        if _coverage_bound(rows, levels, tally, min(budget, -score - tally.spent - 1)) >= tally.goal:
            return True
        if _coverage_bound(rows, levels, tally, budget) < tally.goal:
            return False
    else:
        most = _coverage_bound(rows, levels, tally, budget)
        if most != score:
            return most > score
    more = _sum_of_largest(rows.worths, levels, tally, _picks_within(tally, budget), True)
    return tally.frequency + more > incumbents.merits[tally.last, 1]


@inlined
def _picks_within(tally: Any, budget: int) -> int:
    return min(tally.picks, budget // tally.cheapest) if tally.cheapest else tally.picks


@inner
def _coverage_bound(rows: _Rows, levels: _Levels, tally: Any, budget: int) -> int:
    """Bound the coverage of any selection that goes on with some of the level's remaining candidates."""
    level = tally.level
    picks = _picks_within(tally, budget)
    if budget < 0 or not picks or tally.unmet > picks * tally.widest:
        return _NOTHING
    more = levels.reaches[level, levels.slots[level]]
    if not tally.by_density:
        return levels.values[level] + min(more, _first_gains(rows, levels, tally, picks))
    more = min(more, _sum_of_largest(levels.gains[level], levels, tally, picks, False))
    total = 0.0
    for slot in range(levels.slots[level], levels.counts[level]):
        cost = rows.costs[levels.rows[level, slot]]
        total += levels.gains[level, slot] * (budget / cost if cost > budget else 1.0)
        budget -= cost
        if budget < 0:
            break
    return levels.values[level] + min(more, signed(min(total * _ROUNDING, 2.0**62)))


@inlined
def _first_gains(rows: _Rows, levels: _Levels, tally: Any, picks: int) -> int:
    """Sum the gains of the best remaining candidates, as far as the tightest group of each has capacity left.

    Each row uses at least 1 of that capacity, so this is an upper bound.
    """
    level = tally.level
    rooms = rows.quotas.rooms
    total = 0
    stop = levels.slots[level]
    while picks and stop < levels.counts[level]:
        group = rows.tightest_groups[levels.rows[level, stop]]
        if levels.used[group] < (rooms[group] if group < len(rooms) else ANY_NUMBER):
            levels.used[group] += 1
            total = min(total + levels.gains[level, stop], tally.everything)
            picks -= 1
        stop += 1
    for slot in range(levels.slots[level], stop):
        levels.used[rows.tightest_groups[levels.rows[level, slot]]] = 0
    tally.work += 4 * (stop - levels.slots[level])
    return total


@inner
def _sum_of_largest(amounts: Array, levels: _Levels, tally: Any, count: int, by_row: bool) -> int:
    """Sum the `count` largest amounts among the level's remaining candidates.

    `amounts` is indexed by row if `by_row`, and otherwise by position in the level.
    """
    level = tally.level
    largest = levels.largest
    for position in range(count):
        largest[position] = 0
    for slot in range(levels.slots[level], levels.counts[level]):
        amount = amounts[levels.rows[level, slot] if by_row else slot]
        position = count
        while position and largest[position - 1] < amount:
            largest[position] = largest[position - 1]
            position -= 1
        largest[position] = amount
        tally.work += 4 + count - position
    total = 0
    for position in range(count):
        total = min(total + largest[position], 2**62)
    return total


@inner
def _is_maximal(rows: _Rows, tally: Any) -> bool:
    for row in range(len(rows.costs) if tally.picks else 0):
        tally.work += 2
        if not rows.is_taken[row] and rows.costs[row] <= tally.budget and has_room(rows.quotas, row):
            return False
    return True


@inner
def _is_minimal(rows: _Rows, levels: _Levels, tally: Any) -> bool:
    """Tell whether every row that is taken is needed for the goal or for a group's minimum."""
    scratch = len(levels.planes) - 1
    for dropped in range(tally.level):
        value = levels.values[dropped]
        before = dropped
        for level in range(dropped + 1, tally.level):
            row = levels.rows[level, levels.slots[level]]
            value += _gain(rows, row, levels.planes, before, tally)
            _cover(levels.planes, before, scratch, rows.bits, row)
            before = scratch
        if value >= tally.goal and can_spare(rows.quotas, levels.rows[dropped, levels.slots[dropped]]):
            return False
    return True


@inlined
def _is_above(score: int, frequency: int, merits: Array, position: int) -> bool:
    return score > merits[position, 0] or (score == merits[position, 0] and frequency > merits[position, 1])


@inner
def _record(rows: _Rows, incumbents: _Incumbents, tally: Any, score: int) -> None:
    merits = incumbents.merits
    merits[tally.last, 0] = score
    merits[tally.last, 1] = tally.frequency
    for row in range(len(rows.is_taken)):
        incumbents.marks[tally.last, row] = rows.is_taken[row]
    for position in range(len(merits)):
        if _is_above(merits[tally.last, 0], merits[tally.last, 1], merits, position):
            tally.last = position
    tally.work += len(merits) + len(rows.is_taken)
