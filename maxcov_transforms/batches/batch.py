"""A batch is the unit of data: thousands of sets, or changes to sets, in a few arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy import uint64

from maxcov_transforms.batches import group_names, set_ids
from maxcov_transforms.batches.kernel import Array, kernel, signed
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.stamps import Stamps

INSERT = 1
DELETE = -1
"""These two ops act on a whole set, and are also its sign in a linear sketch.

A delete may have no elements, and then gives only the id.
"""
ADD = 2
REMOVE = -2
"""These two ops act on some of a set's elements. Only the shuffle sees them, and it turns them into inserts."""
REVALUE = 3
"""This is an ADD in a log with scores.

It replaces the pair's earlier score, whereas of several ADDs the best counts.
"""

LINE_BITS = 36
"""A row's position in the input is `split << LINE_BITS | line`, with both counted from 0."""
STAMP_WORDS = len(Stamps._fields)

_COLUMNS = ("ops", "places", "ids", "orders", "prints", "shards", "costs", "stamps")
_TEXTS = {"names": "name_offsets", "groups": "group_offsets"}
"""This maps each column of bytes to the name under which its offsets are stored."""


@dataclass(frozen=True)
class Batch:
    sets: Ragged
    """The elements' keys are uint64 or uint32. No row of an INSERT or DELETE repeats a key."""
    ops: Array
    """Each row has one of the ops above, as int8."""
    places: Array
    """This is each row's int64 line in its split, and after `placed` its position in the whole input."""
    ids: Array | None = None
    """The ids are uint64. If they are None, each set is identified by its position, and so occurs only once."""
    names: Ragged | None = None
    """The names are the user's ids as UTF-8. If they are None, a set is shown by its line number."""
    orders: Array | None = None
    """Each row has its value from `--order-column`, as two int64: the whole part and the billionths."""
    prints: Array | None = None
    """The fingerprints are kept here once `sets` no longer holds the whole contents."""
    shards: Array | None = None
    """In the driver, this is the shard that each row was fetched from."""
    costs: Array | None = None
    """Costs are float64 as the input gives them, or NaN if it gives none. A scan sees them as int64 units."""
    stamps: Array | None = None
    """These int64 columns are the `Stamps`. They order a database's changes of one pair, in place of `orders`."""
    groups: Ragged | None = None
    """Each row has the names from `--group-columns`, in the layout that `group_names` describes."""
    scores: Array | None = None
    """Each entry of `sets` has the float64 value that the set gives the element. A higher value is better."""

    @classmethod
    def of(cls, sets: Ragged, lines: Array, names: Ragged | None = None, ops: Array | None = None) -> "Batch":
        ids = None if names is None else set_ids.named_ids(names)
        return cls(sets, np.full(len(sets), INSERT, np.int8) if ops is None else ops, lines, ids, names)

    @classmethod
    def of_ids(cls, ids: Array) -> "Batch":
        """Make rows that have nothing but an id."""
        nothing = Ragged(np.zeros(len(ids) + 1, np.int64), np.zeros(0, np.uint32))
        return replace(cls.of(nothing, np.zeros(len(ids), np.int64)), ids=ids)

    @classmethod
    def empty(cls) -> "Batch":
        return cls.of(Ragged(np.zeros(1, np.int64), np.zeros(0, np.uint32)), np.zeros(0, np.int64))

    @classmethod
    def concat(cls, batches: Sequence["Batch"]) -> "Batch":
        batches = [batch for batch in batches if len(batch)]
        if len(batches) <= 1:
            return batches[0] if batches else cls.empty()
        if any(batch.costs is not None for batch in batches):
            batches = [batch._with_costs() for batch in batches]
        if any(batch.stamps is not None for batch in batches):
            batches = [batch._with_stamps() for batch in batches]
        columns = {
            name: np.concatenate([getattr(batch, name) for batch in batches])
            for name in _COLUMNS
            if getattr(batches[0], name) is not None
        }
        names = [batch.names for batch in batches if batch.names is not None]
        sets = Ragged.concat([batch.sets for batch in batches])
        groups = None
        if any(batch.groups is not None for batch in batches):
            groups = Ragged.concat([batch.groups or group_names.none(len(batch)) for batch in batches])
        if any(batch.scores is not None for batch in batches):
            columns["scores"] = np.concatenate([batch._scores_or_zeros() for batch in batches])
        return cls(sets, names=Ragged.concat(names) if names else None, groups=groups, **columns)

    def __len__(self) -> int:
        return len(self.sets)

    @property
    def set_ids(self) -> Array:
        return self.places.view(np.uint64) if self.ids is None else self.ids

    def fingerprints(self) -> Array:
        """Hash each row's contents. Sets that are identified by position have no history to check, and get zero."""
        if self.prints is not None:
            return self.prints
        return np.zeros(len(self), np.uint64) if self.ids is None else set_ids.fingerprints(self.sets)

    @property
    def total_cost(self) -> int:
        """Return the sum of the costs in whole units. Without costs, each row counts 1."""
        return len(self) if self.costs is None else int(self.costs.sum())

    @property
    def are_pairs(self) -> Array:
        """Mark the rows that change some of a set's elements, and not the whole set."""
        return np.abs(self.ops) >= ADD

    @property
    def input_rows(self) -> int:
        """Count the rows that the input had: one for each change to a whole set, and one for each pair."""
        is_pair = self.are_pairs
        return int(np.where(is_pair, self.sets.sizes, 1).sum()) if is_pair.any() else len(self)

    @property
    def size_in_bytes(self) -> int:
        return sum(array.nbytes for array in self.to_arrays().values())

    def _with_costs(self) -> "Batch":
        return self if self.costs is not None else replace(self, costs=np.full(len(self), np.nan))

    def _with_stamps(self) -> "Batch":
        return self if self.stamps is not None else replace(self, stamps=np.zeros((len(self), STAMP_WORDS), np.int64))

    def _scores_or_zeros(self) -> Array:
        return np.zeros(len(self.sets.values)) if self.scores is None else self.scores

    def affordable(self, most_cost: int | None) -> Array:
        """Mark the rows that cost at most `most_cost`. A cost of −1 means none, which only a deleted set may have."""
        if self.costs is None:
            return np.ones(len(self), np.bool_)
        return (self.costs >= 0) & (most_cost is None or self.costs <= most_cost)

    def take(self, rows: Array) -> "Batch":
        columns = {name: column[rows] for name in _COLUMNS if (column := getattr(self, name)) is not None}
        columns |= {name: texts.take(rows) for name in _TEXTS if (texts := getattr(self, name)) is not None}
        if self.scores is not None:
            columns["scores"] = Ragged(self.sets.offsets, self.scores).take(rows).values
        return Batch(self.sets.take(rows), **columns)

    def where(self, marks: Array) -> "Batch":
        """Copy the marked rows."""
        return self.take(np.flatnonzero(marks))

    def with_sets(self, sets: Ragged) -> "Batch":
        """Return the same rows with other elements. The scores would not fit those, so they are dropped."""
        return replace(self, sets=sets, scores=None)

    def with_pairs(self, marks: Array) -> "Batch":
        """Return the same rows with only the marked entries of `sets`."""
        return replace(self, sets=self.sets.where(marks), scores=None if self.scores is None else self.scores[marks])

    def with_each_pair_once(self) -> "Batch":
        """Drop the repeats within each row, in place. A repeated pair keeps its best score."""
        sets = without_repeats(self.sets, self.scores)
        return replace(self, sets=sets, scores=None if self.scores is None else self.scores[: len(sets.values)])

    def without_elements(self) -> "Batch":
        return self.with_sets(Ragged(np.zeros(len(self) + 1, np.int64), np.zeros(0, np.uint32)))

    def detached(self) -> "Batch":
        """Copy the rows without their elements, so that they no longer keep their file in memory."""
        return self.without_elements().take(np.arange(len(self)))

    def placed(self, split: int) -> "Batch":
        return replace(self, places=self.places + (split << LINE_BITS))

    def narrowed(self) -> "Batch":
        """Use 32-bit keys if all keys fit, which halves a shard of small integers."""
        keys = self.sets.values
        if keys.dtype == np.uint32 or (len(keys) and keys.max() >> uint64(32)):
            return self
        return replace(self, sets=Ragged(self.sets.offsets, keys.astype(np.uint32)))

    def to_arrays(self) -> dict[str, Array]:
        arrays = {name: column for name in (*_COLUMNS, "scores") if (column := getattr(self, name)) is not None}
        for name, offsets in _TEXTS.items():
            if (texts := getattr(self, name)) is not None:
                arrays |= {offsets: texts.offsets, name: texts.values}
        return arrays | {"offsets": self.sets.offsets, "elements": self.sets.values}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Batch":
        columns: dict[str, Any] = {name: arrays[name] for name in (*_COLUMNS, "scores") if name in arrays}
        columns |= {name: Ragged(arrays[offsets], arrays[name]) for name, offsets in _TEXTS.items() if name in arrays}
        return cls(Ragged(arrays["offsets"], arrays["elements"]), **columns)


