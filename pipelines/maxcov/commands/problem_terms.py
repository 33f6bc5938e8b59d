"""Translate the user's settings into the terms of the algorithms."""

import math
from dataclasses import replace
from fractions import Fraction

from maxcov.algorithms.problem import Parameters, Problem, usage_of_limits
from maxcov.offline.greedy import NO_LIMIT, Capacity
from maxcov.settings import Settings
from maxcov_transforms.scans.costs import Costs
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.sketches.usage import BY_COST, Usage

_MOST_BUDGET = 2**61
"""No input's costs add up to more units than this."""


def with_shares_settled(settings: Settings, live_sets: int, costs: Costs | None) -> Settings:
    """Turn shares for k and the budget into amounts. A share is a limit, so k is rounded down, but not below 1."""
    if settings.k_share:
        settings = replace(settings, k=max(1, math.floor(settings.k_share * live_sets)))
    if costs is not None and costs.total is not None:
        settings = replace(settings, total_cost=costs.total / Fraction(10) ** costs.decimals)
    return settings


def budget_of(settings: Settings, costs: Costs | None) -> int:
    if costs is None or settings.budget_amount is None:
        return NO_LIMIT
    return min(costs.within(settings.budget_amount), _MOST_BUDGET)


def most_cost_of(settings: Settings, costs: Costs | None) -> int | None:
    """Return the most units that a selection within the budget can cost, once its costs are rounded up."""
    if costs is None or settings.budget_amount is None:
        return None
    return budget_of(settings, costs) + costs.excess


def usage_of(settings: Settings, costs: Costs | None) -> Usage:
    """Return the usage by which greedy first ranks the sets. With a target it is the objective, until a limit binds."""
    if settings.target is not None and settings.has_costs:
        return BY_COST
    return usage_of_limits(_capacity_of(settings, costs), settings.has_costs)


def problem_in(settings: Settings, weighting: Weighting, costs: Costs | None, k: int) -> Problem:
    """Build the problem without the parts that depend on the input: the goal, and the sets that the user names."""
    parameters = Parameters(
        algorithm=settings.algorithm,
        epsilon=settings.epsilon,
        seed=settings.seed,
        effort=settings.effort,
        polish=settings.polish,
        exact=settings.exact,
        time_limit=settings.time_limit,
        incremental=settings.incremental,
        keeps_prices=settings.incremental and not settings.questions,
        memory=str(settings.memory) if settings.memory_given else None,
    )
    return Problem(
        parameters,
        weighting,
        k,
        depth=settings.depth,
        target=settings.target_amount,
        has_costs=settings.has_costs,
        capacity=_capacity_of(settings, costs),
        sizes=settings.sizes,
        top=settings.top,
        usage=usage_of(settings, costs),
        cost_excess=0 if costs is None else costs.excess,
    )


def _capacity_of(settings: Settings, costs: Costs | None) -> Capacity:
    return Capacity(min(settings.k or NO_LIMIT, NO_LIMIT), budget_of(settings, costs))
