"""Find the best distinct selections for --top.

Single swaps set a threshold, and branch and bound finds all above it.
"""

from bisect import bisect_left
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxcov.algorithms.cascade import counting
from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cascade.exact_search import ExactSearch
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.problem import Counted, Rival
from maxcov.offline import exchanges, greedy, search
from maxcov.offline.pool import Pool
from maxcov.offline.ranking import Merit, RankingProblem, score_of
from maxcov_transforms.batches.index import KeyIndex, are_among
from maxcov_transforms.batches.kernel import Array, Rows
from maxcov_transforms.batches.ragged import Ragged

_MOST_EXCHANGES = 1 << 20
_CLIMBS = 3
"""If the swaps change the best selection, those of the new one are tried too, for up to this many selections."""


def find(keeper: PoolKeeper, proof: Proof, answer: Counted, exhausted: bool) -> tuple[Counted, tuple[Rival, ...], bool]:
    """Return the best selection with its exact figures, all listed selections, and whether no other beats the last."""
    problem = keeper.problem
    ids = answer.picks.set_ids
    rows = keeper.pool.rows_of(ids[~are_among(ids, keeper.cover.picks.set_ids)])
    goal = None
    if problem.target is not None and (exhausted or answer.coverage >= problem.goal):
        goal = max(0, min(keeper.cover.goal_left, keeper.pool.coverage(rows)))
    listing = _Listing(keeper, goal)
    is_proven = listing.fill(rows, ExactSearch(keeper, proof))
    best = greedy.all_in_order(keeper.pool, listing.entries[0].rows, problem.usage)
    return counting.count(keeper, best, drop_needless=False), listing.rivals(), is_proven and not problem.cost_excess


class _Entry(NamedTuple):
    """An entry is a listed selection, and better entries sort first. Of two with equal merit, the earlier rows win."""

    minus_score: int
    minus_frequency: int
    packed: bytes
    """The rows are sorted and big-endian, so that the bytes compare as the rows do."""

    @classmethod
    def of(cls, rows: Rows, merit: Merit) -> "_Entry":
        return cls(-merit.score, -merit.frequency, np.sort(rows).astype(">u4").tobytes())

    @property
    def rows(self) -> Rows:
        return np.frombuffer(self.packed, ">u4").astype(np.int64)

    @property
    def merit(self) -> Merit:
        return Merit(-self.minus_score, -self.minus_frequency)


class _Listing:
    def __init__(self, keeper: PoolKeeper, goal: int | None) -> None:
        self._keeper = keeper
        self._pool = keeper.pool
        self._capacity = keeper.cover.capacity
        self._goal = goal
        self._top = keeper.problem.top or 1
        self._worths, self._worth_of_finals = self._whole_worths()
        self.entries: list[_Entry] = []
        """These are the best selections so far, in order, and at most --top of them."""

    def fill(self, answer: Rows, exact_search: ExactSearch) -> bool:
        """Fill the list, and return whether it is proven to hold the best selections."""
        self._add(answer)
        tried = None
        for _ in range(_CLIMBS):
            if self.entries[0] != tried:
                tried = self.entries[0]
                self._add_neighbours(tried.rows)
        threshold = self.entries[-1].merit if len(self.entries) == self._top else Merit()
        ranking_problem = RankingProblem(self._keeper.problem.capacity, self._goal, self._top, threshold)
        found, is_proven = exact_search.ranked(self.entries[0].rows, self._worths, ranking_problem)
        for rows in found:
            self._add(rows)
        return is_proven

    def rivals(self) -> tuple[Rival, ...]:
        """Return the listed selections. They share one batch, which has the final picks and the pool's rows."""
        cover = self._keeper.cover
        sets = self._keeper.picks(np.arange(len(self._pool)))
        rivals = []
        for entry in self.entries:
            rows = greedy.all_in_order(self._pool, entry.rows, self._keeper.problem.usage)
            picks = np.append(np.arange(len(cover)), len(cover) + rows).astype(np.int32)
            frequency = self._worth_of_finals + entry.merit.frequency
            rivals.append(Rival(sets, cover.value + self._pool.coverage(rows), frequency, picks))
        return tuple(rivals)

    def _add_neighbours(self, rows: Rows) -> None:
        pool = self._pool
        each = max(1, min(self._top, _MOST_EXCHANGES // max(1, len(rows))))
        slots, entering, changes = exchanges.best(pool, rows, self._worths, self._capacity.budget, each)
        tried = np.arange(len(slots))
        if self._goal is not None:
            tried = np.argsort(pool.costs[entering] - pool.costs[rows[slots]], kind="stable")
            tried = tried[changes[tried] >= self._goal - pool.coverage(rows)]
        for at in tried[: self._top].tolist():
            self._add(np.append(np.delete(rows, slots[at]), entering[at]))

    def _add(self, rows: Rows) -> None:
        rows = self._full(rows) if self._goal is None else search.pruned(self._pool, rows, self._goal)
        entry = _Entry.of(rows, Merit(score_of(self._pool, rows, self._goal), int(self._worths[rows].sum())))
        position = bisect_left(self.entries, entry)
        if entry not in self.entries[position : position + 1]:
            self.entries.insert(position, entry)
            del self.entries[self._top :]

    def _full(self, rows: Rows) -> Rows:
        """Add rows while any fits: first those that gain most, and then those with the highest total weight."""
        if len(rows) == self._capacity.picks:
            return rows
        rows = greedy.extend(self._pool, rows, self._capacity).rows
        return greedy.extend(self._by_worth, rows, self._capacity).rows

    @cached_property
    def _by_worth(self) -> Pool:
        """Return the same rows with one element each, weighted so that greedy takes the rows by their total weight."""
        rows = len(self._pool)
        values = rows - np.argsort(np.argsort(-self._worths, kind="stable"))
        singles = Pool.of(Ragged(np.arange(rows + 1), np.arange(rows)), values, self._pool.costs)
        return replace(singles, groups=self._pool.groups)

    def _whole_worths(self) -> tuple[Array, int]:
        """Return the total weight of each row's set, and the sum for the final picks other than the existing sets.

        The pool's rows lack what the final picks cover, so the whole sets may have to be read.
        """
        keeper = self._keeper
        if not len(keeper.cover):
            return keeper.pool.totals(keeper.pool.values), 0
        ids = KeyIndex(np.append(keeper.pool.ids, keeper.cover.picks.set_ids))
        worths = np.zeros(len(ids), np.int64)
        for batch in keeper.whole(ids.keys):
            worths[ids.find(batch.set_ids)] = batch.sets.sums(keeper.problem.weighting.kept_values(batch.sets.values))
        return worths[: len(keeper.pool)], int(worths[len(keeper.pool) + keeper.problem.existing :].sum())
