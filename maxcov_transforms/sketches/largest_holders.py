"""This sketch estimates what the largest sets cover together.

For each element of a sample, it keeps the worth of the largest set that holds the element. It ignores deletes, so it is
only a hint.
"""

from dataclasses import replace

import numpy as np

from maxcov_transforms.batches import records
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.sketches.subsampling import Weighting

_ROOM = 1 << 16


class LargestHolders:
    def __init__(self, sampling: Weighting) -> None:
        self.sampling = sampling
        self._index = KeyIndex()
        self.worths = np.zeros(0, np.int64)

    @property
    def keys(self) -> Array:
        return self._index.keys

    def update(self, sets: Ragged, worths: Array) -> None:
        sets = self.sampling.apply(sets)
        self._add(sets.values, np.repeat(worths, sets.sizes))

    def merge(self, other: "LargestHolders") -> None:
        self._thin(max(self.sampling.stride, other.sampling.stride))
        kept = self.sampling.values(other.keys) > 0
        self._add(other.keys[kept], other.worths[kept])

    def _add(self, keys: Array, worths: Array) -> None:
        numbers = self._index.add(keys)
        self.worths = self._index.padded(self.worths)
        np.maximum.at(self.worths, numbers, worths)
        while len(self._index) > _ROOM:
            self._thin(2 * self.sampling.stride)

    def _thin(self, stride: int) -> None:
        self.sampling = replace(self.sampling, stride=stride)
        kept = self.sampling.values(self.keys) > 0
        self._index = KeyIndex(self.keys[kept])
        self.worths = self.worths[kept]

    def to_fields(self) -> records.Fields:
        return {"sampling": records.to_fields(self.sampling), "keys": self.keys, "worths": self.worths}

    @classmethod
    def from_fields(cls, fields: records.Fields) -> "LargestHolders":
        holders = cls(records.from_fields(Weighting, fields["sampling"]))
        holders._add(fields["keys"], fields["worths"])
        return holders
