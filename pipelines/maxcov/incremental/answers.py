"""From the reserve to an answer, with a bound that holds for all sets."""

from dataclasses import replace

from maxcov.algorithms.problem import Answer, Problem
from maxcov.incremental import steady_picks
from maxcov.incremental.reserve import FullRunNeeded
from maxcov.incremental.shortlist import Shortlist
from maxcov.offline.greedy import NO_LIMIT
from maxcov_transforms.batches.kernel import Array

_PRICED_PREFIX = 0.85


def answer(shortlist: Shortlist, problem: Problem, earlier_ids: Array) -> Answer:
    pool = shortlist.pool
    bounds = problem.no_bounds()
    bounds.certificates.append(shortlist.certificate())
    earlier = shortlist.rows_of(earlier_ids)
    fresh = steady_picks.best(shortlist, problem, earlier, bounds.most(problem.allowance) - shortlist.included_value)
    fresh, proven = steady_picks.settled(shortlist, fresh)
    is_reached = pool.coverage(fresh) >= shortlist.goal
    if proven is not None and is_reached:
        bounds.searched.append((problem.spending(problem.included, proven - 1), problem.goal - 1))
    elif proven is not None:
        bounds.searched.append((problem.allowance, shortlist.included_value + proven))

    rows = steady_picks.steady(shortlist, problem, earlier, fresh)
    counted = shortlist.counted(rows)
    has_all = pool.coverage(rows) == pool.everything
    exhausted = has_all and shortlist.is_complete
    is_short = has_all and not is_reached and len(rows) < shortlist.allowance.picks
    if is_short and not exhausted:
        if bounds.most(problem.allowance) > counted.coverage:
            raise FullRunNeeded("the sets that were kept have nothing more to add")
        exhausted = problem.budget == NO_LIMIT
    return Answer(counted.picks, counted.coverage, exhausted, bounds, counted)


def tighten(shortlist: Shortlist, problem: Problem, found: Answer) -> None:
    """Add a bound from prices that are tuned anew, which takes some time."""
    assert found.bounds is not None
    rows = shortlist.rows_of(found.picks.set_ids)
    allowance = shortlist.allowance
    if found.value >= problem.goal:
        spent = shortlist.pool.costs[rows].cumsum()
        fewer = int(_PRICED_PREFIX * spent[-1:].sum())
        rows = rows[spent <= fewer]
        allowance = problem.spending(problem.included, fewer).less(len(problem.included), problem.included.total_cost)
    if certificate := shortlist.tuned_certificate(rows, allowance):
        found.bounds.certificates.append(certificate)


def steadied(shortlist: Shortlist, problem: Problem, found: Answer, earlier_ids: Array) -> Answer:
    """A full run's answer, with as many of the earlier picks as are nearly as good."""
    earlier = shortlist.rows_of(earlier_ids)
    if not len(earlier):
        return found
    counted = shortlist.counted(
        steady_picks.steady(shortlist, problem, earlier, shortlist.rows_of(found.picks.set_ids))
    )
    if found.exhausted and counted.coverage < found.value:
        return found
    return replace(found, picks=counted.picks, value=counted.coverage, counted=counted)
