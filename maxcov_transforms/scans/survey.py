"""The survey is the first look at the sets. It runs in the same job that parses them."""

from dataclasses import dataclass, field

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.scans.groups import GroupTotals
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.sketches import urns
from maxcov_transforms.sketches.cost_scale import CostScale
from maxcov_transforms.sketches.distinct import DistinctCount
from maxcov_transforms.sketches.history_sample import HistorySample
from maxcov_transforms.sketches.l0 import L0Sketch
from maxcov_transforms.sketches.largest_holders import LargestHolders
from maxcov_transforms.sketches.subsampling import Weighting, Weights
from maxcov_transforms.sketches.urns import Histogram


@dataclass
class Surveyed(Summaries):
    """A field is None if the survey was not asked for it. A set's worth is the total weight of its elements."""

    sets: L0Sketch = field(default_factory=lambda: L0Sketch(0, 0))
    """This sketch has the sets in urns by their worth."""
    sizes: Histogram = field(default_factory=Histogram)
    pairs: int = 0
    has_ids: bool = False
    worths: Histogram | None = None
    """This is None if the elements have no weights, so that the worths are the sizes."""
    listed: DistinctCount | None = None
    """This counts the live holders of each element that has a listed weight, unless the weights are a stored table."""
    census: DistinctCount | None = None
    largest_holders: LargestHolders | None = None
    histories: HistorySample | None = None
    groups: GroupTotals | None = None
    """This is set if the rows name their groups."""
    costs: Histogram = field(default_factory=Histogram)
    """This and the fields below come from a `CostSurvey`."""
    total_cost: int = 0
    uncosted: L0Sketch = field(default_factory=lambda: L0Sketch(0, 0))
    rates: Histogram | None = None
    """This counts the sets' costs by their worth per cost."""
    by_density: L0Sketch | None = None
    """This sketch has the sets in urns by their density, which is worth per usage."""
    own_costs: CostScale | None = None
    """Only `Totals` sets this."""

    def count(self, batch: Batch) -> None:
        sizes = batch.sets.sizes
        self.sizes.update(urns.rounded_up(sizes[sizes > 0]), batch.ops[sizes > 0])
        self.has_ids |= batch.ids is not None
        self.pairs += int(sizes @ batch.ops)


@dataclass(frozen=True)
class Totals(Scan[Surveyed]):
    """This scan runs in place of the survey if the survey has to wait for costs, weights or the number of sets."""

    def blank(self) -> Surveyed:
        return Surveyed(own_costs=CostScale())

    def observe(self, batch: Batch, found: Surveyed) -> None:
        found.count(batch)
        if batch.costs is not None and found.own_costs is not None:
            is_known, is_empty = ~np.isnan(batch.costs), batch.sets.sizes == 0
            found.own_costs.add(batch.costs[is_known & ~is_empty])
            found.own_costs.add(batch.costs[is_known & is_empty], times=0)


@dataclass(frozen=True)
class Survey(Scan[Surveyed]):
    max_bytes: int
    seed: int
    distinct_room: int
    """Unless this is 0, the survey takes a `census` of the distinct elements with this much room."""
    large_from: int = 0
    """Unless this is 0, the survey samples the `largest_holders` among the sets of at least this size."""
    large_stride: int = 0
    history_room: int = 0
    """Unless this is 0, the survey keeps the `histories` of a sample of the sets, up to this many events."""
    history_stride: int = 1
    """That sample has at most one set in this many."""

    def blank(self) -> Surveyed:
        return Surveyed(L0Sketch(self.max_bytes, self.seed), worths=None if self.weighting.plain else Histogram())

    def observe(self, batch: Batch, found: Surveyed) -> None:
        sizes = worths = batch.sets.sizes
        found.count(batch)
        if batch.groups is not None:
            found.groups = found.groups or GroupTotals()
            found.groups.add_own(batch)
        if found.worths is not None:
            values = self._values(batch, found)
            sizes = batch.sets.sums(values > 0)
            worths = batch.sets.sums(values)
            found.worths.update(urns.rounded_up(worths[sizes > 0]), batch.ops[sizes > 0])
        rows = np.flatnonzero(sizes)
        prints = batch.fingerprints()
        payloads = urns.payloads(prints[rows], sizes[rows])
        found.sets.update(urns.urn_of(worths[rows]), batch.set_ids[rows], payloads, batch.ops[rows])
        if self.history_room:
            found.histories = found.histories or HistorySample(self.history_room, self.seed, self.history_stride)
            found.histories.update(batch, prints)
        if self.distinct_room:
            found.census = found.census or DistinctCount(self.weighting, self.distinct_room)
            found.census.update_sets(batch.sets, batch.ops)
        large, merits = self._large(batch, sizes, worths) if self.large_from else (rows[:0], worths)
        if len(large):
            sampling = Weighting(stride=self.large_stride, seed=self.seed)
            found.largest_holders = found.largest_holders or LargestHolders(sampling)
            found.largest_holders.update(batch.sets.take(large), merits[large])

    def _large(self, batch: Batch, sizes: Array, worths: Array) -> tuple[Array, Array]:
        """Return the rows that count as large, and for every row the measure by which large sets are ranked."""
        return np.flatnonzero(sizes >= self.large_from), worths

    def _values(self, batch: Batch, found: Surveyed) -> Array:
        """Return the weight of each element. The same look-up also serves to count `listed`."""
        weights = self.weighting.weights
        if not len(weights.keys) or self.weighting.stride > 1:
            return self.weighting.values(batch.sets.values)
        positions = weights.positions(batch.sets.values)
        holders = np.zeros(len(weights.keys) + 1, np.int64)
        _count_holders(batch.sets.offsets, positions, batch.ops, holders)
        held = np.flatnonzero(holders)
        found.listed = found.listed or DistinctCount(Weighting(), len(holders))
        found.listed.update(held.view(np.uint64), holders[held])
        return weights.at(positions)


def holders_of(found: Surveyed, weights: Weights) -> Array:
    """Count the live holders of each of the weights' `keys`.

    A last entry counts the live pairs of all other elements.
    """
    holders = np.zeros(len(weights.keys) + 1, np.int64)
    if found.listed is None:
        holders[-1] = found.pairs
        return holders
    listed = found.listed.to_fields()
    holders[listed["keys"]] = listed["counts"]
    return holders


@kernel
def _count_holders(offsets: Array, positions: Array, signs: Array, holders: Array) -> None:
    """Add each row's sign to its elements' counts.

    Unlisted elements have the position −1, so they go to the last count.
    """
    for row in range(len(signs)):
        for position in positions[offsets[row] : offsets[row + 1]]:
            holders[position] += signs[row]
