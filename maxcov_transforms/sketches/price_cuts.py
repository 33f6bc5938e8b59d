"""This sketch finds cuts in the elements' dual prices that bring every set down to a floor.

With them, a bound needs no further pass. The bound's knapsack may take k near-copies of one set that is priced too
high, whereas cutting the prices of that set's elements pays for the excess only once. Deleted sets are cut too, since a
lower price is always safe.
"""

import numpy as np

from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.records import Fields

_ENTRIES_PER_ELEMENT = 48


class PriceCuts:
    """This keeps the deepest cut that any set asks of each element.

    If many sets are above the floor, cuts take long and prove little. So the sketch gives up for good beyond `room`
    elements, or once the sets have had `_ENTRIES_PER_ELEMENT` times as many entries.
    """

    def __init__(self, room: int) -> None:
        self.room = room
        self.index = KeyIndex()
        self.cuts = np.zeros(0, np.int64)
        self._entries = 0

    def admits(self, entries: int) -> bool:
        """Count sets with this many entries, and tell whether their cuts are still wanted."""
        self._entries += entries
        if self._entries <= self.room * _ENTRIES_PER_ELEMENT:
            return True
        self.index = KeyIndex()
        self.cuts = np.zeros(0, np.int64)
        return False

    def update(self, keys: Array, cuts: Array) -> None:
        numbers = self.index.add(keys)
        self.cuts = self.index.padded(self.cuts)
        np.maximum.at(self.cuts, numbers, cuts)
        if len(self.index) > self.room:
            self.admits(self.room * _ENTRIES_PER_ELEMENT + 1)

    def merge(self, other: "PriceCuts") -> None:
        if self.admits(other._entries):
            self.update(other.index.keys, other.cuts)

    def to_fields(self) -> Fields:
        return {"room": self.room, "entries": self._entries, "keys": self.index.keys, "cuts": self.cuts}

    @classmethod
    def from_fields(cls, fields: Fields) -> "PriceCuts":
        cuts = cls(fields["room"])
        cuts._entries = fields["entries"]
        cuts.update(fields["keys"], fields["cuts"])
        return cuts
