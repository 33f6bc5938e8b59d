"""From an algorithm's answer to the user's result: why it stopped, and what is proven about it."""

from bisect import bisect_left
from dataclasses import replace

from maxcov.algorithms import recount
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Problem
from maxcov.commands.session import Session
from maxcov.offline.greedy import NO_GOAL
from maxcov.outputs.figures import Pick, StopReason
from maxcov.result import Result
from maxcov.settings import SINGLE_PASS
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches import subsampling
from maxcov_transforms.sketches.subsampling import Weights


def picks_of(labels: list[str], gains: Array, unique: Array | None, weights: Weights) -> tuple[Pick, ...]:
    amounts = [gains, gains.cumsum(), *([] if unique is None else [unique])]
    return tuple(map(Pick, labels, *(map(weights.shown, column.tolist()) for column in amounts)))


def result_of(session: Session, passes: Passes, problem: Problem, answer: Answer, counted: recount.Counted) -> Result:
    settings, weights = session.settings, problem.weighting.weights
    coverage, count = int(counted.gains.sum()), len(counted.picks)
    k = settings.k or count
    reason: StopReason = "stream_ended" if settings.algorithm in SINGLE_PASS else "nothing_left_to_cover"
    if coverage >= problem.goal:
        reason = "target_reached"
    elif count == settings.k:
        reason = "k_reached"

    universe, estimated = None, False
    if distinct := passes.survey.summaries.get("census"):
        universe, estimated = max(distinct.universe, coverage), distinct.weighting.rate < 1
    if reason == "nothing_left_to_cover" and not len(problem.excluded):
        universe, estimated = coverage, False

    def most(sets: int) -> float:
        return min(passes.worths.sum_of_largest(sets), answer.bound(min(sets, problem.k)))

    fewest = None
    if reason == "target_reached":
        fewest = bisect_left(range(count), True, lo=len(problem.included), key=lambda sets: most(sets) >= problem.goal)
    elif problem.goal != NO_GOAL:
        hint = " For a share, write it with %." * (reason != "k_reached" and "%" not in str(settings.target))
        session.progress.warn(f"the picks do not reach --target {settings.target}.{hint}")
    bounds = [most(k)]
    bounds += [] if universe is None or estimated else [universe]
    bounds += [coverage] * (reason == "nothing_left_to_cover" or k == len(problem.included))
    bound = int(min(bounds))

    rate = replace(problem.weighting, stride=answer.stride).rate
    proven = subsampling.proven_sample_size(problem.k, settings.epsilon, max(passes.sizes.total, 1))
    if rate < 1 and coverage / answer.stride < proven and settings.algorithm not in SINGLE_PASS:
        session.progress.warn(
            "the sample is as large as the paper asks, but too small for the proof of 1 - 1/e - epsilon; "
            f"--memory {session.limits.needed_for(min(2 * proven, coverage))} would do. Coverage and bound are exact."
        )
    return Result(
        selected=picks_of(session.catalogue.labels(counted.picks), counted.gains, counted.unique, weights),
        coverage=weights.shown(coverage),
        live_sets=passes.sizes.total,
        stats=session.stats(passes.peak_stored),
        warnings=tuple(session.progress.warnings),
        algorithm=settings.algorithm,
        k=k,
        seed=settings.seed,
        upper_bound=weights.shown(bound),
        optimal=coverage >= bound,
        stop_reason=reason,
        sampling_rate=rate,
        constrained=bool(len(problem.included) or len(problem.excluded)),
        universe=None if universe is None else weights.shown(universe),
        universe_estimated=estimated,
        share_covered=None if universe is None else coverage / universe if universe else 1.0,
        fewest_picks=fewest,
    )
