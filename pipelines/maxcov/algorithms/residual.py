"""What some picks leave uncovered, as a pool whose elements have all their holders. See docs/algorithm.md."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem
from maxcov.offline.pool import Pool, transposed
from maxcov.running.jobs import Done
from maxcov_transforms import storage
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Ids
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.scans.by_element import SliceTask, Slicing
from maxcov_transforms.scans.residual import Residual, ResidualTotals, Wanted
from maxcov_transforms.sketches.open_elements import OpenElements
from maxcov_transforms.sketches.subsampling import Weighting


@dataclass(frozen=True)
class Found:
    pool: Pool
    """Its keys are signatures, and its rows have only ids and costs."""
    complete: bool
    """It has all the elements that were asked for."""
    forced: Batch
    elements: int
    """In the whole input."""


def count_universe(passes: Passes, weighting: Weighting, depth: int) -> None:
    _run(passes, "count", _scan(passes, weighting, depth))


def find(
    passes: Passes,
    problem: Problem,
    taken: Ids,
    wanted: Wanted,
    most_cost: int | None = None,
    kept: Pool | None = None,
) -> Found:
    """One job. `taken` are the ids of the picks, and the elements of the `kept` pool stay."""
    wanted = replace(wanted, seed=passes.fresh_seed(), known=wanted.known if kept is None else kept.keys)
    scan = _scan(passes, problem.weighting, problem.depth)
    scan = replace(scan, taken=taken, excluded=problem.excluded, most_cost=most_cost, wanted=wanted)
    done = _run(passes, "residual", scan)
    parts = [] if kept is None else [_elements_of(kept)]
    forced = []
    for part in done.parts():
        stored = storage.load(part.path, part.check)
        rows = replace(Batch.of_ids(stored["ids"]), costs=None if passes.costs is None else stored["costs"])
        stored["holders"] = Ragged(stored["offsets"], stored["holders"])
        parts.append((rows, OpenElements(*(stored[name] for name in OpenElements._fields))))
        forced.append(rows.take(np.arange(stored["forced"])))
    pool = _pool_of(parts)
    passes.holding(len(pool.sets.values))
    return Found(pool, not done.found.has_left_out, _each_once(forced), done.found.elements)


def _run(passes: Passes, name: str, scan: Residual) -> Done[ResidualTotals]:
    shards = tuple(passes.dataset.shards)
    done = passes.run(name, scan, [SliceTask(shards, number) for number in range(scan.slicing.slices)])
    passes.universe = done.found.universe
    return done


def _scan(passes: Passes, weighting: Weighting, depth: int) -> Residual:
    dataset = passes.dataset
    are_distinct = dataset.regrouped or dataset.catalogue.has_each_id_once
    ids_repeat = not are_distinct and any(load_shard(shard).ids is not None for shard in dataset.shards[:1])
    return Residual(weighting, Slicing.of(passes.pairs, passes.limits.sliced), depth, ids_repeat)


def _elements_of(pool: Pool) -> tuple[Batch, OpenElements]:
    return pool.rows, OpenElements(pool.keys, pool.values, pool.demands, np.zeros(len(pool.keys)), pool.members)


def _each_once(parts: Sequence[Batch]) -> Batch:
    """In the order of their ids."""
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
    # Elements of one neighbourhood then lie together in memory, if their sets do.
    united = united.take(np.argsort(united.holders.values[united.holders.offsets[:-1]], kind="stable"))
    return Pool(rows, transposed(united.holders, len(rows)), united.signatures, united.values, united.demands)
