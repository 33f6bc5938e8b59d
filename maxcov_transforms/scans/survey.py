"""The first look at the sets, which rides on the job that parses them."""

from dataclasses import dataclass, field

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.records import stored_as
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.sketches import urns
from maxcov_transforms.sketches.distinct import DistinctCount


@dataclass(frozen=True)
class Survey(Scan):
    """Finds the histograms "sizes", "pairs" and "worths", the sketch "sets" by worth, and on request the "census".

    The histogram "weighted" stays empty unless some element has a weight of its own.
    """

    max_bytes: int = field(metadata=stored_as("budget"))
    seed: int
    distinct_room: int = field(metadata=stored_as("census_room"))

    def observe(self, batch: Batch, findings: Findings) -> None:
        sizes = worths = batch.sets.sizes
        findings.histogram("sizes").update(urns.rounded_up(sizes[sizes > 0]), batch.ops[sizes > 0])
        findings.histogram("pairs").update(np.zeros(1, np.int64), np.array([sizes @ batch.ops]))
        if not self.weighting.plain:
            values = self.weighting.values(batch.sets.values)
            sizes, worths = batch.sets.sums(values > 0), batch.sets.sums(values)
            findings.histogram("worths").update(urns.rounded_up(worths[sizes > 0]), batch.ops[sizes > 0])
            weighted = findings.histogram("weighted")
            if not weighted.total and self.weighting.weights.lists_any(batch.sets.values):
                weighted.update(np.zeros(1, np.int64), np.ones(1, np.int64))
        rows = np.flatnonzero(sizes)
        payloads = urns.payloads(batch.fingerprints()[rows], sizes[rows])
        sketch = findings.sketch("sets", self.max_bytes, self.seed)
        sketch.update(urns.urn_of(worths[rows]), batch.set_ids[rows], payloads, batch.ops[rows])
        if self.distinct_room:
            distinct = findings.summaries.setdefault("census", DistinctCount(self.weighting, self.distinct_room))
            distinct.update(batch.sets.values, np.repeat(batch.ops, batch.sets.sizes))
