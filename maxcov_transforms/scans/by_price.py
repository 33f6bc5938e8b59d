"""The scans of --incremental use fixed dual prices to tell the high-priced sets from the rest."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.batch import ADD, INSERT, Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.findings import LastOrder
from maxcov_transforms.scans.scan import Found, PlainScan, Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.sketches.distinct import DistinctCount
from maxcov_transforms.sketches.diverse_candidates import DiverseCandidates
from maxcov_transforms.sketches.price_list import PriceList
from maxcov_transforms.sketches.quotas.names import GroupNames
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.sketches.urns import Histogram
from maxcov_transforms.sketches.usage import bins_of, densities_of

ID_SAMPLE = 1 << 18


@dataclass(frozen=True)
class _Priced(Scan[Found]):
    prices: PriceList
    floor: float
    """A set is high-priced if its density is above this. That is its price divided by its usage and surcharge."""
    most_cost: int | None

    def _rates(self, batch: Batch) -> Array:
        """Return each set's density, or −∞ for a set that the budget cannot pay for."""
        rates = self.prices.densities_above(self.floor, batch, self.weighting.weights)
        if self.most_cost is not None and batch.costs is not None:
            rates[batch.costs > self.most_cost] = -np.inf
        return rates


@dataclass
class PriceCounts(Summaries):
    diverse_candidates: DiverseCandidates
    entries: Histogram = field(default_factory=Histogram)
    """This counts the entries that the high-priced sets would take in the reserve, by their density."""


@dataclass(frozen=True)
class CountByPrice(_Priced[PriceCounts]):
    """Count the high-priced sets, and find diverse candidates that can replace a pick that is deleted.

    A pick's copies may have any price, so candidates are chosen by their weight instead. Of the sets that weigh
    `enough` for their usage, a few are taken for each min-hash.
    """

    entries_per_set: int
    diverse_candidates: int
    enough: float

    def blank(self) -> PriceCounts:
        return PriceCounts(DiverseCandidates(self.diverse_candidates))

    def observe(self, batch: Batch, found: PriceCounts) -> None:
        rates = self._rates(batch)
        rows = np.flatnonzero(rates > self.floor)
        entries = (batch.sets.sizes[rows] + self.entries_per_set) * batch.ops[rows]
        found.entries.update(bins_of(rates[rows]), entries)
        self._offer_candidates(batch.where((batch.ops > 0) & (rates > 0)), found.diverse_candidates)

    def _offer_candidates(self, batch: Batch, diverse_candidates: DiverseCandidates) -> None:
        if not len(batch):
            return
        sets = batch.sets
        worths = sets.sums(self.weighting.values(sets.values)) * self.prices.unit
        scores = np.minimum(densities_of(worths, self.prices.full_usages(batch)), self.enough)
        hashes = hashing.mixed(sets.values, hashing.salt(self.weighting.seed, "min-hash"))
        groups = np.minimum.reduceat(hashes, sets.offsets[:-1])
        diverse_candidates.update(batch.set_ids, groups, scores, sets.sizes)


@dataclass(frozen=True)
class _Keeping(_Priced[Found]):
    held: Array
    """Every change to the sets with these ids is wanted."""

    @cached_property
    def _held(self) -> KeyIndex:
        return KeyIndex(self.held)

    def _is_held(self, batch: Batch) -> Array:
        return self._held.find(batch.set_ids) >= 0


@dataclass
class IdSample(Summaries):
    ids: DistinctCount | None = None
    """This is a sample of all sets' ids, or None if the input gives no ids."""


@dataclass(frozen=True)
class FetchByPrice(_Keeping[IdSample]):
    """Yield the high-priced sets and the held sets whole."""

    def blank(self) -> IdSample:
        return IdSample()

    def observe(self, batch: Batch, found: IdSample) -> Batch:
        is_set = batch.sets.sizes > 0
        if batch.ids is not None:
            found.ids = found.ids or DistinctCount(Weighting(), ID_SAMPLE)
            found.ids.update(batch.ids[is_set], batch.ops[is_set])
        events = batch.where(self._is_held(batch) | (is_set & (self._rates(batch) > self.floor)))
        return replace(events, prints=events.fingerprints(), scores=None)


@dataclass(frozen=True)
class FetchChanges(PlainScan):
    """Yield the rows of some ids as they were parsed."""

    sees_pairs = True
    ids: Array
    since: int | None
    """Rows are left out if the whole-number part of their order is less than this."""

    @cached_property
    def _ids(self) -> KeyIndex:
        return KeyIndex(self.ids)

    def observe(self, batch: Batch, found: Summaries) -> Batch:
        is_wanted = self._ids.find(batch.set_ids) >= 0
        if self.since is not None and batch.orders is not None:
            is_wanted &= batch.orders[:, 0] >= self.since
        return batch.where(is_wanted)


@dataclass
class NewRows(Summaries):
    census: DistinctCount | None
    raises: Histogram = field(default_factory=Histogram)
    """For each set that is not held, by id, this is the price of the pairs that are added to it."""
    elements: int = 0
    more_sets: int = 0
    """This counts the inserts of whole sets, less their deletes."""
    uncosted: int = 0
    last: LastOrder = field(default_factory=LastOrder)
    groups: GroupNames = field(default_factory=GroupNames)
    """These are the groups that the rows name themselves."""


@dataclass(frozen=True)
class ScanNewRows(_Keeping[NewRows]):
    """Scan only the new rows, before any shuffle.

    It yields each change to a held set, and each insert or delete of a whole set. A set that is neither held nor
    high-priced has its elements cut, and has their fingerprint in `prints`. All other rows have 0 there.
    """

    sees_pairs = True
    distinct_room: int

    def blank(self) -> NewRows:
        return NewRows(DistinctCount(self.weighting, self.distinct_room) if self.distinct_room else None)

    def observe(self, batch: Batch, found: NewRows) -> Batch:
        self._count(batch, found)
        is_held = self._is_held(batch)
        added = batch.where((batch.ops == ADD) & ~is_held)
        # Adding 1 keeps the id in the histogram even if its new pairs have no price.
        raises = self.prices.of_sets(added, self.weighting.weights) + 1
        found.raises.update(added.set_ids.view(np.int64), raises)

        rows = np.flatnonzero(is_held | (np.abs(batch.ops) == INSERT))
        changes = batch.take(rows)
        stays_whole = is_held[rows] | (self._rates(changes) > self.floor)
        sets = changes.sets.where(np.repeat(stays_whole, changes.sets.sizes))
        is_cut = sets.sizes < changes.sets.sizes
        return replace(changes, sets=sets, prints=changes.fingerprints() * is_cut)

    def _count(self, batch: Batch, found: NewRows) -> None:
        sizes = batch.sets.sizes
        found.last.update(batch)
        found.elements += len(batch.sets.values)
        found.more_sets += int(batch.ops[(np.abs(batch.ops) == INSERT) & (sizes > 0)].sum())
        if batch.costs is not None:
            found.uncosted += int(np.count_nonzero((batch.costs < 0) & (batch.ops > 0) & (sizes > 0)))
        if batch.groups is not None:
            found.groups.update(batch.groups.take(np.flatnonzero((batch.ops > 0) & (sizes > 0))))
        if found.census:
            found.census.update_sets(batch.sets, np.sign(batch.ops))
