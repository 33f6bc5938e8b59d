"""Picks that are final. Of their elements only the union is kept, so the space does not grow with overlap."""

import numpy as np

from maxcov.algorithms.passes import Passes, in_order
from maxcov.algorithms.problem import Problem
from maxcov.offline.greedy import NO_GOAL
from maxcov.offline.pool import Pool
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.verify import SETTLED, Verify
from maxcov_transforms.sketches import growing


class OutgrownError(Exception):
    """The covered set does not fit the memory at this sampling rate."""

    def __init__(self, values: Array, growth: float) -> None:
        self.values = values
        """Of the covered elements."""
        self.growth = growth
        """A guess at the factor by which it would grow further."""


class Cover:
    """The paper's solution Y and covered set C. It starts with the sets that the user includes."""

    def __init__(self, passes: Passes, problem: Problem) -> None:
        self._passes = passes
        self._problem = problem
        self.picks = Batch.empty()
        self.keys = np.zeros(0, np.uint64)
        self.value = 0
        if len(problem.included):
            fetched = passes.fetch(problem.included, problem.weighting, self.keys)
            index = KeyIndex()
            for batch in fetched.batches(problem.included):
                index.add(batch.sets.values)
                self.check_room(index.keys, growth=len(problem.included) / max(1, len(batch)))
            self._add(in_order(fetched.live, problem.included), index.keys)

    def __len__(self) -> int:
        return len(self.picks)

    @property
    def picks_left(self) -> int:
        return self._problem.k - len(self)

    @property
    def goal_left(self) -> int:
        return NO_GOAL if self._problem.goal == NO_GOAL else self._problem.goal - self.value

    def take(self, pool: Pool, rows: Array) -> Array:
        """Make rows of a pool of sets S \\ C final. Returns a mark on each element that they cover."""
        covered = pool.holders(rows) > 0
        self._add(pool.rows.take(rows), pool.keys[covered])
        return covered

    def grow(self, sets: Batch, thresholds: Array) -> Array:
        """Take each of the sets S \\ C in turn if it still adds its threshold. Returns the newly covered keys."""
        self._passes.holding(len(sets.sets.values) + len(self.keys))
        rows, _, keys = growing.grow(sets.sets, thresholds, self.picks_left)
        self._add(sets.without_elements().take(rows), keys)
        return keys

    def check_room(self, more_keys: Array, growth: float) -> None:
        if len(self.keys) + len(more_keys) > self._passes.limits.covered:
            raise OutgrownError(self._problem.weighting.kept_values(np.append(self.keys, more_keys)), growth)

    def gain_scan(self, bar: int) -> Verify:
        """A scan in which a set objects if it would add more than `bar`."""
        steps = np.full(len(self.keys), SETTLED, np.int32)
        skipped = self._problem.excluded
        limits = self._passes.limits.sketch_bytes
        seed = self._passes.fresh_seed()
        return Verify(self._problem.weighting, self.keys, steps, np.array([bar]), skipped, limits, seed)

    def _add(self, picks: Batch, keys: Array) -> None:
        self.check_room(keys, growth=self._problem.k / max(1, len(self) + len(picks)))
        self.picks = Batch.concat([self.picks, picks])
        self.keys = np.append(self.keys, keys)
        self.value += int(self._problem.weighting.kept_values(keys).sum())
        self._passes.holding(len(self.keys))
