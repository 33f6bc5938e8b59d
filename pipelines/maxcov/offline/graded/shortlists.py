"""The driver holds a graded problem as shortlists: each element's best sets, with their true values."""

from dataclasses import dataclass, replace

import numpy as np

from maxcov.offline.pool import Pool, transposed
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.ragged import Ragged


@dataclass(frozen=True)
class Shortlists:
    pool: Pool
    """The pool has every set with its cost and groups, but without its elements."""
    rows: Ragged
    """Each element lists int32 rows of the pool, from the best down."""
    amounts: Array
    """Each entry of `rows` is worth this much to its element (int32 or int64)."""
    floors: Array
    """A set that may be picked but is not on an element's shortlist is worth at most this to the element."""
    depth: int
    included: Array
    """Every selection has these rows."""

    def only(self, rows: Array) -> "Shortlists":
        """Keep only these rows on the shortlists. All rows keep their numbers."""
        is_kept = np.isin(np.arange(len(self.pool)), rows)[self.rows.values]
        return replace(self, rows=self.rows.where(is_kept), amounts=self.amounts[is_kept])

    def worth(self, picks: Array) -> int:
        kept = self.only(picks)
        ranks = np.arange(len(kept.amounts)) - kept.rows.offsets[:-1].repeat(kept.rows.sizes)
        return int(kept.amounts[ranks < self.depth].sum())

    def by_set(self) -> tuple[Ragged, Array]:
        """Return the elements of each row, and the amounts in the same order."""
        elements = transposed(self.rows, len(self.pool))
        return elements, _dealt(self.rows.values, self.amounts, elements.offsets.copy())


@kernel
def _dealt(rows: Array, amounts: Array, positions: Array) -> Array:
    dealt = np.empty_like(amounts)
    for at in range(len(rows)):
        row = np.uint32(rows[at])
        dealt[np.uint64(positions[row])] = amounts[at]
        positions[row] += 1
    return dealt
