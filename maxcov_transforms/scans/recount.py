"""The pass that counts exactly what a list of picks covers, one slice of the universe at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.hashing import mix
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.tasks import ShardTask, Task
from maxcov_transforms.sketches import urns
from maxcov_transforms.sketches.owners import Owners


@dataclass(frozen=True)
class RecountTask(ShardTask):
    holding: int
    """The first this many shards hold the picks."""
    universe_slice: int


@dataclass(frozen=True)
class Recount(Scan):
    """Finds the histograms "gains" and "unique" by rank.

    A task counts its slice from the shards that hold the picks. In any further shards it looks for sets that
    would still add something, and finds the sketch "extras".
    """

    ids: Array
    places: Array
    slices: int
    excluded: Array
    max_bytes: int
    seed: int
    depth: int = 1
    most_cost: int | None = None
    """Of the sets that it looks for."""

    def run(self, task: Task, batches: Iterator[Batch], findings: Findings) -> Iterator[Batch]:
        assert isinstance(task, RecountTask)
        picks = KeyIndex(self.ids)
        taken = KeyIndex(np.append(self.ids, self.excluded))
        owners = Owners(max(1, min(self.depth, len(self.ids))))
        for batch in islice(batches, task.holding):
            ranks = picks.find(batch.set_ids)
            rows = np.flatnonzero((ranks >= 0) & (self.places[ranks] == batch.places))
            sets = batch.sets.take(rows)
            owners.add(sets.where(self._in_slice(sets.values, task.universe_slice)), ranks[rows])
        amounts = owners.amounts(self.weighting.values(owners.index.keys), len(self.ids))
        for name, amount in zip(("gains", "unique"), amounts, strict=True):
            findings.histogram(name).update(np.arange(len(self.ids)), amount)
        is_open = np.append(owners.holders < self.depth, True)
        for batch in batches:
            sets = batch.sets.where(self._in_slice(batch.sets.values, task.universe_slice))
            gains = sets.sums(self.weighting.values(sets.values) * is_open[owners.index.find(sets.values)])
            rows = np.flatnonzero((gains > 0) & batch.affordable(self.most_cost) & (taken.find(batch.set_ids) < 0))
            # The slice stands in for the size, which keeps a set's entries from two slices apart.
            payloads = urns.payloads(batch.fingerprints()[rows], np.full(len(rows), task.universe_slice))
            sketch = findings.sketch("extras", self.max_bytes, self.seed)
            sketch.update(urns.urn_of(gains[rows]), batch.set_ids[rows], payloads, batch.ops[rows])
        return iter(())

    def _in_slice(self, keys: Array, number: int) -> Array:
        return _in_slice(keys, hashing.salt(0, "slices"), np.uint64(self.slices), np.uint64(number))


@kernel
def _in_slice(keys: Array, salt: np.uint64, slices: np.uint64, number: np.uint64) -> Array:
    marks = np.empty(len(keys), np.bool_)
    for at in range(len(keys)):
        marks[at] = (mix(np.uint64(keys[at]) ^ salt) >> np.uint64(32)) * slices >> np.uint64(32) == number
    return marks
