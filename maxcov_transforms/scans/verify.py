"""The pass that scores every set outside the pool: against a draft, and against the prices of a bound."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.scans import scoring
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.scoring import UNCOVERED
from maxcov_transforms.sketches import urns
from maxcov_transforms.sketches.charges import BY_COUNT, Charge, count_by_rate, rates_of, urn_of_rate

_ROUNDED_DOWN = 1 - 1e-12
_KNOWN_FOR_ONE = 64
"""Cutting the prices of so many elements that the driver told of counts as the work for one other."""
_PORTION_ENTRIES = 1 << 19
"""Scoring takes several times the memory of the sets."""


def _nothing() -> Array:
    return np.zeros(0, np.int64)


@dataclass(frozen=True)
class PriceCheck:
    """A set violates the bound if its price for its charge is above the `floor`."""

    amounts: Array
    """The price of each key. Any other element has `unit` times its weight."""
    unit: int
    charge: Charge
    floor: float
    cut_room: int = 0
    """The most elements whose prices may be cut to mend the violations."""


@dataclass(frozen=True)
class Verify(Scan):
    """A set objects at step t if its gain there, for its charge, is above `bars[t]`.

    Finds the sketch "objectors" by gain at the first objection, and the histogram "steps" of those objections; the
    sketch "violators", the histogram "prices" and the price cuts; diverse nominees among those sets; and the
    histogram "entries", of the scored sets' elements (0) and of those that the first picks cover (1).
    """

    keys: Array
    steps: Array
    """int32: for each key, the step that covers it."""
    bars: Array
    """float64, non-increasing."""
    skipped: Array
    """Ids of the sets that the driver holds or may not pick."""
    max_bytes: int
    seed: int
    near_bars: Array = field(default_factory=_nothing)
    """Lower than `bars`. Sets above these go into the sketch "near misses": they may object to the next draft."""
    caps: Array = field(default_factory=_nothing)
    """What is left of the goal at each step, if gains count only up to that."""
    charge: Charge = BY_COUNT
    most_cost: int | None = None
    pricing: PriceCheck | None = None
    nominees: int = 0
    edges: Array = field(default_factory=_nothing)
    """Ascending lower edges of urns 1, 2, …, in place of the usual urns."""

    @cached_property
    def _indexes(self) -> tuple[KeyIndex, KeyIndex]:
        return KeyIndex(self.keys), KeyIndex(self.skipped)

    @cached_property
    def _steps(self) -> Array:
        """With a first entry for unknown keys, as `_amounts` and `_cheap` have."""
        return np.append(np.int32(UNCOVERED), self.steps)

    @cached_property
    def _amounts(self) -> Array:
        return np.append(0, self.pricing.amounts) if self.pricing else np.zeros(len(self._steps), np.int64)

    @cached_property
    def _cheap(self) -> Array:
        """−1 for the elements that make no set worth having: those at half price or less, or else the covered."""
        if self.pricing is None:
            return -(self._steps != UNCOVERED).astype(np.int8)
        full = self.weighting.kept_values(self.keys) * self.pricing.unit
        return -np.append(False, self.pricing.amounts <= full // 2).astype(np.int8)

    def observe(self, batch: Batch, findings: Findings) -> None:
        rows = self._worth_scoring(batch)
        rows = rows[self._indexes[1].find(batch.set_ids[rows]) < 0]
        portions = batch.sets.sizes[rows].cumsum() // _PORTION_ENTRIES
        for portion in np.split(rows, np.flatnonzero(np.diff(portions)) + 1) if len(rows) else ():
            self._score(batch.take(portion), findings)

    def _score(self, batch: Batch, findings: Findings) -> None:
        kept = self.weighting.apply(batch.sets)
        sets = self._looked_up(kept)
        totals = scoring.totals_of(sets, self._steps, self._amounts, self.pricing.unit if self.pricing else 0)
        entries = np.array([totals.sizes @ batch.ops, totals.overlaps @ batch.ops])
        findings.histogram("entries").update(np.arange(2), entries)

        scores = self._score_against_bars(batch, sets, totals.gains, findings)
        best = scores["objectors"]
        if self.pricing:
            best = scores["violators"] = _violations(batch, totals.prices, self.pricing, findings)
            self._cut_prices(sets, kept, totals.unknown, best, self.pricing, findings)
        self._sketch(batch, totals.sizes, scores, findings)
        if self.nominees and len(rows := np.flatnonzero((best > 0) & (batch.ops > 0))):
            groups = scoring.min_hashes(sets, kept.values, self._cheap, rows, hashing.salt(self.seed, "min-hash"))
            findings.nominees(self.nominees).update(batch.set_ids[rows], groups, best[rows], totals.sizes[rows])

    def _looked_up(self, kept: Ragged) -> scoring.Sets:
        numbers = self._indexes[0].find(kept.values)
        numbers += 1
        values = _nothing() if self.weighting.weights.uniform else self.weighting.kept_values(kept.values)
        return scoring.Sets(kept.offsets, numbers.view(np.uint32), values, self.weighting.stride)

    def _worth_scoring(self, batch: Batch) -> Array:
        """Gains and prices only fall from a set's full worth, so most sets need no look-up at all."""
        worths = batch.sets.sizes * float(max(self.weighting.stride, self.weighting.weights.heaviest))
        lowest_bar = min([*self.bars[-1:], *self.near_bars[-1:]], default=np.inf)
        wanted = rates_of(worths, self.charge.of(batch.costs, len(batch))) > lowest_bar
        if pricing := self.pricing:
            wanted |= rates_of(worths * pricing.unit, pricing.charge.of(batch.costs, len(batch))) > pricing.floor
        return np.flatnonzero(wanted & batch.affordable(self.most_cost))

    def _score_against_bars(
        self, batch: Batch, sets: scoring.Sets, gains: Array, findings: Findings
    ) -> dict[str, Array]:
        charges = self.charge.of(batch.costs, len(batch))
        scores = {}
        if len(self.near_bars):
            near, _ = scoring.first_objections(
                sets, self._steps, gains, charges, scoring.Bars(self.near_bars, self.caps)
            )
            scores["near misses"] = rates_of(near, charges)
            gains = gains * (near > 0)
        gains, steps = scoring.first_objections(sets, self._steps, gains, charges, scoring.Bars(self.bars, self.caps))
        findings.histogram("steps").update(steps[gains > 0], batch.ops[gains > 0])
        return scores | {"objectors": rates_of(gains, charges)}

    def _cut_prices(
        self, sets: scoring.Sets, kept: Ragged, unknown: Array, rates: Array, pricing: PriceCheck, findings: Findings
    ) -> None:
        rows = np.flatnonzero(rates)
        cuts = findings.price_cuts(pricing.cut_room)
        if len(rows) and cuts.admits(int((unknown + kept.sizes // _KNOWN_FOR_ONE)[rows].sum())):
            rows = rows[np.argsort(-rates[rows])]
            factors = pricing.floor / rates[rows] * _ROUNDED_DOWN
            cuts.update(*scoring.cuts_of(sets, kept.values, self._amounts, pricing.unit, rows, factors))

    def _sketch(self, batch: Batch, sizes: Array, scores: dict[str, Array], findings: Findings) -> None:
        if not any(rates.any() for rates in scores.values()):
            return
        payloads = urns.payloads(batch.fingerprints(), sizes)
        for name, rates in scores.items():
            if len(rows := np.flatnonzero(rates)):
                sketch = findings.sketch(name, self.max_bytes, self.seed)
                sketch.update(self._urns(rates[rows]), batch.set_ids[rows], payloads[rows], batch.ops[rows])

    def _urns(self, rates: Array) -> Array:
        return np.searchsorted(self.edges, rates, side="right") if len(self.edges) else urn_of_rate(rates)


@dataclass(frozen=True)
class PriceChecks(Scan):
    """Several in one pass. Of each it finds only the histogram "prices", with the check's number behind that name."""

    checks: tuple[Verify, ...]

    def observe(self, batch: Batch, findings: Findings) -> None:
        for number, check in enumerate(self.checks):
            check.observe(batch, Findings({"prices": findings.histogram(f"prices {number}")}))


def _violations(batch: Batch, prices: Array, pricing: PriceCheck, findings: Findings) -> Array:
    """Counts the sets above the floor. Returns their prices for the charge, and 0 for the others."""
    charges = pricing.charge.of(batch.costs, len(batch))
    rates = rates_of(prices, charges)
    violates = rates > pricing.floor
    count_by_rate(findings.histogram("prices"), prices[violates], charges[violates], batch.ops[violates])
    return np.where(violates, rates, 0)
