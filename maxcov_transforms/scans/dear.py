"""The passes of an incremental run, which sort the sets by fixed prices into the dear ones and the rest."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.batch import ADD, INSERT, Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.findings import Findings, note_orders
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.sketches.charges import bins_of, rates_of
from maxcov_transforms.sketches.distinct import DistinctCount
from maxcov_transforms.sketches.price_list import PriceList
from maxcov_transforms.sketches.subsampling import Weighting

ID_SAMPLE = 1 << 18


@dataclass(frozen=True)
class _Priced(Scan):
    prices: PriceList
    floor: float
    """A set is dear if its price for its charge is above this."""
    most_cost: int | None

    def _rates(self, batch: Batch) -> Array:
        """−∞ for a set that the budget cannot pay for."""
        rates = self.prices.rates_above(self.floor, batch, self.weighting.weights)
        if self.most_cost is not None and batch.costs is not None:
            rates[batch.costs > self.most_cost] = -np.inf
        return rates


@dataclass(frozen=True)
class CountDear(_Priced):
    """Finds the histogram "dear entries", the room that the dear sets take by their rate, and nominees.

    Those are for standing in when a pick is deleted. A pick's copies may have any price, so they go by worth instead:
    of the sets that are worth `enough` for their charge, a few of each min-hash.
    """

    entries_per_set: int
    nominees: int
    enough: float

    def observe(self, batch: Batch, findings: Findings) -> None:
        rates = self._rates(batch)
        rows = np.flatnonzero(rates > self.floor)
        entries = (batch.sets.sizes[rows] + self.entries_per_set) * batch.ops[rows]
        findings.histogram("dear entries").update(bins_of(rates[rows]), entries)
        self._nominate(batch.where((batch.ops > 0) & (rates > 0)), findings)

    def _nominate(self, batch: Batch, findings: Findings) -> None:
        if not len(batch):
            return
        sets = batch.sets
        worths = sets.sums(self.weighting.values(sets.values)) * self.prices.unit
        scores = np.minimum(rates_of(worths, self.prices.charges(batch)), self.enough)
        hashes = hashing.mixed(sets.values, hashing.salt(self.weighting.seed, "min-hash"))
        groups = np.minimum.reduceat(hashes, sets.offsets[:-1])
        findings.nominees(self.nominees).update(batch.set_ids, groups, scores, sets.sizes)


@dataclass(frozen=True)
class _Keeping(_Priced):
    held: Array
    """Ids whose every change is wanted."""

    @cached_property
    def _held(self) -> KeyIndex:
        return KeyIndex(self.held)

    def _is_held(self, batch: Batch) -> Array:
        return self._held.find(batch.set_ids) >= 0


@dataclass(frozen=True)
class FetchDear(_Keeping):
    """Yields the dear and the held sets whole, and finds "ids", a sample of all sets' ids."""

    def observe(self, batch: Batch, findings: Findings) -> Batch:
        is_set = batch.sets.sizes > 0
        if batch.ids is not None:
            ids = findings.summaries.setdefault("ids", DistinctCount(Weighting(), ID_SAMPLE))
            ids.update(batch.ids[is_set], batch.ops[is_set])
        events = batch.where(self._is_held(batch) | (is_set & (self._rates(batch) > self.floor)))
        return replace(events, prints=events.fingerprints())


@dataclass(frozen=True)
class FetchChanges(Scan):
    """Yields the rows of some ids as they were parsed."""

    sees_pairs = True
    ids: Array
    since: int | None
    """Leaves out those whose order's first part is less."""

    @cached_property
    def _ids(self) -> KeyIndex:
        return KeyIndex(self.ids)

    def observe(self, batch: Batch, findings: Findings) -> Batch:
        is_wanted = self._ids.find(batch.set_ids) >= 0
        if self.since is not None and batch.orders is not None:
            is_wanted &= batch.orders[:, 0] >= self.since
        return batch.where(is_wanted)


@dataclass(frozen=True)
class Night(_Keeping):
    """Sees new rows only, before any shuffle.

    Yields each change to a held set, and each insert or delete of a whole set. One that is neither held nor dear has
    lost its elements, and has their fingerprint in `prints`, where the others have 0. Of the pairs that are added to
    other sets it finds the histogram "raises": their prices, by the set's id.
    """

    sees_pairs = True
    distinct_room: int

    def observe(self, batch: Batch, findings: Findings) -> Batch:
        self._count(batch, findings)
        is_held = self._is_held(batch)
        added = batch.where((batch.ops == ADD) & ~is_held)
        # One more, so that every such id shows.
        raises = self.prices.of_sets(added, self.weighting.weights) + 1
        findings.histogram("raises").update(added.set_ids.view(np.int64), raises)

        rows = np.flatnonzero(is_held | (np.abs(batch.ops) == INSERT))
        changes = batch.take(rows)
        stays_whole = is_held[rows] | (self._rates(changes) > self.floor)
        sets = changes.sets.where(np.repeat(stays_whole, changes.sets.sizes))
        is_cut = sets.sizes < changes.sets.sizes
        return replace(changes, sets=sets, prints=changes.fingerprints() * is_cut)

    def _count(self, batch: Batch, findings: Findings) -> None:
        sizes = batch.sets.sizes
        note_orders(batch, findings)
        findings.count("elements", len(batch.sets.values))
        findings.count("more sets", int(batch.ops[(np.abs(batch.ops) == INSERT) & (sizes > 0)].sum()))
        if batch.costs is not None:
            findings.count("uncosted", int(np.count_nonzero((batch.costs < 0) & (batch.ops > 0) & (sizes > 0))))
        if self.distinct_room:
            distinct = findings.summaries.setdefault("census", DistinctCount(self.weighting, self.distinct_room))
            distinct.update_sets(batch.sets, np.sign(batch.ops))
