"""Search exactly for the best selections: for the answer, for each k of a range, and for --top.

Only a set with a high enough dual price can be in a selection that beats the incumbent, and those sets are often few.
Branch and bound, or HiGHS, tries them.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.cascade.verification import check
from maxcov.offline import exact, ranking
from maxcov.offline.greedy import Capacity, Draft
from maxcov.offline.memo import remembered
from maxcov.offline.pool import Pool
from maxcov.offline.ranking import Merit, RankingProblem
from maxcov_transforms.batches.kernel import Array, Rows
from maxcov_transforms.scans.verify import Verified
from maxcov_transforms.sketches.usage import BY_COUNT

FEW_ROWS = 64
"""In a pool of this size, prices would rule out too few rows to be worth tuning."""
_ROUNDS = 3
"""The search looks this many times for sets outside the pool that could be in a better selection."""
_WORK_FOR_A_PROOF = 12_000_000_000
_HOPELESS = 10**14
"""With more selections than this, branch and bound rarely finishes. It then gets only a small part of its work."""
_PART_IF_HOPELESS = 20
_STEPS_WORTH_REPEATING = 25
"""If the work pays for fewer passes over the pool, tuning again gives no better prices than greedy's draft got."""


class _Useful(NamedTuple):
    """These are the rows that the prices do not rule out."""

    rows: Rows
    """The most promising row comes first."""
    is_whole: bool
    """The prices rule out every set outside the pool."""
    findings: Verified | None = None
    """This is set if a pass has looked for useful sets outside the pool."""


