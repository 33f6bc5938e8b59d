"""The selections next to a given one, in which one pick has made way for another row."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxcov.offline import greedy
from maxcov.offline.greedy import Allowance
from maxcov.offline.pool import Pool, transposed
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.quotas import swaps
from maxcov_transforms.sketches.quotas.groups import Quotas


@dataclass(frozen=True)
class Field:
    """A pool, and the rules for picking from it."""

    pool: Pool
    allowance: Allowance

    @property
    def quotas(self) -> Quotas:
        return self.pool.quotas

    @cached_property
    def worths(self) -> Array:
        return self.pool.totals(self.pool.values)

    def filled(self, rows: Array) -> Array:
        return greedy.extend(self.pool, rows, self.allowance).rows

    def losses(self, rows: Array) -> Array:
        pool = self.pool
        picked = pool.sets.take(rows)
        return picked.sums((pool.values * (pool.holders(rows) <= pool.demands))[picked.values])

    def exchanges(self, rows: Array, count: int) -> tuple[Array, Array, Array]:
        """The best few for each pick, best first: its position, the row in its place, and the change in coverage."""
        pool = self.pool
        holders = pool.holders(rows)
        picked = pool.sets.take(rows)
        critical = transposed(picked.where((holders == pool.demands)[picked.values]), len(pool.keys))
        left = min(self.allowance.budget - self.pool.cost(rows), 2**62)
        quotas = self.quotas.after(rows).only(rows)
        picks = swaps.Picks(critical.offsets, critical.values, pool.values, pool.costs[rows] + left, quotas)
        gains = pool.totals(pool.values * (holders < pool.demands))
        gains[rows] = -1
        sets = pool.sets
        rivals = swaps.Rivals(sets.offsets, sets.values, gains, self.worths, pool.ids, pool.costs, self.quotas)
        found = swaps.best(picks, rivals, count)
        slots = np.nonzero(found.rows >= 0)[0]
        entering = found.rows[found.rows >= 0]
        changes = found.gains[found.rows >= 0] - self.losses(rows)[slots]
        order = np.lexsort((self.worths[rows[slots]] - self.worths[entering], -changes))
        return slots[order], entering[order], changes[order]
