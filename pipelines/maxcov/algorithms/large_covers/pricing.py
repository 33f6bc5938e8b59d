"""Find dual prices for the whole input from rounds on a sample of its rare elements. See docs/algorithm.md."""

import math
from typing import NamedTuple

import numpy as np

from maxcov.algorithms import residual
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem
from maxcov.algorithms.residual import Found
from maxcov.offline.greedy import NO_LIMIT
from maxcov.offline.memo import remembered
from maxcov.offline.pool import Pool
from maxcov.offline.search import lagrangian
from maxcov.offline.search.components import Components
from maxcov.offline.search.lagrangian import Relaxation, Start
from maxcov.offline.search.meter import Meter
from maxcov_transforms.batches.kernel import Ids
from maxcov_transforms.scans.residual import Wanted

_ROUNDS = 3
_STEPS = 300
_LAST_STEPS = 600
_HOLDERS_IN_THE_CORE = 3
"""The core gets this many holders of each sampled element: those with the lowest reduced costs."""
_KEPT_SHARE = 0.6
"""The elements of earlier rounds may keep this share of the room."""
_AMPLY = 1.2
"""An element with the price 0 leaves the sample if the relaxation covers it this many times as often as needed."""


class Leeway(NamedTuple):
    """This describes what a target below 100% lets a cover leave out."""

    slack: int
    """This much weight may stay uncovered."""
    rate: float
    """Covering one more unit of weight costs about this much."""
    heavy: float
    """The last picks gain about this much each. A lighter element's price is capped in proportion to its weight."""


def is_allowed(problem: Problem) -> bool:
    parameters = problem.parameters
    return parameters.polish and not parameters.exact and not parameters.incremental


def core_and_bound(
    passes: Passes, problem: Problem, taken: Ids, found: Found, leeway: Leeway | None = None
) -> tuple[Ids, int]:
    """Return the ids of the core, and a lower bound on what the goal costs beside the `taken` sets.

    `found` is the first sample of open elements.
    """
    effort = problem.parameters.effort
    rounds = 1 if found.complete else max(1, _ROUNDS + int(np.log2(effort) // 2))
    pool = found.pool
    start = Start.cold(pool, leeway.rate if leeway else np.inf)
    least = 0
    for rounds_left in reversed(range(rounds)):
        steps = max(1, int((_STEPS if rounds_left else _LAST_STEPS) * effort**0.5))
        with passes.progress.working("tuning the bound"):
            relaxation, proven = _relaxed(pool, start, steps, leeway.slack if leeway else None)
        least = max(least, proven)
        if rounds_left:
            kept = _worth_keeping(pool, relaxation, int(_KEPT_SHARE * passes.limits.residual))
            rows = np.flatnonzero(relaxation.shares)
            room = passes.limits.residual - len(kept.sets.values)
            heavy = leeway.heavy if leeway else 1
            wanted = Wanted(room, ids=pool.ids[rows], shares=relaxation.shares[rows], heavy=heavy)
            found = residual.find(passes, problem, taken, wanted, kept=kept)
            start = relaxation.start_for(found.pool, pool)
            pool = found.pool
    holders = math.ceil(_HOLDERS_IN_THE_CORE * effort**0.5)
    is_favoured = lagrangian.favoured(pool, relaxation.reduced.clip(0), holders)
    return pool.ids[is_favoured | (relaxation.shares > 0)], least


def _relaxed(pool: Pool, start: Start, steps: int, slack: int | None) -> tuple[Relaxation, int]:
    """Return the relaxation, and the lower bound on the cost that it proves."""
    relaxation = _relaxation(pool, start, steps, slack)
    if slack is None:
        return relaxation, int(lagrangian.least_costs(pool, relaxation.duals, Components.of(pool)).sum())
    return relaxation, lagrangian.least_cost_with_slack(pool, relaxation.duals, slack)


@remembered
def _relaxation(pool: Pool, start: Start, steps: int, slack: int | None) -> Relaxation:
    """Relax each connected component on its own, unless there is a slack, which they all share."""
    if slack is None:
        return lagrangian.relax_by_components(pool, start, steps)
    return lagrangian.relax(pool, start, steps, Meter(NO_LIMIT), slack)


def _worth_keeping(pool: Pool, relaxation: Relaxation, room: int) -> Pool:
    """Keep the elements with the highest dual prices, and then those that are only just covered."""
    covered = pool.members.sums((relaxation.shares * 1024).astype(np.int16)[pool.members.values]) / 1024
    order = np.lexsort((covered / pool.demands, -relaxation.duals))
    is_kept = (relaxation.duals > 0) | (covered < _AMPLY * pool.demands)
    is_kept[order[pool.members.sizes[order].cumsum() > room]] = False
    return pool.only(np.arange(len(pool)), gone=~is_kept)
