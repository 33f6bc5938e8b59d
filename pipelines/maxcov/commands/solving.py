"""`solve` and `evaluate` from end to end: settings in, an algorithm run, a result out."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from maxcov.algorithms import literal, recount, sampling, single_pass, threshold
from maxcov.algorithms.cascade import loop as cascade
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Problem
from maxcov.commands.conclusion import picks_of, result_of
from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.offline.greedy import NO_GOAL
from maxcov.outputs.display import some_sets
from maxcov.result import Result, Selection
from maxcov.settings import SINGLE_PASS, Settings
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.sketches import subsampling
from maxcov_transforms.sketches.subsampling import Weighting

ALGORITHMS = {
    "cascade": cascade.solve,
    "cascade-literal": literal.solve,
    "threshold": threshold.solve,
    "random-order": single_pass.solve,
    "salsa": single_pass.solve,
}


def solve(session: Session, request: Request) -> Result:
    settings = session.settings
    weighting = Weighting(request.weights, seed=settings.seed)
    passes = session.passes(weighting, distinct=settings.target is not None)
    live = passes.sizes.total
    if passes.dataset.has_deletes and settings.algorithm in (*SINGLE_PASS, "threshold"):
        raise refusal_of_deletes(settings)
    included, excluded = _look_up(passes, request.include, "--include", request.exclude)
    k = max(1, min(settings.k or live, live))
    problem = Problem(settings, weighting, k, _goal(settings, passes), included.set_ids, excluded)
    if settings.hash == "kwise":
        problem = replace(problem, weighting=replace(weighting, independence=subsampling.independence(k, live)))

    algorithm = ALGORITHMS[settings.algorithm]
    answer = (
        algorithm(passes, problem) if settings.algorithm in SINGLE_PASS else sampling.solve(passes, problem, algorithm)
    )
    counted = _counted(passes, problem, answer)
    return result_of(session, passes, problem, answer, counted)


def evaluate(session: Session, request: Request) -> Selection:
    weighting = Weighting(request.weights)
    passes = session.passes(weighting)
    picks, _ = _look_up(passes, request.selection, "--ids", [])
    counted, _ = recount.count(
        passes, Problem(session.settings, weighting, 1), picks, passes.sizes.sum_of_largest(len(picks))
    )
    return Selection(
        selected=picks_of(session.catalogue.labels(picks), counted.gains, counted.unique, weighting.weights),
        coverage=weighting.weights.shown(int(counted.gains.sum())),
        live_sets=passes.sizes.total,
        stats=session.stats(0),
        warnings=tuple(session.progress.warnings),
    )


def refusal_of_deletes(settings: Settings) -> InputError:
    return InputError(
        f"--algorithm {settings.algorithm} cannot take deletes, and the input has some. Use --algorithm cascade."
    )


def _look_up(passes: Passes, required: list[str], flag: str, excluded: list[str]) -> tuple[Batch, Array]:
    """The required sets, which have to be live, and the ids of the excluded ones."""
    labels = required + excluded
    if not labels:
        return Batch.empty(), np.zeros(0, np.uint64)
    ids = passes.ids_of(labels)
    live = passes.look_up(ids)
    missing = set(np.array(labels, object)[~np.isin(ids, live.set_ids)])
    if absent := [label for label in required if label in missing]:
        raise InputError(
            f"{flag}: {some_sets(absent)} unknown or deleted.\n"
            "Check the ids with `maxcov inspect`. If you meant a file of ids, check its path."
        )
    if missing:
        from maxcov.inputs.id_lists import PathLikeId

        for label in (label for label in excluded if label in missing and isinstance(label, PathLikeId)):
            raise InputError(
                f"--exclude {label}: there is no such file, and no such set.\n"
                "Check the path. If it is the id of a set that may be absent, give it in a file."
            )
        passes.progress.warn(f"--exclude: {some_sets(sorted(missing))} not in the input.")
    return live.take(np.arange(len(required))), ids[len(required) :]


def _goal(settings: Settings, passes: Passes) -> int:
    """In whole units of weight. All of an estimated universe is no number: it means to go on while anything is left."""
    if settings.target_amount is None or "census" not in passes.survey.summaries:
        return NO_GOAL
    (amount, is_share), distinct = settings.target_amount, passes.survey.summaries["census"]
    if amount == 1 and is_share and distinct.weighting.rate < 1:
        return NO_GOAL
    units = amount * (distinct.universe if is_share else Fraction(10) ** distinct.weighting.weights.decimals)
    return min(math.ceil(units), NO_GOAL - 1)


def _counted(passes: Passes, problem: Problem, answer: Answer) -> recount.Counted:
    if answer.amounts is not None:
        return recount.Counted(answer.picks, *answer.amounts)
    distinct = min(passes.sizes.sum_of_largest(problem.k), 1.2 * answer.value / problem.weighting.weights.lightest)
    if answer.stride == 1 or problem.settings.algorithm in SINGLE_PASS:
        return recount.count(passes, problem, answer.picks, distinct)[0]
    ran_dry = len(answer.picks) < problem.k and answer.value < problem.goal
    return recount.count_and_fill(passes, problem, answer.picks, distinct, ran_dry)
