"""A price list has a dual price for every element, in the form that is stored between runs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxcov_transforms.batches import group_names
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.quotas.groups import ById
from maxcov_transforms.sketches.subsampling import Weights
from maxcov_transforms.sketches.usage import Usage, densities_of


@dataclass(frozen=True)
class PriceList:
    """An element that is not listed has `unit` times its weight as its price."""

    keys: Array
    amounts: Array
    unit: int
    usage: Usage
    surcharges: ById | None = None
    """A set's surcharge adds its groups' Lagrange multipliers to its usage.

    It is a float in units of usage, and is negative where a group needs more picks.
    """
    by_group: ById | None = None
    """If rows name their own groups, this replaces `surcharges`. It has each group's surcharge by its name's key."""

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
        """Return each set's usage. A set without a cost counts as free."""
        return self.usage.of(None if batch.costs is None else batch.costs.clip(0), len(batch))

    def full_usages(self, batch: Batch) -> Array:
        """Return each set's usage plus its surcharge. A floor is a price per unit of this full usage."""
        usages = self.usages(batch)
        if self.by_group is not None and batch.groups is not None:
            keys = group_names.keys(batch.groups)
            owners = np.repeat(np.arange(len(batch)), keys.sizes)
            return usages + np.bincount(owners, self.by_group.of(keys.values), len(batch))
        return usages if self.surcharges is None else (usages + self.surcharges.of(batch.set_ids)).clip(0)

    def densities_above(self, floor: float, batch: Batch, weights: Weights) -> Array:
        """Return each set's price per full usage, or 0 if its size alone shows that this is not above the floor."""
        usages = self.full_usages(batch)
        densities = np.zeros(len(batch))
        rows = np.flatnonzero(densities_of(batch.sets.sizes * float(weights.heaviest * self.unit), usages) > floor)
        densities[rows] = densities_of(self.of_sets(batch.take(rows), weights), usages[rows])
        return densities
