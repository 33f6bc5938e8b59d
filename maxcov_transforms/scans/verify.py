"""The verify pass scores every set outside the pool against a draft, and at the dual prices of a bound.

It is the pricing step of the column generation. See docs/algorithm.md.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.scans import scoring
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.scoring import UNCOVERED
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.sketches import urns
from maxcov_transforms.sketches.diverse_candidates import DiverseCandidates
from maxcov_transforms.sketches.l0 import L0Sketch
from maxcov_transforms.sketches.price_cuts import PriceCuts
from maxcov_transforms.sketches.quotas.verify_inputs import DraftUsage, MultiplierList
from maxcov_transforms.sketches.urns import Histogram
from maxcov_transforms.sketches.usage import BY_COUNT, Usage, count_by_density, densities_of, urn_of_density

_ROUNDED_DOWN = 1 - 1e-12
_KNOWN_FOR_ONE = 64
"""Cutting the prices of this many elements that the driver sent counts as the work of cutting one other."""
_PORTION_ENTRIES = 1 << 19
"""Scoring takes several times the memory of the sets, so a batch is scored in portions of this size."""


def _nothing() -> Array:
    return np.zeros(0, np.int64)


@dataclass(frozen=True)
class PriceCheck:
    """A set is an entering column if its reduced cost is positive.

    The reduced cost is the set's price, less its groups' Lagrange multipliers, less `floor` times its usage. So the
    floor is the dual price of the capacity.
    """

    amounts: Array
    """These are the prices of the scan's `keys`. The price of any other element is `unit` times its weight."""
    unit: int
    usage: Usage
    floor: float
    cut_room: int = 0
    """The prices of at most this many elements may be cut, to bring the entering columns down to the floor."""
    multipliers: MultiplierList | None = None

    def paid_by(self, batch: Batch) -> Array:
        return self.multipliers.paid_by(batch) if self.multipliers else np.zeros(len(batch), np.int64)


@dataclass
class Verified(Summaries):
    improving_sets: L0Sketch
    """These sets are in urns by their density at the first step at which they improve on the draft."""
    near_misses: L0Sketch
    entering_columns: L0Sketch
    diverse_candidates: DiverseCandidates
    """These are chosen from the entering columns, or from the improving sets if no prices are checked."""
    cuts: PriceCuts
    steps: Histogram = field(default_factory=Histogram)
    """This counts the improving sets by the first step at which they improve on the draft."""
    prices: Histogram = field(default_factory=Histogram)
    """This adds up the usage of the entering columns by their price per usage."""
    entries: Histogram = field(default_factory=Histogram)
    """Index 0 counts the scored sets' elements, and index 1 those of them that the first picks cover."""

    @classmethod
    def blank(cls, max_bytes: int = 0, seed: int = 0, diverse_candidates: int = 0, cut_room: int = 0) -> "Verified":
        improving_sets, near_misses, entering_columns = (L0Sketch(max_bytes, seed) for _ in range(3))
        return cls(
            improving_sets, near_misses, entering_columns, DiverseCandidates(diverse_candidates), PriceCuts(cut_room)
        )


