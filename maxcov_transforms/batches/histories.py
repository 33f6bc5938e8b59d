"""This module works out which sets a log leaves alive, and where the log contradicts itself."""

from dataclasses import replace

import numpy as np

from maxcov_transforms.batches import group_names, timelines
from maxcov_transforms.batches.batch import ADD, DELETE, INSERT, REMOVE, REVALUE, Batch
from maxcov_transforms.batches.index import KeyIndex, are_among, run_starts, scored_by_key
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.stamps import SNAPSHOTS, Stamps

INSERTED_TWICE = "inserted twice"
OTHER_ELEMENTS = "other elements"
NEVER_INSERTED = "never inserted"
REPEATED = "repeated"
TIED = "tied"
AT_SNAPSHOT = "at a snapshot"
OTHER_SERVER = "other server"


class ContradictionError(Exception):
    """The change at position `place` cannot follow the one at `earlier`. The driver turns both into line numbers."""

    def __init__(self, kind: str, name: str | None, place: int, earlier: int) -> None:
        super().__init__(kind, name, place, earlier)

    @classmethod
    def between(cls, kind: str, events: Batch, row: int, earlier: int) -> "ContradictionError":
        name = None if events.names is None else events.names.text(row)
        return cls(kind, name, int(events.places[row]), int(events.places[earlier]))


def live_rows(events: Batch, any_order: bool) -> Array:
    """Return the row of one insert for each live set, given all events of some ids in any order.

    For each id and contents, inserts less deletes must be 0 or 1, and may be 1 for only one contents of the id. Sets
    without names are identified by their contents, so they may be live several times. Unless the input is in
    `any_order`, the count must not depend on an event that seems to have been delivered twice.
    """
    if events.ids is None:
        return np.arange(len(events))
    prints = events.fingerprints()
    order = np.lexsort((events.places, -events.ops, prints, events.ids))
    starts = np.flatnonzero(run_starts(events.ids[order], prints[order]))
    firsts = order[starts]
    lasts = order[np.append(starts, len(order))[1:] - 1]
    nets = np.add.reduceat(events.ops[order].astype(np.int64), starts)
    live = firsts[nets > 0]
    for row in lasts[nets < 0][:1]:
        for other in live[events.ids[live] == events.ids[row]][:1]:
            raise ContradictionError.between(OTHER_ELEMENTS, events, row, other)
        raise ContradictionError.between(NEVER_INSERTED, events, row, row)
    if events.names is not None:
        for start in starts[nets > 1][:1]:
            raise ContradictionError.between(INSERTED_TWICE, events, order[start + 1], order[start])
        for second in np.flatnonzero(~run_starts(events.ids[live]))[:1]:
            earlier, later = sorted(live[second - 1 : second + 1], key=events.places.__getitem__)
            raise ContradictionError.between(INSERTED_TWICE, events, later, earlier)
    if not any_order and (events.ops == DELETE).any():
        _check_repeats(events, prints, live)
    return np.sort(live)


def repeats(events: Batch, prints: Array) -> tuple[Array, Array]:
    """Sort the rows by id and position.

    Return that order, and in it a mark on each event that equals the one before.
    """
    order = np.lexsort((events.places, events.set_ids))
    return order, ~run_starts(events.set_ids[order], events.ops[order], prints[order])


def _check_repeats(events: Batch, prints: Array, live: Array) -> None:
    """Refuse a set that has the same event twice in a row, if its last event then disagrees with the count."""
    order, is_repeat = repeats(events, prints)
    if not is_repeat.any():
        return
    ids = events.set_ids
    lasts = order[np.roll(run_starts(ids[order]), -1)]
    numbers = KeyIndex(ids[live]).find(ids[lasts])
    is_live = numbers >= 0
    has_last_contents = is_live & (np.append(prints[live], np.uint64(0))[numbers] == prints[lasts])
    # Equal sets without names are several sets, so one of them may outlive the delete of another.
    outlives_its_delete = is_live & (events.names is not None)
    disagrees = np.where(events.ops[lasts] == INSERT, ~has_last_contents, outlives_its_delete)
    suspects = np.flatnonzero(is_repeat & are_among(ids[order], ids[lasts[disagrees]]))
    if len(suspects):
        first = suspects[events.places[order[suspects]].argmin()]
        raise ContradictionError.between(REPEATED, events, order[first], order[first - 1])