class ExactSearch:
    def __init__(self, keeper: PoolKeeper, proof: Proof) -> None:
        self._keeper = keeper
        self._proof = proof
        self._problem = keeper.problem
        self._seconds_left = keeper.problem.parameters.time_limit

    def best(self, draft: Draft, goal: int | None = None) -> Rows:
        """Return rows that cover at least as much as the draft or, with a goal, that reach it and spend no more.

        A proof has to allow for rounding, so the first search may spend a little more, or cover a little less. If its
        result does, a second search keeps to the true limits.
        """
        keeper = self._keeper
        if not self._problem.parameters.exact and not keeper.complete:
            return draft.rows
        ids = keeper.pool.ids[draft.rows]
        if goal is None:
            rows = self._best(draft, None, self._problem.cost_excess)
        else:
            rows = self._best(draft, max(1, goal - self._problem.goal_excess))
        if keeper.pool.cost(rows) <= keeper.cover.capacity.budget and keeper.pool.coverage(rows) >= (goal or 0):
            return rows
        return self._best(keeper.draft_of(ids), goal)

    def ranked(
        self, known: Rows, worths: Array, ranking_problem: RankingProblem, share: float = 1
    ) -> tuple[list[Rows], bool]:
        """Run `ranking.search` on the rows that the prices leave, with this `share` of the work for a proof.

        The selection `known` must reach the threshold of the ranking problem, whose capacity includes the final picks.
        Return the selections found, and whether it is proven that they are the best.
        """
        keeper = self._keeper
        pool = keeper.pool
        capacity, goal, _, threshold = ranking_problem
        ranking_problem = ranking_problem._replace(capacity=keeper.beside_finals(capacity))
        if len(known) > ranking.MOST_ROWS // 2:
            return [], False
        within, needed = (capacity, threshold.score) if goal is None else (self._proof.spending(-threshold.score), goal)
        if threshold == Merit() or (keeper.complete and len(pool) <= FEW_ROWS):
            within = Capacity()  # With no limit, no prices are tuned.
        rows, is_whole, _ = self._useful(known, within, needed, int(self._proof.work * share), ranking.MOST_ROWS)
        while not ranking.fits(core := pool.only(np.union1d(rows, known)), ranking_problem.capacity.picks):
            if not len(rows):
                return [], False
            rows = rows[: min(len(rows) // 2, ranking.MOST_ROWS - len(known))]
            is_whole = False
        rows = np.union1d(rows, known)
        work = int(_WORK_FOR_A_PROOF * share * self._problem.parameters.effort)
        if not is_whole or math.comb(len(rows), min(len(known), len(rows) // 2)) > _HOPELESS:
            work //= _PART_IF_HOPELESS
        with keeper.passes.progress.working("ranking the selections"):
            marks, finished = ranking.search(core, worths[rows], ranking_problem, work)
        found = [rows[each] for each in marks]
        if finished and is_whole:
            best = max(ranking.score_of(pool, each, goal) for each in (known, *found))
            self._proof.accept_search(capacity, goal, abs(best))
        return found, finished and is_whole and keeper.cover.is_open

    def _best(self, draft: Draft, goal: int | None, more_cost: int = 0) -> Rows:
        keeper = self._keeper
        is_exact = self._problem.parameters.exact
        within, needed = self._proof.capacity(draft).widened(more_cost), draft.value + 1
        is_slow_to_price = self._proof.work < _STEPS_WORTH_REPEATING * len(keeper.pool.sets.values)
        is_sampled = self._problem.weighting.stride > 1
        if goal is None and (is_slow_to_price or is_sampled) and len(draft.rows) > exact.TINY_SETS and not is_exact:
            return draft.rows
        if goal is not None:
            within, needed = self._proof.spending(keeper.pool.cost(draft.rows) - 1), goal
        for rounds_left in reversed(range(_ROUNDS)):
            rows, is_whole, findings = self._useful(draft.rows, within, needed)
            if is_whole or findings is None or not rounds_left or not keeper.holds(draft):
                break
            draft = keeper.draft_of(keeper.refill(findings, draft, frozen=len(draft.rows)))
        if len(draft.rows) > exact.TINY_SETS and not is_exact:
            return draft.rows
        rows = np.union1d(rows[_may_be_of_use(keeper.pool)[rows]], draft.rows)
        is_tiny = len(rows) <= exact.TINY_SETS and keeper.pool.sets.sizes[rows].sum() <= exact.TINY_ENTRIES
        if not is_tiny and not is_exact:
            return draft.rows
        core = keeper.pool.only(rows)
        capacity = keeper.cover.capacity.widened(more_cost)
        picks, bound = np.searchsorted(rows, draft.rows), None
        if is_tiny:
            picks, bound = exact.by_search(core, picks, capacity, goal)
        if bound is None and is_exact and self._seconds_left > 0:
            with keeper.passes.progress.working("searching with HiGHS"):
                picks, bound, self._seconds_left = _by_timed_highs(core, picks, self._seconds_left, capacity, goal)
        if bound is not None and is_whole:
            self._proof.accept_search(within, goal, bound)
        return rows[picks]

    def _useful(
        self, known: Rows, within: Capacity, needed: int, work: int | None = None, most_rows: float = math.inf
    ) -> _Useful:
        """Find the rows that can be in a selection that fits the capacity `within` and adds `needed`.

        A job looks for such sets outside the pool, unless the pool alone has more than `most_rows` of them.
        """
        keeper = self._keeper
        draft, prices = self._proof.propose_for(known, within, work)
        if prices is None:
            return _Useful(np.argsort(-keeper.pool.totals(keeper.pool.values), kind="stable"), keeper.complete)
        least = prices.least_useful(needed)
        rows = np.flatnonzero(prices.scores >= least)
        rows = rows[np.argsort((least - prices.scores)[rows], kind="stable")]
        if keeper.complete:
            check(keeper, self._proof, draft, prices)  # It takes no job, and may tighten the bound.
            return _Useful(rows, True)
        # A pass compares prices per usage with a floor. That matches the least useful price only if all usages are 1.
        if prices.knapsack.usage != BY_COUNT or least[0] <= 0 or len(rows) > most_rows:
            return _Useful(rows, False)
        verification = check(keeper, self._proof, draft, prices, floor=float(least[0]))
        return _Useful(rows, not verification.has_entering_columns, verification.findings)


def _may_be_of_use(pool: Pool) -> Array:
    """Mark the rows that hold an element, or are in a group that has not reached its minimum."""
    quotas = pool.quotas
    return (pool.sets.sizes > 0) | (quotas.of_rows.sums(quotas.needs[quotas.limits] > 0) > 0)


@remembered
def _by_timed_highs(
    core: Pool, picks: Rows, seconds: float, capacity: Capacity, goal: int | None
) -> tuple[Rows, int | None, float]:
    """Return HiGHS's picks, its bound, and the seconds left.

    All depend on the clock, so they are stored for a replay.
    """
    began = time.monotonic()
    picks, bound = exact.by_highs(core, picks, seconds, capacity, goal)
    return picks, bound, seconds - (time.monotonic() - began)
