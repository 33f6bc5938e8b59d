"""What is proven about an answer, in whole units of weight and cost."""

from bisect import bisect_left
from dataclasses import dataclass

from maxcov.algorithms import sampling
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Counted, Problem
from maxcov.offline.bounds import Bounds, Certificate
from maxcov.offline.greedy import NO_LIMIT, Allowance
from maxcov_transforms.sketches.charges import BY_COST


@dataclass(frozen=True)
class Claims:
    upper_bound: int
    likely_bound: int
    """Holds with `sampling.CONFIDENCE`, and for certain where it equals the upper bound."""
    fewest_picks: int | None = None
    least_cost: int | None = None


def of(
    passes: Passes, problem: Problem, answer: Answer, counted: Counted, universe: int | None, goal: int | None
) -> Claims:
    """`universe` is given if it is known exactly, and `goal` if it was reached."""
    certain = _certain(passes, problem, answer, counted)
    allowance = problem.allowance if problem.allowance != Allowance() else Allowance(picks=len(counted.picks))

    def most(within: Allowance) -> int:
        return min(passes.worths.sum_of_largest(within.picks), certain.most(within))

    allowance = allowance.widened(problem.cost_excess)
    upper = most(allowance)
    if universe is not None:
        upper = min(upper, universe)
    if answer.exhausted or allowance.picks == len(problem.included):
        upper = counted.coverage

    likely = upper
    if answer.stride > 1 and answer.bounds is not None:
        picks = min(allowance.picks, problem.k)
        on_sample = min(answer.bounds.most(allowance), answer.value if answer.exhausted else NO_LIMIT)
        likely = sampling.likely_bound(on_sample, answer.stride, problem.settings.depth, picks)
        likely = min(upper, max(likely, counted.coverage))
    if goal is None:
        return Claims(upper, likely)
    goal -= problem.goal_excess

    def reach(picks: int) -> bool:
        return most(Allowance(picks, allowance.budget)) >= goal

    fewest = bisect_left(range(len(counted.picks)), True, lo=len(problem.included), key=reach)
    if passes.costs is None:
        return Claims(upper, likely, fewest)
    least = certain.least_cost(goal, Allowance(problem.allowance.picks, counted.picks.total_cost))
    return Claims(upper, likely, fewest, max(0, least - problem.cost_excess))


def proven_share(passes: Passes, problem: Problem, answer: Answer) -> float:
    """Of the most coverage; or for a goal that is reached, the least picks or cost as a share of the answer's."""
    counted = answer.counted
    assert counted is not None
    goal = counted.coverage if answer.exhausted and problem.wants_everything else problem.goal
    distinct = passes.distinct
    universe = distinct.universe_at(problem.settings.depth) if distinct and distinct.weighting.rate == 1 else None
    claims = of(passes, problem, answer, counted, universe, goal if counted.coverage >= goal else None)
    if claims.fewest_picks is None:
        return counted.coverage / claims.upper_bound if claims.upper_bound else 1.0
    least = claims.fewest_picks if claims.least_cost is None else claims.least_cost
    return least / counted.picks.total_cost if counted.picks.total_cost else 1.0


def _certain(passes: Passes, problem: Problem, answer: Answer, counted: Counted) -> Bounds:
    """A sample proves nothing for certain about the elements that it dropped."""
    bounds = problem.no_bounds()
    if answer.stride == 1 and answer.bounds is not None:
        bounds.certificates += answer.bounds.certificates
        bounds.searched += answer.bounds.searched
    if "rates" in passes.survey.summaries:
        # Every element at its full price.
        included = int(counted.gains[: len(problem.included)].sum())
        bounds.certificates.append(Certificate(BY_COST, 1, included, passes.survey.histogram("rates"), floor=0.0))
    return bounds
