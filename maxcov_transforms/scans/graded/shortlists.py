"""This pass gives the driver each element's shortlist: its best sets, down to a little below its best picks."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.scans.graded.pairs import ValuedPairs, are_rounded, worths
from maxcov_transforms.scans.graded.ranked import Ranked
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import Task

_BELOW_THE_PICKS = 1.5
"""A list is this many times as long as it needs to be to reach the element's depth + 1 best picks."""
_FEW_UNITS = 100
_PAIRS_OF_A_PART = 1 << 20


@dataclass
class Shortlisted(Summaries):
    pairs: int = 0
    universe: int = 0
    """This is the coverage of all sets together."""
    rounded: int = 0
    """This many elements have a pair whose worth was rounded."""
    blurred: int = 0
    """This many elements have worths that differ by only a few units, from each other or from 0."""


@dataclass(frozen=True)
class Shortlist(Scan[Shortlisted]):
    """Yield parts with "keys", "guesses", "floors" and "sizes" for each element, and "ids" and "amounts" for each pair.

    No set outside an element's list is worth more to it than its floor. Amounts and floors are measured from the guess.
    """

    picks: Array
    excluded: Array
    depth: int
    decimals: int
    shortest: int
    room: float
    """The lists may have this many pairs for each pair of the input. If it is 0, the scan only counts."""
    length: int | None
    guesses: bool
    """This and `length` mean the same as in `Level`."""
    is_narrow: bool
    """The amounts fit in 32 bits."""

    @cached_property
    def _indexes(self) -> tuple[KeyIndex, KeyIndex]:
        return KeyIndex(self.picks), KeyIndex(self.excluded)

    def blank(self) -> Shortlisted:
        return Shortlisted()

    def run(self, task: Task, batches: Iterator[Batch], found: Shortlisted) -> Iterator[Fields]:
        waiting: list[Fields] = []
        for rows in batches:
            pairs = ValuedPairs.of(task, rows)
            ranked = Ranked.of(pairs, self.weighting)
            weights = ranked.weights.repeat(ranked.sizes)
            amounts = worths(weights, ranked.pairs.values, self.decimals)
            rounded = are_rounded(weights, ranked.pairs.values, self.decimals, amounts)
            found.rounded += int(np.count_nonzero(Ragged(ranked.offsets, amounts).sums(rounded)))
            found.blurred += _blurred(ranked, amounts)
            found.universe += int(amounts[ranked.ranks < self.depth].sum())
            if self.room and len(amounts):
                waiting.append(self._lists(ranked, amounts, self.room * len(pairs.keys)))
                found.pairs += len(waiting[-1]["ids"])
            if sum(len(each["ids"]) for each in waiting) >= _PAIRS_OF_A_PART:
                yield _joined(waiting)
        if waiting:
            yield _joined(waiting)

    def _lists(self, ranked: Ranked, amounts: Array, room: float) -> Fields:
        picks, excluded = self._indexes
        offsets, sizes, ranks, ids = ranked.offsets, ranked.sizes, ranked.ranks, ranked.pairs.ids
        lists = Ragged(offsets, ids)
        is_pick = picks.find(ids) >= 0
        before = is_pick.cumsum() - is_pick
        matters = before - before[offsets[:-1]].repeat(sizes) <= self.depth
        wanted = np.minimum(sizes, np.maximum(self.shortest, _BELOW_THE_PICKS * lists.sums(matters))).astype(np.int64)
        longest = bisect_right(range(1, wanted.max() + 1), room, key=lambda most: np.minimum(wanted, most).sum())
        cuts = np.minimum(wanted, longest)
        last = worths(ranked.weights, ranked.last_values(self.length), self.decimals)
        floors = np.where(cuts < sizes, amounts.take(offsets[:-1] + cuts, mode="clip"), last)
        guesses = worths(ranked.weights, ranked.guesses(self.length) * self.guesses, self.decimals)
        amounts = amounts - guesses.repeat(sizes)
        is_kept = ((ranks < cuts.repeat(sizes)) | (is_pick & matters)) & (amounts > 0) & (excluded.find(ids) < 0)
        small = {
            "guesses": guesses,
            "floors": floors - guesses,
            "sizes": lists.sums(is_kept),
            "amounts": amounts[is_kept],
        }
        return {"keys": ranked.keys, "ids": ids[is_kept]} | {
            name: each.astype(np.int32) if self.is_narrow else each for name, each in small.items()
        }


def _blurred(ranked: Ranked, amounts: Array) -> int:
    firsts, lasts = ranked.offsets[:-1], ranked.offsets[1:] - 1
    spans = amounts[firsts] - amounts[lasts] * (ranked.pairs.values[firsts] > ranked.pairs.values[lasts])
    return int(np.count_nonzero(spans < _FEW_UNITS))


def _joined(waiting: list[Fields]) -> Fields:
    """Concatenate the waiting parts, and empty the list."""
    part = {name: np.concatenate([each[name] for each in waiting]) for name in waiting[0]}
    waiting.clear()
    return part
