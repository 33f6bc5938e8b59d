"""The best picks from the pool as it is, within the limits."""

import numpy as np

from maxcov.algorithms.cascade.exact_search import by_timed_highs
from maxcov.algorithms.questions.finder import Finder
from maxcov.offline import greedy, search
from maxcov.offline.search import exchanging
from maxcov.offline.search.exchanging import Field
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.charges import BY_COUNT

_WORK_IN_A_ROUND = 4
"""Times that of a proof."""
_WORK_AT_THE_END = 1_000_000_000
"""If the pool holds every set."""
_SHARE_FOR_BRANCHING = 0.25


class Picker:
    def __init__(self, finder: Finder) -> None:
        self._finder = finder
        self._keeper = finder.keeper
        self._problem = finder.keeper.problem

    @property
    def needed(self) -> Array:
        """Rows that meet the limits. Once picks are final, those do."""
        return self._keeper.pool.rows_of(self._problem.needed) if self._finder.is_open else np.arange(0)

    def reaches_the_goal(self, rows: Array) -> bool:
        return self._goal(rows) is not None

    def proven_share(self, rows: Array) -> float:
        """Of the most coverage, or the least that reaches the goal as a share of what the rows spend."""
        keeper = self._keeper
        proof = self._finder.proof
        if (goal := self._goal(rows)) is None:
            bound = min(proof.bounds.most(self._problem.allowance), self._problem.goal)
            return (keeper.cover.value + keeper.pool.coverage(rows)) / bound if bound else 1.0
        spent = int(keeper.pool.costs[rows].sum())
        return proof.least_spent(greedy.of_rows(keeper.pool, rows), goal) / spent if spent else 1.0

    def improved(self, rows: Array) -> Array:
        """The best of these rows and greedy's, after some search."""
        field = self._finder.field()
        goal = self._keeper.cover.goal_left
        charges = dict.fromkeys([self._problem.charge, BY_COUNT])
        starts = [field.filled(start, goal, charge) for start in (rows, self.needed) for charge in charges]
        return self._searched(field, max(starts, key=self._standing), _WORK_IN_A_ROUND * self._finder.proof.work)

    def polished(self, rows: Array) -> Array:
        finder = self._finder
        field = finder.field()
        is_proven = self.proven_share(rows) >= 1
        if self._keeper.complete and not is_proven:
            rows, is_proven = self._branched(field, rows)
        if self._keeper.complete and not is_proven:
            work = int(_WORK_AT_THE_END * self._problem.settings.effort)
            rows = max(rows, self._searched(field, self._without_limits(field, rows, work), work), key=self._standing)
        if self._problem.settings.exact and not is_proven:
            rows = self._by_highs(field, rows)
        return rows

    def _goal(self, rows: Array) -> int | None:
        """What the rows have to add, if they do. Where no sets reach the target, that is all that the sets can."""
        keeper = self._keeper
        if self._problem.settings.target is None:
            return None
        goal = keeper.cover.goal_left
        if keeper.complete:
            goal = min(goal, keeper.pool.everything)
        return max(goal, 0) if keeper.pool.coverage(rows) >= goal else None

    def _standing(self, rows: Array) -> tuple[bool, int]:
        pool = self._keeper.pool
        return (True, -int(pool.costs[rows].sum())) if self.reaches_the_goal(rows) else (False, pool.coverage(rows))

    def _searched(self, field: Field, rows: Array, work: int) -> Array:
        finder = self._finder
        with self._keeper.passes.progress.working("searching within the limits"):
            if not self.reaches_the_goal(rows):
                rows = finder.searched(field, rows, min(finder.ceiling(field), self._keeper.cover.goal_left), work)
            if (goal := self._goal(rows)) is None:
                return rows
            floor = finder.proof.least_spent(greedy.of_rows(field.pool, rows), goal)
            return exchanging.least_cost(field, rows, goal, floor, work, finder.seed)

    def _branched(self, field: Field, rows: Array) -> tuple[Array, bool]:
        goal = self._goal(rows)
        rows, is_proven = self._finder.best_by_branching(field, rows, goal, _SHARE_FOR_BRANCHING)
        if goal is None and (goal := self._goal(rows)) is not None:
            return self._branched(field, search.pruned(field.pool, rows, goal, field.quotas))
        return rows, is_proven

    def _without_limits(self, field: Field, rows: Array, work: int) -> Array:
        """The search without groups is the stronger one. As much of its answer as the limits allow, filled up."""
        pool = field.pool
        seed = self._finder.seed
        if (goal := self._goal(rows)) is None:
            free = search.most_coverage(pool, rows, field.allowance, pool.everything, work, seed)
        else:
            free = search.least_cost(pool, rows, goal, field.allowance.picks, 0, work, seed).rows
        if field.allows(free):
            return free
        goal_left = self._keeper.cover.goal_left
        return field.filled(field.filled(self.needed, goal_left, self._problem.charge, among=free), goal_left)

    def _by_highs(self, field: Field, rows: Array) -> Array:
        goal = self._goal(rows)
        seconds = self._problem.settings.time_limit
        with self._keeper.passes.progress.working("searching with HiGHS"):
            rows, bound, _ = by_timed_highs(field.pool, rows, seconds, field.allowance, goal, field.quotas)
        if bound is not None and self._keeper.complete and self._finder.is_open:
            self._finder.note_optimum(field, goal, bound)
        return search.pruned(field.pool, rows, self._goal(rows), field.quotas)