@dataclass(frozen=True)
class Verify(Scan[Verified]):
    """A set improves on the draft at step t if its gain per usage at that step is above `thresholds[t]`."""

    keys: Array
    steps: Array
    """For each key, this is the step that covers it, as int32."""
    thresholds: Array
    """These are float64, and never increase from one step to the next."""
    skipped: Array
    """These are the ids of the sets that the driver already holds or may not pick."""
    max_bytes: int
    seed: int
    near_thresholds: Array = field(default_factory=_nothing)
    """These are lower than `thresholds`. A set above them is a near miss, which may improve on the next draft."""
    caps: Array = field(default_factory=_nothing)
    """If gains count only up to the goal, this is what is left of the goal at each step."""
    usage: Usage = BY_COUNT
    most_cost: int | None = None
    pricing: PriceCheck | None = None
    diverse_candidates: int = 0
    edges: Array = field(default_factory=_nothing)
    """If given, these ascending lower edges of the urns 1, 2, … replace the usual ones."""
    uses: DraftUsage | None = None
    """A set can improve on the draft only at steps at which its groups have capacity left for it."""

    @cached_property
    def _indexes(self) -> tuple[KeyIndex, KeyIndex]:
        return KeyIndex(self.keys), KeyIndex(self.skipped)

    @cached_property
    def _steps(self) -> Array:
        """Return the steps with a first entry for unknown keys, like that of `_amounts` and `_cheap`."""
        return np.append(np.int32(UNCOVERED), self.steps)

    @cached_property
    def _amounts(self) -> Array:
        return np.append(0, self.pricing.amounts) if self.pricing else np.zeros(len(self._steps), np.int64)

    @cached_property
    def _cheap(self) -> Array:
        """Mark with −1 the elements that min-hashes ignore.

        Those are at half price or less, or without prices, covered.
        """
        if self.pricing is None:
            return -(self._steps != UNCOVERED).astype(np.int8)
        full = self.weighting.kept_values(self.keys) * self.pricing.unit
        return -np.append(False, self.pricing.amounts <= full // 2).astype(np.int8)

    def blank(self) -> Verified:
        return Verified.blank(
            self.max_bytes, self.seed, self.diverse_candidates, self.pricing.cut_room if self.pricing else 0
        )

    def observe(self, batch: Batch, found: Verified) -> None:
        rows = self._worth_scoring(batch)
        rows = rows[self._indexes[1].find(batch.set_ids[rows]) < 0]
        portions = batch.sets.sizes[rows].cumsum() // _PORTION_ENTRIES
        for portion in np.split(rows, np.flatnonzero(np.diff(portions)) + 1) if len(rows) else ():
            self._score(batch.take(portion), found)

    def _score(self, batch: Batch, found: Verified) -> None:
        kept = self.weighting.apply(batch.sets)
        sets = self._looked_up(kept)
        totals = scoring.totals_of(sets, self._steps, self._amounts, self.pricing.unit if self.pricing else 0)
        entries = np.array([totals.sizes @ batch.ops, totals.overlaps @ batch.ops])
        found.entries.update(np.arange(2), entries)

        scores = self._score_against_thresholds(batch, sets, totals.gains, found)
        best = scores[found.improving_sets]
        if self.pricing:
            multipliers = self.pricing.paid_by(batch)
            best = scores[found.entering_columns] = _count_entering_columns(
                batch, totals.prices - multipliers, self.pricing, found
            )
            self._cut_prices(sets, kept, totals, best, multipliers, self.pricing, found)
        self._sketch(batch, totals.sizes, scores)
        if self.diverse_candidates and len(rows := np.flatnonzero((best > 0) & (batch.ops > 0))):
            groups = scoring.min_hashes(sets, kept.values, self._cheap, rows, hashing.salt(self.seed, "min-hash"))
            found.diverse_candidates.update(batch.set_ids[rows], groups, best[rows], totals.sizes[rows])

    def _looked_up(self, kept: Ragged) -> scoring.Sets:
        numbers = self._indexes[0].find(kept.values)
        numbers += 1
        values = _nothing() if self.weighting.weights.uniform else self.weighting.kept_values(kept.values)
        return scoring.Sets(kept.offsets, numbers.view(np.uint32), values, self.weighting.stride)

    def _worth_scoring(self, batch: Batch) -> Array:
        """Return the rows that need scoring.

        No gain or price exceeds a set's total weight, which rules out most sets.
        """
        worths = batch.sets.sizes * float(max(self.weighting.stride, self.weighting.weights.heaviest))
        lowest_threshold = min([*self.thresholds[-1:], *self.near_thresholds[-1:]], default=np.inf)
        wanted = densities_of(worths, self.usage.of(batch.costs, len(batch))) > lowest_threshold
        if pricing := self.pricing:
            most = worths * pricing.unit - pricing.paid_by(batch) * (worths > 0)
            wanted |= densities_of(most, pricing.usage.of(batch.costs, len(batch))) > pricing.floor
        return np.flatnonzero(wanted & batch.affordable(self.most_cost))

    def _score_against_thresholds(
        self, batch: Batch, sets: scoring.Sets, gains: Array, found: Verified
    ) -> dict[L0Sketch, Array]:
        usages = self.usage.of(batch.costs, len(batch))
        last_steps = self.uses.last_steps(batch, never=UNCOVERED) if self.uses else UNCOVERED

        def first_improvements(gains: Array, thresholds: Array) -> tuple[Array, Array]:
            gains, steps = scoring.first_improvements(
                sets, self._steps, gains, usages, scoring.Thresholds(thresholds, self.caps)
            )
            return gains * (steps <= last_steps), steps

        scores = {}
        if len(self.near_thresholds):
            near, _ = first_improvements(gains, self.near_thresholds)
            scores[found.near_misses] = densities_of(near, usages)
            gains = gains * (near > 0)
        gains, steps = first_improvements(gains, self.thresholds)
        found.steps.update(steps[gains > 0], batch.ops[gains > 0])
        return scores | {found.improving_sets: densities_of(gains, usages)}

    def _cut_prices(
        self,
        sets: scoring.Sets,
        kept: Ragged,
        totals: scoring.Totals,
        densities: Array,
        multipliers: Array,
        pricing: PriceCheck,
        found: Verified,
    ) -> None:
        rows = np.flatnonzero(densities)
        if len(rows) and found.cuts.admits(int((totals.unknown + kept.sizes // _KNOWN_FOR_ONE)[rows].sum())):
            rows = rows[np.argsort(-densities[rows])]
            factors = pricing.floor / densities[rows]
            if multipliers.any():  # The part of a price that the multipliers take off need not be cut.
                paid = multipliers[rows] / totals.prices[rows]
                factors = (paid + (1 - paid) * factors - np.abs(paid) * (1 - _ROUNDED_DOWN)).clip(0)
            order = np.argsort(factors, kind="stable")
            factors = factors[order] * _ROUNDED_DOWN
            found.cuts.update(*scoring.cuts_of(sets, kept.values, self._amounts, pricing.unit, rows[order], factors))

    def _sketch(self, batch: Batch, sizes: Array, scores: dict[L0Sketch, Array]) -> None:
        if not any(densities.any() for densities in scores.values()):
            return
        payloads = urns.payloads(batch.fingerprints(), sizes)
        for sketch, densities in scores.items():
            if len(rows := np.flatnonzero(densities)):
                sketch.update(self._urns(densities[rows]), batch.set_ids[rows], payloads[rows], batch.ops[rows])

    def _urns(self, densities: Array) -> Array:
        return np.searchsorted(self.edges, densities, side="right") if len(self.edges) else urn_of_density(densities)


@dataclass
class CheckedPrices(Summaries):
    prices: tuple[Histogram, ...]
    """This has the `Verified.prices` of each check."""


@dataclass(frozen=True)
class PriceChecks(Scan[CheckedPrices]):
    """Check several lists of prices in one pass."""

    checks: tuple[Verify, ...]

    def blank(self) -> CheckedPrices:
        return CheckedPrices(tuple(Histogram() for _ in self.checks))

    def observe(self, batch: Batch, found: CheckedPrices) -> None:
        for check, prices in zip(self.checks, found.prices, strict=True):
            check.observe(batch, replace(check.blank(), prices=prices))


def _count_entering_columns(batch: Batch, prices: Array, pricing: PriceCheck, found: Verified) -> Array:
    """Count the entering columns. Return their prices per usage, and 0 for the other sets."""
    usages = pricing.usage.of(batch.costs, len(batch))
    densities = densities_of(prices, usages)
    enters = densities > pricing.floor
    count_by_density(found.prices, prices[enters], usages[enters], batch.ops[enters])
    return np.where(enters, densities, 0)
