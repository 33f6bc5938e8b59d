"""Searching the pool for any allowance, within the limits of any groups."""

import math
from dataclasses import replace

import numpy as np

from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.cascade.verification import check
from maxcov.offline import greedy, ranking, search
from maxcov.offline.exchanges import Field
from maxcov.offline.greedy import Allowance
from maxcov.offline.ranking import Contest, Standing
from maxcov_transforms.batches.kernel import Array, Rows
from maxcov_transforms.sketches.charges import BY_COUNT

FEW_ROWS = 64
"""Prices would hardly rule out any of so few."""
_WORK_FOR_A_PROOF = 12_000_000_000
_HOPELESS = 10**14
"""Among more selections than this, branching rarely ends. It gets a small part of its work."""
_PART_IF_HOPELESS = 20


class Finder:
    def __init__(self, keeper: PoolKeeper, proof: Proof) -> None:
        self.keeper = keeper
        self.proof = proof
        self.problem = keeper.problem

    def field(self, k: int | None = None) -> Field:
        """For the picks beside the final ones."""
        cover = self.keeper.cover
        allowance = cover.allowance if k is None else replace(cover.allowance, picks=k - len(cover))
        return Field(self.keeper.pool, allowance)

    def with_finals(self, allowance: Allowance) -> Allowance:
        return allowance.less(-len(self.keeper.cover), -self.keeper.cover.picks.total_cost)

    def ordered(self, rows: Rows) -> Rows:
        """In greedy order, with those that add nothing last."""
        rows = np.sort(rows)
        adding = greedy.in_order(
            self.keeper.pool.only(rows).without_groups(), np.arange(len(rows)), charge=self.problem.charge
        )
        return np.append(rows[adding.rows], np.delete(rows, adding.rows))

    def ceiling(self, field: Field) -> int:
        """Of what the pool's rows add."""
        bound = self.proof.bounds.most(self.with_finals(field.allowance)) - self.keeper.cover.value
        return min(bound, field.pool.everything)

    def searched(self, field: Field, rows: Rows, ceiling: int, work: int) -> Rows:
        return search.most_coverage(field.pool, rows, field.allowance, ceiling, work, self.problem.search_seed)

    def best_by_branching(self, field: Field, rows: Rows, goal: int | None, share: float) -> tuple[Rows, bool]:
        """Rows that are no worse, and whether they are proven the best. It takes that share of a proof's work."""
        pool = field.pool
        bar = Standing(pool.coverage(rows) if goal is None else -pool.cost(rows))
        contest = Contest(field.allowance, goal, 1, bar)
        found, is_proven = self.ranked(field, rows, np.zeros(len(pool), np.int64), contest, share)
        rows = search.pruned(pool, found[0], goal) if found else rows
        if is_proven:
            self.note_optimum(field, goal, pool.coverage(rows) if goal is None else pool.cost(rows))
        return rows, is_proven

    def note_optimum(self, field: Field, goal: int | None, bound: int) -> None:
        """The most coverage, or with a goal the least cost."""
        if goal is None:
            self.proof.bounds.searched.append((self.with_finals(field.allowance), self.keeper.cover.value + bound))
        elif bound:
            self.proof.accept_least_spent(bound, goal)

    def ranked(
        self, field: Field, known: Rows, worths: Array, contest: Contest, share: float = 1
    ) -> tuple[list[Rows], bool]:
        """As `ranking.search`, among the rows that can get above the bar. The `known` rows are not below it."""
        pool = field.pool
        if len(known) > ranking.MOST_ROWS // 2:
            return [], False
        rows, is_whole = self._useful(field, known, contest, int(self.proof.work * share))
        while not ranking.fits(core := pool.only(np.union1d(rows, known)), contest.allowance.picks):
            if not len(rows):
                return [], False
            rows = rows[: min(len(rows) // 2, ranking.MOST_ROWS - len(known))]
            is_whole = False
        rows = np.union1d(rows, known)
        work = int(_WORK_FOR_A_PROOF * share * self.problem.parameters.effort)
        if not is_whole or math.comb(len(rows), min(len(known), len(rows) // 2)) > _HOPELESS:
            work //= _PART_IF_HOPELESS
        with self.keeper.passes.progress.working("ranking the selections"):
            marks, finished = ranking.search(core, field.quotas.only(rows), worths[rows], contest, work)
        return [rows[each] for each in marks], finished and is_whole and self.keeper.cover.is_open

    def _useful(self, field: Field, known: Rows, contest: Contest, work: int) -> tuple[Rows, bool]:
        """Those rows, the likeliest first, and whether no set outside the pool is of use. It may take a job."""
        keeper = self.keeper
        pool = field.pool
        by_worth = np.argsort(-field.worths, kind="stable")
        if contest.bar == Standing() or not len(known) or (keeper.complete and len(pool) <= FEW_ROWS):
            return by_worth, keeper.complete
        needed = contest.bar.score if contest.goal is None else contest.goal
        rivals = self.with_finals(field.allowance) if contest.goal is None else self.proof.spending(-contest.bar.score)
        draft = greedy.of_rows(pool, known)
        if rivals == Allowance() or (prices := self.proof.propose(draft, rivals, work)) is None:
            return by_worth, keeper.complete
        least = prices.least_useful(prices.knapsack.capacity, needed)
        rows = np.flatnonzero(prices.scores >= least)
        rows = rows[np.argsort((least - prices.scores)[rows], kind="stable")]
        if keeper.complete:
            check(keeper, self.proof, draft, prices)  # It takes no job, and may tighten the bound.
            return rows, True
        # A pass can look for a price for the charge, which the least useful price is only if all charges are 1.
        if prices.knapsack.charge != BY_COUNT or least[0] <= 0 or len(rows) > ranking.MOST_ROWS:
            return rows, False
        return rows, not check(keeper, self.proof, draft, prices, floor=float(least[0])).has_violators
