"""When the reserve does not know enough of some sets, a further job looks up their rows in the parsed input."""

from dataclasses import replace

import numpy as np

from maxcov.algorithms.passes import in_order
from maxcov.commands.session import Session
from maxcov.incremental import reserve_updates
from maxcov.incremental.reserve import FullRunNeeded, Reserve
from maxcov.inputs.packing import faults, line_order, shuffle_plan
from maxcov.inputs.packing.packs import Pack
from maxcov.running.jobs import Done
from maxcov_transforms.batches import hashing, histories, runs, set_ids, timelines
from maxcov_transforms.batches.batch import DELETE, INSERT, Batch
from maxcov_transforms.batches.index import KeyIndex, are_among, first_sights, run_starts
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.job.parse import PARSED_SEED
from maxcov_transforms.job.request import Rule
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.scans.by_price import FetchChanges
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import ShardTask
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.wording import option


def with_grown_sets(session: Session, reserve: Reserve, ids: Array) -> Reserve:
    """Look up the sets with these ids, which have had pairs added, and put them into the reserve."""
    ranks = np.unique(runs.ranks_of(ids, PARSED_SEED)).tolist()
    done = shuffle_plan.histories_of(session.catalogue, session.jobs, ranks)
    found = in_order(_loaded(session, done), ids)
    if done.findings.replayed.has_shared_pairs:
        reserve = replace(reserve, has_shared_pairs=True)
    if reserve.costs and len(found):
        found = reserve.costs.attach(found)
    return replace(reserve_updates.without_raises(reserve, ids), sets=Batch.concat([reserve.sets, found]))


def with_overtaking_changes(session: Session, reserve: Reserve, rows: Batch, old: list[Pack], ties: bool) -> Batch:
    """Add to the new `rows` the changes that an earlier run has read but whose order may be later.

    With `ties`, an equal order counts as later. Applying a change again does no harm if all later ones follow it again.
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


def with_other_holders(
    session: Session, reserve: Reserve, new: Batch, rows: Batch, old: list[Pack]
) -> tuple[Reserve, Batch]:
    """Replace a kept set by its whole history if several rows of a database's table may hold one of its pairs.

    The reserve knows its pairs, but not which rows hold them. The history is added to `rows`, which include the `new`.
    """
    if new.stamps is None:
        return reserve, rows
    ids = _with_uncertain_pairs(reserve, new.where(new.sets.sizes == 1))
    if reserve.has_shared_pairs:
        ids = np.append(ids, rows.set_ids[rows.ops < 0])
    if len(ids):
        older = _changes(session, "holders", reserve, old, ids)
        rows = Batch.concat([replace(older, prints=np.zeros(len(older), np.uint64)), rows])
        reserve = replace(reserve, sets=reserve.sets.where(~are_among(reserve.sets.set_ids, ids)))
    is_shared = reserve.has_shared_pairs or timelines.judged(rows).has_shared_pairs
    return replace(reserve, has_shared_pairs=is_shared), rows


def _with_uncertain_pairs(reserve: Reserve, rows: Batch) -> Array:
    """Return the sets with a pair that, by count, more of the table's rows hold than the new changes account for."""
    assert rows.orders is not None
    hashes = _pair_hashes(rows)
    pairs = KeyIndex().add(hashes)
    was_held = are_among(hashes, _pair_hashes(reserve.sets.where(are_among(reserve.sets.set_ids, rows.set_ids))))
    events = hashes
    for column in (rows.ops, *rows.orders.T):
        events = hashing.mixed(events + column.astype(np.uint64), np.uint64(0))
    distinct = first_sights(events)
    is_sure = ~timelines.guesses(rows)
    holders = was_held + np.bincount(pairs[distinct], (np.sign(rows.ops) * is_sure)[distinct])[pairs]
    is_added = np.bincount(pairs, (rows.ops > 0) & ~timelines.judged(rows).overruled)[pairs] > 0
    return rows.set_ids[holders > is_added]


