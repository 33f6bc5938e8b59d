"""--top: the best distinct selections. Single exchanges set a bar, and branching looks for all above it."""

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
"""The neighbours of the best selection are tried anew this often, if it changes."""


def find(keeper: PoolKeeper, proof: Proof, answer: Counted, exhausted: bool) -> tuple[Counted, tuple[Rival, ...], bool]:
    """The best one counted, all of them, and whether no other selection is better than the last."""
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
    """A listed selection. The lower entry is the better. Of two that stand alike, the one with earlier rows wins."""

    minus_score: int
    minus_frequency: int
    packed: bytes
    """The sorted rows, big-endian, so that the bytes compare as the rows do."""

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
        self._places = keeper.problem.top or 1
        self._worths, self._worth_of_finals = self._whole_worths()
        self.entries: list[_Entry] = []
        """The best so far, in order, and no more than there are places."""

    def fill(self, answer: Rows, exact_search: ExactSearch) -> bool:
        """Returns whether the list is proven."""
        self._add(answer)
        tried = None
        for _ in range(_CLIMBS):
            if self.entries[0] != tried:
                tried = self.entries[0]
                self._add_neighbours(tried.rows)
        threshold = self.entries[-1].merit if len(self.entries) == self._places else Merit()
        ranking_problem = RankingProblem(self._keeper.problem.capacity, self._goal, self._places, threshold)
        found, is_proven = exact_search.ranked(self.entries[0].rows, self._worths, ranking_problem)
        for rows in found:
            self._add(rows)
        return is_proven

    def rivals(self) -> tuple[Rival, ...]:
        """They share one batch of the final picks and the pool's rows."""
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
        each = max(1, min(self._places, _MOST_EXCHANGES // max(1, len(rows))))
        slots, entering, changes = exchanges.best(pool, rows, self._worths, self._capacity.budget, each)
        tried = np.arange(len(slots))
        if self._goal is not None:
            tried = np.argsort(pool.costs[entering] - pool.costs[rows[slots]], kind="stable")
            tried = tried[changes[tried] >= self._goal - pool.coverage(rows)]
        for at in tried[: self._places].tolist():
            self._add(np.append(np.delete(rows, slots[at]), entering[at]))

    def _add(self, rows: Rows) -> None:
        rows = self._full(rows) if self._goal is None else search.pruned(self._pool, rows, self._goal)
        entry = _Entry.of(rows, Merit(score_of(self._pool, rows, self._goal), int(self._worths[rows].sum())))
        place = bisect_left(self.entries, entry)
        if entry not in self.entries[place : place + 1]:
            self.entries.insert(place, entry)
            del self.entries[self._places :]

    def _full(self, rows: Rows) -> Rows:
        """With more rows while any fits: those that add most, and then those that are worth most."""
        if len(rows) == self._capacity.picks:
            return rows
        rows = greedy.extend(self._pool, rows, self._capacity).rows
        return greedy.extend(self._by_worth, rows, self._capacity).rows

    @cached_property
    def _by_worth(self) -> Pool:
        """The same rows, each with just one element, which makes greedy take them in the order of their worths."""
        rows = len(self._pool)
        values = rows - np.argsort(np.argsort(-self._worths, kind="stable"))
        singles = Pool.of(Ragged(np.arange(rows + 1), np.arange(rows)), values, self._pool.costs)
        return replace(singles, groups=self._pool.groups)

    def _whole_worths(self) -> tuple[Array, int]:
        """Of the pool's rows, which lack what the final picks cover, and of the new ones among those together."""
        keeper = self._keeper
        if not len(keeper.cover):
            return keeper.pool.totals(keeper.pool.values), 0
        ids = KeyIndex(np.append(keeper.pool.ids, keeper.cover.picks.set_ids))
        worths = np.zeros(len(ids), np.int64)
        for batch in keeper.whole(ids.keys):
            worths[ids.find(batch.set_ids)] = batch.sets.sums(keeper.problem.weighting.kept_values(batch.sets.values))
        return worths[: len(keeper.pool)], int(worths[len(keeper.pool) + keeper.problem.existing :].sum())
