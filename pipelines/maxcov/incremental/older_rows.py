"""When the reserve does not know enough of some sets, a further job looks up their rows in the packed input."""

from dataclasses import replace

import numpy as np

from maxcov.algorithms.passes import in_order
from maxcov.commands.session import Session
from maxcov.incremental import reserve_updates
from maxcov.incremental.reserve import FullRunNeeded, Reserve
from maxcov.inputs.packing import shuffle_plan
from maxcov.inputs.packing.faults import raise_faults
from maxcov.inputs.packing.packs import Pack
from maxcov.running.jobs import Done
from maxcov_transforms.batches import histories, runs
from maxcov_transforms.batches.batch import DELETE, Batch
from maxcov_transforms.batches.index import are_among, run_starts
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.job import cost_parts
from maxcov_transforms.job.parse import PARSED_SEED
from maxcov_transforms.job.request import Rule
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.scans.dear import FetchChanges
from maxcov_transforms.scans.tasks import ShardTask
from maxcov_transforms.sketches.subsampling import Weighting


def with_grown_sets(session: Session, reserve: Reserve, ids: Array) -> Reserve:
    """With the sets outside that pairs were added to."""
    ranks = np.unique(runs.ranks_of(ids, PARSED_SEED)).tolist()
    found = in_order(_loaded(session, shuffle_plan.histories_of(session.catalogue, session.jobs, ranks)), ids)
    if reserve.costs and len(found):
        found = cost_parts.attach(reserve.costs, found)
    return replace(reserve_updates.without_raises(reserve, ids), sets=Batch.concat([reserve.sets, found]))


def with_overtaking_changes(session: Session, reserve: Reserve, rows: Batch, old: list[Pack], ties: bool) -> Batch:
    """Tonight's rows, and the changes that were read before but may come after them. `ties` count as such.

    To apply a change again does no harm if all later ones follow it once more.
    """
    if rows.orders is None or reserve.last_order is None:
        return rows
    first = tuple(rows.orders[np.lexsort(rows.orders.T[::-1])[0]].tolist())
    if first > reserve.last_order or (first == reserve.last_order and not ties):
        return rows
    late = rows.set_ids[rows.orders[:, 0] <= reserve.last_order[0]]
    older = _changes(session, "overlap", reserve, old, late, since=first[0])
    merged = Batch.concat([replace(older, prints=np.zeros(len(older), np.uint64)), rows])
    if len(np.unique(np.abs(merged.ops))) > 1:
        raise FullRunNeeded("late changes mix whole sets and pairs")
    return merged


def check_histories(session: Session, reserve: Reserve, rows: Batch, rule: Rule | None) -> None:
    """That tonight's rows fit the sets outside the reserve. If not, the full run gives the verdict."""
    if rule == Rule.LAST_WINS or rows.names is None:
        return
    if session.catalogue.counts.empty_sets:  # Their ids are taken, but no reserve knows them.
        ids = rows.set_ids
    else:
        outside = rows.where(~are_among(rows.set_ids, reserve.sets.set_ids))
        ids = _miscounted(reserve, outside) if rule is None else _not_plainly_in_sequence(reserve, outside)
    if not len(ids):
        return
    events = _changes(session, "check", reserve, session.catalogue.packs, ids)
    try:
        if rule is None:
            histories.live_rows(events)
        else:
            histories.last_changes(events, strict=True)
    except histories.ContradictionError:
        raise FullRunNeeded("a new change does not fit the older ones") from None


def _miscounted(reserve: Reserve, rows: Batch) -> Array:
    """The ids whose inserts less deletes are neither 0 nor 1, as far as the reserve knows."""
    ids, owners = np.unique(rows.set_ids, return_inverse=True)
    if reserve.all_ids is None:
        return ids[:0]
    nets = reserve.all_ids.holders(ids) + np.bincount(owners, rows.ops, len(ids))
    return ids[(nets < 0) | (nets > 1)]


def _not_plainly_in_sequence(reserve: Reserve, rows: Batch) -> Array:
    """A delete by id is always allowed, and so is an insert of an id that is free. The ids with other changes."""
    if not len(rows):
        return rows.set_ids
    rows = rows.take(np.lexsort((rows.places, rows.set_ids)))
    ids = rows.set_ids
    was_free = False if reserve.all_ids is None else reserve.all_ids.holders(ids) == 0
    is_delete = rows.ops == DELETE
    is_free = np.where(run_starts(ids), was_free, np.roll(is_delete, 1))
    return ids[np.where(is_delete, reserve_updates.name_elements(rows), ~is_free)]


def _changes(
    session: Session, name: str, reserve: Reserve, packs: list[Pack], ids: Array, since: int | None = None
) -> Batch:
    catalogue = session.catalogue
    scan = FetchChanges(Weighting(), np.unique(ids), since)
    tasks = [ShardTask((shard,)) for pack in packs for shard in pack.shards(since)]
    source = (catalogue.key, [pack.key for pack in packs])
    done = session.jobs.run(name, source, scan, tasks, costs=reserve.costs)
    raise_faults(done.findings, catalogue)
    return _loaded(session, done)


def _loaded(session: Session, done: Done) -> Batch:
    if done.size > session.limits.memory // 4:
        raise FullRunNeeded("the older rows that tonight needs are more than --memory holds")
    return Batch.concat(list(map(load_shard, done.parts())))
