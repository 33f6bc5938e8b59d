"""Exact search: by branching where few sets are left, and with --exact by HiGHS.

Only a set whose price is high enough can be in a better selection, and those are often few.
"""

import time

import numpy as np

from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.cascade.verification import check
from maxcov.offline import exact, greedy
from maxcov.offline.greedy import Allowance, Draft
from maxcov.offline.memo import remembered
from maxcov.offline.pool import Pool
from maxcov.offline.prices import Prices
from maxcov_transforms.batches.kernel import Array, Rows
from maxcov_transforms.sketches.charges import BY_COUNT

_ROUNDS = 3
"""Of looking for sets outside the pool that could be in a better selection."""


class ExactSearch:
    def __init__(self, keeper: PoolKeeper, proof: Proof) -> None:
        self._keeper = keeper
        self._proof = proof
        self._parameters = keeper.problem.parameters
        self._seconds_left = self._parameters.time_limit

    def most_coverage(self, draft: Draft) -> Rows:
        """Rows that cover no less than the draft."""
        keeper = self._keeper
        ids = keeper.pool.ids[draft.rows]
        rows = self._most_coverage(draft, keeper.problem.cost_excess)
        if keeper.pool.cost(rows) <= keeper.cover.allowance.budget:
            return rows
        return self._most_coverage(keeper.draft_of(ids), leeway=0)

    def least_cost(self, draft: Draft, goal: int) -> Rows:
        """Rows that reach the goal, as the draft does, and spend no more."""
        keeper = self._keeper
        ids = keeper.pool.ids[draft.rows]
        rows = self._least_cost(draft, max(1, goal - keeper.problem.goal_excess))
        if keeper.pool.coverage(rows) >= goal:
            return rows
        return self._least_cost(keeper.draft_of(ids), goal)

    def _most_coverage(self, draft: Draft, leeway: int) -> Rows:
        """A proof has to allow for rounding, so the first search may spend that much more."""
        rivals = self._proof.allowance(draft).widened(leeway)
        allowance = self._keeper.cover.allowance.widened(leeway)
        rows, bound = self._search(draft, rivals, allowance, goal=None)
        if bound is not None:
            self._proof.bounds.searched.append((rivals, self._keeper.cover.value + bound))
        return rows

    def _least_cost(self, draft: Draft, goal: int) -> Rows:
        spent = self._keeper.pool.cost(draft.rows)
        rows, bound = self._search(draft, self._proof.spending(spent - 1), self._keeper.cover.allowance, goal)
        if bound is not None:
            self._proof.accept_least_spent(bound, goal)
        return rows

    def _search(
        self, draft: Draft, rivals: Allowance, allowance: Allowance, goal: int | None
    ) -> tuple[Rows, int | None]:
        """Among the better selections within `rivals`. The bound is None unless it holds for all sets."""
        keeper = self._keeper
        if not self._parameters.exact and not keeper.complete:
            return draft.rows, None
        draft, useful, is_whole = self._narrowed(draft, rivals, needed=draft.value + 1 if goal is None else goal)
        rows = np.union1d(useful, draft.rows)
        is_tiny = len(rows) <= exact.TINY_SETS and keeper.pool.sets.sizes[rows].sum() <= exact.TINY_ENTRIES
        if not is_tiny and not self._parameters.exact:
            return draft.rows, None
        core = keeper.pool.only(rows)
        picks = np.searchsorted(rows, draft.rows)
        bound = None
        if is_tiny:
            picks, bound = exact.by_search(core, picks, allowance, goal)
        if bound is None and self._parameters.exact and self._seconds_left > 0:
            with keeper.passes.progress.working("searching with HiGHS"):
                picks, bound, self._seconds_left = _by_timed_highs(core, picks, self._seconds_left, allowance, goal)
        return rows[picks], bound if is_whole and keeper.cover.is_open else None

    def _narrowed(self, draft: Draft, rivals: Allowance, needed: int) -> tuple[Draft, Rows, bool]:
        """The rows that such a selection may hold, and whether no set outside the pool can be in one.

        The pool may get more sets on the way, so the draft comes back too.
        """
        keeper = self._keeper
        needed += keeper.cover.value
        for rounds_left in reversed(range(_ROUNDS)):
            prices = self._prices(draft, rivals)
            if prices is None:
                return draft, np.flatnonzero(_may_be_of_use(keeper.pool)), keeper.complete
            if keeper.complete:
                check(keeper, self._proof, draft, prices)  # It takes no job, and may tighten the bound.
            least = prices.least_useful(prices.knapsack.capacity, needed - keeper.cover.value)
            useful = np.flatnonzero((prices.scores >= least) & _may_be_of_use(keeper.pool))
            # A pass can look for a price for the charge, which the least useful price is only if all charges are 1.
            if keeper.complete or prices.knapsack.charge != BY_COUNT or least[0] <= 0:
                break
            verification = check(keeper, self._proof, draft, prices, floor=float(least[0]))
            if not verification.has_violators:
                return draft, useful, True
            if not rounds_left or not keeper.holds(draft):
                break
            ids = keeper.refill(verification.findings, draft, frozen=len(draft.rows))
            draft = keeper.draft_of(ids)
        return draft, useful, keeper.complete

    def _prices(self, draft: Draft, rivals: Allowance) -> Prices | None:
        included = self._proof.bounds.included
        left = rivals.less(included.picks, included.budget)
        if min(left.picks, left.budget) < 0:
            return None
        pool = self._keeper.pool
        return self._proof.propose(greedy.of_rows(pool, pool.within(draft.rows, left.budget)[: left.picks]), rivals)


def _may_be_of_use(pool: Pool) -> Array:
    """Marks the rows that hold an element, or are in a group that needs picks."""
    quotas = pool.quotas
    return (pool.sets.sizes > 0) | (quotas.of_rows.sums(quotas.needs[quotas.groups] > 0) > 0)


@remembered
def _by_timed_highs(
    core: Pool, picks: Rows, seconds: float, allowance: Allowance, goal: int | None
) -> tuple[Rows, int | None, float]:
    """Also the seconds that are left. All three depend on the clock, so a replay could not find them again."""
    began = time.monotonic()
    picks, bound = exact.by_highs(core, picks, seconds, allowance, goal)
    return picks, bound, seconds - (time.monotonic() - began)
