"""The first look at the sets, which rides on the job that parses them."""

from dataclasses import dataclass, field

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.records import later, stored_as
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.sketches import urns
from maxcov_transforms.sketches.distinct import DistinctCount
from maxcov_transforms.sketches.history_sample import HistorySample
from maxcov_transforms.sketches.largest_holders import LargestHolders
from maxcov_transforms.sketches.subsampling import Weighting, Weights


@dataclass(frozen=True)
class Survey(Scan):
    """Finds the histograms "sizes", "pairs" and "worths", the sketch "sets" by worth, and on request the "census".

    With weights it also finds "listed", which counts the live sets that hold each element that has a weight.
    """

    max_bytes: int = field(metadata=stored_as("budget"))
    seed: int
    distinct_room: int = field(metadata=stored_as("census_room"))
    counts_listed: bool = later(False)
    """Follows from the weights. It keeps a stored survey that lacks "listed" from being taken for this one."""
    large_from: int = later(0)
    """If given, it finds the "largest holders" among the sets of at least this size, at the `large_stride`."""
    large_stride: int = later(0)
    history_room: int = later(0)
    """If given, it finds "histories": all events of as many sets as have this many together."""
    history_stride: int = later(1)
    """Those are at most one set in so many."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "counts_listed", len(self.weighting.weights.keys) > 0)

    def observe(self, batch: Batch, findings: Findings) -> None:
        sizes = worths = batch.sets.sizes
        findings.histogram("sizes").update(urns.rounded_up(sizes[sizes > 0]), batch.ops[sizes > 0])
        findings.count("pairs", int(sizes @ batch.ops))
        if not self.weighting.plain:
            values = self._values(batch, findings)
            sizes = batch.sets.sums(values > 0)
            worths = batch.sets.sums(values)
            findings.histogram("worths").update(urns.rounded_up(worths[sizes > 0]), batch.ops[sizes > 0])
        rows = np.flatnonzero(sizes)
        prints = batch.fingerprints()
        payloads = urns.payloads(prints[rows], sizes[rows])
        sketch = findings.sketch("sets", self.max_bytes, self.seed)
        sketch.update(urns.urn_of(worths[rows]), batch.set_ids[rows], payloads, batch.ops[rows])
        if self.history_room:
            empty = HistorySample(self.history_room, self.seed, self.history_stride)
            findings.summaries.setdefault("histories", empty).update(batch, prints)
        if self.distinct_room:
            distinct = findings.summaries.setdefault("census", DistinctCount(self.weighting, self.distinct_room))
            distinct.update_sets(batch.sets, batch.ops)
        if self.large_from and len(large := np.flatnonzero(sizes >= self.large_from)):
            sampling = Weighting(stride=self.large_stride, seed=self.seed)
            holders = findings.summaries.setdefault("largest holders", LargestHolders(sampling))
            holders.update(batch.sets.take(large), worths[large])

    def _values(self, batch: Batch, findings: Findings) -> Array:
        """The worth of each element. One look-up in the weights serves both that and the count of "listed"."""
        weights = self.weighting.weights
        if not self.counts_listed or self.weighting.stride > 1:
            return self.weighting.values(batch.sets.values)
        positions = weights.positions(batch.sets.values)
        holders = np.zeros(len(weights.keys) + 1, np.int64)
        _count_holders(batch.sets.offsets, positions, batch.ops, holders)
        held = np.flatnonzero(holders)
        listed = findings.summaries.setdefault("listed", DistinctCount(Weighting(), len(holders)))
        listed.update(held.view(np.uint64), holders[held])
        return weights.at(positions)


def held_weights(findings: Findings, weights: Weights) -> Array | None:
    """Marks the keys of the weights that are in a live set, and last whether any other element is."""
    return uses_of(findings, weights, depth=1) > 0 if "listed" in findings.summaries else None


def uses_of(findings: Findings, weights: Weights, depth: int) -> Array:
    """How often each of the weights can count in one coverage, and last the default."""
    uses = np.zeros(len(weights.keys) + 1, np.int64)
    if "listed" not in findings.summaries:
        uses[-1] = findings.histogram("pairs").total
        return uses
    listed = findings.summaries["listed"].to_fields()
    uses[listed["keys"]] = listed["counts"]
    uses[:-1] = uses[:-1].clip(max=min(depth, 2**62))
    return uses


@kernel
def _count_holders(offsets: Array, positions: Array, signs: Array, holders: Array) -> None:
    """Position −1, of the elements that are not listed, counts in the last place."""
    for row in range(len(signs)):
        for position in positions[offsets[row] : offsets[row + 1]]:
            holders[position] += signs[row]
