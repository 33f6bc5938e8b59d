"""Invert the input: this pass stores the (set, element) pairs by element, for other scans to read.

A hash of its key assigns each element to a bin, which is small enough for the processor's cache.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import uint64

from maxcov_transforms.batches import bins
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex, numbered
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.batches.tables import SPREAD
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import BinTask, InvertTask, Task
from maxcov_transforms.sketches.urns import Histogram

_PAIRS_AT_ONCE = 1 << 20
"""A shard has about this many pairs, unless one of its sets is larger."""


class Pairs(NamedTuple):
    """These are all pairs of some elements, in the order of the input."""

    keys: Array
    ids: Array
    costs: Array
    """This is the cost of each pair's set, in whole units. All are 1 if no costs were stored."""

    @classmethod
    def of(cls, task: Task, rows: Batch) -> "Pairs":
        assert isinstance(task, BinTask)
        keys, ids, *costs = bins.unpacked(rows, task.width)
        return cls(keys, ids, costs[0].view(np.int64) if costs else np.broadcast_to(np.int64(1), len(keys)))


class Held(NamedTuple):
    """These are the pairs of a bin, with their elements numbered."""

    elements: Array
    holders: Array
    """This counts the pairs of each element."""
    numbers: Array
    """This and the fields below have an entry for each pair."""
    ids: Array
    senders: Array

    @classmethod
    def of(cls, task: BinTask, rows: Batch) -> "Held":
        pairs = Pairs.of(task, rows)
        numbers, elements = numbered(pairs.keys)
        holders = np.bincount(numbers, minlength=len(elements))
        return cls(elements, holders, numbers, pairs.ids, bins.senders(rows, task.width))


@dataclass
class Inverted(Summaries):
    rows: Histogram = field(default_factory=Histogram)
    """This counts the rows of each shard, by the shard's number."""
    exponents: Histogram = field(default_factory=Histogram)
    """The largest of these exponents gives a power of two that is above all scores."""


@dataclass(frozen=True)
class Invert(Scan[Inverted]):
    """Yield sorted runs of bins. A pair is a key, a set's id and any cost. Its sender is the number of its shard."""

    bins: int
    run_bytes: int
    sealed: bool
    with_costs: bool
    places: Array | None = None
    """Only the rows at these positions of the input are taken. If this is None, every row has to be a live set."""
    with_scores: bool = False
    """The pairs carry their scores in place of the costs."""

    @cached_property
    def _wanted(self) -> KeyIndex:
        assert self.places is not None
        return KeyIndex(self.places.view(np.uint64))

    def blank(self) -> Inverted:
        return Inverted()

    def run(self, task: Task, batches: Iterator[Batch], found: Inverted) -> Iterator[Fields]:
        assert isinstance(task, InvertTask)
        shards = enumerate(batches, task.first)
        parts = (part for number, batch in shards for part in self._binned(batch, number, found))
        # A task is planned to fill one run, and a little more should not start another.
        return bins.as_runs(parts, self.sealed, 3 * self.run_bytes // 2)

    def holders_of(self, batch: Batch, number: int) -> Array:
        """Return the word that stands for each row of this shard in its pairs."""
        return batch.set_ids

    def _binned(self, batch: Batch, number: int, found: Inverted) -> Iterator[Batch]:
        found.rows.update(np.array([number]), np.array([len(batch)]))
        rows = np.arange(len(batch))
        if self.places is not None:
            rows = np.flatnonzero(self._wanted.find(batch.places.view(np.uint64)) >= 0)
        taken = batch if len(rows) == len(batch) else batch.take(rows)
        sets = taken.sets
        scores = []
        if self.with_scores and taken.scores is not None:
            scores.append(taken.scores.view(np.uint64))
            found.exponents.update(np.array([math.frexp(taken.scores.max(initial=0))[1]]), np.ones(1, np.int64))
        labels = [self.holders_of(batch, number)[rows]]
        if self.with_costs and batch.costs is not None:
            labels.append(batch.costs[rows].view(np.uint64))
        for first in range(0, int(sets.offsets[-1]), _PAIRS_AT_ONCE):
            span = slice(first, first + _PAIRS_AT_ONCE)
            keys = sets.values[span]
            sizes = np.diff(sets.offsets.clip(first, first + len(keys)))
            columns = (keys, *(np.repeat(label, sizes) for label in labels), *(each[span] for each in scores))
            yield bins.packed(bins_of(keys, self.bins), self.bins, columns, sender=number)


@kernel
def bins_of(keys: Array, count: int) -> Array:
    """Assign each key to one of `count` bins. Each bin is one range of `tables.spread` of the keys."""
    numbers = np.empty(len(keys), np.int64)
    for at in range(len(keys)):
        key = uint64(keys[at])
        spot = (key ^ (key >> uint64(32))) * uint64(SPREAD) >> uint64(32)
        numbers[at] = spot * uint64(count) >> uint64(32)
    return numbers
