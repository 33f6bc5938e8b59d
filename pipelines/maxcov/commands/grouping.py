"""Add the groups that the settings point to, and their limits, to a problem."""

from dataclasses import replace
from fractions import Fraction

from maxcov.algorithms import group_setup
from maxcov.algorithms.group_shares import Shares
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem
from maxcov.commands.request import Request
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.side import float_ids, numbering, stored_groups
from maxcov.inputs.side.groups import GroupsOfInput
from maxcov.running.jobs import Jobs
from maxcov.settings import Settings
from maxcov.settings.rules import is_proportional
from maxcov_transforms.wording import option


def limited(problem: Problem, settings: Settings, request: Request, passes: Passes, jobs: Jobs) -> Problem:
    shares = _shares(settings, passes) if is_proportional(settings.per_group) else None
    if settings.rows_have_groups:
        return group_setup.with_own_groups(passes, problem, request.per_group, shares)
    catalogue = passes.dataset.catalogue
    if request.long_groups is not None:
        if stored_groups.can_store(catalogue):
            stored = stored_groups.StoredGroups(request.long_groups, passes.dataset, jobs, request.source)
            return group_setup.with_stored_groups(passes, problem, stored, shares)
        request.groups = request.long_groups.held()
    return group_setup.with_groups(passes, problem, groups_of(request, catalogue), shares)


def groups_of(request: Request, catalogue: Catalogue) -> GroupsOfInput:
    """Match the table of groups to the input, after spelling its ids as the input does."""
    assert request.groups is not None
    request.groups = replace(request.groups, labels=float_ids.of_sets(catalogue)(request.groups.labels))
    numbering.check(option("groups"), request.groups.keys, "set", catalogue, request.source)
    return GroupsOfInput(request.groups, catalogue)


def _shares(settings: Settings, passes: Passes) -> Shares:
    """Return the share of all sets and of the total cost that may be picked.

    The budget is not rounded to whole units, since a group's part of it may be whole even if the budget is not.
    """
    live, cost = max(1, passes.sizes.total), max(1, passes.survey.total_cost)
    of_sets = None if settings.k is None else Fraction(min(settings.k, live), live)
    of_cost = None
    if passes.costs is not None and settings.budget_amount is not None:
        of_cost = min(settings.budget_amount * Fraction(10) ** passes.costs.decimals / cost, Fraction(1))
    return Shares(of_sets, of_cost, usual_cost=max(1, cost // live))
