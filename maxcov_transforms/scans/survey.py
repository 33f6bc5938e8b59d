"""The first look at the sets, which rides on the job that parses them."""

from dataclasses import dataclass

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.scans.scan import Findings, Scan
from maxcov_transforms.sketches import urns
from maxcov_transforms.sketches.distinct import Census


@dataclass(frozen=True)
class Survey(Scan):
    """Finds the histograms "sizes", "pairs" and "worths", the sketch "sets" by worth, and on request the "census".

    The histogram "weighted" stays empty unless some element has a weight of its own.
    """

    budget: int
    seed: int
    census_room: int = 0

    def observe(self, batch: Batch, findings: Findings) -> None:
        sizes = worths = batch.sets.sizes
        findings.histogram("sizes").update(urns.rounded_up(sizes[sizes > 0]), batch.ops[sizes > 0])
        findings.histogram("pairs").update(np.zeros(1, np.int64), np.array([sizes @ batch.ops]))
        if not self.lens.plain:
            values = self.lens.values(batch.sets.values)
            sizes, worths = batch.sets.sums(values > 0), batch.sets.sums(values)
            findings.histogram("worths").update(urns.rounded_up(worths[sizes > 0]), batch.ops[sizes > 0])
            weighted = findings.histogram("weighted")
            if not weighted.total and self.lens.weights.lists_any(batch.sets.values):
                weighted.update(np.zeros(1, np.int64), np.ones(1, np.int64))
        rows = np.flatnonzero(sizes)
        payloads = urns.payloads(batch.fingerprints()[rows], sizes[rows])
        sketch = findings.sketch("sets", self.budget, self.seed)
        sketch.update(urns.urn_of(worths[rows]), batch.set_ids[rows], payloads, batch.ops[rows])
        if self.census_room:
            census = findings.summaries.setdefault("census", Census(self.lens, self.census_room))
            census.update(batch.sets.values, np.repeat(batch.ops, batch.sets.sizes))