def check_ties(changes: Batch) -> None:
    """Refuse a set that has two different changes with its latest order.

    This is for input whose positions mean nothing.
    """
    if changes.orders is None or changes.are_pairs.any():
        return
    order, new_set, _ = _in_sequence(changes, strict=False)
    new_moment = run_starts(changes.set_ids[order], *changes.orders[order].T)
    moments = new_moment.cumsum()
    is_latest = moments == moments[np.roll(new_set, -1)][new_set.cumsum() - 1]
    ops = changes.ops[order]
    differs = run_starts(ops, changes.fingerprints()[order] * (ops == INSERT))
    for at in np.flatnonzero(is_latest & differs & ~new_moment)[:1]:
        raise ContradictionError.between(TIED, changes, order[at], order[at - 1])


def replay(changes: Batch, strict: bool) -> tuple[Batch, int]:
    """Apply all changes of some ids, so that the last change wins, and return the live sets as inserts.

    Also return the number of deletes that met no live set, which may be mistyped ids. `strict` refuses an insert of a
    live set, and a delete whose elements are not the set's.
    """
    if only_adds(changes):
        live = united(changes).with_each_pair_once()
        return not_empty(replace(live, ops=np.full(len(live), INSERT, np.int8))), 0
    changes, _ = without_overruled(changes)
    order, new_set, idle_deletes = _in_sequence(changes, strict)
    ops = changes.ops[order]
    newest_first = order[_since_last_reset(ops, new_set) & (ops != DELETE)][::-1]
    starts = np.flatnonzero(run_starts(changes.set_ids[newest_first]))
    live = replace(_contents(changes, newest_first, starts), ops=np.full(len(starts), INSERT, np.int8), orders=None)
    if changes.costs is not None:
        # The oldest change that still counts is the set's last insert.
        oldest = np.append(starts, len(newest_first))[1:] - 1
        live = replace(live, costs=changes.costs[newest_first[oldest]])
    if changes.groups is not None:
        adding = newest_first[changes.ops[newest_first] > 0]
        live = _with_groups_of(live, changes.groups.take(adding), changes.set_ids[adding])
    return not_empty(live), idle_deletes


def last_changes(changes: Batch, strict: bool) -> tuple[Batch, int]:
    """Do as `replay` does, for inserts and deletes of whole sets, but return the last change of each id.

    A delete is returned without its elements.
    """
    order, new_set, idle_deletes = _in_sequence(changes, strict)
    last = changes.take(order[np.roll(new_set, -1)])
    return last.with_pairs(np.repeat(last.ops == INSERT, last.sets.sizes)), idle_deletes


def only_adds(changes: Batch) -> bool:
    """Tell whether the changes only add pairs and have no orders, so that their sequence cannot matter."""
    return changes.orders is None and bool((changes.ops == ADD).all())


def united(rows: Batch) -> Batch:
    """Return the first row of each id, with the elements of all its rows as uint64. Elements may repeat."""
    sets, scores, firsts = scored_by_key(rows.set_ids, rows.sets.values, rows.scores, rows.sets.offsets)
    joined = replace(rows.without_elements().take(firsts), sets=sets, scores=scores)
    return joined if rows.groups is None else _with_groups_of(joined, rows.groups, rows.set_ids)


def _with_groups_of(sets: Batch, groups: Ragged, ids: Array) -> Batch:
    """A set that is made of several rows is in the groups of them all."""
    return replace(sets, groups=group_names.united(groups, KeyIndex(sets.set_ids).find(ids), len(sets)))


