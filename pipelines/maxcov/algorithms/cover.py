"""Picks that are final. Of their elements only the union is kept, so the space does not grow with overlap."""

from dataclasses import replace

import numpy as np

from maxcov.algorithms.passes import Fetched, Passes, in_order
from maxcov.algorithms.problem import Problem
from maxcov.offline.greedy import Capacity, left_of
from maxcov.offline.pool import Pool
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, Ids, Keys, Rows
from maxcov_transforms.scans.scoring import SETTLED
from maxcov_transforms.scans.verify import Verify
from maxcov_transforms.sketches import growing, subsampling
from maxcov_transforms.sketches.owners import Owners
from maxcov_transforms.sketches.quotas.groups import Groups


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
        """The elements that count no more."""
        self.value = 0
        self._started = KeyIndex()
        self._counts = np.zeros(0, np.int64)
        """With a depth: how often each of the `_started` elements has counted."""
        self.fetched: Fetched | None = None
        """The included sets, whole."""
        if len(problem.included):
            self._include(problem.included.set_ids)

    def __len__(self) -> int:
        return len(self.picks)

    @property
    def picks_left(self) -> int:
        return self._problem.k - len(self)

    @property
    def capacity(self) -> Capacity:
        """What is left for further picks."""
        return self._problem.capacity.less(len(self), self.picks.total_cost)

    @property
    def groups(self) -> Groups:
        """With the final picks counted."""
        return self._problem.groups.after(self.picks)

    @property
    def goal_left(self) -> int:
        return left_of(self._problem.goal, self.value)

    @property
    def is_open(self) -> bool:
        """It has only the included sets. Picks that became final on the way are no part of every other selection."""
        return len(self) == len(self._problem.included)

    def worth(self, keys: Keys) -> tuple[Array, Array]:
        """Of elements that still count: what each is worth, and how many more times."""
        values = self._problem.weighting.kept_values(keys)
        if (depth := self._problem.depth) == 1:
            return values, np.ones(len(keys), np.int32)
        distinct = self._passes.distinct
        demands = distinct.most_holders(keys, depth) if distinct else depth
        return values, (demands - np.append(self._counts, 0)[self._started.find(keys)]).astype(np.int32)

    def take(self, pool: Pool, rows: Rows) -> Pool:
        """Make rows of a pool final. Returns the pool without them and without what they cover."""
        counts = np.minimum(pool.holders(rows), pool.demands)
        self._count(pool.rows.take(rows), pool.keys[counts > 0], counts[counts > 0])
        rest = replace(pool, demands=pool.demands - counts)
        return rest.only(np.setdiff1d(np.arange(len(pool)), rows, assume_unique=True), gone=rest.demands == 0)

    def presume(self, pool: Pool, marks: Array) -> Pool:
        """Take elements of a pool as covered, whatever is picked. Returns the pool without them."""
        self._count(Batch.empty(), pool.keys[marks], pool.demands[marks])
        return pool.only(np.arange(len(pool)), gone=marks)

    def release(self, ids: Ids) -> None:
        """Drop picks whose elements are all covered by others."""
        self.picks = self.picks.where(~np.isin(self.picks.set_ids, ids))

    def grow(self, sets: Batch, thresholds: Array) -> Array:
        """Take each of the sets S \\ C in turn if it still adds its threshold. Returns the newly covered keys."""
        self._passes.holding(len(sets.sets.values) + len(self.keys))
        rows, _, keys = growing.grow(sets.sets, thresholds, self.picks_left)
        self._count(sets.without_elements().take(rows), keys, np.ones(len(keys), np.int32))
        return keys

    def check_room(self, more_keys: Keys, growth: float) -> None:
        """Raises `OutgrownError` if these elements and the covered ones have to be sampled."""
        count = len(self.keys) + len(self._started) + len(more_keys)
        if count <= self._passes.limits.covered:
            return
        values = self._problem.weighting.kept_values(np.concatenate([self.keys, self._started.keys, more_keys]))
        if not grows_instead(self._passes, self._problem, count, int(values.sum())):
            raise OutgrownError(values, growth)

    def gain_scan(self, threshold: int) -> Verify:
        """A scan in which a set objects if it would add more than `threshold`."""
        return Verify(
            self._problem.weighting,
            self.keys,
            steps=np.full(len(self.keys), SETTLED, np.int32),
            thresholds=np.array([threshold], np.float64),
            skipped=self._problem.excluded,
            max_bytes=self._passes.limits.sketch_bytes,
            seed=self._passes.fresh_seed(),
        )

    def _include(self, ids: Ids) -> None:
        self.fetched = self._passes.fetch(ids, self._problem.weighting, self.keys)
        owners = Owners()
        for batch in self.fetched.batches(ids):
            owners.add(batch.sets, np.arange(len(batch)))
            self.check_room(owners.index.keys, growth=len(ids) / max(1, len(batch)))
        _, demands = self.worth(owners.index.keys)
        picks = in_order(self.fetched.live, ids)
        # The shuffle before condensing drops empty sets.
        picks = picks if len(picks) == len(ids) else self._problem.included
        self._count(picks, owners.index.keys, np.minimum(owners.holders, demands))

    def _count(self, picks: Batch, keys: Keys, counts: Array) -> None:
        """Add picks that count each of the keys so many more times."""
        self.check_room(keys, growth=self._problem.k / max(1, len(self) + len(picks)))
        values, demands = self.worth(keys)
        self.picks = Batch.concat([self.picks, picks])
        self.value += int(values @ counts)
        is_done = counts >= demands
        self.keys = np.append(self.keys, keys[is_done])
        numbers = self._started.add(keys[~is_done])
        self._counts = self._started.padded(self._counts)
        self._counts[numbers] += counts[~is_done]
        self._passes.holding(len(self.keys))


def makes_room(passes: Passes, problem: Problem, elements: int) -> bool:
    """Whether the memory holds that many covered elements, after it has grown if it may."""
    may_grow = problem.parameters.memory is None
    return elements <= passes.limits.covered or (may_grow and passes.try_to_grow_memory(elements))


def grows_instead(passes: Passes, problem: Problem, elements: int, coverage: int) -> bool:
    """Lets the memory grow for that many elements, if it may and no sample will do."""
    if problem.parameters.memory is not None:
        return False
    if problem.parameters.algorithm != "cascade":
        if can_thin(problem, coverage):
            return False
        passes.grow_memory(elements)
        return True
    return problem.needs_every_element and problem.weighting.stride == 1 and passes.try_to_grow_memory(elements)


def can_thin(problem: Problem, coverage: int) -> bool:
    """Whether a thinner sample of so large a coverage is still as large as the paper asks."""
    weighting = problem.weighting
    most_stride = coverage // subsampling.paper_sample_size(problem.k, problem.parameters.epsilon)
    return most_stride > max(weighting.stride, weighting.weights.lightest)
