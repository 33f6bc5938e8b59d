"""Count exactly what picks cover when the driver lacks their elements, and repair what a sample got wrong."""

from dataclasses import replace

import numpy as np

from maxcov.algorithms import inverting, residual
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Counted, Problem
from maxcov.offline import greedy
from maxcov.offline.greedy import NO_LIMIT, left_of
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array, Ids
from maxcov_transforms.scans.recount import Recount, Recounted
from maxcov_transforms.scans.residual import Wanted
from maxcov_transforms.sketches.urns import LEAST_OF_A_BIN

_ENTRIES_IF_RARE = 7
"""An element that is still open near a full cover takes about this many entries of a pool, with its holders."""
_MOST_KEPT = 0.8
"""Redoing the last picks is not worth its jobs if more than this share of the picks would stay."""
_NEGLIGIBLE_BUDGET = 0.0001
"""If only this share of a budget is left, it is not worth the three or four jobs that spending it takes."""
_NEGLIGIBLE_WITH_GROUPS = 0.02
"""The share is larger if groups limit the cost, since each group leaves a little unspent."""


def count(passes: Passes, problem: Problem, picks: Batch) -> Counted:
    """Count the picks exactly. This takes one job, and one before it unless their pairs are stored by element."""
    found = Recounted()
    if len(picks):
        binned = inverting.of_picks(passes, picks).binned
        scan = Recount(problem.weighting, picks.set_ids, problem.depth)
        found = binned.runs.run("recount", scan, binned.tasks()).found
    return Counted(picks, found.gains.dense(len(picks)), found.unique.dense(len(picks)), found.covered_elements)


def filled_up(passes: Passes, problem: Problem, counted: Counted) -> tuple[Counted, bool]:
    """Drop needless picks, and add more until the capacity is used or the goal is reached.

    Picks that were chosen on a sample can fall short of both, because they cover the whole sample or because it
    overstated them. Also return whether no set that may be picked would add anything.
    """
    everything = None
    while True:
        counted = without_needless(passes, problem, counted)
        is_short = len(counted.picks) < problem.capacity.picks and counted.coverage < problem.goal
        if not is_short or counted.coverage == everything:
            return counted, counted.coverage == everything
        fillers, covers_all = _fillers(passes, problem, counted.picks, counted.coverage)
        covers_all = covers_all and _any_set_fits(passes, problem, counted.picks)
        if not len(fillers):
            return counted, covers_all
        counted = count(passes, problem, Batch.concat([counted.picks, passes.look_up(fillers)]))
        everything = counted.coverage if covers_all else None


def with_last_picks_redone(passes: Passes, problem: Problem, counted: Counted) -> Counted | None:
    """Let greedy choose the last picks again, on all open elements.

    A sample misleads most about the last picks, and near a full cover the elements that they compete for fit in memory.
    Return None unless this replaces many picks and does no worse.
    """
    if passes.universe is None or len(problem.groups):
        return None
    left_open = (passes.universe - counted.gains.cumsum()) // problem.weighting.weights.lightest
    kept = max(len(problem.included), 1 + int((left_open * _ENTRIES_IF_RARE > passes.limits.residual).sum()))
    if kept > _MOST_KEPT * len(counted.picks):
        return None
    picks = counted.picks.take(np.arange(kept))
    fillers, _ = _fillers(passes, problem, picks, int(counted.gains[:kept].sum()))
    other = count(passes, problem, Batch.concat([picks, passes.look_up(fillers)]))
    return other if min(other.coverage, problem.goal) >= min(counted.coverage, problem.goal) else None


def without_needless(passes: Passes, problem: Problem, counted: Counted) -> Counted:
    """Drop the picks that add nothing, that come after the goal, or that others make redundant. Included sets stay."""
    while len(rows := _useful(counted, problem)) < len(counted.picks):
        counted = count(passes, problem, counted.picks.take(rows))
    return counted


def _useful(counted: Counted, problem: Problem) -> Array:
    is_included = np.arange(len(counted.picks)) < len(problem.included)
    before = counted.gains.cumsum() - counted.gains
    is_useful = is_included | ((counted.gains > 0) & (before < problem.goal))
    is_useful |= problem.needed(counted.picks, ~is_useful)
    if not problem.parameters.polish or not is_useful.all():
        return np.flatnonzero(is_useful)
    # Two picks may each make the other needless. So one goes, and the others go last, where their gains will tell.
    is_suspect = ~is_included & (counted.unique == 0)
    is_suspect &= ~problem.needed(counted.picks, is_suspect)
    return np.append(np.flatnonzero(~is_suspect), np.flatnonzero(is_suspect)[:-1])


def _fillers(passes: Passes, problem: Problem, picks: Batch, coverage: int) -> tuple[Ids, bool]:
    """Return the ids of greedy's next picks, and whether they cover everything that the affordable sets can."""
    left = problem.capacity.less(len(picks), picks.total_cost)
    most_cost = None if left.budget == NO_LIMIT else left.budget
    if most_cost is not None and (passes.survey.costs.values * LEAST_OF_A_BIN > most_cost).all():
        return np.zeros(0, np.uint64), False
    if left.budget <= (_NEGLIGIBLE_WITH_GROUPS if problem.groups.by_cost else _NEGLIGIBLE_BUDGET) * problem.budget:
        return np.zeros(0, np.uint64), False
    found = residual.find(passes, problem, picks.set_ids, Wanted(passes.limits.residual), most_cost)
    pool = found.pool
    if problem.groups.by_name:  # The pairs by element do not have the sets' groups.
        pool = replace(pool, rows=passes.look_up(pool.ids))
    pool = pool.with_groups(problem.groups.after(picks), picks.set_ids[:0])
    draft = greedy.extend(pool, np.arange(0), left, left_of(problem.goal, coverage), problem.usage)
    return pool.ids[draft.rows], found.complete and draft.value == pool.everything


def _any_set_fits(passes: Passes, problem: Problem, picks: Batch) -> bool:
    """Say whether the rest of the budget pays for even the most expensive set.

    Otherwise `_fillers` has not seen all.
    """
    highest_cost = passes.survey.costs.sum_of_largest(1)
    return problem.budget == NO_LIMIT or highest_cost <= problem.budget - picks.total_cost
