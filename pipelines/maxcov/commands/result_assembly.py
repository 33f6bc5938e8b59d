"""Turn an algorithm's answer into the user's result, with why it stopped and what is proven about it."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from maxcov.algorithms import likely_bounds, recount, sampling
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Counted, Problem
from maxcov.commands import best_picks, input_summary, proven_bounds
from maxcov.commands.finer_units import finer_weights
from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.commands.shown_costs import shown_cost
from maxcov.offline.greedy import NO_LIMIT
from maxcov.outputs.figures import Pick, StopReason
from maxcov.result import Answered, Result
from maxcov.settings import SINGLE_PASS
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches import subsampling
from maxcov_transforms.sketches.subsampling import Weighting, Weights
from maxcov_transforms.wording import option

_VISIBLE = 10**7
"""Rounding by less than one part in this many is below the digits that are shown, and needs no warning."""


class Solved(NamedTuple):
    passes: Passes
    problem: Problem
    answer: Answer
    """The answer's picks have been counted exactly."""


def completed(session: Session, request: Request, solved: Solved) -> Result:
    """Build the full result. The checks that may stop the run come first, since a further question writes a file."""
    result = result_of(session, request, *solved)
    result = input_summary.completed(result, session, request, solved.passes, solved.answer.elements)
    if not session.settings.questions:
        return result
    from maxcov.commands import questions

    return input_summary.with_warnings(questions.answered(result, session, request, *solved), session.progress)


def existing_apart(answer: Answered, count: int, session: Session) -> Answered:
    """Move the first `count` picks to `existing`. The solver treats the existing sets as its first picks."""
    if not session.settings.has_existing:
        return answer
    existing, selected = answer.selected[:count], answer.selected[count:]
    coverage = existing[-1].covered if existing else 0
    live_sets = answer.live_sets - session.existing.added
    return replace(answer, selected=selected, existing=existing, existing_coverage=coverage, live_sets=live_sets)


def picks_of(labels: list[str], gains: Array, unique: Array | None, weights: Weights) -> tuple[Pick, ...]:
    amounts = [gains, gains.cumsum(), *([] if unique is None else [unique])]
    columns = [column.tolist() for column in amounts]
    return tuple(map(Pick, labels, *([map(weights.shown, each) for each in columns] if weights.decimals else columns)))


def counted_picks(passes: Passes, counted: Counted, weights: Weights) -> tuple[Pick, ...]:
    picks = picks_of(passes.dataset.catalogue.labels(counted.picks), counted.gains, counted.unique, weights)
    if passes.costs is None or counted.picks.costs is None:
        return picks
    costs = map(passes.costs.shown, counted.picks.costs.tolist())
    return tuple(replace(pick, cost=cost) for pick, cost in zip(picks, costs, strict=True))


def with_serves(picks: tuple[Pick, ...], serves: Array, weights: Weights) -> tuple[Pick, ...]:
    return tuple(replace(pick, serves=weights.shown(each)) for pick, each in zip(picks, serves.tolist(), strict=True))


def in_finest_unit(
    session: Session, request: Request, passes: Passes, problem: Problem, counted: Counted
) -> tuple[Counted, Weights]:
    """Recount the picks in a finer unit if heavy elements that they miss have made the unit too coarse."""
    weights = problem.weighting.weights
    while passes.dataset.shards and (
        finer := finer_weights(session, request, weights, problem.depth, counted.coverage)
    ):
        weights = finer
        counted = recount.count(passes, replace(problem, weighting=Weighting(weights)), counted.picks)
    return counted, weights


