"""Give each set its cost in whole units, so that sums are exact, and survey the sets that have costs."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from maxcov_transforms.batches import tables
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import are_among
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.survey import Survey, Surveyed
from maxcov_transforms.sketches import units, urns
from maxcov_transforms.sketches.l0 import L0Sketch
from maxcov_transforms.sketches.urns import Histogram
from maxcov_transforms.sketches.usage import BY_COUNT, Usage, bins_of, count_by_density, densities_of, urn_of_density

NO_COST = -1
_UNCOSTED_BYTES = 1 << 16


@dataclass(frozen=True)
class Costs:
    decimals: int = 0
    """A unit is 10^-decimals."""
    parts: tables.Table = ()
    """This table has the listed costs as float64, by the ids of their sets."""
    own: bool = False
    """If this is true, a set that is not listed has the cost that its row gives."""
    default: int = NO_COST
    """A set that has no other cost gets this many units."""
    excess: int = 0
    """Costs with more digits than the unit are rounded up. That adds at most this much to the cost of any selection."""
    total: int | None = None
    """This is the cost in units of all live sets that are not empty.

    It is known only if the budget is a share of it.
    """
    free: Array | None = None
    """These are the ids of the sets of --existing, which cost nothing."""

    def attach(self, batch: Batch) -> Batch:
        """Return the batch with its costs as int64 units. A set without a cost gets `NO_COST`."""
        costs = self.listed(batch.set_ids)
        if self.own and batch.costs is not None:
            costs = np.where(np.isnan(costs), batch.costs, costs)
        is_known = ~np.isnan(costs)
        whole = np.full(len(batch), self.default, np.int64)
        whole[is_known] = units.whole(costs[is_known], self.decimals)
        if self.free is not None:
            whole[are_among(batch.set_ids, self.free)] = 0
        return replace(batch, costs=whole)

    def listed(self, ids: Array) -> Array:
        """Return the listed costs as float64, with NaN for an id that is not in the table."""
        return tables.values_of(self.parts, ids, np.nan)

    def shown(self, amount: int) -> float:
        return units.shown(amount, self.decimals)

    def within(self, budget: Fraction) -> int:
        """Return the budget in whole units, rounded down."""
        return math.floor(budget * Fraction(10) ** self.decimals)


@dataclass(frozen=True)
class CostSurvey(Survey):
    usage: Usage = BY_COUNT
    most_cost: int | None = None

    def blank(self) -> Surveyed:
        uncosted = L0Sketch(_UNCOSTED_BYTES, self.seed)
        by_density = L0Sketch(self.max_bytes, self.seed)
        return replace(super().blank(), uncosted=uncosted, rates=Histogram(), by_density=by_density)

    def _large(self, batch: Batch, sizes: Array, worths: Array) -> tuple[Array, Array]:
        """With a budget, a set is large if the budget would buy `large_from` elements at its size per cost.

        Such sets are ranked by their weight per cost.
        """
        if self.most_cost is None:
            return super()._large(batch, sizes, worths)
        assert batch.costs is not None
        is_large = densities_of(sizes, batch.costs) * max(1, self.most_cost) >= self.large_from
        return np.flatnonzero(is_large & batch.affordable(self.most_cost)), bins_of(densities_of(worths, batch.costs))

    def observe(self, batch: Batch, found: Surveyed) -> None:
        super().observe(batch, found)
        assert batch.costs is not None and found.rates is not None and found.by_density is not None
        sizes = batch.sets.sizes
        worths = sizes if self.weighting.plain else batch.sets.sums(self.weighting.values(batch.sets.values))
        payloads = urns.payloads(batch.fingerprints(), sizes)

        found.total_cost += int(batch.costs.clip(0) @ (batch.ops * (sizes > 0)))

        rows = np.flatnonzero((batch.costs < 0) & (sizes > 0))
        found.uncosted.update(np.ones(len(rows), np.int64), batch.set_ids[rows], payloads[rows], batch.ops[rows])

        rows = np.flatnonzero((batch.costs >= 0) & (worths > 0))
        found.costs.update(urns.rounded_up(batch.costs[rows]), batch.ops[rows])

        rows = np.flatnonzero(batch.affordable(self.most_cost) & (worths > 0))
        count_by_density(found.rates, worths[rows], batch.costs[rows], batch.ops[rows])
        densities = densities_of(worths[rows], self.usage.of(batch.costs[rows], len(rows)))
        found.by_density.update(urn_of_density(densities), batch.set_ids[rows], payloads[rows], batch.ops[rows])
