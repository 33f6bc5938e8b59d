"""The pass that prices every set for a bound within the limits of groups."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans import scoring
from maxcov_transforms.scans.verify import Verified, Verify
from maxcov_transforms.sketches.quotas.groups import Groups
from maxcov_transforms.sketches.quotas.leaders import Homes, Leaders, scores_of


@dataclass(frozen=True, kw_only=True)
class GroupCheck(Verify):
    """Finds the leaders, and nominates the sets that score above their home's bar.

    It has to see live sets only.
    """

    groups: Groups
    fees: Array
    cost_rate: float
    count: int
    """Of the leaders that no home needs."""
    home_bars: Array
    held: Array
    """Ids that count for the bound, but need no nomination."""

    @cached_property
    def _held(self) -> KeyIndex:
        return KeyIndex(self.held)

    @cached_property
    def _homes(self) -> Homes:
        return Homes.of(self.groups)

    def _worth_scoring(self, batch: Batch) -> Array:
        return np.flatnonzero(batch.affordable(self.most_cost) & (batch.sets.sizes > 0))

    def _score(self, batch: Batch, found: Verified) -> None:
        assert self.pricing is not None
        kept = self.weighting.apply(batch.sets)
        sets = self._looked_up(kept)
        totals = scoring.totals_of(sets, self._steps, self._amounts, self.pricing.unit)
        quotas = self.groups.quotas(batch.set_ids)
        homes = quotas.homes
        scores = scores_of(totals.prices, batch.costs, self.cost_rate, quotas, self.fees)
        found.leaders = found.leaders or Leaders(self._homes, self.count)
        found.leaders.update(batch.set_ids, homes, scores, totals.sizes)
        excess = scores - self.home_bars[homes]
        if len(rows := np.flatnonzero((excess > 0) & (self._held.find(batch.set_ids) < 0))):
            hashes = scoring.min_hashes(sets, kept.values, self._cheap, rows, hashing.salt(self.seed, "min-hash"))
            alike = hashes ^ hashing.mixed(homes[rows].astype(np.uint64), np.uint64(0))
            found.nominees.update(batch.set_ids[rows], alike, excess[rows], totals.sizes[rows])
