"""This is Algorithm 2 of the paper under one guess, fed one batch at a time.

The stream is cut into kβ groups, and α·β groups make a window. Every subset of k⁺ groups of a window has its own greedy
sequence. Subsets that start alike share their first sets, so the sequences grow as a tree.
"""

import copy
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.sketches import growing
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.streams.guess import Guess, Plan


@lru_cache(maxsize=1)
def group_ends(plan: Plan) -> list[int]:
    """Return where each group ends in the stream, as if every set had chosen its group at random."""
    rng = np.random.default_rng(hashing.salt(plan.seed, "groups"))
    groups = plan.k * plan.beta
    return rng.multinomial(plan.sets, np.full(groups, 1 / groups)).cumsum().tolist()


@dataclass
class _Sequence:
    """This is the common start of some greedy sequences, with the current group's best set to continue it."""

    groups: tuple[int, ...]
    sets: tuple[Batch, ...]
    """Each step has one row, without the covered elements. A step at which no set adds anything is left out."""
    union: KeyIndex
    best: Batch | None = None
    best_gain: int = 0

    def consider(self, candidates: Batch) -> None:
        """Keep the candidate that adds most. Ties go to the set that came first."""
        if len(candidates):
            gains = candidates.sets.sums(self.union.find(candidates.sets.values) < 0)
            if gains.max() > self.best_gain:
                self.best = candidates.take(gains.argmax(0, keepdims=True))
                self.best_gain = int(gains.max())

    def extended(self, group: int) -> "_Sequence":
        if self.best is None:
            return _Sequence((*self.groups, group), self.sets, self.union)
        union = KeyIndex(np.append(self.union.keys, self.best.sets.values))
        return _Sequence((*self.groups, group), (*self.sets, self.best), union)


class Windows(Guess):
    def __init__(self, plan: Plan, optimum: float, stride: int) -> None:
        super().__init__(plan, optimum, stride)
        self.reserve = Batch.empty()
        """This is the paper's R, without the covered elements and in the order of the stream."""
        self._rng = np.random.default_rng(hashing.salt(plan.seed, "top-up"))
        self._group = 0
        self._open_window()

    @property
    def stored(self) -> int:
        held = sum(len(sequence.union) + sequence.best_gain for sequence in self._sequences)
        return len(self.covered) + len(self.reserve.sets.values) + held

    def feed(self, batch: Batch, position: int) -> None:
        ends = group_ends(self.plan)
        start = 0
        while self.picks_left:
            # The last group takes whatever comes, in case the stream is longer than announced.
            stop = len(batch) if self._group == len(ends) - 1 else ends[self._group] - position
            least = min(sequence.best_gain for sequence in self._growing)
            rows = start + np.flatnonzero(np.diff(batch.sets.offsets[start : stop + 1]) > least)
            if len(rows):
                candidates = self._less_covered(batch.take(rows))
                for sequence in self._growing:
                    sequence.consider(candidates)
            if stop >= len(batch):
                return
            start = stop
            self._close_group()

    def finish(self) -> None:
        while self.picks_left and self._group < len(group_ends(self.plan)):
            self._close_group()
        # Unlike the paper, this fills the picks that were left unused by steps that found nothing.
        while self.picks_left and len(self.reserve):
            self._take(self.reserve.take(self.reserve.sets.sizes.argmax(0, keepdims=True)))

    def for_larger(self, optimum: float, weighting: Weighting) -> "Windows":
        """Copy this state for a higher guess that has only now become possible, thinned to that guess's sample."""
        twin = copy.deepcopy(self)
        twin.optimum = optimum
        twin.stride = weighting.stride
        if weighting.stride != self.stride:
            twin._thin(weighting)
        return twin

    def _open_window(self) -> None:
        self._window_end = min(self._group + self.plan.alpha * self.plan.beta, self.plan.k * self.plan.beta)
        self._length = min(self.plan.alpha, self.picks_left, self._window_end - self._group)
        self._sequences = [_Sequence((), (), KeyIndex())]
        self._open_group()

    def _open_group(self) -> None:
        groups_left = self._window_end - self._group
        self._growing = [each for each in self._sequences if 0 < self._length - len(each.groups) <= groups_left]
        for sequence in self._growing:
            sequence.best = None
            sequence.best_gain = 0
            sequence.consider(self.reserve)

    def _close_group(self) -> None:
        self._sequences += [sequence.extended(self._group) for sequence in self._growing]
        self.peak_within_batch = max(self.peak_within_batch, self.stored)
        self._group += 1
        if self._group < self._window_end:
            self._open_group()
            return
        complete = [sequence for sequence in self._sequences if len(sequence.groups) == self._length]
        seen = Batch.concat([self.reserve, *(sequence.sets[-1] for sequence in self._sequences if sequence.sets)])
        self.reserve = seen.take(np.unique(seen.set_ids, return_index=True)[1])
        self.reserve = self.reserve.take(np.argsort(self.reserve.places, kind="stable"))
        for chosen in min(complete, key=lambda sequence: (-len(sequence.union), sequence.groups)).sets:
            self._take(chosen)
        while self.picks_left and len(large := np.flatnonzero(self.reserve.sets.sizes >= self.share)):
            self._take(self.reserve.take(large[self._rng.integers(len(large))][None]))
        self._open_window()

    def _take(self, row: Batch) -> None:
        new = growing.uncovered(row.sets, self.covered).values
        if len(new):
            self.pick(row, [len(new)], new)
        self.reserve = _non_empty(self._less_covered(self.reserve))

    def _less_covered(self, batch: Batch) -> Batch:
        return replace(batch, sets=growing.uncovered(batch.sets, self.covered))

    def _thin(self, weighting: Weighting) -> None:
        def thinned(batch: Batch) -> Batch:
            return replace(batch, sets=weighting.apply(batch.sets))

        def kept(keys: Array) -> KeyIndex:
            return KeyIndex(keys[weighting.values(keys) > 0])

        # The covered keys are in the order of the picks that added them.
        by_pick = Ragged.from_sizes(np.array(self.gains, np.int64), self.covered.keys)
        self.gains = weighting.apply(by_pick).sizes.tolist()
        self.covered = kept(self.covered.keys)
        self.reserve = _non_empty(thinned(self.reserve))
        for sequence in self._sequences:
            sequence.sets = tuple(map(thinned, sequence.sets))
            sequence.union = kept(sequence.union.keys)
            best = sequence.best
            sequence.best = None
            sequence.best_gain = 0
            if best is not None:
                sequence.consider(thinned(best))


def _non_empty(batch: Batch) -> Batch:
    return batch.where(batch.sets.sizes > 0)
