"""These passes count each group's live sets and their cost, and find sets that can meet the groups' minimums."""

from dataclasses import dataclass, field, replace

import numpy as np

from maxcov_transforms.batches import group_names
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex, are_among
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.scans.scan import PlainScan, Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.sketches.quotas.groups import Groups
from maxcov_transforms.sketches.quotas.names import GroupNames
from maxcov_transforms.sketches.urns import Histogram
from maxcov_transforms.sketches.usage import BY_COST


@dataclass
class GroupTotals(Summaries):
    """The totals are indexed by a label for each group, which is its number or the key of its name."""

    sets: Histogram = field(default_factory=Histogram)
    costs: Histogram = field(default_factory=Histogram)
    names: GroupNames = field(default_factory=GroupNames)

    def add(self, batch: Batch, labels: Ragged, signs: Array) -> None:
        values = labels.values.astype(np.int64)
        self.sets.update(values, np.repeat(signs.astype(np.int64), labels.sizes))
        if batch.costs is not None:
            self.costs.update(values, np.repeat(batch.costs.clip(0) * signs, labels.sizes))

    def add_own(self, batch: Batch) -> None:
        """Add a batch of live sets whose rows name their groups."""
        assert batch.groups is not None
        is_set = batch.sets.sizes > 0
        self.add(batch, group_names.keys(batch.groups), is_set)
        self.names.update(batch.groups.take(np.flatnonzero(is_set)))

    def of(self, labels: Array) -> tuple[Array, Array]:
        """Return the number of live sets and their total cost, for each of these groups."""
        sets, costs = (
            np.append(totals.counts, 0)[KeyIndex(totals.values.view(np.uint64)).find(labels.astype(np.uint64))]
            for totals in (self.sets, self.costs)
        )
        return sets, costs


@dataclass(frozen=True)
class AddUpGroups(Scan[GroupTotals]):
    groups: Groups

    def blank(self) -> GroupTotals:
        return GroupTotals()

    def observe(self, batch: Batch, found: GroupTotals) -> None:
        found.add(batch, self.groups.of(batch), batch.ops * (batch.sets.sizes > 0))


@dataclass(frozen=True)
class FetchMembers(PlainScan):
    """Yield each batch's cheapest sets for the groups' minimums, without elements. The scan must see only live sets."""

    groups: Groups
    skipped: Array
    most_cost: int | None

    def observe(self, batch: Batch, found: Summaries) -> Batch:
        is_free = (batch.sets.sizes > 0) & batch.affordable(self.most_cost) & ~are_among(batch.set_ids, self.skipped)
        rows = np.flatnonzero(is_free & self.groups.are_in_unmet_groups(batch))
        kept = batch.take(rows[self.cheapest(batch.without_elements().take(rows))])
        return replace(kept.without_elements(), prints=kept.fingerprints())

    def cheapest(self, members: Batch) -> Array:
        """Return the rows of the cheapest members.

        Ties go to the lower id, so the division into batches does not matter.
        """
        by_id = np.argsort(members.set_ids)
        costs = BY_COST.of(members.costs, len(members))[by_id]
        return by_id[self.groups.quotas(members).only(by_id).cheapest_of_their_kind(costs)]
