"""Exact figures for picks that the driver does not hold whole."""

import math

import numpy as np

from maxcov.algorithms import candidates
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Counted, Problem
from maxcov.offline.greedy import NO_LIMIT
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import first_sights
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.scans.recount import Recount, RecountTask

_FILLERS = 1024
"""The sets that one search may add, or as many as there are picks."""


def count(passes: Passes, problem: Problem, picks: Batch, distinct: float) -> Counted:
    """One job, in slices of the universe that fit the memory if the picks have about `distinct` elements."""
    return _figures(picks, _run(passes, problem, picks, distinct, search=False))


def count_and_fill(
    passes: Passes, problem: Problem, picks: Batch, distinct: float, ran_dry: bool
) -> tuple[Counted, bool]:
    """A sample can run dry, or overstate a coverage, while real elements are left. Then real sets fill up.

    Also returns whether a search has shown that no set which may be picked would add anything.
    """
    search = ran_dry
    while True:
        findings = _run(passes, problem, picks, distinct, search)
        counted = _figures(picks, findings)
        extras = candidates.choose(findings.sketch("extras"), problem.k, 2**62, problem.excluded)
        if not extras.complete and not len(extras.ids):
            continue
        useful = _useful(counted, problem)
        is_short = len(useful) < problem.allowance.picks and counted.coverage < problem.goal
        is_dry = search and not len(extras.ids)
        if len(useful) == len(picks) and (is_dry or not is_short):
            return counted, is_dry and _any_set_fits(passes, problem, picks)
        picks = picks.take(useful)
        search = is_short
        if is_short and len(extras.ids):
            picks = Batch.concat([picks, _fillers(passes, problem, picks, extras.ids)])


def _any_set_fits(passes: Passes, problem: Problem, picks: Batch) -> bool:
    """A search sees only the sets that the rest of the budget pays for."""
    dearest = passes.survey.histogram("costs").sum_of_largest(1)
    return problem.budget == NO_LIMIT or dearest <= problem.budget - picks.total_cost


def _run(passes: Passes, problem: Problem, picks: Batch, distinct: float, search: bool) -> Findings:
    """With `search`, it also looks for sets that would add something."""
    if not len(picks) and not search:
        return Findings()
    shards = passes.dataset.shards
    depth = problem.settings.depth
    slices = max(1, math.ceil(distinct * min(depth, max(1, len(picks))) / passes.limits.recounted))
    holding = [] if picks.shards is None else [shards[number] for number in np.unique(picks.shards).tolist()]
    others = shards if search else []
    tasks = [RecountTask((*holding, *others), len(holding), universe_slice) for universe_slice in range(slices)]
    scan = Recount(
        problem.weighting,
        picks.set_ids,
        picks.places,
        slices,
        problem.excluded,
        passes.limits.sketch_bytes,
        seed=passes.fresh_seed() if search else 0,
        depth=depth,
        most_cost=None if problem.budget == NO_LIMIT else problem.budget - picks.total_cost,
    )
    return passes.run("search" if search else "recount", scan, tasks).findings


def _figures(picks: Batch, findings: Findings) -> Counted:
    gains = findings.histogram("gains").dense(len(picks))
    return Counted(picks, gains, findings.histogram("unique").dense(len(picks)))


def _useful(counted: Counted, problem: Problem) -> Array:
    """The picks that add something before the goal is reached. Included sets always stay."""
    is_included = np.arange(len(counted.picks)) < len(problem.included)
    before = counted.gains.cumsum() - counted.gains
    is_useful = is_included | ((counted.gains > 0) & (before < problem.goal))
    if problem.settings.polish and is_useful.all():
        # One at a time, since two picks may each make the other needless.
        is_useful[np.flatnonzero(~is_included & (counted.unique == 0))[-1:]] = False
    return np.flatnonzero(is_useful)


def _fillers(passes: Passes, problem: Problem, picks: Batch, ids: Array) -> Batch:
    ids = ids[first_sights(ids)]
    most = min(problem.k - len(picks), max(len(picks), _FILLERS))
    fillers = passes.look_up(ids[:most])
    if fillers.costs is None:
        return fillers
    return fillers.take(np.flatnonzero(fillers.costs.cumsum() <= problem.budget - picks.total_cost))
