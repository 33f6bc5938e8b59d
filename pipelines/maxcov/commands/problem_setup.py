"""From the user's settings and the survey to the problem that an algorithm is asked."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from maxcov.algorithms import residual
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem, budget_of, charge_of, dearest_of
from maxcov.commands import surveying
from maxcov.commands.request import Request
from maxcov.offline.greedy import NO_GOAL, NO_LIMIT
from maxcov.outputs.phrases import some_sets
from maxcov.settings import SINGLE_PASS, Settings
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.scans.costs import Costs
from maxcov_transforms.sketches import subsampling
from maxcov_transforms.sketches.subsampling import Weighting, Weights
from maxcov_transforms.sketches.urns import LEAST_OF_A_BIN


def problem_of(settings: Settings, request: Request, passes: Passes) -> Problem:
    live = passes.sizes.total
    included, excluded = look_up(passes, request.include, "--include", request.exclude)
    if passes.costs is not None:
        surveying.check_costs(passes, excluded)
        _check_includes(passes.costs, included, budget_of(settings, passes.costs))
    k = max(1, min(settings.k or live, live, len(included) + _most_within(dearest_of(settings, passes.costs), passes)))
    independence = subsampling.independence(k, live) if settings.hash == "kwise" else 0
    weighting = Weighting(request.weights, seed=settings.seed, independence=independence)
    if _needs_exact_universe(settings, passes, k):
        residual.count_universe(passes, weighting, settings.depth)
    goal = goal_of(settings, request.weights, passes)
    problem = with_limits(Problem(settings, weighting, k, goal, included, excluded), passes)
    if request.groups is None:
        return problem
    from maxcov.algorithms.groups import needs

    return needs.with_groups(passes, problem, request.groups)


def _needs_exact_universe(settings: Settings, passes: Passes, k: int) -> bool:
    """For a share of an estimate, unless k sets are sure to miss it. A night or a stream cannot count again."""
    if settings.target_amount is None or settings.incremental or settings.algorithm in SINGLE_PASS:
        return False
    share, is_share = settings.target_amount
    estimate, is_estimate = passes.universe_at(settings.depth)
    if not is_share or share == 1 or not is_estimate:
        return False
    return passes.worths.sum_of_largest(k) * 2 > share * (estimate or 0)


def with_limits(problem: Problem, passes: Passes) -> Problem:
    """Weights and costs are rounded up. So picks aim above the target, and bounds allow for more than the budget."""
    budget = budget_of(problem.settings, passes.costs)
    problem = replace(problem, budget=budget, charge=charge_of(problem.settings, budget))
    if passes.costs is not None:
        problem = replace(problem, cost_excess=passes.costs.excess)
    excess = problem.weighting.weights.excess
    if not excess or problem.goal == NO_GOAL or problem.wants_everything:
        return problem
    least = max(1, problem.goal - excess) if problem.wants_a_share else problem.goal
    goal = min(problem.goal + excess, NO_GOAL - 1)
    universe, is_estimate = passes.universe_at(problem.settings.depth)
    if problem.wants_a_share and universe is not None and not is_estimate:
        goal = min(goal, universe)
    return replace(problem, goal=goal, goal_excess=goal - least)


def look_up(passes: Passes, required: list[str], flag: str, excluded: list[str]) -> tuple[Batch, Array]:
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
    report_absent_excludes(passes, [label for label in excluded if label in missing])
    return live.take(np.arange(len(required))), ids[len(required) :]


def report_absent_excludes(passes: Passes, labels: list[str]) -> None:
    if not labels:
        return
    from maxcov.inputs.side.id_lists import PathLikeId

    for label in (label for label in labels if isinstance(label, PathLikeId)):
        raise InputError(
            f"--exclude {label}: there is no such file, and no such set.\n"
            "Check the path. If it is the id of a set that may be absent, give it in a file."
        )
    passes.progress.warn(f"--exclude: {some_sets(sorted(set(labels)))} not in the input.")


def _check_includes(costs: Costs, included: Batch, budget: int) -> None:
    if included.total_cost > budget:
        raise InputError(
            f"the sets of --include cost {costs.shown(included.total_cost):,} together, which is more than the "
            "--budget.\nRaise the budget, or include fewer."
        )


def _most_within(budget: int | None, passes: Passes) -> int:
    """At least as many sets as the budget pays for."""
    if budget is None:
        return NO_LIMIT
    costs = passes.survey.histogram("costs")
    each = costs.values * LEAST_OF_A_BIN
    spent_before = (each * costs.counts).cumsum() - each * costs.counts
    with np.errstate(divide="ignore", invalid="ignore"):
        fitting = np.where(each > 0, np.ceil((budget - spent_before) / each), np.inf)
    return int(fitting.clip(0, costs.counts).sum())


def goal_of(settings: Settings, weights: Weights, passes: Passes) -> int:
    """In whole units of weight. All of an estimated universe is no number: it means to go on while anything is left."""
    if settings.target_amount is None:
        return NO_GOAL
    amount, is_share = settings.target_amount
    if not is_share:
        return min(math.ceil(amount * Fraction(10) ** weights.decimals), NO_GOAL - 1)
    universe, is_estimate = passes.universe_at(settings.depth)
    if universe is None:
        return 0  # No set was read.
    if amount == 1 and is_estimate:
        return NO_GOAL
    return math.ceil(amount * universe)
