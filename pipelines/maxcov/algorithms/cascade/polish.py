"""Improve greedy's draft: cover more, or reach the target for less and bound its cost. See docs/search.md."""

import numpy as np

from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cascade.exact_search import ExactSearch
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.cascade.verification import Verification, check
from maxcov.offline import exact, greedy, search
from maxcov.offline.greedy import NO_LIMIT, Capacity, Draft
from maxcov.offline.pool import Pool
from maxcov.offline.tuning import CLOSE_ENOUGH, LITTLE_WORK
from maxcov_transforms.batches.kernel import Ids, Rows
from maxcov_transforms.sketches.usage import BY_COST, BY_COUNT

_WORK_FOR_PICKS = 500_000_000
_WORK_FOR_A_BUDGET = 1_500_000_000
"""If the pool holds every set, the search gets this work on top of `Proof.work`.

A budget gets more than -k because it adds a packing problem.
"""
_CACHED_ROWS = 10_000
"""The gains of more rows do not fit the processor's cache, so `_WORK_FOR_PICKS` shrinks in proportion beyond this."""
_NEAR_A_COVER = 0.75
"""If a draft covers this share of a pool that holds every set, as many picks may be enough to cover all of it."""
_NEAR_A_COVER_OF_PART = 0.97
"""This share takes the place of `_NEAR_A_COVER` in a pool that lacks some sets."""
_PRICED_PREFIX = 0.75
_WORK_TO_START = 12
"""With less work than this for each entry of the pool, a search would spend all its time on setting up."""


