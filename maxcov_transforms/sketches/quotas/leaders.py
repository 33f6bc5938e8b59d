"""The sets with the highest scores that the limits of their homes allow. See docs/questions.md."""

from typing import NamedTuple

import numpy as np

from maxcov_transforms.batches.kernel import Array, inner, kernel
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.sketches.quotas.groups import ANY_NUMBER, Groups, Quotas

_LEADER = np.dtype([("id", "<u8"), ("home", "<i8"), ("score", "<i8"), ("size", "<i8")])
_ROUNDED_DOWN = 1 - 1e-15
_DEAREST = 2.0**61


class Homes(NamedTuple):
    """For each group, and last for the sets that are in none."""

    needs: Array
    rooms: Array

    @classmethod
    def of(cls, groups: Groups) -> "Homes":
        """The need of a group that has sets from other homes could be met by those."""
        needs = np.where(groups.are_homes, groups.needs.clip(0), 0)
        return cls(np.append(needs, 0), np.append(groups.rooms, ANY_NUMBER))


def scores_of(prices: Array, costs: Array | None, rate: float, quotas: Quotas, fees: Array) -> Array:
    """The prices less the `rate` for each unit of cost, rounded down, and less the fees of the sets' groups."""
    if rate and costs is not None:
        prices = prices - np.minimum(costs * (rate * _ROUNDED_DOWN), _DEAREST).astype(np.int64)
    return prices - Ragged(quotas.offsets, quotas.groups).sums(fees[quotas.groups]) if fees.any() else prices


def leading(homes: Array, scores: Array, limits: Homes, count: int) -> tuple[Array, Array]:
    """The rows that the homes need, and the `count` best others that score above 0. Ties go to earlier rows."""
    sizes = np.minimum(np.bincount(homes, minlength=len(limits.rooms)), np.minimum(limits.rooms, limits.needs + count))
    starts = np.append(0, sizes.cumsum())
    rows = np.full(starts[-1], -1)
    _best_of_each(homes, scores, starts, rows)
    rows = rows[np.lexsort((rows, -scores[rows], homes[rows]))]
    is_needed = np.arange(len(rows)) - starts[homes[rows]] < limits.needs[homes[rows]]
    others = rows[~is_needed & (scores[rows] > 0)]
    return rows[is_needed], others[np.lexsort((others, -scores[others]))][:count]


class Leaders:
    """More sets can only displace those that it has, so the order of merging does not matter. It takes no deletes."""

    def __init__(self, limits: Homes, count: int) -> None:
        self._limits = limits
        self._count = count
        self.needed = self.others = np.empty(0, _LEADER)

    def update(self, ids: Array, homes: Array, scores: Array, sizes: Array) -> None:
        self._add(np.rec.fromarrays([ids, homes, scores, sizes], dtype=_LEADER))

    def merge(self, other: "Leaders") -> None:
        self._add(other.sets)

    @property
    def sets(self) -> Array:
        return np.append(self.needed, self.others)

    def to_fields(self) -> Fields:
        return self._limits._asdict() | {"count": self._count, "sets": self.sets.view(np.uint8)}

    @classmethod
    def from_fields(cls, fields: Fields) -> "Leaders":
        leaders = cls(Homes(fields["needs"], fields["rooms"]), fields["count"])
        leaders._add(fields["sets"].view(_LEADER))
        return leaders

    def _add(self, more: Array) -> None:
        sets = np.append(self.sets, np.asarray(more, _LEADER))
        sets = sets[np.argsort(sets["id"], kind="stable")]
        needed, others = leading(sets["home"].copy(), sets["score"].copy(), self._limits, self._count)
        self.needed = sets[needed]
        self.others = sets[others]


@kernel
def _best_of_each(homes: Array, scores: Array, starts: Array, heaps: Array) -> None:
    """Each home has a heap with its worst row on top. An empty slot, −1, is worse than any row."""
    for row in range(len(homes)):
        start = starts[homes[row]]
        size = starts[homes[row] + 1] - start
        if not size or not _is_worse(scores, heaps[start], row):
            continue
        slot = 0
        while 2 * slot + 1 < size:
            child = 2 * slot + 1
            if child + 1 < size:
                child += _is_worse(scores, heaps[start + child + 1], heaps[start + child])
            if not _is_worse(scores, heaps[start + child], row):
                break
            heaps[start + slot] = heaps[start + child]
            slot = child
        heaps[start + slot] = row


@inner
def _is_worse(scores: Array, row: int, other: int) -> bool:
    if min(row, other) < 0:
        return other >= 0
    return scores[row] < scores[other] or (scores[row] == scores[other] and row > other)
