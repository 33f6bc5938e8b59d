"""Find the best picks for each k of a range, from one pool."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from maxcov.algorithms.cascade import counting, verification
from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cascade.exact_search import FEW_ROWS, ExactSearch
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.problem import Rival
from maxcov.offline import greedy, search
from maxcov.offline.greedy import Capacity
from maxcov.offline.ranking import Merit, RankingProblem
from maxcov_transforms.batches.kernel import Array, Rows, kernel

_WORK_IF_COMPLETE = 2_000_000_000
_LEAST_WORK = 10_000_000
_WORK_TO_START = 40
"""With less work than this for each entry of the pool, the search for one k would spend its time on setting up."""
_MOST_PRICE_LISTS = 3
"""One pass checks this many lists of dual prices. Each gives a bound for every k, which is tight near its own k."""


class _Order(NamedTuple):
    """Each prefix of these rows that is at least `shortest` long is an allowed selection."""

    rows: Rows
    totals: Array
    """This is the coverage of each prefix, starting with the empty one."""
    shortest: int


def find(keeper: PoolKeeper, proof: Proof, sequences: list[Rows]) -> tuple[tuple[Rival, ...], Rows]:
    """Return the selections for each k but the largest, and the rows for the largest.

    None is worse than a prefix of one of the `sequences` of the same length.
    """
    with keeper.passes.progress.working("searching each size"):
        return _Sizes(keeper, proof, sequences).run()


class _Sizes:
    def __init__(self, keeper: PoolKeeper, proof: Proof, sequences: list[Rows]) -> None:
        self._keeper = keeper
        self._proof = proof
        self._exact_search = ExactSearch(keeper, proof)
        if len(keeper.pool.witnesses):
            sequences = [*sequences, greedy.extend(keeper.pool, keeper.pool.witnesses, keeper.cover.capacity).rows]
        self._orders = list(map(self._order, sequences))
        self._still_proves = keeper.complete and keeper.cover.is_open

    def run(self) -> tuple[tuple[Rival, ...], Rows]:
        keeper = self._keeper
        problem = keeper.problem
        *smaller, largest = problem.sizes
        sizes = [k for k in (problem.sizes if keeper.complete else smaller) if k > len(keeper.cover)]
        work = 2 * self._proof.work + int(_WORK_IF_COMPLETE * problem.parameters.effort) * keeper.complete
        searched = _spread(sizes, work // max(_LEAST_WORK, _WORK_TO_START * len(keeper.pool.sets.values)))
        for k in searched:
            self._search(k, work // len(searched), 1 / len(searched))
        if not keeper.complete:
            self._price(_spread(sizes, _MOST_PRICE_LISTS + 2)[1:-1] or sizes)
        finals = counting.count(keeper, np.arange(0), drop_needless=False).gains if len(keeper.cover) else None
        return tuple(self._rival(k, finals) for k in smaller), self._best(largest)[0]

    def _search(self, k: int, work: int, share: float) -> None:
        keeper = self._keeper
        pool = keeper.pool
        capacity = Capacity(k, keeper.problem.budget)
        left = keeper.beside_finals(capacity)
        seed = keeper.problem.search_seed
        starts = [self._best(k)[0], *([np.arange(0)] if len(pool.witnesses) else [])]
        rows = max((greedy.extend(pool, start, left).rows for start in starts), key=pool.coverage)
        if pool.coverage(rows) < (ceiling := min(self._proof.ceiling(capacity), pool.everything)):
            is_small = self._still_proves and len(pool) <= FEW_ROWS
            rows = search.most_coverage(pool, rows, left, ceiling, min(work, _LEAST_WORK) if is_small else work, seed)
            if self._still_proves:  # Once the proof for one k fails, a larger k would be harder still.
                ranking_problem = RankingProblem(capacity, goal=None, threshold=Merit(pool.coverage(rows)))
                worths = np.zeros(len(pool), np.int64)
                found, self._still_proves = self._exact_search.ranked(
                    rows, worths, ranking_problem, max(share, is_small)
                )
                rows = search.pruned(pool, found[0]) if found else rows
            if is_small and not self._still_proves:
                rows = search.most_coverage(pool, rows, left, ceiling, work, seed)
            if keeper.complete and not self._still_proves:
                verification.check(keeper, self._proof, *self._proof.propose_for(rows, capacity, work))
        self._orders.append(self._order(greedy.all_in_order(pool, rows, keeper.problem.usage)))

    def _price(self, sizes: list[int]) -> None:
        priced = []
        for k in sizes:
            rows, value = self._best(k)
            if value < self._proof.ceiling(capacity := Capacity(k, self._keeper.problem.budget)):
                priced.append(self._proof.propose_for(rows, capacity, self._proof.work // _MOST_PRICE_LISTS))
        verification.check_all(self._keeper, self._proof, [(draft, prices) for draft, prices in priced if prices])

    def _order(self, rows: Rows) -> _Order:
        pool = self._keeper.pool
        gains = _gains(pool.sets.offsets, pool.sets.values, pool.values, pool.demands.copy(), rows)
        lengths = range(len(rows) + 1)
        shortest = bisect_left(lengths, True, key=lambda length: pool.meets_the_groups(rows[:length]))
        return _Order(rows, np.append(0, gains.cumsum()), shortest)

    def _best(self, k: int) -> tuple[Rows, int]:
        """Return the shortest of the best known selections for k, less the final picks, and what it adds."""
        picks = k - len(self._keeper.cover)
        found = []
        for rows, totals, shortest in self._orders:
            if shortest <= picks:
                value = int(totals[min(picks, len(rows))])
                found.append((rows[: max(shortest, int(totals.searchsorted(value)))], value))
        return max(found, key=lambda each: (each[1], -len(each[0])))

    def _rival(self, k: int, final_gains: Array | None) -> Rival:
        cover = self._keeper.cover
        if final_gains is not None and k < len(cover):
            return Rival(cover.picks.take(np.arange(k)), int(final_gains[:k].sum()))
        rows, value = self._best(k)
        return Rival(self._keeper.picks(rows), cover.value + value)


def _spread(sizes: list[int], count: int) -> list[int]:
    """Choose at most `count` sizes, with the first and the last.

    They are spaced geometrically, as small k differ most.
    """
    if len(sizes) <= count:
        return sizes
    return [sizes[rank - 1] for rank in np.unique(np.geomspace(1, len(sizes), max(count, 2)).round().astype(int))]


@kernel
def _gains(offsets: Array, numbers: Array, values: Array, missing: Array, rows: Rows) -> Array:
    gains = np.zeros(len(rows), np.int64)
    for step, row in enumerate(rows):
        for element in numbers[offsets[row] : offsets[row + 1]]:
            gains[step] += values[element] * (missing[element] > 0)
            missing[element] -= 1
    return gains
