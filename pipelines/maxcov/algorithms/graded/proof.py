"""Prove bounds on all selections at their true values."""

import math
from dataclasses import dataclass, replace

import numpy as np

from maxcov.algorithms import likely_bounds
from maxcov.algorithms.graded.shortlisting import Held
from maxcov.algorithms.graded.values import Search
from maxcov.algorithms.problem import Problem, usage_of_limits
from maxcov.offline.bounds import Bounds, Certificate, max_usage_of
from maxcov.offline.graded import duals
from maxcov.offline.greedy import NO_LIMIT, Capacity
from maxcov.offline.multipliers import Multipliers
from maxcov.offline.prices import Knapsack
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.graded.pairs import worths
from maxcov_transforms.sketches.usage import BY_COST, BY_COUNT


@dataclass
class WithLevels(Bounds):
    """These bounds also use the solver's bounds on exact levels, each unit of which is `scale` units here."""

    levels: Bounds | None = None
    scale: int = 1

    def most(self, capacity: Capacity) -> int:
        on_levels = NO_LIMIT if self.levels is None else self.scale * self.levels.most(capacity)
        return min(super().most(capacity), on_levels)


def certificates(
    problem: Problem, held: Held, rows: Array, rounded: int, search: Search | None, decimals: int, work: int
) -> list[Certificate]:
    """Tune dual prices at the true values. If a search may have missed sets, their bounds are only likely to hold."""
    lists = held.lists
    knapsacks = _knapsacks(problem, held, rows)
    found = []
    for knapsack in knapsacks:
        tuned = duals.tuned(lists, knapsack, rows, work // len(knapsacks))
        more = rounded + int(held.guesses.sum())
        if search is not None and not search.is_exact:
            more += _likely_missed(problem, held, tuned.thresholds + held.guesses, search, decimals)
        found.append(duals.certificate(lists, knapsack, tuned, more * problem.depth))
    return found


def _knapsacks(problem: Problem, held: Held, rows: Array) -> list[Knapsack]:
    """Return the knapsacks to bound. With a target, the picks are compared with the selections that spend as much."""
    pool, included = held.lists.pool, held.lists.included
    capacity = problem.capacity
    usages = [usage_of_limits(capacity, problem.has_costs), BY_COUNT, BY_COST]
    if problem.target is not None:
        capacity = Capacity(len(rows), pool.cost(rows))
        usages = [BY_COST if problem.has_costs else BY_COUNT]
    multipliers = None
    if pool.groups is not None:
        multipliers = Multipliers.none(pool.groups.after(included))
    left = problem.beside_included(capacity)
    capacities = {usage: max_usage_of(left, usage) for usage in usages}
    return [Knapsack(pool, usage, room, multipliers) for usage, room in capacities.items() if room is not None]


def _likely_missed(problem: Problem, held: Held, thresholds: Array, search: Search, decimals: int) -> int:
    """Return a likely bound on the total by which the elements' best missed sets exceed their thresholds."""
    audit = search.audit
    assert audit is not None
    whole = replace(problem.weighting, stride=1)
    own = np.append(thresholds, 0)[KeyIndex(held.keys).find(audit.keys)]
    excess = int((worths(whole.values(audit.keys), audit.best_missed, decimals, up=True) - own).clip(0).sum())
    # No cosine is above 1, and an element without a list has the threshold 0.
    most = int((worths(whole.values(held.keys), np.ones(1), decimals, up=True) - thresholds).max(initial=0))
    if len(held.keys) < search.elements:
        most = math.ceil(whole.weights.heaviest * 10.0**decimals)
    return -(
        -likely_bounds.of_uniform_sample(excess, most, len(problem.sizes) or 1) * search.elements // len(audit.keys)
    )
