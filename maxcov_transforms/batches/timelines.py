"""Which change of a pair is the last, where a database's log gives no total order.

Positions order the changes of one timeline, such as those that one server made. Clocks order different timelines.
"""

from typing import NamedTuple

import numpy as np

from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.batch import ADD, Batch
from maxcov_transforms.batches.index import KeyIndex, are_among, run_starts
from maxcov_transforms.batches.kernel import Array

UNKNOWN = -1
SNAPSHOTS = -1
"""The timeline of rows that were read from the table. A transaction that was open then has an earlier position."""


class Stamps(NamedTuple):
    """The columns of `Batch.stamps`. Each comes from its own event alone."""

    timeline: Array
    turn: Array
    """With the next three, the position within the timeline."""
    log: Array
    """The number of the log's file, or 0 if it has no files."""
    offset: Array
    step: Array
    sent: Array
    """When the change was captured, by one clock for all timelines."""
    made: Array
    """When it was made, by its server's clock."""
    row: Array
    """A hash that tells the table's rows apart."""
    is_guess: Array
    """The removal holds only if it was this row that added the pair."""


class _Changes(NamedTuple):
    rows: Array
    """Of the batch."""
    pairs: Array
    adds: Array
    table: Array

    @property
    def stamps(self) -> Stamps:
        return Stamps(*self.table.T)

    def take(self, chosen: Array) -> "_Changes":
        return _Changes(*(column[chosen] for column in self))


def guesses(batch: Batch) -> Array:
    """Marks the removals that take all older changes of their pair to judge."""
    return np.zeros(len(batch), np.bool_) if batch.stamps is None else Stamps(*batch.stamps.T).is_guess != 0


def overruled(batch: Batch) -> tuple[Array, Array]:
    """Marks the changes that have no effect. Also the rows (addition, removal) of pairs that cannot be ordered."""
    assert batch.stamps is not None
    contested = _contested(batch, batch.stamps)
    marks = guesses(batch)
    if not len(contested.rows):
        return marks, np.zeros((0, 2), np.int64)
    ends = _without_wrong_guesses(_in_sequence(contested, batch.places))
    ends = ends.take(_run_ends(ends.pairs, ends.stamps.timeline))
    stamps = ends.stamps
    ends = ends.take(
        np.lexsort((stamps.step, stamps.offset, stamps.log, stamps.made, stamps.sent, ends.adds, ends.pairs))
    )
    ends = ends.take(_run_ends(ends.pairs, ends.adds))
    seconds = np.flatnonzero(ends.pairs[1:] == ends.pairs[:-1]) + 1
    additions = ends.take(seconds)
    removals = ends.take(seconds - 1)
    lead = _lead(additions.stamps, removals.stamps)
    marks[contested.rows] = True
    marks[ends.rows] = False
    marks[np.where(lead > 0, removals.rows, additions.rows)] = True
    return marks, np.column_stack((additions.rows, removals.rows))[lead == 0]


def _contested(batch: Batch, table: Array) -> _Changes:
    """The changes of the pairs that are both added and removed."""
    rows = np.flatnonzero((np.abs(batch.ops) == ADD) & (batch.sets.sizes == 1))
    sets = KeyIndex().add(batch.set_ids[rows]).astype(np.uint64)
    elements = KeyIndex().add(batch.sets.values[batch.sets.offsets[rows]].astype(np.uint64)).astype(np.uint64)
    pairs = sets << np.uint64(32) | elements
    adds = batch.ops[rows] == ADD
    both = are_among(pairs, pairs[adds]) & are_among(pairs, pairs[~adds])
    return _Changes(rows[both], pairs[both], adds[both], table[rows[both]])


def _in_sequence(changes: _Changes, places: Array) -> _Changes:
    """By pair, timeline and position, and then as in the input."""
    stamps = changes.stamps
    keys = np.array(
        [changes.pairs.view(np.int64), stamps.timeline, stamps.turn, stamps.log, stamps.offset, stamps.step]
    )
    order = np.lexsort((places[changes.rows], *keys[::-1]))
    changes = changes.take(order)
    starts = run_starts(*keys[:, order])
    moments = starts.cumsum() - 1
    # An event that is delivered again counts as of its first time.
    changes.stamps.sent[:] = np.minimum.reduceat(changes.stamps.sent, np.flatnonzero(starts))[moments]
    # A change of primary key removes one row and adds another at one position, often in different files.
    tags = hashing.mixed(moments.view(np.uint64), np.uint64(0)) + changes.stamps.row.astype(np.uint64)
    is_new_row = are_among(tags, tags[changes.adds])
    return changes.take(np.lexsort((is_new_row, moments)))


def _without_wrong_guesses(changes: _Changes) -> _Changes:
    stamps = changes.stamps
    last_sure = np.maximum.accumulate(np.where(stamps.is_guess, 0, np.arange(len(changes.rows))))
    return changes.take(stamps.row == stamps.row[last_sure])


def _lead(addition: Stamps, removal: Stamps) -> Array:
    """Positive where the addition is the later, negative where the removal is, and 0 where nothing tells."""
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
