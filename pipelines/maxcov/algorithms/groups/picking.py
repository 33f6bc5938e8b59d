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


class Picker(Finder):
    @property
    def needed(self) -> Array:
        """Rows that meet the limits. Once picks are final, those do."""
        return self.keeper.pool.rows_of(self.problem.needed) if self.keeper.cover.is_open else np.arange(0)

    def reaches_the_goal(self, rows: Array) -> bool:
        return self._goal(rows) is not None

    def proven_share(self, rows: Array) -> float:
        """Of the most coverage, or the least that reaches the goal as a share of what the rows spend."""
        keeper = self.keeper
        if (goal := self._goal(rows)) is None:
            bound = min(self.proof.bounds.most(self.problem.allowance), self.problem.goal)
            return (keeper.cover.value + keeper.pool.coverage(rows)) / bound if bound else 1.0
        spent = keeper.pool.cost(rows)
        return self.proof.least_spent(greedy.of_rows(keeper.pool, rows), goal) / spent if spent else 1.0

    def improved(self, rows: Array) -> Array:
        """The best of these rows and greedy's, after some search."""
        field = self.field()
        goal = self.keeper.cover.goal_left
        charges = dict.fromkeys([self.problem.charge, BY_COUNT])
        starts = [field.filled(start, goal, charge) for start in (rows, self.needed) for charge in charges]
        return self._refined(field, max(starts, key=self._standing), _WORK_IN_A_ROUND * self.proof.work)

    def polished(self, rows: Array) -> Array:
        field = self.field()
        is_proven = self.proven_share(rows) >= 1
        if self.keeper.complete and not is_proven:
            rows, is_proven = self._branched(field, rows)
        if self.keeper.complete and not is_proven:
            work = int(_WORK_AT_THE_END * self.problem.settings.effort)
            rows = max(rows, self._refined(field, self._without_limits(field, rows, work), work), key=self._standing)
        if self.problem.settings.exact and not is_proven:
            rows = self._by_highs(field, rows)
        return rows

    def _goal(self, rows: Array) -> int | None:
        """What the rows have to add, if they do. Where no sets reach the target, that is all that the sets can."""
        keeper = self.keeper
        if self.problem.settings.target is None:
            return None
        goal = keeper.cover.goal_left
        if keeper.complete:
            goal = min(goal, keeper.pool.everything)
        return max(goal, 0) if keeper.pool.coverage(rows) >= goal else None

    def _standing(self, rows: Array) -> tuple[bool, int]:
        pool = self.keeper.pool
        return (True, -pool.cost(rows)) if self.reaches_the_goal(rows) else (False, pool.coverage(rows))

    def _refined(self, field: Field, rows: Array, work: int) -> Array:
        with self.keeper.passes.progress.working("searching within the limits"):
            if not self.reaches_the_goal(rows):
                rows = self.searched(field, rows, min(self.ceiling(field), self.keeper.cover.goal_left), work)
            if (goal := self._goal(rows)) is None:
                return rows
            floor = self.proof.least_spent(greedy.of_rows(field.pool, rows), goal)
            return exchanging.least_cost(field, rows, goal, floor, work, self.problem.search_seed)

    def _branched(self, field: Field, rows: Array) -> tuple[Array, bool]:
        goal = self._goal(rows)
        rows, is_proven = self.best_by_branching(field, rows, goal, _SHARE_FOR_BRANCHING)
        if goal is None and (goal := self._goal(rows)) is not None:
            return self._branched(field, search.pruned(field.pool, rows, goal, field.quotas))
        return rows, is_proven

    def _without_limits(self, field: Field, rows: Array, work: int) -> Array:
        """The search without groups is the stronger one. As much of its answer as the limits allow, filled up."""
        pool = field.pool
        seed = self.problem.search_seed
        if (goal := self._goal(rows)) is None:
            free = search.most_coverage(pool, rows, field.allowance, pool.everything, work, seed)
        else:
            free = search.least_cost(pool, rows, goal, field.allowance.picks, 0, work, seed).rows
        if field.allows(free):
            return free
        goal_left = self.keeper.cover.goal_left
        return field.filled(field.filled(self.needed, goal_left, self.problem.charge, among=free), goal_left)

    def _by_highs(self, field: Field, rows: Array) -> Array:
        goal = self._goal(rows)
        seconds = self.problem.settings.time_limit
        with self.keeper.passes.progress.working("searching with HiGHS"):
            rows, bound, _ = by_timed_highs(field.pool, rows, seconds, field.allowance, goal, field.quotas)
        if bound is not None and self.keeper.complete and self.keeper.cover.is_open:
            self.note_optimum(field, goal, bound)
        return search.pruned(field.pool, rows, self._goal(rows), field.quotas)