class Polisher:
    def __init__(self, keeper: PoolKeeper, proof: Proof) -> None:
        self._keeper = keeper
        self._proof = proof
        self._problem = keeper.problem
        self._effort = keeper.problem.parameters.effort
        self._exact_search = ExactSearch(keeper, proof)
        self._seed = keeper.problem.search_seed

    def run(self, draft: Draft, exhausted: bool) -> Draft:
        """Return a draft that is at least as good. `exhausted` says that no set would add anything to the given one."""
        goal = self._keeper.cover.goal_left
        given_ids = self._keeper.pool.ids[draft.rows]
        if was_short := not exhausted and draft.value < goal:
            draft = self._covering_more(draft, goal)
        is_done = exhausted or draft.value >= goal or self._covers_the_input(draft)
        if is_done and self._problem.target is not None and len(draft.rows):
            goal = min(goal, draft.value)
            draft = self._cheaper(draft, goal, given_ids)
            if was_short and self._problem.has_costs and not self._is_cheapest(draft, goal):
                # The prices so far were tuned for the limit that stopped greedy, and say little about the cost.
                self._price(draft, Capacity(budget=self._keeper.picks(draft.rows).total_cost))
        return draft

    def tighten(self, draft: Draft) -> None:
        """Tune new dual prices for picks that did not come from draft and verify."""
        if draft.value >= (goal := self._keeper.cover.goal_left):
            self._raise_the_lower_bound(draft, goal)
        else:
            self._price(draft, self._proof.capacity(draft))

    def _covers_the_input(self, draft: Draft) -> bool:
        return self._keeper.complete and draft.value == self._keeper.pool.everything

    @property
    def _is_tiny(self) -> bool:
        return self._keeper.complete and exact.is_always_solved(self._keeper.pool)

    def _covering_more(self, draft: Draft, goal: int) -> Draft:
        ceiling = min(self._proof.ceiling(self._proof.capacity(draft)), goal)
        if draft.value < ceiling and not self._is_tiny:
            with self._keeper.passes.progress.working("polishing the picks"):
                rows = self._searched(draft, ceiling)
            if rows is not draft.rows and self._keeper.pool.coverage(rows) > draft.value:
                draft = self._keeper.ordered(rows)
        if draft.value < ceiling:
            draft = self._keeper.ordered(self._exact_search.best(draft))
        return draft

    def _searched(self, draft: Draft, ceiling: int) -> Rows:
        keeper = self._keeper
        pool = keeper.pool
        capacity = keeper.cover.capacity
        rows = draft.rows
        if self._may_cover_the_pool(draft, ceiling):
            trimmed = search.most_of_a_cover(pool, capacity, self._proof.work_with(search.WORK_FOR_A_COVER), self._seed)
            rows = max(rows, trimmed, key=pool.coverage)
            ceiling = pool.everything
        value = draft.value if rows is draft.rows else pool.coverage(rows)
        if value > ceiling * (1 - CLOSE_ENOUGH):
            work = self._proof.work if keeper.complete else int(LITTLE_WORK * self._effort)
            if not keeper.complete and work < _WORK_TO_START * len(pool.sets.values):
                return rows
        elif not keeper.complete:
            work = self._proof.work
        elif capacity.budget == NO_LIMIT:
            work = self._proof.work_with(_for_picks(pool))
        else:
            work = self._proof.work_with(_WORK_FOR_A_BUDGET)
        return search.most_coverage(pool, rows, capacity, ceiling, work, self._seed)

    def _may_cover_the_pool(self, draft: Draft, ceiling: int) -> bool:
        near = _NEAR_A_COVER if self._keeper.complete else _NEAR_A_COVER_OF_PART
        everything = self._keeper.pool.everything
        return draft.value >= near * everything and ceiling >= everything and self._problem.parameters.needs_bound

    def _cheaper(self, draft: Draft, goal: int, given_ids: Ids) -> Draft:
        """Search for picks that reach the goal at a lower cost or, without costs, for fewer picks."""
        if not self._is_tiny:
            draft, verification = self._searched_cheaper(draft, goal)
            for _ in range(int(self._effort).bit_length() - 1):
                if not verification or not (
                    refilled := self._with_entering_columns(draft, goal, verification, given_ids)
                ):
                    break
                draft, verification = self._searched_cheaper(refilled, goal)
        rows = draft.rows
        if not self._is_cheapest(draft, goal):
            rows = self._exact_search.best(draft, goal)
        return self._keeper.ordered(search.pruned(self._keeper.pool, rows, goal))

    def _searched_cheaper(self, draft: Draft, goal: int) -> tuple[Draft, Verification | None]:
        """Run the local search for a cheaper draft, and raise the lower bound on the cost.

        For a full cover, also return the verification of the search's dual prices, which has their entering columns.
        """
        keeper = self._keeper
        proof = self._proof
        lower_bound = proof.least_spent(draft, goal)
        most_picks = keeper.cover.capacity.picks
        if goal >= keeper.pool.everything:
            work = self._proof.work_with(search.WORK_FOR_A_COVER)
        elif self._problem.weighting.stride > 1:
            work = self._proof.work_with(_for_picks(keeper.pool))
        else:
            work = self._proof.work_with(_WORK_FOR_A_BUDGET if keeper.complete else _WORK_FOR_PICKS)
        with keeper.passes.progress.working("looking for fewer or cheaper picks"):
            rows, duals, least = search.least_cost(
                keeper.pool, draft.rows, goal, most_picks, lower_bound, work, self._seed
            )
        if keeper.complete:
            proof.accept_search(self._problem.capacity, goal, least)
        draft = self._keeper.ordered(rows)
        if self._is_cheapest(draft, goal):
            return draft, None
        if duals is None:
            self._raise_the_lower_bound(draft, goal)
            return draft, None
        usage = BY_COUNT if keeper.passes.costs is None else BY_COST
        prices = proof.from_duals(duals, proof.spending(keeper.pool.cost(draft.rows)), usage)
        return draft, check(keeper, proof, draft, prices)

    def _with_entering_columns(
        self, draft: Draft, goal: int, verification: Verification, given_ids: Ids
    ) -> Draft | None:
        """Fetch the entering columns, and return the same draft in the new pool. Return None if none are fetched.

        The picks that the polish started from stay in the pool too, since its caller may fall back on them.
        """
        keeper = self._keeper
        kept = greedy.of_rows(keeper.pool, np.union1d(draft.rows, keeper.pool.rows_of(given_ids)))
        if self._is_cheapest(draft, goal) or not verification.has_entering_columns or not keeper.holds(kept):
            return None
        ids = keeper.pool.ids[draft.rows]
        keeper.refill(verification.findings, kept, frozen=0)
        return keeper.draft_of(ids)

    def _raise_the_lower_bound(self, draft: Draft, goal: int) -> None:
        """Raise the lower bound on the cost by tuning prices for a part of the draft.

        Prices that are tuned for picks that cover nearly everything are nearly zero, and say nothing about fewer picks.
        """
        spent = self._keeper.pool.cost(draft.rows)
        if self._proof.least_spent(draft, goal) < _PRICED_PREFIX * spent:
            self._price(draft, self._proof.spending(int(_PRICED_PREFIX * spent)))
        if not self._keeper.needs_jobs:
            self._price(draft, self._proof.spending((self._proof.least_spent(draft, goal) + spent) // 2))

    def _price(self, draft: Draft, capacity: Capacity) -> None:
        check(self._keeper, self._proof, *self._proof.propose_for(draft.rows, capacity))

    def _is_cheapest(self, draft: Draft, goal: int) -> bool:
        return self._proof.least_spent(draft, goal) >= self._keeper.pool.cost(draft.rows)


def _for_picks(pool: Pool) -> int:
    return _WORK_FOR_PICKS * _CACHED_ROWS // max(len(pool), _CACHED_ROWS)
