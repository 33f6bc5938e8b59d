"""Stamps are what a database's change event says about its time and about its row of the table."""

from typing import NamedTuple

from maxcov_transforms.batches.kernel import Array

UNKNOWN = -1
SNAPSHOTS = -1
"""Rows that a snapshot read from the table have this timeline.

A transaction that was open during the snapshot has an earlier position.
"""


class Stamps(NamedTuple):
    """These are the columns of `Batch.stamps`. Each value is derived from its own event alone."""

    timeline: Array
    turn: Array
    """`turn`, `log`, `offset` and `step` together give the position within the timeline."""
    log: Array
    """This is the number of the log's file, or 0 if the log has no files."""
    offset: Array
    step: Array
    sent: Array
    """The change was captured at this time, by a clock that all timelines share."""
    made: Array
    """The change was made at this time, by its server's clock."""
    row: Array
    """This hash tells the table's rows apart. It is made from the row's id, or else from all its values."""
    key: Array
    """This hash is made from the row's id, or else from its first field."""
    has_id: Array
    is_counted: Array
    """Only the position tells this change from that of an equal row, and no other change has that position."""
    is_guess: Array
    """The removal holds only if this same row added the pair."""
