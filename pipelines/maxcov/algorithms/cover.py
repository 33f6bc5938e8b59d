"""Keep the picks that are final. Only the union of their elements is stored, so overlap takes no space."""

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
    """The covered elements do not fit in memory at this sampling rate."""

    def __init__(self, values: Array, growth: float) -> None:
        self.values = values
        """These are the weights of the covered elements."""
        self.growth = growth
        """This is a guess at the factor by which the covered elements would grow further."""


class Cover:
    """A cover holds the final picks and the elements that they cover, which the paper calls Y and C.

    A pick is final if no later round or search may drop it. The sets that the user includes are final from the start.
    Other picks become final when the pool has no room left for their elements.
    """

    def __init__(self, passes: Passes, problem: Problem) -> None:
        self._passes = passes
        self._problem = problem
        self.picks = Batch.empty()
        self.keys = np.zeros(0, np.uint64)
        """These elements are fully covered, so they add nothing more."""
        self.value = 0
        self._started = KeyIndex()
        self._counts = np.zeros(0, np.int64)
        """With a depth, this says how often each partly covered element of `_started` has counted."""
        self.fetched: Fetched | None = None
        """This holds the included sets with all their elements."""
        if len(problem.included):
            self._include(problem.included.set_ids)

    def __len__(self) -> int:
        return len(self.picks)

    @property
    def picks_left(self) -> int:
        return self._problem.k - len(self)

    @property
    def capacity(self) -> Capacity:
        """Return the capacity that is left for further picks."""
        return self._problem.capacity.less(len(self), self.picks.total_cost)

    @property
    def groups(self) -> Groups:
        """Return the groups' limits that remain after the final picks."""
        return self._problem.groups.after(self.picks)

    @property
    def goal_left(self) -> int:
        return left_of(self._problem.goal, self.value)

    @property
    def is_open(self) -> bool:
        """Say whether the included sets are the only final picks.

        Only then does a search beside the final picks range over all allowed selections.
        """
        return len(self) == len(self._problem.included)

    def worth(self, keys: Keys) -> tuple[Array, Array]:
        """Return the weight of each of these open elements, and how many more times it can count."""
        values = self._problem.weighting.kept_values(keys)
        if (depth := self._problem.depth) == 1:
            return values, np.ones(len(keys), np.int32)
        distinct = self._passes.distinct
        demands = distinct.most_holders(keys, depth) if distinct else depth
        return values, (demands - np.append(self._counts, 0)[self._started.find(keys)]).astype(np.int32)

    def take(self, pool: Pool, rows: Rows) -> Pool:
        """Make some rows of a pool final.

        Return the pool without those rows and without the elements that they cover.
        """
        counts = np.minimum(pool.holders(rows), pool.demands)
        self._count(pool.rows.take(rows), pool.keys[counts > 0], counts[counts > 0])
        rest = replace(pool, demands=pool.demands - counts)
        return rest.only(np.setdiff1d(np.arange(len(pool)), rows, assume_unique=True), gone=rest.demands == 0)

    def presume(self, pool: Pool, marks: Array) -> Pool:
        """Treat the marked elements of a pool as covered, whatever is picked. Return the pool without them."""
        self._count(Batch.empty(), pool.keys[marks], pool.demands[marks])
        return pool.only(np.arange(len(pool)), gone=marks)

    def release(self, ids: Ids) -> None:
        """Drop these final picks. Other picks must cover all their elements."""
        self.picks = self.picks.where(~np.isin(self.picks.set_ids, ids))

    def grow(self, sets: Batch, thresholds: Array) -> Array:
        """Pick each set in turn if it still adds its threshold, and return the newly covered keys.

        The sets must come without the elements that are covered already.
        """
        self._passes.holding(len(sets.sets.values) + len(self.keys))
        rows, _, keys = growing.grow(sets.sets, thresholds, self.picks_left)
        self._count(sets.without_elements().take(rows), keys, np.ones(len(keys), np.int32))
        return keys

    def check_room(self, more_keys: Keys, growth: float) -> None:
        """Raise `OutgrownError` if these elements and the covered ones fit in memory only as a sample."""
        count = len(self.keys) + len(self._started) + len(more_keys)
        if count <= self._passes.limits.covered:
            return
        values = self._problem.weighting.kept_values(np.concatenate([self.keys, self._started.keys, more_keys]))
        if not grows_instead(self._passes, self._problem, count, int(values.sum())):
            raise OutgrownError(values, growth)

    def gain_scan(self, threshold: int) -> Verify:
        """Return a scan that reports a set as improving if it would add more than `threshold`."""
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
        # The shuffle before condensing drops empty sets, so an included set may be missing.
        picks = picks if len(picks) == len(ids) else self._problem.included
        self._count(picks, owners.index.keys, np.minimum(owners.holders, demands))

    def _count(self, picks: Batch, keys: Keys, counts: Array) -> None:
        """Add the picks, which together count each of the `keys` `counts` more times."""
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
    """Say whether the memory holds this many covered elements. Without --memory, it first tries to grow."""
    may_grow = problem.parameters.memory is None
    return elements <= passes.limits.covered or (may_grow and passes.try_to_grow_memory(elements))


def grows_instead(passes: Passes, problem: Problem, elements: int, coverage: int) -> bool:
    """Grow the memory to hold this many elements, if it may grow and no sample will do. Say whether it did."""
    if problem.parameters.memory is not None:
        return False
    if problem.parameters.algorithm != "cascade":
        if can_thin(problem, coverage):
            return False
        passes.grow_memory(elements)
        return True
    return problem.needs_every_element and problem.weighting.stride == 1 and passes.try_to_grow_memory(elements)


def can_thin(problem: Problem, coverage: int) -> bool:
    """Say whether a thinner sample of this coverage would still be as large as the paper requires."""
    weighting = problem.weighting
    most_stride = coverage // subsampling.paper_sample_size(problem.k, problem.parameters.epsilon)
    return most_stride > max(weighting.stride, weighting.weights.lightest)
