"""Build the problem for an algorithm from the user's settings and the survey of the input."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from maxcov.algorithms import condensing
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem
from maxcov.commands import surveying
from maxcov.commands.problem_terms import budget_of, most_cost_of, problem_in
from maxcov.commands.request import Request, too_many_includes
from maxcov.offline.greedy import NO_GOAL, NO_LIMIT
from maxcov.outputs.phrases import amount, some_sets
from maxcov.running.jobs import Jobs
from maxcov.settings import SINGLE_PASS, Settings
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.scans.costs import Costs
from maxcov_transforms.sketches import subsampling
from maxcov_transforms.sketches.subsampling import Weighting, Weights
from maxcov_transforms.sketches.urns import LEAST_OF_A_BIN
from maxcov_transforms.wording import option

_FAR_MORE_THAN_ONE = 3


def problem_of(settings: Settings, request: Request, passes: Passes, jobs: Jobs) -> Problem:
    live = passes.sizes.total
    included, excluded = _constraints(settings, request, passes)
    existing = existing_beside(included, option("include"), request, passes)
    if passes.costs is not None:
        surveying.check_costs(passes, excluded)
        surveying.check_costs_of(passes, included)
        _check_budget(settings, passes.costs)
        _check_includes(passes.costs, included, budget_of(settings, passes.costs))
    k = max(
        1, min(settings.k or live, live, len(included) + _most_within(most_cost_of(settings, passes.costs), passes))
    )
    independence = subsampling.independence(k, live) if settings.hash == "kwise" else 0
    weighting = Weighting(request.weights, seed=settings.seed, independence=independence)
    if _needs_exact_universe(settings, passes, k):
        condensing.count_universe(passes, problem_in(settings, weighting, passes.costs, k))
    _check_target(settings, request.weights, passes)
    goal = NO_GOAL if settings.graded else goal_of(settings, request.weights, passes)  # Levels have their own unit.
    problem = replace(problem_in(settings, weighting, passes.costs, k), included=included, excluded=excluded)
    problem = with_goal(problem.with_existing(existing), goal, passes)
    if not settings.has_groups:
        return problem
    from maxcov.commands import grouping

    return grouping.limited(problem, settings, request, passes, jobs)


def _check_target(settings: Settings, weights: Weights, passes: Passes) -> None:
    """Refuse a target such as 0.8 if the weights add up to far more than 1, since it may be meant as 80%."""
    universe, _ = passes.universe_at(1)
    if not settings.target_may_be_a_share or universe is None or weights.shown(universe) < _FAR_MORE_THAN_ONE:
        return
    weight = str(settings.target).strip()
    raise InputError(
        f"{option(target=settings.target)} could be a share or a weight, and the weights add up to "
        f"{amount(weights.shown(universe))}.\nFor the share, pass {option(target=f'{100 * float(weight):.12g}%')}. "
        f"For a weight of {weight}, write it with an exponent: {option(target=f'{weight}e0')}."
    )


def _needs_exact_universe(settings: Settings, passes: Passes, k: int) -> bool:
    """Tell whether the target is a share of an estimated universe, which then has to be counted exactly.

    That is not needed if k sets are sure to miss the target. An incremental run or a stream cannot count again.
    """
    if settings.target_amount is None or settings.incremental or settings.algorithm in SINGLE_PASS:
        return False
    share, is_share = settings.target_amount
    estimate, is_estimate = passes.universe_at(settings.depth)
    if not is_share or share == 1 or not is_estimate:
        return False
    return passes.worths.sum_of_largest(k) * 2 > share * (estimate or 0)


def with_goal(problem: Problem, goal: int, passes: Passes) -> Problem:
    """Set the goal. Weights are rounded up, so it is raised by the most that the rounding can add to a coverage."""
    problem = replace(problem, goal=goal)
    excess = problem.weighting.weights.excess
    if not excess or problem.goal == NO_GOAL or problem.wants_everything:
        return problem
    least = max(1, problem.goal - excess) if problem.wants_a_share else problem.goal
    goal = min(problem.goal + excess, NO_GOAL - 1)
    universe, is_estimate = passes.universe_at(problem.depth)
    if problem.wants_a_share and universe is not None and not is_estimate:
        goal = min(goal, universe)
    return replace(problem, goal=goal, goal_excess=goal - least)


def _constraints(settings: Settings, request: Request, passes: Passes) -> tuple[Batch, Array]:
    """Look up the included and the excluded sets.

    The request's checks are made again, since only the input tells how many sets a line with commas names.
    """
    included, excluded_ids = look_up(passes, request.include, option("include"), request.exclude, request.source)
    if both := passes.dataset.catalogue.labels(included.where(np.isin(included.set_ids, excluded_ids))):
        raise InputError(f"{some_sets(both)} both included and excluded. Take each out of one list.")
    k = min(settings.sizes, default=settings.k)
    if k is not None and len(included) > k:
        raise too_many_includes(len(included), k)
    return included, excluded_ids


def existing_beside(picks: Batch, flag: str, request: Request, passes: Passes) -> Batch:
    """Return the sets of --existing, none of which may be among the `picks`. `flag` is the picks' setting."""
    existing, _ = look_up(passes, request.existing, option("existing"), [], request.source)
    if both := passes.dataset.catalogue.labels(picks.where(np.isin(picks.set_ids, existing.set_ids))):
        raise InputError(f"{some_sets(both)} in both {option('existing')} and {flag}. Take each out of one list.")
    return existing


