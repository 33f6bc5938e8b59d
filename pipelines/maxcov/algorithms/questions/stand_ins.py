"""For --stand-ins, one job fetches the picks, and another tries every other set in place of each pick."""

from dataclasses import dataclass

import numpy as np

from maxcov.algorithms.cover import makes_room
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem
from maxcov.offline.greedy import NO_LIMIT
from maxcov_transforms import storage
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.scans.questions.stand_ins import StandIns
from maxcov_transforms.sketches.owners import Owners
from maxcov_transforms.wording import option

_ELEMENTS_FOR_ONE = 2
"""The pool is gone by now, so the memory holds this many times as many covered elements as it did while solving."""
_FIGURES = ("picks", "gains", "worths")


@dataclass(frozen=True)
class Found:
    sets: Batch
    picks: Array
    """Each of the `sets` stands in for the pick at this position. A pick that no set may replace is left out."""
    losses: Array
    """For every pick, this is the coverage that is lost if its stand-in, or else nothing, replaces it."""


def find(passes: Passes, problem: Problem, picks: Batch) -> Found | None:
    """Find the stand-ins. Warn and return None if the memory does not hold what the picks cover."""
    if (owners := _owners(passes, problem, picks)) is None:
        return None
    depth = problem.depth
    _, losses = owners.amounts(problem.weighting.values(owners.index.keys), len(picks))
    is_covered = owners.holders >= depth
    critical = owners.ranks_holding(owners.holders == depth)
    holders = Ragged.from_sizes(critical.sizes[is_covered], critical.values)
    most_costs = np.full(len(picks), NO_LIMIT)
    if problem.budget != NO_LIMIT and picks.costs is not None:
        most_costs = picks.costs + (problem.budget - picks.total_cost)
    groups = problem.groups.after(picks)
    keys = owners.index.keys[is_covered]
    del owners
    scan = StandIns(problem.weighting, keys, holders, picks.without_elements(), most_costs, groups, problem.excluded)
    sets = Batch.empty()
    figures = np.zeros((len(_FIGURES), 0), np.int64)
    for part in passes.run("stand-ins", scan).parts():
        stored = storage.load(part.path, part.check)
        sets = Batch.concat([sets, Batch.from_arrays(stored)])
        figures = np.hstack([figures, [stored[name] for name in _FIGURES]])
        served, gains, worths = figures
        order = np.lexsort((sets.set_ids, -worths, -gains, served))
        best = order[np.unique(served[order], return_index=True)[1]]
        sets = sets.take(best)
        figures = figures[:, best]
    losses[figures[0]] -= figures[1]
    return Found(sets, figures[0], losses)


def _owners(passes: Passes, problem: Problem, picks: Batch) -> Owners | None:
    ranks = KeyIndex(picks.set_ids)
    owners = Owners(problem.depth)
    for batch in passes.fetch(picks.set_ids, problem.weighting).batches(picks.set_ids):
        owners.add(batch.sets, ranks.find(batch.set_ids))
        if not makes_room(passes, problem, len(owners.index) // _ELEMENTS_FOR_ONE):
            needed = passes.limits.needed_for(passes.sizes.sum_of_largest(len(picks)) / _ELEMENTS_FOR_ONE)
            passes.progress.warn(
                "no stand-ins were sought, since the picks cover more elements than the memory holds. "
                f"To get them, give {option(memory=needed)}."
            )
            return None
    passes.holding(len(owners.index))
    return owners
