"""A price for every element, as it is stored between runs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.charges import Charge, rates_of
from maxcov_transforms.sketches.subsampling import Weights


@dataclass(frozen=True)
class PriceList:
    """An element that is not listed has `unit` times its weight as its price."""

    keys: Array
    amounts: Array
    unit: int
    charge: Charge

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

    def charges(self, batch: Batch) -> Array:
        """A set without a cost is charged as a free one."""
        return self.charge.of(None if batch.costs is None else batch.costs.clip(0), len(batch))

    def rates_above(self, floor: float, batch: Batch, weights: Weights) -> Array:
        """Each set's price for its charge, or 0 where its size shows that this is not above the floor."""
        charges = self.charges(batch)
        rates = np.zeros(len(batch))
        rows = np.flatnonzero(rates_of(batch.sets.sizes * float(weights.heaviest * self.unit), charges) > floor)
        rates[rows] = rates_of(self.of_sets(batch.take(rows), weights), charges[rows])
        return rates
