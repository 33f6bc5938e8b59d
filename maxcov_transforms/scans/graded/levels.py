"""Turn values into levels, which are plain elements with weights.

An element's r-th level is held by its r best sets, and weighs the difference between its r-th value and the next. So
the levels that a selection covers add up to the best value that the selection gives the element. If there would be too
many levels, a weighted sample of them is kept.
"""

from dataclasses import dataclass

import numpy as np

from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.scans.by_element import Held
from maxcov_transforms.scans.condense import Condense
from maxcov_transforms.scans.graded.pairs import ValuedPairs, worths
from maxcov_transforms.scans.graded.ranked import Ranked
from maxcov_transforms.scans.sharing import Sharing
from maxcov_transforms.scans.tasks import BinTask

_FAR = 0.01
"""Levels that very many sets hold are nearly always covered. A few are kept, so that no large cluster goes unserved."""


@dataclass
class Levelled(Sharing):
    elements: int = 0
    is_lossy: bool = False
    """This is true if some level was dropped, or some list was cut off."""


@dataclass(frozen=True, kw_only=True)
class Level(Condense):
    """Send each set its levels, in the way that `Condense` sends it its elements."""

    decimals: int
    reach: int
    """A level with about this many holders or more is likely to be covered."""
    pairs_room: float
    """The levels may have this many pairs for each pair of the input."""
    levels_room: float
    """There may be this many shared levels for each pair of the input."""
    length: int | None
    """A search for neighbours has cut the elements' lists off at this length."""
    guesses: bool
    """If this is true, an element whose list was cut off is assumed to get `Ranked.guesses` from any selection."""

    def blank(self) -> Levelled:
        return Levelled()

    @property
    def _is_weighted(self) -> bool:
        return True

    def _weighed(self, task: BinTask, rows: Batch, found: Sharing) -> tuple[Held, Array]:
        assert isinstance(found, Levelled)
        pairs = ValuedPairs.of(task, rows)
        ranked = Ranked.of(pairs, self.weighting)
        holders = ranked.ranks + 1
        exact = self._weights(ranked)
        rooms = (self.pairs_room * len(pairs.keys), self.levels_room * len(pairs.keys))
        chances = _chances(exact * _importance(holders, self.reach), holders, *rooms)
        shifts = (hashing.mixed(ranked.keys, hashing.salt(self.weighting.seed, "levels")) >> np.uint64(11)) * 2.0**-53
        kept = np.flatnonzero(_drawn(ranked.offsets, chances, shifts))
        found.elements += len(ranked.keys)
        found.is_lossy |= bool((chances[exact > 0] < 1).any() or ranked.last_values(self.length).any())

        holders = holders[kept]
        numbers = np.repeat(np.arange(len(kept), dtype=np.int32), holders)
        at = np.arange(len(numbers)) + (kept + 1 - holders.cumsum())[numbers]
        held = Held(kept.view(np.uint64), holders, numbers, ranked.pairs.ids[at], ranked.pairs.senders[at])
        return held, (exact[kept] / chances[kept]).round().astype(np.int64)

    def _weights(self, ranked: Ranked) -> Array:
        """Return the weight of each pair's level.

        Values are rounded up, so a bound on all levels also bounds the values.
        """
        amounts = worths(ranked.weights.repeat(ranked.sizes), ranked.pairs.values, self.decimals, up=True)
        below = np.roll(amounts, -1)
        below[ranked.offsets[1:] - 1] = worths(
            ranked.weights, ranked.guesses(self.length) * self.guesses, self.decimals
        )
        return amounts - below


def _importance(holders: Array, reach: int) -> Array:
    """Return each level's sampling weight.

    The variance is least for √(chance to stay uncovered / number of holders).
    """
    near = 1 / (np.sqrt(holders) * (1 + np.square(2 * holders / reach)))
    return np.maximum(near, _FAR * np.sqrt(reach) / np.maximum(holders, reach))


def _chances(merits: Array, holders: Array, pairs_room: float, levels_room: float) -> Array:
    """Return probabilities in proportion to the merits, within both rooms. A level with one holder takes no room."""
    shared = np.flatnonzero((holders > 1) & (merits > 0))
    needs = (holders[shared], np.ones(len(shared), np.int64))
    sure = max(_sure_from(merits[shared], *each) for each in zip(needs, (pairs_room, levels_room), strict=True))
    return np.where(holders > 1, np.minimum(merits / sure, 1), merits > 0) if sure else (merits > 0) * 1.0


@kernel
def _sure_from(merits: Array, needs: Array, room: float) -> float:
    """Return the merit from which a level is always kept, so that the room is filled on average. It is 0 if all fit."""
    if needs.sum() <= room:
        return 0.0
    sure = np.inf
    while True:
        left, weighed = room, 0.0
        for at in range(len(merits)):
            left -= needs[at] * (merits[at] >= sure)
            weighed += needs[at] * merits[at] * (merits[at] < sure)
        if left <= 0 or weighed / left >= 0.99 * sure:
            return sure
        sure = weighed / left


@kernel
def _drawn(offsets: Array, chances: Array, shifts: Array) -> Array:
    """Mark levels with these probabilities, by systematic sampling along each element's list."""
    marks = chances >= 1
    for element in range(len(shifts)):
        position = shifts[element]
        for at in range(offsets[element], offsets[element + 1]):
            position += chances[at] * (chances[at] < 1)
            if position >= 1:
                marks[at] = True
                position -= 1
    return marks