def without_repeats(sets: Ragged, scores: Array | None = None) -> Ragged:
    """Drop the repeats within each row of keys, in place. The best of each key's `scores` moves with it."""
    slots = np.empty(4 * int(sets.sizes.max(initial=1)), np.int32)
    return Ragged(sets.offsets, sets.values[: _drop_repeats(sets.offsets, sets.values, slots, scores)])


@kernel
def _drop_repeats(offsets: Array, keys: Array, slots: Array, scores: Array | None) -> int:
    """Return the number of keys kept. numba compiles a separate version without the tests if `scores` is None."""
    kept = 0
    start = 0
    for row in range(len(offsets) - 1):
        span = keys[start : offsets[row + 1]]
        into = keys[kept:]
        first, start = start, offsets[row + 1]
        descents = 0
        for i in range(1, len(span)):
            descents += span[i] <= span[i - 1]
        count = len(span)
        if descents:
            bits = 2
            while 1 << bits < 2 * len(span):
                bits += 1
            for slot in range(1 << bits):
                slots[slot] = -1
            count = 0
            for i, key in enumerate(span):
                slot = signed((uint64(key) * uint64(0x9E3779B97F4A7C15)) >> uint64(64 - bits))
                while slots[slot] >= 0 and into[slots[slot]] != key:
                    slot = (slot + 1) & ((1 << bits) - 1)
                if slots[slot] < 0:
                    slots[slot] = count
                    into[count] = key
                    if scores is not None:
                        scores[kept + count] = scores[first + i]
                    count += 1
                elif scores is not None:
                    scores[kept + slots[slot]] = max(scores[kept + slots[slot]], scores[first + i])
        elif kept + count != start:
            for i in range(count):
                into[i] = span[i]
                if scores is not None:
                    scores[kept + i] = scores[first + i]
        kept += count
        offsets[row + 1] = kept
    return kept
