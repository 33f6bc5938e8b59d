"""The user's settings in the terms of the algorithms."""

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
"""No input's costs add up to more."""


def with_shares_settled(settings: Settings, live_sets: int, costs: Costs | None) -> Settings:
    """A share is a limit, so it is rounded down. But no k is less than 1."""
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
    """The most units that a selection can cost which fits the budget before its costs are rounded up."""
    if costs is None or settings.budget_amount is None:
        return None
    return budget_of(settings, costs) + costs.excess


def usage_of(settings: Settings, costs: Costs | None) -> Usage:
    """What greedy goes by at first. With a target that is the aim, as long as no limit stops it."""
    if settings.target is not None and settings.has_costs:
        return BY_COST
    return usage_of_limits(_capacity_of(settings, costs), settings.has_costs)


def problem_in(settings: Settings, weighting: Weighting, costs: Costs | None, k: int) -> Problem:
    """Without what only the input can tell: the goal, and the sets that are named."""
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
