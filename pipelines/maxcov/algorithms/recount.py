"""Exact figures for picks that the driver does not hold whole."""

import math
from dataclasses import dataclass

import numpy as np

from maxcov.algorithms import candidates
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.recount import Recount, RecountTask


@dataclass(frozen=True)
class Counted:
    picks: Batch
    gains: Array
    unique: Array


def count(
    passes: Passes, problem: Problem, picks: Batch, distinct: float, search: bool = False
) -> tuple[Counted, Array]:
    """One job, in slices of the universe that fit the memory if the picks have about `distinct` elements.

    With `search`, also the ids of sets that would add something, best first.
    """
    shards = passes.dataset.shards
    slices = max(1, math.ceil(distinct / passes.limits.keys))
    holding = [] if picks.shards is None else [shards[number] for number in np.unique(picks.shards).tolist()]
    others = shards if search else []
    tasks = [RecountTask((*holding, *others), len(holding), universe_slice) for universe_slice in range(slices)]
    seed = passes.fresh_seed() if search else 0
    scan = Recount(
        problem.weighting, picks.set_ids, picks.places, slices, problem.excluded, passes.limits.sketch_bytes, seed
    )
    if not len(picks) and not search:
        tasks = []
    findings = passes.run("search" if search else "recount", scan, tasks).findings
    gains, unique = (findings.histogram(name).dense(len(picks)) for name in ("gains", "unique"))
    extras = candidates.choose(findings.sketch("extras"), problem.k, 2**62, problem.excluded)
    if not extras.complete and not len(extras.ids):
        return count(passes, problem, picks, distinct, search)
    return Counted(picks, gains, unique), extras.ids[np.sort(np.unique(extras.ids, return_index=True)[1])]


def count_and_fill(passes: Passes, problem: Problem, picks: Batch, distinct: float, sampled_short: bool) -> Counted:
    """A sample can run dry, or overstate a coverage, while real elements are left. Then real sets fill up."""
    forced = len(problem.included)
    search = sampled_short
    while True:
        counted, extras = count(passes, problem, picks, distinct, search)
        useful = np.flatnonzero((counted.gains > 0) | (np.arange(len(picks)) < forced))
        useful = useful[: needed(counted.gains[useful], problem)]
        short = len(useful) < problem.k and int(counted.gains.sum()) < problem.goal
        if len(useful) == len(picks) and not (short and (len(extras) or not search)):
            return counted
        picks = picks.take(useful)
        search = short
        if short and len(extras):
            most = min(problem.k - len(picks), max(len(picks), 1024))
            picks = Batch.concat([picks, passes.look_up(extras[:most])])


def needed(gains: Array, problem: Problem) -> int:
    """How many of the picks it takes to reach the goal. Included sets always stay."""
    return max(len(problem.included), min(len(gains), int(np.searchsorted(gains.cumsum(), problem.goal)) + 1))
