"""The elements that an input names, and which of them some set holds."""

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.distinct import DistinctCount
from maxcov_transforms.sketches.subsampling import Weighting

ROOM = 1 << 19
"""Stored with the shards, which outlive a change of `--memory`. The default counts a universe this large exactly."""


class Reach(DistinctCount):
    """`update` takes keys, and marks on those that a set holds. Past the room, it keeps a sample."""

    def __init__(self, weighting: Weighting | None = None, room: int = ROOM) -> None:
        super().__init__(weighting or Weighting(), room)

    @property
    def named(self) -> Array:
        """Each of these keys stands for `weighting.stride` elements."""
        return self._index.keys

    @property
    def are_held(self) -> Array:
        return self._counts > 0
