"""This module decides which change of a pair is the last, where a database's log gives no total order.

A timeline is a sequence of changes that their positions in the log can order, such as those that one server made.
Changes in different timelines are ordered by clocks.
"""

from typing import NamedTuple

import numpy as np

from maxcov_transforms.batches import hashing, table_rows
from maxcov_transforms.batches.batch import ADD, Batch
from maxcov_transforms.batches.index import KeyIndex, are_among, first_sights, run_starts
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.stamps import SNAPSHOTS, UNKNOWN, Stamps


class Verdict(NamedTuple):
    overruled: Array
    """This marks the changes that have no effect."""
    unordered: Array
    """Each pair that cannot be ordered has the batch's rows of its addition and its removal here."""
    has_shared_pairs: bool
    """Some pair is in two rows of the table, or is still there after its latest change removed it from one row."""


class _Changes(NamedTuple):
    rows: Array
    """These are rows of the batch."""
    pairs: Array
    holders: Array
    """A holder is one row of the table together with one pair that the row has held."""
    adds: Array
    table: Array

    @property
    def stamps(self) -> Stamps:
        return Stamps(*self.table.T)

    def take(self, chosen: Array) -> "_Changes":
        return _Changes(*(column[chosen] for column in self))


def guesses(batch: Batch) -> Array:
    """Mark the removals that can be judged only together with all older changes of their pair."""
    return np.zeros(len(batch), np.bool_) if batch.stamps is None else Stamps(*batch.stamps.T).is_guess != 0


def judged(batch: Batch) -> Verdict:
    """Decide which changes count. A pair stays if, in any row that has held it, its last change is an addition."""
    changes = _contested(batch)
    overruled = guesses(batch)
    if not len(changes.rows):
        return Verdict(overruled, np.zeros((0, 2), np.int64), False)
    ends, has_equal_rows = _timeline_ends(_without_wrong_guesses(_in_sequence(changes, batch.places)))
    stamps = ends.stamps
    ends = ends.take(
        np.lexsort((stamps.step, stamps.offset, stamps.log, stamps.made, stamps.sent, ends.adds, ends.holders))
    )
    ends = ends.take(_run_ends(ends.holders, ends.adds))
    seconds = np.flatnonzero(~run_starts(ends.holders))
    additions = ends.take(seconds)
    removals = ends.take(seconds - 1)
    lead = _lead(additions.stamps, removals.stamps)
    is_live = ends.adds.copy()
    is_live[seconds] = lead > 0
    held = ends.pairs[is_live]
    is_held = np.bincount(held, minlength=len(batch)) > 0
    overruled[changes.rows] = True
    overruled[ends.rows[np.where(is_held[ends.pairs], is_live, ~ends.adds)]] = False
    unordered = np.column_stack((additions.rows, removals.rows))[(lead == 0) & ~is_held[additions.pairs]]
    is_shared = has_equal_rows or len(held) > is_held.sum() or is_held[_removed_last(changes, batch)].any()
    return Verdict(overruled, unordered, bool(is_shared))


def _contested(batch: Batch) -> _Changes:
    """Return the changes of the pairs that have more than one change."""
    assert batch.stamps is not None and batch.orders is not None
    rows = np.flatnonzero((np.abs(batch.ops) == ADD) & (batch.sets.sizes == 1))
    elements = batch.sets.values[batch.sets.offsets[rows]]
    pairs = KeyIndex().add(hashing.mixed(batch.set_ids[rows], np.uint64(0)) + elements)
    are_several = np.bincount(pairs)[pairs] > 1
    rows = rows[are_several]
    pairs = KeyIndex().add(pairs[are_several].astype(np.uint64))
    adds = batch.ops[rows] == ADD
    table = batch.stamps[rows]
    return _Changes(rows, pairs, table_rows.of(pairs, adds, Stamps(*table.T), batch.orders[rows, 1]), adds, table)


