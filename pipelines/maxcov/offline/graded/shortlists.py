"""The problem at its true values as the driver holds it: each element's best sets."""

from dataclasses import dataclass, replace

import numpy as np

from maxcov.offline.pool import Pool, transposed
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.ragged import Ragged


@dataclass(frozen=True)
class Shortlists:
    pool: Pool
    """It has every set, with its cost and groups but no elements."""
    rows: Ragged
    """int32, for each element: rows of the pool, from the best down."""
    amounts: Array
    """int32 or int64: what each of those is worth to the element."""
    floors: Array
    """No set that may be picked and that the list lacks is worth more."""
    depth: int
    included: Array
    """The rows that every selection has."""

    def only(self, rows: Array) -> "Shortlists":
        """The other rows keep their numbers, and lose their elements."""
        is_kept = np.isin(np.arange(len(self.pool)), rows)[self.rows.values]
        return replace(self, rows=self.rows.where(is_kept), amounts=self.amounts[is_kept])

    def worth(self, picks: Array) -> int:
        kept = self.only(picks)
        ranks = np.arange(len(kept.amounts)) - kept.rows.offsets[:-1].repeat(kept.rows.sizes)
        return int(kept.amounts[ranks < self.depth].sum())

    def by_set(self) -> tuple[Ragged, Array]:
        """The elements of each row, and the amounts."""
        elements = transposed(self.rows, len(self.pool))
        return elements, _dealt(self.rows.values, self.amounts, elements.offsets.copy())


@kernel
def _dealt(rows: Array, amounts: Array, places: Array) -> Array:
    dealt = np.empty_like(amounts)
    for at in range(len(rows)):
        row = np.uint32(rows[at])
        dealt[np.uint64(places[row])] = amounts[at]
        places[row] += 1
    return dealt
