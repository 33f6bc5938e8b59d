"""A price for every element, as it is stored between runs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxcov_transforms.batches import group_names
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.quotas.groups import ById
from maxcov_transforms.sketches.subsampling import Weights
from maxcov_transforms.sketches.usage import Usage, rates_of


@dataclass(frozen=True)
class PriceList:
    """An element that is not listed has `unit` times its weight as its price."""

    keys: Array
    amounts: Array
    unit: int
    usage: Usage
    surcharges: ById | None = None
    """The fees of each set's groups, in charges. They are floats, and below 0 where a group needs picks."""
    by_group: ById | None = None
    """In their place, for sets that name their groups: what each group adds, by the key of its name."""

    @cached_property
    def _table(self) -> tuple[KeyIndex, Array]:
        return KeyIndex(self.keys), np.append(self.amounts, -1)

    def of(self, keys: Array, weights: Weights) -> Array:
        index, amounts = self._table
        prices = amounts[index.find(keys)]
        unlisted = np.flatnonzero(prices < 0)
        prices[unlisted] = weights.of(keys[unlisted]) * self.unit
        return prices

    def of_sets(self, batch: Batch, weights: Weights) -> Array:
        return batch.sets.sums(self.of(batch.sets.values, weights))

    def usages(self, batch: Batch) -> Array:
        """A set without a cost is charged as a free one."""
        return self.usage.of(None if batch.costs is None else batch.costs.clip(0), len(batch))

    def full_usages(self, batch: Batch) -> Array:
        """With the surcharges. A floor is a price for these."""
        usages = self.usages(batch)
        if self.by_group is not None and batch.groups is not None:
            keys = group_names.keys(batch.groups)
            owners = np.repeat(np.arange(len(batch)), keys.sizes)
            return usages + np.bincount(owners, self.by_group.of(keys.values), len(batch))
        return usages if self.surcharges is None else (usages + self.surcharges.of(batch.set_ids)).clip(0)

    def rates_above(self, floor: float, batch: Batch, weights: Weights) -> Array:
        """Each set's price for its full charge, or 0 where its size shows that this is not above the floor."""
        usages = self.full_usages(batch)
        rates = np.zeros(len(batch))
        rows = np.flatnonzero(rates_of(batch.sets.sizes * float(weights.heaviest * self.unit), usages) > floor)
        rates[rows] = rates_of(self.of_sets(batch.take(rows), weights), usages[rows])
        return rates
