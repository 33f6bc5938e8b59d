"""This pass collects the sets that the driver asks for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.scan import PlainScan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.sketches import growing


@dataclass(frozen=True)
class Fetch(PlainScan):
    """Yield every event of the `ids`, so that their histories can be checked.

    Each set comes with only its sampled elements that are not `covered`.
    """

    ids: Array | None
    """None means all sets."""
    covered: Array
    skips_empty_sets: bool = False

    @cached_property
    def _indexes(self) -> tuple[KeyIndex, KeyIndex]:
        return KeyIndex(self.ids), KeyIndex(self.covered)

    def observe(self, batch: Batch, found: Summaries) -> Batch | None:
        wanted, covered = self._indexes
        rows = np.arange(len(batch)) if self.ids is None else np.flatnonzero(wanted.find(batch.set_ids) >= 0)
        if self.skips_empty_sets:
            rows = rows[batch.sets.sizes[rows] > 0]
        if not len(rows):
            return None
        events = batch if len(rows) == len(batch) else batch.take(rows)
        sets = growing.uncovered(self.weighting.apply(events.sets), covered)
        return replace(events, sets=sets, prints=events.fingerprints(), scores=None)
