"""--top: the best distinct selections. Single exchanges set a bar, and branching looks for all above it."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from maxcov.algorithms.cascade import counting
from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.problem import Counted, Rival
from maxcov.algorithms.questions.finder import Finder
from maxcov.offline import search
from maxcov.offline.ranking import Contest, Standing
from maxcov_transforms.batches.index import KeyIndex, are_among
from maxcov_transforms.batches.kernel import Array, Rows, kernel
from maxcov_transforms.sketches.quotas.groups import Quotas, count_in, has_room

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
    listing = _Listing(keeper, proof, goal)
    is_proven = listing.fill(rows)
    best = listing.ordered(listing.entries[0].rows)
    is_rounded = problem.weighting.weights.excess or problem.cost_excess
    return counting.count(keeper, best, drop_needless=False), listing.rivals(), is_proven and not is_rounded


class _Entry(NamedTuple):
    """A listed selection. The lower entry is the better. Of two that stand alike, the one with earlier rows wins."""

    minus_score: int
    minus_frequency: int
    packed: bytes
    """The sorted rows, big-endian, so that the bytes compare as the rows do."""

    @classmethod
    def of(cls, rows: Rows, standing: Standing) -> "_Entry":
        return cls(-standing.score, -standing.frequency, np.sort(rows).astype(">u4").tobytes())

    @property
    def rows(self) -> Rows:
        return np.frombuffer(self.packed, ">u4").astype(np.int64)

    @property
    def standing(self) -> Standing:
        return Standing(-self.minus_score, -self.minus_frequency)


class _Listing(Finder):
    def __init__(self, keeper: PoolKeeper, proof: Proof, goal: int | None) -> None:
        super().__init__(keeper, proof)
        self._field = self.field()
        self._goal = goal
        self._places = self.problem.top or 1
        self._worths, self._worth_of_finals = self._whole_worths()
        self._by_worth = np.argsort(-self._worths, kind="stable")
        self.entries: list[_Entry] = []
        """The best so far, in order, and no more than there are places."""

    def fill(self, answer: Rows) -> bool:
        """Returns whether the list is proven."""
        field = self._field
        self._add(answer)
        tried = None
        for _ in range(_CLIMBS):
            if self.entries[0] != tried:
                tried = self.entries[0]
                self._add_neighbours(tried.rows)
        bar = self.entries[-1].standing if len(self.entries) == self._places else Standing()
        contest = Contest(field.allowance, self._goal, self._places, bar)
        found, is_proven = self.ranked(field, self.entries[0].rows, self._worths, contest)
        for rows in found:
            self._add(rows)
        if is_proven:
            self.note_optimum(field, self._goal, abs(self.entries[0].standing.score))
        return is_proven

    def rivals(self) -> tuple[Rival, ...]:
        """They share one batch of the final picks and the pool's rows."""
        cover = self.keeper.cover
        pool = self._field.pool
        sets = self.keeper.picks(np.arange(len(pool)))
        rivals = []
        for entry in self.entries:
            rows = self.ordered(entry.rows)
            picks = np.append(np.arange(len(cover)), len(cover) + rows).astype(np.int32)
            frequency = self._worth_of_finals + entry.standing.frequency
            rivals.append(Rival(sets, cover.value + pool.coverage(rows), frequency, picks))
        return tuple(rivals)

    def _add_neighbours(self, rows: Rows) -> None:
        each = max(1, min(self._places, _MOST_EXCHANGES // max(1, len(rows))))
        slots, entering, changes = self._field.exchanges(rows, each)
        tried = np.arange(len(slots))
        if self._goal is not None:
            costs = self._field.pool.costs
            tried = np.argsort(costs[entering] - costs[rows[slots]], kind="stable")
            tried = tried[changes[tried] >= self._goal - self._field.pool.coverage(rows)]
        for at in tried[: self._places].tolist():
            self._add(np.append(np.delete(rows, slots[at]), entering[at]))

    def _add(self, rows: Rows) -> None:
        field = self._field
        if self._goal is None:
            rows = self._full(rows)
            score = field.pool.coverage(rows)
        else:
            rows = search.pruned(field.pool, rows, self._goal)
            score = -field.pool.cost(rows)
        entry = _Entry.of(rows, Standing(score, int(self._worths[rows].sum())))
        place = bisect_left(self.entries, entry)
        if entry not in self.entries[place : place + 1]:
            self.entries.insert(place, entry)
            del self.entries[self._places :]

    def _full(self, rows: Rows) -> Rows:
        """With more rows while any fits: those that add most, and then those that are worth most."""
        field = self._field
        if len(rows) == field.allowance.picks:
            return rows
        rows = field.filled(rows)
        others = self._by_worth[~np.isin(self._by_worth, rows)]
        left = field.allowance.less(len(rows), field.pool.cost(rows))
        fits = _fitting(others, field.pool.costs, field.quotas.after(rows), left.picks, left.budget)
        return np.append(rows, others[fits])

    def _whole_worths(self) -> tuple[Array, int]:
        """Of the pool's rows, which lack what the final picks cover, and of those picks together."""
        keeper = self.keeper
        if not len(keeper.cover):
            return self._field.worths, 0
        ids = KeyIndex(np.append(keeper.pool.ids, keeper.cover.picks.set_ids))
        worths = np.zeros(len(ids), np.int64)
        for batch in keeper.whole(ids.keys):
            worths[ids.find(batch.set_ids)] = batch.sets.sums(keeper.problem.weighting.kept_values(batch.sets.values))
        return worths[: len(keeper.pool)], int(worths[len(keeper.pool) :].sum())


@kernel
def _fitting(rows: Rows, costs: Array, quotas: Quotas, picks: int, budget: int) -> Array:
    """Marks each row in turn that still fits."""
    fits = np.zeros(len(rows), np.bool_)
    for slot, row in enumerate(rows):
        if picks > 0 and costs[row] <= budget and has_room(quotas, row):
            count_in(quotas, row, 1)
            fits[slot] = True
            picks -= 1
            budget -= costs[row]
    return fits
