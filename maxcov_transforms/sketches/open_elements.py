"""This module holds open elements, each with the sets that hold it. Elements with the same holders are merged."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged


class OpenElements(NamedTuple):
    signatures: Array
    """A signature is a hash of the holders' ids and of the demand."""
    values: Array
    demands: Array
    priorities: Array
    """If not all elements fit, those with the lowest numbers here are kept."""
    holders: Ragged
    """Each element lists its holders by their int32 numbers in a `Roster`."""

    @classmethod
    def empty(cls) -> "OpenElements":
        no_holders = Ragged(np.zeros(1, np.int64), np.zeros(0, np.int32))
        return cls(np.zeros(0, np.uint64), np.zeros(0, np.int64), np.zeros(0, np.int32), np.zeros(0), no_holders)

    @classmethod
    def united(cls, parts: Sequence["OpenElements"]) -> "OpenElements":
        """Keep the first element of each signature, and give it the sum of the values with that signature."""
        *columns, holders = zip(cls.empty(), *parts, strict=True)
        signatures, values, demands, priorities = map(np.concatenate, columns)
        joined = cls(signatures, values, demands, priorities, Ragged.concat(holders))
        index = KeyIndex(room=len(joined.signatures))
        numbers = index.add(joined.signatures)
        if len(index) == len(numbers):
            return joined
        values = np.zeros(len(index), np.int64)
        np.add.at(values, numbers, joined.values)
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(numbers), prepend=-1))
        return joined.take(firsts)._replace(values=values)

    def take(self, rows: Array) -> "OpenElements":
        signatures, values, demands, priorities, holders = self
        return OpenElements(signatures[rows], values[rows], demands[rows], priorities[rows], holders.take(rows))


class Roster:
    """A roster numbers sets in the order of their arrival, and keeps the cost of each."""

    def __init__(self) -> None:
        self._index = KeyIndex()
        self._costs = [np.zeros(0, np.int64)]

    def add(self, ids: Array, costs: Array) -> Array:
        """Add the sets that are new, and return the number of each set."""
        known = len(self._index)
        numbers = self._index.add(ids)
        new = np.flatnonzero(numbers >= known)
        self._costs.append(np.empty(len(self._index) - known, np.int64))
        self._costs[-1][numbers[new] - known] = costs[new]
        return numbers

    def merge(self, other: "Roster") -> None:
        self.add(**other.to_fields())

    def to_fields(self) -> dict[str, Array]:
        return {"ids": self._index.keys, "costs": np.concatenate(self._costs)}

    @classmethod
    def from_fields(cls, fields: dict[str, Array]) -> "Roster":
        roster = cls()
        roster.add(**fields)
        return roster


class Sample:
    """A sample keeps the elements with the lowest priorities, up to `room` entries in all, but at least one element."""

    ENTRIES_PER_ELEMENT = 4

    def __init__(self, room: int) -> None:
        self._room = room
        self._parts: list[OpenElements] = []
        self._entries = 0
        self.limit = np.inf
        """This is the lowest priority that was left out."""

    def add(self, elements: OpenElements) -> None:
        self._parts.append(elements)
        self._entries += len(elements.holders.values) + self.ENTRIES_PER_ELEMENT * len(elements.values)
        if self._entries > self._room // 2:
            self._parts = [self.kept()]
            self._entries = 0

    def kept(self) -> OpenElements:
        elements = OpenElements.united(self._parts)
        entries = elements.holders.sizes + self.ENTRIES_PER_ELEMENT
        if entries.sum() <= self._room:
            return elements
        order = np.argsort(elements.priorities, kind="stable")
        count = max(1, int(entries[order].cumsum().searchsorted(self._room, "right")))
        self.limit = float(elements.priorities[order[count : count + 1]].min(initial=self.limit))
        return elements.take(np.sort(order[:count]))
