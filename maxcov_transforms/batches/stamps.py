"""What a database's change event says about its time and its row."""

from typing import NamedTuple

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
    """A hash that tells the table's rows apart: of the row's id, or else of all its values."""
    key: Array
    """A hash of the row's id, or else of its first field."""
    has_id: Array
    is_counted: Array
    """Only its position tells this change from that of an equal row, and no other change has that position."""
    is_guess: Array
    """The removal holds only if it was this row that added the pair."""
