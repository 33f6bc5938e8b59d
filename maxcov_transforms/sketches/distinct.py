"""This module measures the universe under deletions, by counting the live sets that hold each sampled element."""

from dataclasses import replace

import numpy as np

from maxcov_transforms.batches import records
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.sketches.subsampling import Weighting

SAMPLE_SIZE = 1 << 18
"""A sample of half this size estimates a count within 0.3% (one standard error). A larger one only costs memory."""
_REACH_ROOM = 1 << 19
"""A `Reach` is stored with the shards, which outlive a change of `--memory`, so its size is fixed.

At the default `--memory`, a universe of this size is counted exactly too.
"""


class DistinctCount:
    """The count is exact up to `room` distinct elements. Beyond that it is estimated from a small sample."""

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
        """Estimate the number of live elements whose weight is above 0."""
        keys = self._index.keys[self._counts > 0]
        return int((self.weighting.kept_values(keys) / self.weighting.weights.of(keys)).sum())

    def universe_at(self, depth: int) -> int:
        """Return what all live sets cover if an element counts up to `depth` times."""
        return int(self.weighting.kept_values(self._index.keys) @ np.clip(self._counts, 0, depth))

    def holders(self, keys: Array) -> Array:
        """Return how many live sets hold each key, or 0 for a key outside the sample."""
        return np.append(self._counts, 0)[self._index.find(keys)]

    def restate(self, keys: Array, are_live: Array) -> None:
        """Set the count of each of these distinct keys to 1 or 0. This is for keys whose changes do not add up."""
        before = self.holders(keys)
        changed = before != are_live
        self.update(keys[changed], (are_live - before)[changed])

    def forget_the_gone(self) -> None:
        self._keep(self._counts != 0)

    def most_holders(self, keys: Array, depth: int) -> Array:
        """Return how often each key can count: `depth` times, or fewer if it is known to be in fewer sets."""
        return np.clip(np.append(self._counts, depth)[self._index.find(keys)], 1, depth)

    def _thin(self, stride: int) -> None:
        self.weighting = replace(self.weighting, stride=stride)
        self._keep(self.weighting.values(self._index.keys) > 0)

    def _keep(self, kept: Array) -> None:
        self._index = KeyIndex(self._index.keys[kept])
        self._counts = self._counts[kept]

    def to_fields(self) -> records.Fields:
        return {
            "weighting": records.to_fields(self.weighting),
            "room": self.room,
            "keys": self._index.keys,
            "counts": self._counts,
        }

    @classmethod
    def from_fields(cls, fields: records.Fields) -> "DistinctCount":
        distinct = cls(records.from_fields(Weighting, fields["weighting"]), fields["room"])
        distinct._index = KeyIndex(fields["keys"])
        distinct._counts = fields["counts"]
        return distinct


class Reach(DistinctCount):
    """This records the elements that an input names, and which of them are in some set.

    `update` takes keys, and marks on those that a set holds. Beyond `room` elements it keeps a sample.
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
