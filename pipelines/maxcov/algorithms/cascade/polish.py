"""After greedy: a tighter bound, better picks, and where it is within reach the optimum."""

import time

import numpy as np

from maxcov.algorithms.cascade.keeper import PoolKeeper
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.cascade.verification import Verification, verify
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem
from maxcov.offline import exact, greedy, swaps
from maxcov.offline.greedy import Draft
from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.kernel import Array

_EXTRA_ROUNDS = 2
_WORTH_TWO_JOBS = 1.01
"""The bound is tuned again if sets outside the pool have raised it by this factor."""
_MOST_CUTS = 32
"""Tries at reaching a target with fewer picks."""
_NO_BARS = np.zeros(0, np.int64)


class Polisher:
    def __init__(self, passes: Passes, problem: Problem, keeper: PoolKeeper, proof: Proof) -> None:
        self._passes = passes
        self._problem = problem
        self._keeper = keeper
        self._proof = proof
        self._searched: dict[int, int] = {}
        """The bounds that searches proved, by the number of sets."""
        self._seconds_left = problem.settings.time_limit

    def bound(self, k: int) -> float:
        rivals = k - len(self._problem.included)
        return min([self._proof.bound(rivals), *(bound for count, bound in self._searched.items() if rivals <= count)])

    def run(self, draft: Draft, verification: Verification) -> Draft:
        if verification.prices is None:
            return draft
        keeper = self._keeper
        proof = self._proof
        k = proof.open_picks(keeper, draft)
        for _ in range(_EXTRA_ROUNDS):
            if proof.bound(k) > proof.pool_bound * _WORTH_TWO_JOBS:
                draft = self._with_violators(draft, verification)
                verification = verify(self._passes, self._problem, keeper, proof, draft, _NO_BARS)
        with self._passes.progress.working("polishing the picks"):
            ceiling = int(proof.bound(k)) - keeper.cover.value
            draft = self._swapped(draft, ceiling, proof.work)
        if draft.value >= keeper.cover.goal_left:
            draft = self._with_fewer_picks(draft, verification)
            self._price_a_prefix(draft)
            k = proof.open_picks(keeper, draft)
            ceiling = int(proof.bound(k)) - keeper.cover.value
        # A search settles the matter only if it chooses all of the sets that the bound allows for.
        if draft.value < ceiling and len(draft.rows) == k and (self._problem.settings.exact or keeper.complete):
            draft = self._search(draft, verification)
        return draft

    def _swapped(self, draft: Draft, ceiling: int, work: int) -> Draft:
        seed = hashing.salt(self._problem.settings.seed, "swaps")
        return self._better(draft, swaps.improve(self._keeper.pool, draft.rows, ceiling, work, seed))

    def _with_fewer_picks(self, draft: Draft, verification: Verification) -> Draft:
        """Drop the picks that matter least and swap back up to the target. Drop more after a success, else fewer."""
        pool = self._keeper.pool
        cover = self._keeper.cover
        cut = 1
        for _ in range(_MOST_CUTS):
            if not (cut := max(0, min(cut, len(draft.rows) - 1))):
                break
            unique = pool.totals(pool.values * (pool.holders(draft.rows) == 1))[draft.rows]
            rows = draft.rows[np.argsort(unique, kind="stable")[cut:]]
            fewer = greedy.in_order(pool, rows, cover.goal_left)
            if self.bound(len(cover) + len(rows)) >= self._problem.goal:
                with self._passes.progress.working("looking for fewer picks"):
                    fewer = self._swapped(fewer, cover.goal_left, self._proof.work // 4)
                if fewer.value < cover.goal_left and cut == 1 and self._keeper.complete:
                    fewer = self._search(fewer, verification)
            draft, cut = (fewer, cut * 2) if fewer.value >= cover.goal_left else (draft, cut // 2)
        return draft

    def _price_a_prefix(self, draft: Draft) -> None:
        """Prices tuned for picks that cover nearly everything are nearly zero, and say nothing about fewer picks."""
        keeper = self._keeper
        rows = draft.rows[: len(draft.rows) * 3 // 4]
        if self._problem.settings.k is None and self.bound(len(keeper.cover) + len(rows)) >= self._problem.goal:
            verify(self._passes, self._problem, keeper, self._proof, greedy.of_rows(keeper.pool, rows), _NO_BARS)

    def _search(self, draft: Draft, verification: Verification) -> Draft:
        """Only sets whose price is high enough can be in a better selection. Those are often few."""
        keeper = self._keeper
        settings = self._problem.settings
        k = len(draft.rows)
        whole = keeper.complete
        for round_ in range(0 if whole else 1 + _EXTRA_ROUNDS):
            draft = self._with_violators(draft, verification) if round_ else draft
            verification = verify(
                self._passes, self._problem, keeper, self._proof, draft, _NO_BARS, to_beat=draft.value
            )
            if whole := verification.findings.sketch("violators").is_empty():
                break
        assert verification.prices is not None
        rows = np.union1d(
            np.flatnonzero(verification.prices.costs >= verification.prices.least_useful(k, draft.value)), draft.rows
        )
        tiny = len(rows) <= exact.TINY_SETS and keeper.pool.sets.sizes[rows].sum() <= exact.TINY_ENTRIES
        if not tiny and not settings.exact:
            return draft
        core = keeper.pool.only(rows)
        picks = np.searchsorted(rows, draft.rows)
        bound = None
        if tiny:
            picks, bound = exact.by_search(core, picks)
        if bound is None and settings.exact and self._seconds_left > 0:
            began = time.monotonic()
            with self._passes.progress.working("searching with HiGHS"):
                picks, bound = exact.by_highs(core, picks, self._seconds_left)
            self._seconds_left -= time.monotonic() - began
        draft = self._better(draft, rows[picks])
        if whole and bound is not None:
            self._searched[k] = keeper.cover.value + max(bound, draft.value)
        return draft

    def _with_violators(self, draft: Draft, verification: Verification) -> Draft:
        ids = self._keeper.pool.ids[draft.rows]
        self._keeper.refill(verification.findings, ids[:0], ids)
        return greedy.of_rows(self._keeper.pool, self._keeper.pool.rows_of(ids))

    def _better(self, draft: Draft, rows: Array) -> Draft:
        """These rows in greedy order among themselves if they beat the draft, else the draft."""
        pool = self._keeper.pool
        count = len(draft.rows)
        goal = self._keeper.cover.goal_left
        ordered = greedy.in_order(pool, rows, goal)
        if len(ordered.rows) < count:
            ordered = greedy.extend(pool, ordered.rows, greedy.Allowance(count), goal)
            ordered = greedy.in_order(pool, ordered.rows, goal)
        # A short answer claims that nothing is left to cover, which only a complete pool can tell.
        full = len(ordered.rows) == count or ordered.value >= goal
        everything = self._keeper.complete and ordered.value == pool.values.sum()
        return ordered if ordered.value >= min(draft.value, goal) and (full or everything) else draft
