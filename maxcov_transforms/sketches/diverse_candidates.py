"""This sketch keeps the sets with the best scores, without letting near-copies of one set crowd out the rest.

Sets are grouped by their min-hash and rough size, which near-copies mostly share. A set's score is discounted by its
rank in its group. Further sets can only lower a set's discounted score and raise the cut-off. So dropping the sets
below the cut-off early changes nothing, and the order of merging does not matter. Deletes are ignored, because the
candidates are only hints.
"""

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.records import Fields

_CANDIDATE = np.dtype([("id", "<u8"), ("group", "<u8"), ("score", "<f8"), ("size", "<i8")])
BYTES_PER_CANDIDATE = _CANDIDATE.itemsize
_HALVING_RANK = 8
"""At this rank within a group, a score counts half."""
_MOST_ALIKE = 20
"""At most this many sets of one group are kept.

If a few sets are by far the best, the discount alone would still let in hundreds of their copies.
"""


class DiverseCandidates:
    def __init__(self, room: int) -> None:
        self.room = room
        self._parts = [np.empty(0, _CANDIDATE)]

    def update(self, ids: Array, groups: Array, scores: Array, sizes: Array) -> None:
        # Without the size, one shared element could hide a set behind the copies of a larger set.
        groups = groups + np.frexp(np.square(sizes, dtype=np.float64))[1].astype(np.uint64)
        part = np.empty(len(ids), _CANDIDATE)
        for name, column in (("id", ids), ("group", groups), ("score", scores), ("size", sizes)):
            part[name] = column
        self._append(part)

    def merge(self, other: "DiverseCandidates") -> None:
        self._append(np.concatenate(other._parts))

    def best(self) -> tuple[Array, Array]:
        """Return the ids and the sizes of the candidates, best first."""
        ranked = self._ranked()
        return ranked["id"], ranked["size"]

    def to_fields(self) -> Fields:
        return {"room": self.room, "candidates": np.concatenate(self._parts).view(np.uint8)}

    @classmethod
    def from_fields(cls, fields: Fields) -> "DiverseCandidates":
        sketch = cls(fields["room"])
        sketch._parts = [fields["candidates"].view(_CANDIDATE)]
        return sketch

    def _append(self, part: Array) -> None:
        self._parts.append(part)
        if sum(map(len, self._parts)) > 2 * self.room:
            self._parts = [self._ranked()]

    def _ranked(self) -> Array:
        rows = np.concatenate(self._parts)
        rows = rows[np.lexsort((rows["size"], rows["id"], -rows["score"]))]
        by_group = np.argsort(rows["group"], kind="stable")
        groups = rows["group"][by_group]
        ranks = np.empty(len(rows))
        ranks[by_group] = np.arange(len(rows)) - np.searchsorted(groups, groups)
        discounted = rows["score"] / (1 + ranks / _HALVING_RANK)
        order = np.argsort(-discounted, kind="stable")
        return rows[order[ranks[order] < _MOST_ALIKE][: self.room]]