def _in_sequence(changes: _Changes, places: Array) -> _Changes:
    """Sort the changes by holder, timeline and position in the log, and then by their order in the input."""
    keys = _moments(changes)
    order = np.lexsort((changes.adds, places[changes.rows], *keys[::-1]))
    changes = changes.take(order)
    starts = run_starts(*keys[:, order])
    moments = starts.cumsum() - 1
    # An event that is delivered again keeps the time of its first delivery.
    changes.stamps.sent[:] = np.minimum.reduceat(changes.stamps.sent, np.flatnonzero(starts))[moments]
    # A change of primary key removes one row and adds another at one position, often in different files.
    tags = hashing.mixed(moments.view(np.uint64), np.uint64(0)) + changes.stamps.row.astype(np.uint64)
    is_new_row = are_among(tags, tags[changes.adds]) | (changes.stamps.offset == UNKNOWN)
    return changes.take(np.lexsort((is_new_row, moments)))


def _moments(changes: _Changes) -> Array:
    stamps = changes.stamps
    holders = changes.holders.view(np.int64)
    return np.array([holders, stamps.timeline, stamps.turn, stamps.log, stamps.offset, stamps.step])


def _timeline_ends(changes: _Changes) -> tuple[_Changes, bool]:
    """Return the last change of each holder in each timeline, and whether any holder ends as several equal rows.

    In a table without a key, a holder that was added more often than removed ends with its last addition.
    """
    starts = run_starts(changes.holders, changes.stamps.timeline)
    moments = run_starts(*_moments(changes)).cumsum()
    distinct = first_sights((2 * moments + changes.adds).view(np.uint64))
    runs = starts.cumsum() - 1
    copies = np.bincount(runs[distinct], np.where(changes.adds[distinct], 1, -1))
    copies[runs[changes.stamps.is_counted == 0]] = 0
    ends = np.flatnonzero(np.roll(starts, -1))
    last_additions = np.maximum.accumulate(np.arange(len(starts)) * changes.adds)[ends]
    return changes.take(np.where(copies > 0, last_additions, ends)), bool((copies > 1).any())


def _removed_last(changes: _Changes, batch: Batch) -> Array:
    """Return the pairs whose latest change is a removal."""
    assert batch.orders is not None
    when = (batch.places[changes.rows], *batch.orders[changes.rows].T[::-1])
    order = np.lexsort((changes.adds, *when, changes.pairs))
    lasts = order[_run_ends(changes.pairs[order])]
    return changes.pairs[lasts[~changes.adds[lasts]]]


def _without_wrong_guesses(changes: _Changes) -> _Changes:
    stamps = changes.stamps
    last_sure = np.maximum.accumulate(np.where(stamps.is_guess, 0, np.arange(len(changes.rows))))
    return changes.take(stamps.row == stamps.row[last_sure])


def _lead(addition: Stamps, removal: Stamps) -> Array:
    """Return a positive number where the addition is later, a negative one where the removal is, and 0 if unknown."""
    by_sending = _by_clock(addition.sent, removal.sent)
    by_making = _by_clock(addition.made, removal.made)
    gaps = (addition.log - removal.log, addition.offset - removal.offset, addition.step - removal.step)
    by_position = np.select([gap != 0 for gap in gaps], gaps)
    same_file = (addition.log == removal.log) & (addition.log > 0)
    # A snapshot shows the table as of its position, however long it takes to read.
    past_snapshot = (addition.timeline == SNAPSHOTS) & (by_position <= 0)
    past_snapshot &= same_file | (addition.log == 0) | (by_making <= 0)
    return np.select(
        [by_sending != 0, past_snapshot, by_making != 0, same_file],
        [by_sending, -1, by_making, by_position],
    )


def _by_clock(first: Array, second: Array) -> Array:
    return np.where((first == UNKNOWN) | (second == UNKNOWN), 0, first - second)


def _run_ends(*columns: Array) -> Array:
    return np.roll(run_starts(*columns), -1)
