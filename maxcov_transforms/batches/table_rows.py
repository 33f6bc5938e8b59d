"""This module works out which row of a database's table a change belongs to.

Several rows may hold the same pair, and the events do not name the table's key.
"""

import numpy as np

from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.index import KeyIndex, are_among, first_sights
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.stamps import SNAPSHOTS, UNKNOWN, Stamps


def of(pairs: Array, adds: Array, stamps: Stamps, positions: Array) -> Array:
    """Return a number for each change, which it shares with the changes of the same pair in the same row of the table.

    Rows are identified by their id, or else by all their values. A row can change without an event, as when the table
    gets a new column. So if the changes of a pair do not fit together, its rows are identified by their first field,
    and if that fails too they count as one row. `pairs` numbers the pairs from 0.
    """
    by_pair = hashing.mixed(pairs.astype(np.uint64), np.uint64(0))
    by_key = by_pair + stamps.key.view(np.uint64)
    by_values = by_pair + stamps.row.view(np.uint64)
    lacks_ids = are_among(by_pair, by_pair[stamps.has_id == 0])
    rows = by_values
    for coarser in (by_key, by_pair):
        misfits = _misfits(rows, pairs, adds, stamps, positions) & lacks_ids
        rows = np.where(are_among(by_pair, by_pair[misfits]), coarser, rows)
    return rows


def _misfits(rows: Array, pairs: Array, adds: Array, stamps: Stamps, positions: Array) -> Array:
    """Mark the changes of rows that are removed more often than added, and additions that a later snapshot lacks."""
    numbers = KeyIndex().add(rows)
    distinct = first_sights(hashing.mixed(rows + adds, np.uint64(0)) + positions.astype(np.uint64))
    signs = np.where(adds, 1, -1) * (stamps.is_guess == 0)
    is_unknown = np.bincount(numbers[distinct], signs[distinct])[numbers] < 0
    in_snapshot = stamps.timeline == SNAPSHOTS
    if not in_snapshot.any():
        return is_unknown
    position, time = (_latest(column, pairs, in_snapshot) for column in (positions, stamps.made))
    is_before = (positions < position) | ((positions != position) & (stamps.made < time))
    is_accounted_for = are_among(rows, rows[~adds | (in_snapshot & ~is_before)])
    return is_unknown | (is_before & ~is_accounted_for)


def _latest(values: Array, pairs: Array, chosen: Array) -> Array:
    """Return, for each change, the largest value among the chosen changes of its pair."""
    largest = np.full(len(pairs), UNKNOWN)
    np.maximum.at(largest, pairs[chosen], values[chosen])
    return largest[pairs]
