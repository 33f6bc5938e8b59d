"""The best picks for each k of a range, from one pool."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from maxcov.algorithms.cascade import counting, verification
from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.problem import Rival
from maxcov.algorithms.questions.finder import FEW_ROWS, Finder
from maxcov.offline import greedy
from maxcov.offline.exchanges import Field
from maxcov.offline.greedy import Draft
from maxcov.offline.prices import Prices
from maxcov_transforms.batches.kernel import Array, Rows, kernel

_WORK_IF_COMPLETE = 2_000_000_000
_LEAST_WORK = 10_000_000
_WORK_TO_START = 40
"""For each entry of the pool. With less, the search for one size would spend its time on getting ready."""
_MOST_PRICE_LISTS = 3
"""That one pass checks. Each holds for every size, and is tight near its own."""


class _Order(NamedTuple):
    """Rows whose prefixes are selections, from some length on."""

    rows: Rows
    totals: Array
    """Of each prefix, from the empty one on."""
    shortest: int


def find(keeper: PoolKeeper, proof: Proof, sequences: list[Rows]) -> tuple[tuple[Rival, ...], Rows]:
    """The picks for each k but the last, and the rows for that. They are no worse than any prefix of the sequences."""
    with keeper.passes.progress.working("searching each size"):
        return _Sizes(keeper, proof, sequences).run()


class _Sizes(Finder):
    def __init__(self, keeper: PoolKeeper, proof: Proof, sequences: list[Rows]) -> None:
        super().__init__(keeper, proof)
        if len(keeper.pool.witnesses):
            sequences = [*sequences, self.field().filled(keeper.pool.witnesses)]
        self._orders = list(map(self._order, sequences))
        self._still_proves = self.keeper.complete and self.keeper.cover.is_open

    def run(self) -> tuple[tuple[Rival, ...], Rows]:
        keeper = self.keeper
        problem = keeper.problem
        *smaller, largest = problem.sizes
        sizes = [k for k in (problem.sizes if keeper.complete else smaller) if k > len(keeper.cover)]
        work = 2 * self.proof.work + int(_WORK_IF_COMPLETE * problem.parameters.effort) * keeper.complete
        searched = _spread(sizes, work // max(_LEAST_WORK, _WORK_TO_START * len(keeper.pool.sets.values)))
        for k in searched:
            self._search(self.field(k), work // len(searched), 1 / len(searched))
        if not keeper.complete:
            self._price(_spread(sizes, _MOST_PRICE_LISTS + 2)[1:-1] or sizes)
        finals = counting.count(keeper, np.arange(0), drop_needless=False).gains if len(keeper.cover) else None
        return tuple(self._rival(k, finals) for k in smaller), self._best(largest - len(keeper.cover))[0]

    def _search(self, field: Field, work: int, share: float) -> None:
        pool = field.pool
        starts = [self._best(field.allowance.picks)[0], *([np.arange(0)] if len(pool.witnesses) else [])]
        rows = max(map(field.filled, starts), key=pool.coverage)
        if pool.coverage(rows) < (ceiling := self.ceiling(field)):
            is_small = self._still_proves and len(pool) <= FEW_ROWS
            rows = self.searched(field, rows, ceiling, min(work, _LEAST_WORK) if is_small else work)
            if self._still_proves:  # A larger size would be harder still.
                rows, self._still_proves = self.best_by_branching(field, rows, None, max(share, is_small))
            if is_small and not self._still_proves:
                rows = self.searched(field, rows, ceiling, work)
            if self.keeper.complete and not self._still_proves and (priced := self._priced(field, rows, work)):
                verification.check(self.keeper, self.proof, *priced)
        self._orders.append(self._order(self.ordered(rows)))

    def _price(self, sizes: list[int]) -> None:
        work = self.proof.work // _MOST_PRICE_LISTS
        priced = []
        for field in map(self.field, sizes):
            rows, value = self._best(field.allowance.picks)
            bound = self.proof.bounds.most(self.with_finals(field.allowance))
            if self.keeper.cover.value + value < bound and (found := self._priced(field, rows, work)):
                priced.append(found)
        if priced:
            verification.check_all(self.keeper, self.proof, priced)

    def _priced(self, field: Field, rows: Rows, work: int) -> tuple[Draft, Prices] | None:
        draft = greedy.of_rows(field.pool, rows)
        prices = self.proof.propose(draft, self.with_finals(field.allowance), work)
        return None if prices is None else (draft, prices)

    def _order(self, rows: Rows) -> _Order:
        pool = self.keeper.pool
        gains = _gains(pool.sets.offsets, pool.sets.values, pool.values, pool.demands.copy(), rows)
        lengths = range(len(rows) + 1)
        shortest = bisect_left(lengths, True, key=lambda length: pool.meets_the_groups(rows[:length]))
        return _Order(rows, np.append(0, gains.cumsum()), shortest)

    def _best(self, picks: int) -> tuple[Rows, int]:
        """The shortest of the prefixes that cover most, and what it covers."""
        found = []
        for rows, totals, shortest in self._orders:
            if shortest <= picks:
                value = int(totals[min(picks, len(rows))])
                found.append((rows[: max(shortest, int(totals.searchsorted(value)))], value))
        return max(found, key=lambda each: (each[1], -len(each[0])))

    def _rival(self, k: int, final_gains: Array | None) -> Rival:
        cover = self.keeper.cover
        if final_gains is not None and k < len(cover):
            return Rival(cover.picks.take(np.arange(k)), int(final_gains[:k].sum()))
        rows, value = self._best(k - len(cover))
        return Rival(self.keeper.picks(rows), cover.value + value)


def _spread(sizes: list[int], count: int) -> list[int]:
    """At most that many, the first and the last among them. Small sizes differ most from each other."""
    if len(sizes) <= count:
        return sizes
    return [sizes[place - 1] for place in np.unique(np.geomspace(1, len(sizes), max(count, 2)).round().astype(int))]


@kernel
def _gains(offsets: Array, numbers: Array, values: Array, missing: Array, rows: Rows) -> Array:
    gains = np.zeros(len(rows), np.int64)
    for step, row in enumerate(rows):
        for element in numbers[offsets[row] : offsets[row + 1]]:
            gains[step] += values[element] * (missing[element] > 0)
            missing[element] -= 1
    return gains
