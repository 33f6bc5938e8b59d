"""This pass regroups the picks' pairs from bins by element into sets."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, Ids
from maxcov_transforms.batches.portions import in_portions
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.scans.graded.pairs import ValuedPairs
from maxcov_transforms.scans.scan import PlainScan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import Task

_SHARD_BYTES = 16 << 20


@dataclass(frozen=True)
class ByPick(PlainScan):
    """A pick gets a row for each bin that it has pairs in."""

    ids: Ids
    places: Array

    @cached_property
    def _ranks(self) -> KeyIndex:
        return KeyIndex(self.ids)

    def run(self, task: Task, batches: Iterator[Batch], found: Summaries) -> Iterator[Batch]:
        return in_portions((self._sets(ValuedPairs.of(task, rows)) for rows in batches), _SHARD_BYTES)

    def _sets(self, pairs: ValuedPairs) -> Batch:
        ranks = self._ranks.find(pairs.ids)
        order = np.argsort(ranks, kind="stable")
        picks, sizes = np.unique(ranks, return_counts=True)
        rows = Batch.of(Ragged.from_sizes(sizes, pairs.keys[order]), self.places[picks])
        return replace(rows, ids=self.ids[picks], scores=pairs.values[order])
