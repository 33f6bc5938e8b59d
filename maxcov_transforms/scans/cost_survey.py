"""The first look at sets that have costs."""

from dataclasses import dataclass

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.scans.survey import Survey
from maxcov_transforms.sketches import urns
from maxcov_transforms.sketches.charges import BY_COUNT, Charge, count_by_rate, rates_of, urn_of_rate

_UNCOSTED_BYTES = 1 << 16


@dataclass(frozen=True)
class CostSurvey(Survey):
    """Also finds the sketches "bargains", by worth for the charge, and "uncosted"; and the histograms "costs", and
    "rates" of worth for the cost.
    """

    charge: Charge = BY_COUNT
    most_cost: int | None = None

    def observe(self, batch: Batch, findings: Findings) -> None:
        super().observe(batch, findings)
        assert batch.costs is not None
        sizes = batch.sets.sizes
        worths = sizes if self.weighting.plain else batch.sets.sums(self.weighting.values(batch.sets.values))
        payloads = urns.payloads(batch.fingerprints(), sizes)

        rows = np.flatnonzero((batch.costs < 0) & (sizes > 0))
        uncosted = findings.sketch("uncosted", _UNCOSTED_BYTES, self.seed)
        uncosted.update(np.ones(len(rows), np.int64), batch.set_ids[rows], payloads[rows], batch.ops[rows])

        rows = np.flatnonzero((batch.costs >= 0) & (worths > 0))
        findings.histogram("costs").update(urns.rounded_up(batch.costs[rows]), batch.ops[rows])

        rows = np.flatnonzero(batch.affordable(self.most_cost) & (worths > 0))
        count_by_rate(findings.histogram("rates"), worths[rows], batch.costs[rows], batch.ops[rows])
        rates = rates_of(worths[rows], self.charge.of(batch.costs[rows], len(rows)))
        bargains = findings.sketch("bargains", self.max_bytes, self.seed)
        bargains.update(urn_of_rate(rates), batch.set_ids[rows], payloads[rows], batch.ops[rows])
