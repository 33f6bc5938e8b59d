"""A night's picks: the best that the pool has, or last night's as far as they are nearly as good."""

from collections.abc import Iterator

import numpy as np

from maxcov.algorithms.problem import Problem
from maxcov.incremental.shortlist import Shortlist
from maxcov.offline import exact, greedy, search
from maxcov.offline.search.pruning import pruned
from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.kernel import Array

WORTH_A_CHANGE = 0.005
"""The share of the coverage, or for a target of the cost, that other picks have to gain."""
_WORK = 100_000_000
_REFILLS = 3


def best(shortlist: Shortlist, problem: Problem, earlier: Array, ceiling: int) -> Array:
    """Rows of the pool. `earlier` are last night's, and `ceiling` is a proven bound on what rows cover."""
    pool = shortlist.pool
    work = int(_WORK * problem.settings.effort)
    seed = hashing.salt(problem.settings.seed, "search")
    starts = [_filled(shortlist, problem, frozen) for frozen in (earlier[:0], _within_the_limits(shortlist, earlier))]
    rows = max(starts, key=lambda start: (min(pool.coverage(start), shortlist.goal), -pool.costs[start].sum()))
    ceiling = min(ceiling, shortlist.goal)
    if pool.coverage(rows) < ceiling * (1 - WORTH_A_CHANGE):
        rows = search.most_coverage(pool, rows, shortlist.allowance, ceiling, work, seed)
    if pool.coverage(rows) >= shortlist.goal:
        rows = search.least_cost(pool, rows, max(shortlist.goal, 0), shortlist.allowance.picks, 0, work, seed).rows
    return rows


def settled(shortlist: Shortlist, rows: Array) -> tuple[Array, int | None]:
    """Where a few sets are all there is, the optimum and its proof: its coverage, or for a reached goal its cost."""
    pool = shortlist.pool
    if not shortlist.is_complete or not 0 < len(pool) <= exact.TINY_SETS or len(pool.sets.values) > exact.TINY_ENTRIES:
        return rows, None
    bound = None
    if pool.coverage(rows) < shortlist.goal:
        rows, bound = exact.by_search(pool, rows, shortlist.allowance)
    if pool.coverage(rows) >= shortlist.goal:
        rows, bound = exact.by_search(pool, rows, shortlist.allowance, max(shortlist.goal, 0))
    return rows, bound


def steady(shortlist: Shortlist, problem: Problem, earlier: Array, fresh: Array) -> Array:
    """As many of the `earlier` rows as can stay, if the whole is to be nearly as good as the `fresh` ones. In order."""
    pool = shortlist.pool
    value = pool.coverage(fresh)
    is_done = value >= min(shortlist.goal, pool.everything)
    least_value = min(value, shortlist.goal) if is_done else value - WORTH_A_CHANGE * (value + shortlist.included_value)
    most_cost = np.inf
    if is_done and problem.settings.target is not None:
        most_cost = pool.costs[fresh].sum() * (1 + WORTH_A_CHANGE)
    for kept in _fewer_and_fewer(shortlist, _within_the_limits(shortlist, earlier), fresh):
        for among in (None, fresh):
            rows = _filled(shortlist, problem, kept, among)
            is_full = is_done or _has_no_room(shortlist, problem, rows)
            if is_full and pool.coverage(rows) >= least_value and pool.costs[rows].sum() <= most_cost:
                return greedy.in_order(pool, rows, shortlist.goal, problem.charge).rows
    return greedy.in_order(pool, _filled(shortlist, problem, fresh), shortlist.goal, problem.charge).rows


def _fewer_and_fewer(shortlist: Shortlist, earlier: Array, fresh: Array) -> Iterator[Array]:
    """Of the rows that are not among the fresh ones, those that are missed least go first."""
    pool = shortlist.pool
    if not len(earlier):
        return
    losses = pool.totals(pool.values * (pool.holders(earlier) <= pool.demands))
    stale = np.setdiff1d(earlier, fresh)
    stale = stale[np.argsort(losses[stale] / np.maximum(pool.costs[stale], 0.5), kind="stable")]
    dropped = 0
    while dropped < len(stale):
        yield earlier[~np.isin(earlier, stale[:dropped])]
        dropped = max(dropped + 1, dropped * 3 // 2)
    if not len(stale):
        yield earlier


def _within_the_limits(shortlist: Shortlist, rows: Array) -> Array:
    rows = rows[shortlist.pool.costs[rows].cumsum() <= shortlist.allowance.budget]
    return rows[: shortlist.allowance.picks]


def _filled(shortlist: Shortlist, problem: Problem, rows: Array, among: Array | None = None) -> Array:
    """With what greedy adds, and without what is then needless."""
    pool = shortlist.pool
    for _ in range(_REFILLS):
        draft = greedy.extend(pool, rows, shortlist.allowance, shortlist.goal, problem.charge, among)
        rows = pruned(pool, draft.rows, max(shortlist.goal, 0) if draft.value >= shortlist.goal else None)
        if len(rows) == len(draft.rows):
            break
    return rows


def _has_no_room(shortlist: Shortlist, problem: Problem, rows: Array) -> bool:
    return len(greedy.extend(shortlist.pool, rows, shortlist.allowance, shortlist.goal, problem.charge).rows) == len(
        rows
    )