def result_of(session: Session, request: Request, passes: Passes, problem: Problem, answer: Answer) -> Result:
    settings = session.settings
    weights = problem.weighting.weights
    counted = answer.counted
    assert counted is not None
    coverage = counted.coverage
    proven = proven_bounds.of(passes, problem, answer)
    universe = proven.universe
    reason = _stop_reason(passes, problem, answer, is_reached=proven.fewest_picks is not None)
    rate = replace(problem.weighting, stride=answer.stride).rate

    if settings.target is not None and reason != "target_reached":
        _warn_of_missed_target(session, reason)
    if rate < 1 and settings.algorithm not in ("cascade", *SINGLE_PASS):
        _warn_of_small_sample(session, passes, problem, coverage, answer.stride)
    meets_bound = coverage >= proven.upper_bound
    is_all = answer.exhausted or (not proven.universe_estimated and coverage == universe)
    optimal = meets_bound and (is_all or not weights.excess)
    blurs_a_weight = optimal != meets_bound and weights.lightest < _VISIBLE
    if blurs_a_weight or weights.excess * _VISIBLE > coverage > 0:
        _warn_of_rounding(session, weights)
    precise, fine = in_finest_unit(session, request, passes, problem, counted)
    shown = fine.shown(precise.coverage)
    selected = counted_picks(passes, precise, fine)
    if answer.graded is not None:
        selected = with_serves(selected, answer.graded.serves, request.weights)
    elif served := best_picks.served(session, request, passes, precise.picks, fine):
        selected = with_serves(selected, *served)
    has_likely_bounds = rate < 1 and answer.bounds is not None and not proven.is_certain
    result = Result(
        selected=selected,
        graded=settings.graded,
        coverage=shown,
        live_sets=passes.sizes.total,
        stats=session.stats(passes.peak_stored),
        algorithm=settings.algorithm,
        k=settings.k or len(counted.picks) - problem.existing,
        seed=settings.seed,
        upper_bound=shown if optimal else weights.shown(proven.upper_bound),
        optimal=optimal,
        stop_reason=reason,
        sampling_rate=rate,
        constrained=bool(len(problem.included) > problem.existing or len(problem.excluded)),
        universe=None if universe is None else weights.shown(universe),
        universe_estimated=proven.universe_estimated,
        share_covered=_share(coverage, universe),
        fewest_picks=_new_picks(proven.fewest_picks, problem),
        cost=shown_cost(passes, counted.picks.total_cost),
        least_cost=shown_cost(passes, proven.least_cost),
        budget=_shown_budget(settings.budget_amount),
        depth=settings.depth,
        target=None if settings.target is None else str(settings.target).strip(),
        k_given=settings.k is not None,
        grouped=settings.has_groups,
        likely_bound=shown if optimal else weights.shown(proven.likely_bound),
        confidence=1.0 if proven.is_certain else likely_bounds.CONFIDENCE,
        likely_fewest_picks=_new_picks(proven.likely_fewest_picks, problem),
        memory_for_certainty=sampling.memory_for_certainty(passes, counted) if has_likely_bounds else None,
    )
    return existing_apart(result, problem.existing, session)


def _new_picks(picks: int | None, problem: Problem) -> int | None:
    return None if picks is None else max(0, picks - problem.existing)


def _shown_budget(budget: Fraction | None) -> float | None:
    if budget is None:
        return None
    return int(budget) if budget.denominator == 1 else float(budget)


def _stop_reason(passes: Passes, problem: Problem, answer: Answer, is_reached: bool) -> StopReason:
    assert answer.counted is not None
    if is_reached:
        return "target_reached"
    if len(answer.counted.picks) == problem.capacity.picks:
        return "k_reached"
    if problem.parameters.algorithm in SINGLE_PASS:
        return "stream_ended"
    nothing_left = answer.exhausted and proven_bounds.all_affordable(passes, problem)
    if not nothing_left and problem.quotas_after(answer.counted.picks).are_full.any():
        return "limits_reached"
    return "nothing_left_to_cover" if nothing_left or problem.budget == NO_LIMIT else "budget_spent"


def _share(coverage: int, universe: int | None) -> float | None:
    if universe is None:
        return None
    return coverage / universe if universe else 1.0


def _warn_of_missed_target(session: Session, reason: StopReason) -> None:
    target = session.settings.target
    message = f"the picks do not reach {option(target=target)}."
    if reason == "nothing_left_to_cover" and "%" not in str(target):
        message += " For a share, write it with %."
    session.progress.warn(message)


def _warn_of_rounding(session: Session, weights: Weights) -> None:
    session.progress.warn(
        f"the weights have more digits than can be added exactly, and are rounded up to multiples of "
        f"{weights.shown(1):g}. Picks whose coverages differ by less than {weights.shown(weights.excess):g} cannot be "
        "told apart. Round the weights to avoid that."
    )


def _warn_of_small_sample(session: Session, passes: Passes, problem: Problem, coverage: int, stride: int) -> None:
    needed = subsampling.proven_sample_size(problem.k, problem.parameters.epsilon, max(passes.sizes.total, 1))
    if coverage / stride < needed:
        session.progress.warn(
            "the sample is as large as the paper asks, but too small for the proof of 1 - 1/e - epsilon. "
            f"{option(memory=passes.limits.needed_for(min(2 * needed, coverage)))} would do for that proof. "
            "The coverage and the bound are exact either way."
        )