def without_overruled(changes: Batch) -> tuple[Batch, bool]:
    """Keep only those of a database's changes that decide, and tell whether several table rows share a pair.

    The remaining changes of a pair all agree, so their order does not matter.
    """
    if changes.stamps is None:
        return changes, False
    verdict = timelines.judged(changes)
    for addition, removal in verdict.unordered[:1]:
        is_snapshot = Stamps(*changes.stamps[addition]).timeline == SNAPSHOTS
        raise ContradictionError.between(AT_SNAPSHOT if is_snapshot else OTHER_SERVER, changes, removal, addition)
    return replace(changes, stamps=None).where(~verdict.overruled), verdict.has_shared_pairs


def not_empty(rows: Batch) -> Batch:
    filled = np.flatnonzero(rows.sets.sizes)
    if len(filled) == len(rows):
        return rows
    sets = Ragged.from_sizes(rows.sets.sizes[filled], rows.sets.values)
    return replace(rows.without_elements().take(filled), sets=sets, scores=rows.scores)


def _in_sequence(changes: Batch, strict: bool) -> tuple[Array, Array, int]:
    """Return the rows sorted by id and time, a mark on each id's first, and how many deletes meet no live set."""
    when = () if changes.orders is None else (changes.orders[:, 1], changes.orders[:, 0])
    order = np.lexsort((changes.places, *when, changes.set_ids))
    new_set = run_starts(changes.set_ids[order])
    if strict:
        _check_sequence(changes, order, new_set)
    is_delete = changes.ops[order] == DELETE
    return order, new_set, int((is_delete & (new_set | np.roll(is_delete, 1))).sum())


def _since_last_reset(ops: Array, new_set: Array) -> Array:
    """Mark each set's changes from its last insert or delete on."""
    owner = new_set.cumsum() - 1
    last_reset = np.zeros(int(new_set.sum()), np.int64)
    resets = np.flatnonzero(np.abs(ops) == INSERT)
    np.maximum.at(last_reset, owner[resets], resets)
    return np.arange(len(ops)) >= last_reset[owner]


def _contents(changes: Batch, newest_first: Array, starts: Array) -> Batch:
    """Return the newest row of each set, with the set's final elements. Each set's changes begin at `starts`."""
    rows, scores = _pairs_of(changes, newest_first)
    sets = Ragged(np.append(rows.offsets[starts], len(rows.values)), rows.values.astype(np.uint64))
    live = replace(changes.without_elements().take(newest_first[starts]), sets=sets, scores=scores)
    ops = changes.ops[newest_first]
    if not ((ops == REMOVE) | (ops == REVALUE)).any():
        return live.with_each_pair_once()
    owners = np.repeat(np.arange(len(sets), dtype=np.uint64), sets.sizes)
    elements = KeyIndex().add(sets.values).astype(np.uint64)
    pairs = KeyIndex().add(owners << np.uint64(32) | elements)
    # Rows run from newest to oldest, so the first sight of a pair is its last change.
    last_changes = run_starts(np.maximum.accumulate(pairs))
    return live.with_pairs(last_changes & np.repeat(ops != REMOVE, rows.sizes))


def _pairs_of(changes: Batch, newest_first: Array) -> tuple[Ragged, Array | None]:
    """Return the elements of these rows, and any scores. With scores, each row also goes from newest to oldest."""
    if changes.scores is None:
        return changes.sets.take(newest_first), None
    oldest_first = changes.take(newest_first[::-1])
    assert oldest_first.scores is not None
    rows = Ragged.from_sizes(oldest_first.sets.sizes[::-1], oldest_first.sets.values[::-1])
    return rows, oldest_first.scores[::-1].copy()


def _check_sequence(changes: Batch, order: Array, new_set: Array) -> None:
    ops = changes.ops[order]
    if not (np.abs(ops) == INSERT).any():
        return
    prints = changes.fingerprints()[order]
    was_live = np.roll(ops == INSERT, 1) & ~new_set
    spelled_out = (ops == DELETE) & (changes.sets.sizes[order] > 0)
    for kind, faults in (
        (INSERTED_TWICE, was_live & (ops == INSERT)),
        (OTHER_ELEMENTS, was_live & spelled_out & (prints != np.roll(prints, 1))),
        (NEVER_INSERTED, ~was_live & spelled_out),
    ):
        for at in np.flatnonzero(faults)[:1]:
            raise ContradictionError.between(kind, changes, order[at], order[at - 1])
