"""Bring each element's shortlist, its best sets, to the driver as far as the memory allows."""

from dataclasses import dataclass, replace

import numpy as np

from maxcov.algorithms.graded import levels
from maxcov.algorithms.graded.levels import Levels
from maxcov.algorithms.graded.values import Valued
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem
from maxcov.offline.graded.shortlists import Shortlists
from maxcov.offline.pool import Pool
from maxcov.running.jobs import Done
from maxcov_transforms import storage
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, Keys, release_freed_memory
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.scans.graded.shortlists import Shortlist, Shortlisted
from maxcov_transforms.sketches.subsampling import Weighting, Weights
from maxcov_transforms.wording import option

_SHORTEST = 64


@dataclass(frozen=True)
class Held:
    lists: Shortlists
    keys: Keys
    guesses: Array
    """Each element's amounts are measured from this value. See `Ranked.guesses`."""


def find(
    passes: Passes, problem: Problem, valued: Valued, of: Levels, picks: Batch, decimals: int
) -> tuple[Shortlisted, Held | None]:
    """Fetch the shortlists in two jobs.

    If they do not fit in memory, only the first job runs, to count the universe.
    """
    needed = max(of.elements * (1 + min(problem.depth, problem.k)) // 2, passes.sizes.total)
    if problem.parameters.memory is None:
        passes.try_to_grow_memory(needed)
    fits = needed <= passes.limits.covered
    if not fits:
        passes.progress.warn(
            "the memory is too small to work with the exact values, so the picks were chosen by rounded values and the "
            f"upper bound is loose. To improve both, give {option(memory=passes.limits.needed_for(needed))}."
        )
    scan = Shortlist(
        valued.weighting,
        picks.set_ids,
        problem.excluded,
        problem.depth,
        decimals,
        shortest=max(_SHORTEST, levels.reach_of(passes, problem, min(problem.sizes, default=len(picks)) or 1)),
        room=fits * passes.limits.entries / max(1, valued.pairs),
        length=valued.cut_at,
        guesses=problem.target is None,
        is_narrow=levels.is_large(valued.by_element),
    )
    binned = valued.by_element.binned
    done = binned.runs.run("shortlist", scan, binned.tasks())
    if 2 * done.found.blurred > of.elements:
        passes.progress.warn(
            "the weights and values span more digits than can be added exactly, so after rounding, most elements "
            "get nearly the same value from every set. "
            "Lower the largest weights or scores, or any distance that is far above all others."
        )
    if not fits or not done.found.pairs:
        return done.found, None
    return done.found, _held(done, _all_sets(of.passes, problem), problem, np.int32 if scan.is_narrow else np.int64)


def _all_sets(passes: Passes, problem: Problem) -> Pool:
    """Return a pool of all sets without their elements. Included sets are added, since an empty one is not live."""
    live = passes.fetch_all(Weighting(Weights(default=0))).live
    included = problem.included
    rows = Batch.concat([live, included.where(~np.isin(included.set_ids, live.set_ids))])
    rows = rows.take(np.argsort(rows.set_ids))
    nothing = Ragged(np.zeros(len(rows) + 1, np.int64), np.zeros(0, np.int32))
    return replace(Pool.empty(), rows=rows, sets=nothing).with_groups(problem.groups, problem.witnesses)


def _held(done: Done[Shortlisted], pool: Pool, problem: Problem, kind: type) -> Held:
    index = KeyIndex(pool.ids)
    rows = np.empty(done.found.pairs, np.int32)
    amounts: Array = np.empty(done.found.pairs, kind)
    of_elements = []
    filled = 0
    for part in done.parts():
        stored = storage.load(part.path, part.check)
        span = slice(filled, filled := filled + len(stored["ids"]))
        rows[span], amounts[span] = index.find(stored["ids"]), stored["amounts"]
        of_elements.append([stored[name].copy() for name in ("keys", "guesses", "floors", "sizes")])
    keys, guesses, floors, sizes = map(np.concatenate, zip(*of_elements, strict=True))
    release_freed_memory()
    included = pool.rows_of(problem.included.set_ids)
    return Held(
        Shortlists(pool, Ragged.from_sizes(sizes, rows), amounts, floors, problem.depth, included), keys, guesses
    )
