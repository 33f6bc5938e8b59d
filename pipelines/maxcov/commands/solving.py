"""`solve` and `evaluate` from end to end: settings in, an algorithm run, a result out."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from maxcov.algorithms import literal, recount, sampling, single_pass, threshold
from maxcov.algorithms.cascade import loop as cascade
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Problem, budget_of, charge_of
from maxcov.commands import account, surveying
from maxcov.commands.conclusion import counted_picks, result_of, shown_cost
from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.offline.greedy import NO_GOAL, NO_LIMIT
from maxcov.outputs.display import some_sets
from maxcov.result import Result, Selection
from maxcov.settings import SINGLE_PASS, Settings
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.scans.costs import Costs
from maxcov_transforms.sketches import subsampling
from maxcov_transforms.sketches.subsampling import Weighting

_LEAST_OF_A_BIN = 0.999
"""A histogram rounds up by at most a thousandth."""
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
    passes = surveying.passes_over(session, weighting, distinct=settings.target is not None)
    live = passes.sizes.total
    if passes.dataset.has_deletes and settings.algorithm in (*SINGLE_PASS, "threshold"):
        raise refusal_of_deletes(settings)
    included, excluded = _look_up(passes, request.include, "--include", request.exclude)
    budget = budget_of(settings, passes.costs)
    if passes.costs is not None:
        surveying.check_costs(passes, excluded)
        _check_includes(passes.costs, included, budget)
    k = max(1, min(settings.k or live, live, len(included) + _most_within(budget, passes)))
    goal = _goal(settings, passes)
    problem = Problem(settings, weighting, k, goal, included, excluded, budget, charge_of(settings, budget))
    if settings.hash == "kwise":
        problem = replace(problem, weighting=replace(weighting, independence=subsampling.independence(k, live)))

    algorithm = ALGORITHMS[settings.algorithm]
    answer = (
        algorithm(passes, problem) if settings.algorithm in SINGLE_PASS else sampling.solve(passes, problem, algorithm)
    )
    result = result_of(session, passes, problem, _counted(passes, problem, answer))
    return account.completed(result, session, request, passes, answer.elements)


def evaluate(session: Session, request: Request) -> Selection:
    weighting = Weighting(request.weights)
    passes = surveying.passes_over(session, weighting)
    picks, _ = _look_up(passes, request.selection, "--ids", [])
    if picks.costs is not None and (picks.costs < 0).any():
        raise surveying.lacks_a_cost(request.selection[int(picks.costs.argmin())])
    problem = Problem(session.settings, weighting, 1)
    counted = recount.count(passes, problem, picks, passes.sizes.sum_of_largest(len(picks)))
    selection = Selection(
        selected=counted_picks(passes, counted, weighting.weights),
        coverage=weighting.weights.shown(int(counted.gains.sum())),
        live_sets=passes.sizes.total,
        stats=session.stats(0),
        warnings=tuple(session.progress.warnings),
        cost=shown_cost(passes, picks.total_cost),
        depth=session.settings.depth,
    )
    return account.completed(selection, session, request, passes, elements=None)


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


def _check_includes(costs: Costs, included: Batch, budget: int) -> None:
    if included.total_cost > budget:
        raise InputError(
            f"the sets of --include cost {costs.shown(included.total_cost):,} together, which is more than the "
            "--budget.\nRaise the budget, or include fewer."
        )


def _most_within(budget: int, passes: Passes) -> int:
    """At least as many sets as the budget pays for."""
    if budget == NO_LIMIT:
        return NO_LIMIT
    costs = passes.survey.histogram("costs")
    each = costs.values * _LEAST_OF_A_BIN
    spent_before = (each * costs.counts).cumsum() - each * costs.counts
    with np.errstate(divide="ignore", invalid="ignore"):
        fitting = np.where(each > 0, np.ceil((budget - spent_before) / each), np.inf)
    return int(fitting.clip(0, costs.counts).sum())


def _goal(settings: Settings, passes: Passes) -> int:
    """In whole units of weight. All of an estimated universe is no number: it means to go on while anything is left."""
    if settings.target_amount is None or "census" not in passes.survey.summaries:
        return NO_GOAL
    (amount, is_share), distinct = settings.target_amount, passes.survey.summaries["census"]
    if amount == 1 and is_share and distinct.weighting.rate < 1:
        return NO_GOAL
    units = amount * (
        distinct.universe_at(settings.depth) if is_share else Fraction(10) ** distinct.weighting.weights.decimals
    )
    return min(math.ceil(units), NO_GOAL - 1)


def _counted(passes: Passes, problem: Problem, answer: Answer) -> Answer:
    """The answer with its exact figures on the whole universe."""
    if answer.counted is not None:
        return answer
    distinct = min(passes.sizes.sum_of_largest(problem.k), 1.2 * answer.value / problem.weighting.weights.lightest)
    if answer.stride == 1 or problem.settings.algorithm in SINGLE_PASS:
        return replace(answer, counted=recount.count(passes, problem, answer.picks, distinct))
    counted, exhausted = recount.count_and_fill(passes, problem, answer.picks, distinct, answer.exhausted)
    return replace(answer, counted=counted, exhausted=exhausted)
