"""The size of the universe under deletions: how many live sets hold each element of a nested sample."""

from dataclasses import replace

import numpy as np

from maxcov_transforms.batches import records
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.sketches.subsampling import Weighting

SAMPLE_SIZE = 1 << 18
"""Half of this many elements estimate a count within 0.3% (one standard error). More only cost memory."""
_REACH_ROOM = 1 << 19
"""Stored with the shards, which outlive a change of `--memory`. The default counts a universe this large exactly."""


class DistinctCount:
    """Exact while at most `room` distinct elements have been seen; after that, an estimate from a small sample."""

    def __init__(self, weighting: Weighting, room: int) -> None:
        self.weighting = weighting
        self.room = room
        self._index = KeyIndex()
        self._counts = np.zeros(0, np.int64)

    def update(self, keys: Array, signs: Array) -> None:
        kept = self.weighting.values(keys) > 0
        numbers = self._index.add(keys[kept])
        self._counts = self._index.padded(self._counts)
        np.add.at(self._counts, numbers, signs[kept].astype(np.int64))
        while len(self._index) > (self.room if self.weighting.stride == 1 else min(self.room, SAMPLE_SIZE)):
            self._thin(2 * self.weighting.stride)

    def update_sets(self, sets: Ragged, signs: Array) -> None:
        sets = self.weighting.apply(sets)
        self.update(sets.values, np.repeat(signs, sets.sizes))

    def merge(self, other: "DistinctCount") -> None:
        if other.weighting.stride > self.weighting.stride:
            self._thin(other.weighting.stride)
        self.update(other._index.keys, other._counts)

    @property
    def universe(self) -> int:
        return self.universe_at(depth=1)

    @property
    def elements(self) -> int:
        """About how many live ones are worth anything."""
        keys = self._index.keys[self._counts > 0]
        return int((self.weighting.kept_values(keys) / self.weighting.weights.of(keys)).sum())

    def universe_at(self, depth: int) -> int:
        """What all live sets cover if an element counts up to `depth` times."""
        return int(self.weighting.kept_values(self._index.keys) @ np.clip(self._counts, 0, depth))

    def holders(self, keys: Array) -> Array:
        """How many live sets hold each key. 0 for one outside the sample."""
        return np.append(self._counts, 0)[self._index.find(keys)]

    def restate(self, keys: Array, are_live: Array) -> None:
        """For distinct keys whose changes do not add up: each now counts once, or not at all."""
        before = self.holders(keys)
        changed = before != are_live
        self.update(keys[changed], (are_live - before)[changed])

    def forget_the_gone(self) -> None:
        self._keep(self._counts != 0)

    def most_holders(self, keys: Array, depth: int) -> Array:
        """How often each key can count: less than `depth` where it is known to be in fewer sets."""
        return np.clip(np.append(self._counts, depth)[self._index.find(keys)], 1, depth)

    def _thin(self, stride: int) -> None:
        self.weighting = replace(self.weighting, stride=stride)
        self._keep(self.weighting.values(self._index.keys) > 0)

    def _keep(self, kept: Array) -> None:
        self._index = KeyIndex(self._index.keys[kept])
        self._counts = self._counts[kept]

    def to_fields(self) -> records.Fields:
        return {
            "lens": records.to_fields(self.weighting),
            "room": self.room,
            "keys": self._index.keys,
            "counts": self._counts,
        }

    @classmethod
    def from_fields(cls, fields: records.Fields) -> "DistinctCount":
        distinct = cls(records.from_fields(Weighting, fields["lens"]), fields["room"])
        distinct._index = KeyIndex(fields["keys"])
        distinct._counts = fields["counts"]
        return distinct


class Reach(DistinctCount):
    """The elements that an input names, and which of them some set holds.

    `update` takes keys, and marks on those that a set holds. Past the room, it keeps a sample.
    """

    def __init__(self, weighting: Weighting | None = None, room: int = _REACH_ROOM) -> None:
        super().__init__(weighting or Weighting(), room)

    @property
    def named(self) -> Array:
        """Each of these keys stands for `weighting.stride` elements."""
        return self._index.keys

    @property
    def are_held(self) -> Array:
        return self._counts > 0
