"""Solve `--target 100%`: take the sets that have no alternative, price the rest, and search a core of them."""

from dataclasses import replace

import numpy as np

from maxcov.algorithms import recount, residual
from maxcov.algorithms.cascade import candidate_choice
from maxcov.algorithms.large_covers import ordering, pricing
from maxcov.algorithms.limits import ENTRIES_PER_SET
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Problem
from maxcov.algorithms.residual import Found
from maxcov.offline import greedy, search
from maxcov.offline.bounds import Certificate
from maxcov.offline.greedy import NO_GOAL, NO_LIMIT, Capacity
from maxcov.offline.pool import Pool
from maxcov.offline.search import reduction
from maxcov_transforms.batches.kernel import Ids
from maxcov_transforms.scans.residual import Wanted
from maxcov_transforms.sketches.open_elements import Sample
from maxcov_transforms.sketches.usage import BY_COST

TRUSTED_FROM = 0.8
"""If the bound proves less than this share of a cover's cost, the sample of elements may have misled the search."""
_CORE_ROOM = 2
"""The core gets this many times the room of a sample. It is reduced first, so it needs fewer copies."""
_FILLED = 0.9
_MOST_SETS_PER_ELEMENT = 4
_REPAIRS = 2
"""The search is repeated this often with the elements that its cover has missed. Then its picks become final."""


def applies(passes: Passes, problem: Problem) -> bool:
    """Say whether to look for a large cover. Other runs need greedy's sequence or whole sets, or take only two jobs."""
    if not pricing.is_allowed(problem) or not problem.wants_everything or not may_reach_the_target(passes, problem):
        return False
    elements = passes.distinct.elements if passes.distinct else 0
    if elements > passes.limits.covered:
        return True
    if passes.pairs + ENTRIES_PER_SET * passes.sizes.total <= candidate_choice.first_room(passes, problem):
        return False
    # Where sets far outnumber the elements, every element matters, and it is the sets that have to be sampled.
    all_fit = passes.pairs + Sample.ENTRIES_PER_ELEMENT * elements <= _FILLED * passes.limits.residual
    return all_fit or passes.sizes.total <= _MOST_SETS_PER_ELEMENT * elements


def may_reach_the_target(passes: Passes, problem: Problem) -> bool:
    """Return False if even the largest sets, or those with the most weight per cost, fall short within the limits."""
    most = passes.worths.sum_of_largest(problem.k)
    if problem.budget != NO_LIMIT and passes.survey.rates:
        by_density = Certificate(BY_COST, 1, 0, passes.survey.rates, floor=0.0)
        most = min(most, by_density.most(problem.budget) + passes.worths.sum_of_largest(len(problem.included)))
    goal = problem.goal if problem.goal != NO_GOAL else passes.universe_at(problem.depth)[0] or 0
    return problem.capacity == Capacity() or most >= goal


def solve(passes: Passes, problem: Problem) -> Answer | None:
    """Find a cover without regard to the limits, and add the picks that groups need.

    Return None if it breaks a limit.
    """
    found = residual.find(passes, problem, problem.included.set_ids, Wanted(passes.limits.residual, forces=True))
    elements = found.elements
    taken = np.append(problem.included.set_ids, found.forced.set_ids)
    least = found.forced.total_cost
    found = _after_the_forced(passes, problem, taken, found)
    if found.complete:
        ids, proven = _searched(passes, problem, found.pool)
    else:
        core, proven = pricing.core_and_bound(passes, problem, taken, found)
        spendable = problem.budget if problem.has_costs else problem.capacity.picks
        if problem.included.total_cost + least + proven > spendable:
            return None
        ids = _cover_from_core(passes, problem, taken, core)

    picks = ordering.in_greedy_order(passes, problem, np.append(taken, ids), elements)
    counted = recount.without_needless(passes, replace(problem, goal=NO_GOAL), recount.count(passes, problem, picks))
    if not problem.allows(counted.picks):
        return None
    bounds = problem.no_bounds()
    bounds.searched.append((problem.spending(problem.included, least + proven - 1), counted.coverage - 1))
    return Answer(counted.picks, counted.coverage, True, bounds, counted, elements=elements)


def _after_the_forced(passes: Passes, problem: Problem, taken: Ids, found: Found) -> Found:
    """Remove what the forced sets cover from the sample. If that is most of it, take a new sample."""
    rest = reduction.after(found.pool, np.flatnonzero(np.isin(found.pool.ids, found.forced.set_ids)))
    if found.complete or 2 * len(rest.sets.values) > len(found.pool.sets.values):
        return replace(found, pool=rest)
    return residual.find(passes, problem, taken, Wanted(passes.limits.residual))


def _cover_from_core(passes: Passes, problem: Problem, taken: Ids, core: Ids) -> Ids:
    """Search the core for a cover.

    If its elements do not all fit, search a sample and add those that the cover misses.
    """
    room = passes.limits.residual
    found = residual.find(passes, problem, taken, Wanted(_CORE_ROOM * room, core=core))
    ids, _ = _searched(passes, problem, found.pool)
    if found.complete:
        return ids
    for _ in range(_REPAIRS):
        pool = found.pool
        missed = Wanted(room // _REPAIRS, ids=ids, shares=np.ones(len(ids), np.float32), enough=1, core=core)
        found = residual.find(passes, problem, taken, missed, kept=pool)
        if len(found.pool.keys) == len(pool.keys):
            return ids
        ids, _ = _searched(passes, problem, found.pool, ids)
    while True:
        found = residual.find(passes, problem, np.append(taken, ids), Wanted(room))
        ids = np.append(ids, _searched(passes, problem, found.pool)[0])
        if found.complete:
            return ids


def _searched(passes: Passes, problem: Problem, pool: Pool, start_ids: Ids | None = None) -> tuple[Ids, int]:
    """Return the ids of a cover of the pool, and a lower bound on the cost of any cover."""
    if not len(pool.keys):
        return pool.ids[:0], 0
    work = int(search.WORK_FOR_A_COVER * problem.parameters.effort)
    with passes.progress.working("looking for fewer or cheaper picks"):
        frozen = np.arange(0) if start_ids is None else pool.rows_of(start_ids)
        start = greedy.extend(pool, frozen, Capacity(), usage=problem.usage).rows
        rows, _, least = search.least_cost(pool, start, pool.everything, NO_LIMIT, 0, work, problem.search_seed)
    return pool.ids[rows], least
