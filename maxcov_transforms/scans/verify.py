"""The pass that scores every set outside the pool: against a draft, and against the prices of a bound."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.sketches import urns

SETTLED = -2
FROZEN = -1
UNCOVERED = 2**31 - 1
"""Steps of elements that fetches leave out, that a frozen step covers, and that no step covers."""


def _nothing() -> Array:
    return np.zeros(0, np.int64)


@dataclass(frozen=True)
class Verify(Scan):
    """A set objects at step t if its gain there is above `bars[t]`. It breaks the bound if it costs over `floor`.

    Finds the sketch "objectors" by gain at the first objection and the histogram "steps" of those objections;
    the sketch "violators" and the histogram "prices", both by price.
    """

    keys: Array
    steps: Array
    """int32: for each key, the step that covers it."""
    bars: Array
    """Non-increasing."""
    skipped: Array
    """Ids of the sets that the driver holds or may not pick."""
    max_bytes: int
    seed: int
    near_bars: Array = field(default_factory=_nothing)
    """Lower than `bars`. Sets above these go into the sketch "near misses": they may object to the next draft."""
    prices: Array = field(default_factory=_nothing)
    """For each key. Any other element costs `unit` times its weight."""
    unit: int = 0
    """0 if no bound is checked."""
    floor: int = 0
    edges: Array = field(default_factory=_nothing)
    """Ascending lower edges of urns 1, 2, …, in place of the usual urns."""

    @cached_property
    def _indexes(self) -> tuple[KeyIndex, KeyIndex]:
        return KeyIndex(self.keys), KeyIndex(self.skipped)

    def observe(self, batch: Batch, findings: Findings) -> None:
        known, skipped = self._indexes
        # Gains and prices only fall from a set's full worth, so most sets need no look-up at all.
        harmless = min([*self.bars[-1:], *self.near_bars[-1:], *([self.floor // self.unit] if self.unit else [])])
        rows = np.flatnonzero(
            batch.sets.sizes > harmless // max(self.weighting.stride, self.weighting.weights.heaviest)
        )
        batch = batch.take(rows[skipped.find(batch.set_ids[rows]) < 0])
        if not len(batch):
            return
        sets = self.weighting.apply(batch.sets)
        values = _nothing() if self.weighting.weights.uniform else self.weighting.kept_values(sets.values)
        elements = (
            sets.offsets,
            known.find(sets.values),
            values,
            self.weighting.stride,
            self.steps,
            self.prices,
            self.unit,
        )
        scratch = np.empty((int(sets.sizes.max()), 2), np.int64)
        scores = np.zeros((4, len(batch)), np.int64)
        gains, steps, sizes, prices = scores
        rows = np.arange(len(batch))
        near_gains = np.zeros(len(batch), np.int64)
        if len(self.near_bars):
            _score(*elements, self.near_bars, rows, scratch, scores)
            rows = np.flatnonzero(gains)
            near_gains = gains.copy()
        _score(*elements, self.bars, rows, scratch, scores)
        prices[prices <= self.floor] = 0

        findings.histogram("steps").update(steps[gains > 0], batch.ops[gains > 0])
        findings.histogram("prices").update(urns.rounded_up(prices[prices > 0]), batch.ops[prices > 0])
        for name, amounts in (("objectors", gains), ("near misses", near_gains), ("violators", prices)):
            if len(rows := np.flatnonzero(amounts)):
                payloads = urns.payloads(batch.fingerprints()[rows], sizes[rows])
                sketch = findings.sketch(name, self.max_bytes, self.seed)
                sketch.update(self._urns(amounts[rows]), batch.set_ids[rows], payloads, batch.ops[rows])

    def _urns(self, gains: Array) -> Array:
        return np.searchsorted(self.edges, gains, side="right") if len(self.edges) else urns.urn_of(gains)


@kernel
def _score(
    offsets: Array,
    numbers: Array,
    values: Array,
    common_value: int,
    steps: Array,
    prices: Array,
    unit: int,
    bars: Array,
    rows: Array,
    losses: Array,
    scores: Array,
) -> None:
    """For each set: its gain at its first objection (or 0), that step, its unsettled size, and its price."""
    for row in rows:
        gain = 0
        size = 0
        price = 0
        pending = 0
        for at in range(offsets[row], offsets[row + 1]):
            number = numbers[at]
            value = values[at] if len(values) else common_value
            step = steps[number] if number >= 0 else UNCOVERED
            if unit:
                price += prices[number] if number >= 0 else value * unit
            size += step > SETTLED
            gain += value * (step > FROZEN)
            losses[pending, 0] = step
            losses[pending, 1] = value
            pending += (step > FROZEN) & (step < UNCOVERED)
        # Jump to the first step whose bar is under the gain, take off what is covered by then, and repeat.
        step = 0
        before = -1
        while gain != before and step < len(bars):
            high = len(bars)
            while step < high:
                middle = (step + high) >> 1
                if bars[middle] < gain:
                    high = middle
                else:
                    step = middle + 1
            before = gain
            kept = 0
            for i in range(pending if step < len(bars) else 0):
                lost_at = losses[i, 0]
                value = losses[i, 1]
                gain -= value * (lost_at < step)
                losses[kept, 0] = lost_at
                losses[kept, 1] = value
                kept += lost_at >= step
            pending = kept
        scores[0, row] = gain if step < len(bars) else 0
        scores[1, row] = step
        scores[2, row] = size
        scores[3, row] = price