def _pair_hashes(rows: Batch) -> Array:
    return np.repeat(hashing.mixed(rows.set_ids, np.uint64(0)), rows.sets.sizes) + rows.sets.values


def check_histories(session: Session, reserve: Reserve, rows: Batch, rule: Rule | None) -> None:
    """Check that the new rows fit the older ones. Older rows are looked up only for sets where that is in doubt."""
    if rule == Rule.LAST_WINS or rows.names is None:
        return
    catalogue = session.catalogue
    if catalogue.counts.empty_sets:  # Their ids are taken, but no reserve knows them.
        ids = rows.set_ids
    elif rule is None:
        ids = _miscounted(reserve, rows)
        if catalogue.counts.deletes and not line_order.is_arbitrary(catalogue):
            ids = np.append(ids, _perhaps_repeated(reserve, rows))
    else:
        ids = _not_plainly_in_sequence(reserve, rows.where(~are_among(rows.set_ids, reserve.sets.set_ids)))
    if not len(ids):
        return
    events = _changes(session, "check", reserve, catalogue.packs, ids)
    if rule is None:
        faults.live_rows(catalogue, events)  # A full run checks only a sample, and might let it pass.
        return
    try:
        histories.last_changes(events, strict=True)
    except histories.ContradictionError:
        raise FullRunNeeded("a new change does not fit the older ones") from None


def _live_before(reserve: Reserve, ids: Array) -> tuple[Array, Array]:
    """Return how many live sets had each id in the previous run, and a mask of the ids for which that is known.

    It is known for the sets in the reserve, and for the ids in its sample.
    """
    is_kept = are_among(ids, reserve.sets.set_ids)
    sample = reserve.id_sample
    if sample is None:
        return is_kept.astype(np.int64), is_kept
    return np.maximum(sample.holders(ids), is_kept), is_kept | (sample.weighting.values(ids) > 0)


def _miscounted(reserve: Reserve, rows: Batch) -> Array:
    """Return the ids whose inserts less deletes are neither 0 nor 1, as far as the reserve knows."""
    ids, owners = np.unique(rows.set_ids, return_inverse=True)
    before, is_known = _live_before(reserve, ids)
    nets = before + np.bincount(owners, rows.ops, len(ids))
    return ids[is_known & ((nets < 0) | (nets > 1))]


def _perhaps_repeated(reserve: Reserve, rows: Batch) -> Array:
    """Return the ids that have a new event twice in a row, or whose first new event may repeat their last older one.

    Such a first event changes nothing, and a later one has to undo it, or else the set is miscounted anyway.
    """
    assert rows.prints is not None
    prints = np.where(rows.prints == 0, set_ids.fingerprints(rows.sets), rows.prints)
    order, is_repeat = histories.repeats(rows, prints)
    ids, ops, prints = rows.set_ids[order], rows.ops[order], prints[order]
    is_first = run_starts(ids)
    owners = is_first.cumsum() - 1
    before, is_known = _live_before(reserve, ids[is_first])
    changes_nothing = is_known & ((ops[is_first] == INSERT) == (before > 0))
    is_undone = np.bincount(owners, ops * (prints == prints[is_first][owners])) == 0
    return np.append(ids[is_repeat], ids[is_first][changes_nothing & is_undone])


def _not_plainly_in_sequence(reserve: Reserve, rows: Batch) -> Array:
    """Return the ids with changes other than a delete by id or an insert of a free id, which are always allowed."""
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
    faults.raise_faults(done.findings, catalogue)
    return _loaded(session, done)


def _loaded(session: Session, done: Done[Summaries]) -> Batch:
    if done.size > session.limits.memory // 4:
        raise FullRunNeeded(f"the older rows that have to be looked up do not fit in {option('memory')}")
    return Batch.concat(list(map(load_shard, done.parts())))
