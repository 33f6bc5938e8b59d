"""The pairs of a bin as a list for each element, from its best set down."""

from typing import NamedTuple

import numpy as np

from maxcov_transforms.batches.index import by_key
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.scans.graded.pairs import ValuedPairs
from maxcov_transforms.sketches.subsampling import Weighting

_CROWDED = 0.1
"""The share of its lead over the other lists that a list is taken to lose."""
_FEW_MOVES = 12
"""For each pair. A list that takes more to sort by insertion is sorted by merging."""


class Ranked(NamedTuple):
    """Elements go by their keys, and equal values by the sets' ids."""

    keys: Array
    weights: Array
    offsets: Array
    """Of each element's list within the `pairs`."""
    pairs: ValuedPairs

    @classmethod
    def of(cls, pairs: ValuedPairs, weighting: Weighting) -> "Ranked":
        """Less the elements that weigh nothing."""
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
        """Of each pair within its list, from 0."""
        return np.arange(self.offsets[-1]) - self.offsets[:-1].repeat(self.sizes)

    def last_values(self, length: int | None) -> Array:
        """For lists that a search has cut off at that length, the last value. For the others, 0."""
        return self.pairs.values[self.offsets[1:] - 1] * (self.sizes == length)

    def guesses(self, length: int | None) -> Array:
        """What each element will get from the picks if its list has none of them.

        The values probably go on falling as in the list's second half. But a list that ends far above the others may
        lie within a crowd of near-copies, and has much to lose.
        """
        last = self.last_values(length)
        if not last.any():
            return last
        fall = self.pairs.values[self.offsets[:-1] + self.sizes // 2] - last
        return (last - fall - _CROWDED * (last - np.median(last[last > 0])).clip(0)).clip(0)


@kernel
def _sort_lists(offsets: Array, order: Array, values: Array, ids: Array) -> None:
    """Most lists are short."""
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