def look_up(
    passes: Passes, required: list[str], flag: str, excluded: list[str], source: Any = None
) -> tuple[Batch, Array]:
    """Return the required sets, which have to be in the input, and the ids of the excluded ones.

    Both lists are changed in place: a line with commas is replaced with the ids that it lists.
    """
    if not required and not excluded:
        return Batch.empty(), np.zeros(0, np.uint64)
    from maxcov.commands import named_sets

    required[:] = named_sets.settled(passes, required, flag)
    excluded[:] = named_sets.settled(passes, excluded, option("exclude"))
    return named_sets.found(passes, required, flag, excluded, source)


def report_absent_excludes(passes: Passes, labels: list[str]) -> None:
    if labels:
        from maxcov.commands import named_sets

        named_sets.report_absent_excludes(passes, labels)


def _check_budget(settings: Settings, costs: Costs) -> None:
    """Refuse a budget below 1 if all costs are whole numbers, since it was probably meant as a share."""
    budget = None if settings.budget_share else settings.budget_amount
    if budget is not None and 0 < budget < 1 and costs.decimals <= 0:
        raise InputError(
            f"{option(budget=settings.budget)} buys nothing, since the costs are whole numbers.\n"
            f"For a share of the total cost, pass {option(budget=f'{float(100 * budget):.12g}%')}."
        )


def _check_includes(costs: Costs, included: Batch, budget: int) -> None:
    if included.total_cost > budget:
        raise InputError(
            f"the sets of {option('include')} cost {costs.shown(included.total_cost):,} together, which is more than "
            f"the {option('budget')}.\nRaise the budget, or include fewer sets."
        )


def _most_within(budget: int | None, passes: Passes) -> int:
    """Return an upper bound on the number of sets that the budget pays for."""
    if budget is None:
        return NO_LIMIT
    costs = passes.survey.costs
    each = costs.values * LEAST_OF_A_BIN
    spent_before = (each * costs.counts).cumsum() - each * costs.counts
    with np.errstate(divide="ignore", invalid="ignore"):
        fitting = np.where(each > 0, np.ceil((budget - spent_before) / each), np.inf)
    return int(fitting.clip(0, costs.counts).sum())


def goal_of(settings: Settings, weights: Weights, passes: Passes) -> int:
    """Return the coverage to reach, in whole units of weight.

    100% of an estimated universe gives `NO_GOAL`, which means to go on while anything is left to cover.
    """
    if settings.target_amount is None:
        return NO_GOAL
    wanted, is_share = settings.target_amount
    if not is_share:
        return min(math.ceil(wanted * Fraction(10) ** weights.decimals), NO_GOAL - 1)
    universe, is_estimate = passes.universe_at(settings.depth)
    if universe is None:
        return 0  # No set was read.
    if wanted == 1 and is_estimate:
        return NO_GOAL
    return math.ceil(wanted * universe)
