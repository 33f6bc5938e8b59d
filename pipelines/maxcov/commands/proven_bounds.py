"""Work out what is proven about an answer, in whole units of weight and cost."""

from dataclasses import dataclass, replace

from maxcov.algorithms import likely_bounds
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Counted, Problem
from maxcov.offline.bounds import Bounds, Certificate
from maxcov.offline.greedy import Capacity
from maxcov_transforms.formats.raw.near_vectors import Searched
from maxcov_transforms.sketches.usage import BY_COST


@dataclass(frozen=True)
class Claims:
    universe: int | None
    """This is the coverage of all live sets together, if it is known."""
    universe_estimated: bool
    upper_bound: int
    likely_bound: int
    """This bound holds with probability `likely_bounds.CONFIDENCE`, and for certain if it equals the upper bound."""
    fewest_picks: int | None = None
    """This and the next two fields are given only if the goal was reached."""
    least_cost: int | None = None
    likely_fewest_picks: int | None = None

    @property
    def is_certain(self) -> bool:
        return self.likely_bound == self.upper_bound and self.likely_fewest_picks == self.fewest_picks


def of(passes: Passes, problem: Problem, answer: Answer) -> Claims:
    claims = _of_the_sets(passes, problem, answer)
    for source in passes.dataset.catalogue.sources[:1]:
        if isinstance(source.layout.details, Searched):
            return _with_missed_pairs(claims, problem, source.layout.details)
    return claims


def _with_missed_pairs(claims: Claims, problem: Problem, searched: Searched) -> Claims:
    """Weaken the claims after an approximate search for neighbours.

    Any set may hold elements that the search has missed, so a single pick might cover everything.
    """
    weights = problem.weighting.weights
    most = (weights.total + searched.all_elements * weights.default) * problem.depth
    holds_all = searched.sites == searched.elements and problem.depth == 1
    if holds_all and claims.universe is not None and not claims.universe_estimated:
        most = claims.universe
    fewest = claims.fewest_picks and max(1, len(problem.included))
    is_estimate = claims.universe_estimated or (claims.universe is not None and claims.universe < most)
    return Claims(claims.universe, is_estimate, most, most, fewest, claims.least_cost and 0, fewest)


def _of_the_sets(passes: Passes, problem: Problem, answer: Answer) -> Claims:
    counted = answer.counted
    assert counted is not None
    graded = answer.graded
    universe, estimated = _universe(passes, problem, answer, counted.coverage)
    certain = certain_bounds(passes, problem, answer, counted)
    capacity = problem.capacity if problem.capacity != Capacity() else Capacity(picks=len(counted.picks))
    capacity = capacity.widened(problem.cost_excess)

    upper = certain.most(capacity)
    if graded is not None:
        upper = min(upper, graded.most)
    elif universe is not None and not estimated:
        upper = min(upper, universe)
    has_no_choice = capacity.picks == len(problem.included) and not (graded and graded.may_lack_pairs)
    if answer.exhausted or has_no_choice:
        upper = counted.coverage + (graded.rounding if graded else 0)
    likely = upper
    is_sampled = answer.stride > 1 and answer.bounds is not None
    if is_sampled:
        likely = min(upper, max(likely_bounds.most(problem, answer, capacity), counted.coverage))
    elif graded and graded.likely:
        likely = min(upper, max(graded.likely.most(capacity), counted.coverage))
    claims = Claims(universe, estimated, upper, likely)

    goal = universe if problem.wants_everything and universe is not None and not estimated else problem.goal
    if counted.coverage < goal:
        return claims
    goal -= problem.goal_excess
    fewest = likely_fewest = certain.fewest_picks(goal, Capacity(len(counted.picks), capacity.budget))
    if is_sampled:
        likely_fewest = max(fewest, likely_bounds.fewest_picks(problem, answer, goal, capacity.budget))
    elif graded and graded.likely:
        likely_fewest = graded.likely.fewest_picks(goal, Capacity(len(counted.picks), capacity.budget))
    claims = replace(claims, fewest_picks=fewest, likely_fewest_picks=likely_fewest)
    if passes.costs is None:
        return claims
    least = certain.least_cost(goal, Capacity(problem.capacity.picks, counted.picks.total_cost))
    return replace(claims, least_cost=max(0, least - problem.cost_excess))


def proven_share(passes: Passes, problem: Problem, answer: Answer) -> float:
    """Return the coverage as a share of the upper bound.

    If a goal was reached, return the lower bound on the picks or the cost as a share of the answer's.
    """
    counted = answer.counted
    assert counted is not None
    if answer.exhausted and problem.wants_everything:
        problem = replace(problem, goal=counted.coverage)  # Excluded sets may put some elements out of reach.
    claims = of(passes, problem, answer)
    if claims.fewest_picks is None:
        return counted.coverage / claims.upper_bound if claims.upper_bound else 1.0
    least = claims.fewest_picks if claims.least_cost is None else claims.least_cost
    return least / counted.picks.total_cost if counted.picks.total_cost else 1.0


def all_affordable(passes: Passes, problem: Problem) -> bool:
    return problem.most_cost is None or passes.survey.costs.sum_of_largest(1) <= problem.most_cost


def _universe(passes: Passes, problem: Problem, answer: Answer, coverage: int) -> tuple[int | None, bool]:
    if answer.graded is not None:
        universe = answer.graded.universe
        return (None, False) if universe is None else (max(universe, coverage), answer.graded.may_lack_pairs)
    if answer.exhausted and not len(problem.excluded) and all_affordable(passes, problem):
        return coverage, False
    universe, is_estimate = passes.universe_at(problem.depth)
    return None if universe is None else max(universe, coverage), is_estimate


def certain_bounds(passes: Passes, problem: Problem, answer: Answer, counted: Counted) -> Bounds:
    """Return the bounds that hold for certain. Those from a sample do not, since it has dropped elements."""
    if answer.graded is not None and answer.bounds is not None:
        return answer.bounds
    bounds = replace(problem.no_bounds(), worths=passes.worths)
    if answer.stride == 1 and answer.bounds is not None:
        bounds.certificates += answer.bounds.certificates
        bounds.searched += answer.bounds.searched
    if passes.survey.rates:
        # This certificate gives every element its full weight as its dual price.
        included = int(counted.gains[: len(problem.included)].sum())
        bounds.certificates.append(Certificate(BY_COST, 1, included, passes.survey.rates, floor=0.0))
    return bounds
