"""Arrange the pairs of a bin as a list for each element, from its best set down."""

from typing import NamedTuple

import numpy as np

from maxcov_transforms.batches.index import by_key
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.scans.graded.pairs import ValuedPairs
from maxcov_transforms.sketches.subsampling import Weighting

_CROWDED = 0.1
"""`guesses` takes off this share of the amount by which a list's last value exceeds the median of all lists."""
_FEW_MOVES = 12
"""Insertion sort gives way to merge sort after this many moves for each pair of a list."""


class Ranked(NamedTuple):
    """The elements are in the order of their keys. Within a list, equal values are in the order of the sets' ids."""

    keys: Array
    weights: Array
    offsets: Array
    """Each element's list starts at this position of the `pairs`."""
    pairs: ValuedPairs

    @classmethod
    def of(cls, pairs: ValuedPairs, weighting: Weighting) -> "Ranked":
        """Rank the pairs, and leave out the elements that weigh nothing."""
        lists, firsts = by_key(pairs.keys, np.arange(len(pairs.keys), dtype=np.uint64))
        keys = pairs.keys[firsts]
        weights = weighting.values(keys)
        kept = np.flatnonzero(weights)
        kept = kept[np.argsort(keys[kept])]
        lists = lists.take(kept)
        order = lists.values.view(np.int64)
        _sort_lists(lists.offsets, order, pairs.values, pairs.ids)
        return cls(keys[kept], weights[kept], lists.offsets, ValuedPairs(*(each[order] for each in pairs)))

    @property
    def sizes(self) -> Array:
        return np.diff(self.offsets)

    @property
    def ranks(self) -> Array:
        """Return each pair's position within its list, from 0."""
        return np.arange(self.offsets[-1]) - self.offsets[:-1].repeat(self.sizes)

    def last_values(self, length: int | None) -> Array:
        """Return the last value of each list that a search has cut off at this length, and 0 for the other lists."""
        return self.pairs.values[self.offsets[1:] - 1] * (self.sizes == length)

    def guesses(self, length: int | None) -> Array:
        """Guess the value that each element gets from the picks if none of them is in its list.

        The values probably go on falling as they do in the list's second half. But a list that ends far above the
        others may lie within a cluster of near-copies, and then the values fall much further.
        """
        last = self.last_values(length)
        if not last.any():
            return last
        fall = self.pairs.values[self.offsets[:-1] + self.sizes // 2] - last
        return (last - fall - _CROWDED * (last - np.median(last[last > 0])).clip(0)).clip(0)


@kernel
def _sort_lists(offsets: Array, order: Array, values: Array, ids: Array) -> None:
    """Sort each list in place by descending value. Most lists are short, so insertion sort is tried first."""
    for element in range(len(offsets) - 1):
        pairs = order[offsets[element] : offsets[element + 1]]
        own = values[pairs]
        moves = 0
        for done in range(1, len(pairs)):
            pair, value, at = pairs[done], own[done], done
            while at and (own[at - 1] < value or (own[at - 1] == value and ids[pair] < ids[pairs[at - 1]])):
                pairs[at], own[at] = pairs[at - 1], own[at - 1]
                at -= 1
            pairs[at], own[at] = pair, value
            moves += done - at
            if moves > _FEW_MOVES * len(pairs):
                by_id = pairs[np.argsort(ids[pairs], kind="mergesort")]
                pairs[:] = by_id[np.argsort(-values[by_id], kind="mergesort")]
                break
