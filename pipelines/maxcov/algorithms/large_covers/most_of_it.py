"""For a high target, prove a bound from all sets at once, and search again among the sets that the bound favours."""

from dataclasses import replace

import numpy as np

from maxcov.algorithms import recount, residual
from maxcov.algorithms.large_covers import ordering, pricing
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Problem
from maxcov.offline import greedy, search
from maxcov_transforms.batches.kernel import Ids
from maxcov_transforms.scans.residual import Wanted

WORTH_IT_BELOW = 0.95
"""The method runs only if less than this share of the answer's picks, or of their cost, is proven necessary."""
_LAST_PICKS = 20
"""The last 1 / this of the picks show what further coverage costs."""


def applies(passes: Passes, problem: Problem, answer: Answer) -> bool:
    """Say whether the method can help.

    Its bound takes unsampled elements as covered, which suits only a high target.
    """
    assert answer.counted is not None
    universe, _ = passes.universe_at(problem.depth)
    is_reached = answer.counted.coverage >= problem.goal
    is_plain = pricing.is_allowed(problem) and not problem.top and answer.stride == 1
    return is_plain and is_reached and not answer.saw_every_set and 2 * problem.goal >= (universe or 0)


def improved(passes: Passes, problem: Problem, answer: Answer) -> Answer:
    counted = answer.counted
    assert counted is not None and answer.bounds is not None
    taken = problem.included.set_ids
    least_goal = problem.goal - problem.goal_excess
    last = counted.picks.take(np.arange(len(counted.picks))[-1 - len(counted.picks) // _LAST_PICKS :])
    gain = max(1, int(counted.gains[-len(last) :].sum()))
    found = residual.find(passes, problem, taken, Wanted(passes.limits.residual, heavy=gain / len(last)))
    assert passes.universe is not None
    elements = found.elements
    leeway = pricing.Leeway(passes.universe - least_goal, max(1, last.total_cost) / gain, gain / len(last))
    core, least = pricing.core_and_bound(passes, problem, taken, found, leeway)
    del found
    answer.bounds.searched.append((problem.spending(problem.included, least - 1), least_goal - 1))

    spent = counted.picks.total_cost - problem.included.total_cost
    ids = None if least >= spent else _cheaper(passes, problem, core, counted.picks.set_ids, counted.coverage)
    if ids is None:
        return answer
    picks = ordering.in_greedy_order(passes, problem, np.append(taken, ids), elements)
    better = recount.without_needless(passes, problem, recount.count(passes, problem, picks))
    if not problem.allows(better.picks) or better.picks.total_cost > counted.picks.total_cost:
        return answer
    return replace(answer, picks=better.picks, value=better.coverage, counted=better, exhausted=False)


def _cheaper(passes: Passes, problem: Problem, core: Ids, ids: Ids, coverage: int) -> Ids | None:
    """Search the core for picks that are cheaper than the incumbent, which has these `ids` and this `coverage`.

    Return None if the search finds none.
    """
    wanted = Wanted(passes.limits.residual, core=np.union1d(core, ids))
    found = residual.find(passes, problem, problem.included.set_ids, wanted)
    if not found.complete:
        return None
    pool = found.pool
    start = np.flatnonzero(np.isin(pool.ids, ids))
    goal = pool.coverage(start) - (coverage - problem.goal)
    work = int(search.WORK_FOR_A_COVER * problem.parameters.effort)
    with passes.progress.working("looking for fewer or cheaper picks"):
        rows = search.least_cost(pool, start, goal, greedy.NO_LIMIT, 0, work, problem.search_seed).rows
    return pool.ids[rows] if pool.cost(rows) < pool.cost(start) else None
