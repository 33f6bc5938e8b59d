"""Fetch the elements that some picks leave open, as a pool with all their holders. See docs/algorithm.md."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from maxcov.algorithms import inverting
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem
from maxcov.offline.pool import Pool, transposed
from maxcov_transforms import storage
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Ids
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.scans.residual import Residual, Wanted
from maxcov_transforms.sketches.open_elements import OpenElements

_LARGER_TASKS = 2
"""Fewer tasks save memory, because elements with the same holders take room once in each task that meets them."""


@dataclass(frozen=True)
class Found:
    pool: Pool
    """Each key of this pool is a hash of an element's holders. Its rows have only ids and costs."""
    complete: bool
    """The pool has all the elements that were asked for, and not just a sample."""
    forced: Batch
    """Every full cover has to pick these sets. They are sought only with `Wanted.forces`."""
    elements: int
    """This is the number of distinct elements in the whole input."""


def find(
    passes: Passes,
    problem: Problem,
    taken: Ids,
    wanted: Wanted,
    most_cost: int | None = None,
    kept: Pool | None = None,
) -> Found:
    """Find the elements that the picks with the ids `taken` leave open, and add them to those of the `kept` pool.

    This takes one job, once the pairs are stored by element.
    """
    binned = inverting.of_all(passes, with_costs=True).binned
    tasks = binned.tasks(_LARGER_TASKS)
    known = wanted.known if kept is None else kept.keys
    wanted = replace(wanted, room=wanted.room // len(tasks), seed=passes.fresh_seed(), known=known)
    scan = Residual(problem.weighting, problem.depth, taken, problem.excluded, most_cost, wanted)
    done = binned.runs.run("residual", scan, tasks, for_workers=False)
    passes.universe = done.found.universe
    parts = [] if kept is None else [_elements_of(kept)]
    for part in done.parts():
        stored = storage.load(part.path, part.check)
        stored["holders"] = Ragged(stored["offsets"], stored["holders"])
        parts.append((_rows(passes, stored), OpenElements(*(stored[name] for name in OpenElements._fields))))
    pool = _pool_of(parts)
    passes.holding(len(pool.sets.values))
    forced = _each_once([_rows(passes, done.found.forced.to_fields())])
    return Found(pool, not done.found.has_left_out, forced, done.found.elements)


def _rows(passes: Passes, roster: Fields) -> Batch:
    return replace(Batch.of_ids(roster["ids"]), costs=None if passes.costs is None else roster["costs"])


def _elements_of(pool: Pool) -> tuple[Batch, OpenElements]:
    return pool.rows, OpenElements(pool.keys, pool.values, pool.demands, np.zeros(len(pool.keys)), pool.members)


def _each_once(parts: Sequence[Batch]) -> Batch:
    """Return the distinct rows, in the order of their ids."""
    rows = Batch.concat(parts)
    return rows.take(np.unique(rows.set_ids, return_index=True)[1])


def _pool_of(parts: Sequence[tuple[Batch, OpenElements]]) -> Pool:
    rows = _each_once([own for own, _ in parts])
    renumbered = []
    for own, elements in parts:
        numbers = rows.set_ids.searchsorted(own.set_ids).astype(np.int32)
        renumbered.append(elements._replace(holders=Ragged(elements.holders.offsets, numbers[elements.holders.values])))
    united = OpenElements.united(renumbered)
    del renumbered
    # Sorting by first holder puts the elements of nearby sets close together in memory.
    united = united.take(np.argsort(united.holders.values[united.holders.offsets[:-1]], kind="stable"))
    return Pool(rows, transposed(united.holders, len(rows)), united.signatures, united.values, united.demands)
