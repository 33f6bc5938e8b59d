"""Keeping the pool supplied and within the memory."""

import numpy as np

from maxcov.algorithms import candidates
from maxcov.algorithms.cover import Cover
from maxcov.algorithms.limits import ENTRIES_PER_SET
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem
from maxcov.offline.greedy import NO_GOAL, Draft
from maxcov.offline.pool import Pool
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.scans.verify import FROZEN

_SMALL_POOL = 2_000_000
"""Entries that take less time to fetch than one more job would."""


class PoolKeeper:
    """The pool, which holds sets less the elements of the `cover`."""

    def __init__(self, passes: Passes, problem: Problem) -> None:
        self._passes = passes
        self._problem = problem
        self.cover = Cover(passes, problem)
        self.pool = Pool.empty()
        weighting = problem.weighting
        limits = passes.limits
        largest = passes.sizes.sum_of_largest(problem.k)
        if problem.goal != NO_GOAL:
            largest = min(largest, 4 * problem.goal // weighting.weights.lightest)
        self._helping = (
            limits.entries if problem.settings.exact else max(_SMALL_POOL, int(2 * largest * weighting.rate))
        )
        room = min(self._helping, limits.entries)
        first = candidates.choose(passes.survey.sketch("sets"), problem.k, room, self.skipped, weighting.stride)
        self.complete = self._add(first.ids, np.arange(0), np.arange(0)) and first.complete
        """Every set that may be picked is in the pool."""

    @property
    def skipped(self) -> Array:
        """The ids that a pass need not score."""
        return np.concatenate([self.pool.ids, self.cover.picks.set_ids, self._problem.excluded])

    def make_room(self, draft: Draft, frozen: int) -> tuple[Array, Array]:
        """The ids of the draft's frozen picks and of the picks to keep.

        If the draft fills the pool, its frozen picks become final, and its tail may go.
        """
        ids = self.pool.ids[draft.rows]
        most = self._passes.limits.entries * 3 // 4
        if self._costs(draft.rows).sum() > most:
            covered = self.cover.take(self.pool, draft.rows[:frozen])
            self.pool = self.pool.only(np.setdiff1d(np.arange(len(self.pool)), draft.rows[:frozen]), covered)
            ids = ids[frozen:]
            frozen = 0
            ids = ids[self._costs(self.pool.rows_of(ids)).cumsum() <= most // 2]
        return ids[:frozen], ids

    def refill(self, findings: Findings, frozen_ids: Array, kept_ids: Array) -> None:
        """Fetch the sets that a pass singled out. Sets that gain least over the frozen picks make way for them."""
        pool = self.pool
        kept = self.pool.rows_of(kept_ids)
        spare = np.setdiff1d(np.flatnonzero(pool.sets.sizes), kept)
        free = self._passes.limits.entries - int(self._costs(kept).sum())
        room = min(free, max(self._helping, len(pool.sets.values)))
        wanted = np.zeros(0, np.uint64)
        entries = 0
        for name in ("objectors", "violators", "near misses"):
            if entries < room or not len(wanted):
                skipped = np.append(self.skipped, wanted)
                more = candidates.choose(findings.sketch(name), self._problem.k, room - entries, skipped)
                wanted = np.append(wanted, more.ids)
                entries = entries + more.entries
        gains = pool.totals(pool.values * (pool.holders(pool.rows_of(frozen_ids)) == 0))
        spare = spare[np.argsort(-gains[spare], kind="stable")]
        self._add(wanted, kept, spare[self._costs(spare).cumsum() <= free - entries])

    def check_room(self, draft: Draft) -> None:
        """Raises `OutgrownError` if the draft covers more than the memory holds."""
        covered = self.pool.keys[(draft.steps >= FROZEN) & (draft.steps < len(draft.rows))]
        value = self.cover.value + draft.value
        to_come = (self.cover.picks_left - len(draft.rows)) * int(draft.gains[-1:].sum())
        self.cover.check_room(covered, growth=max(1, min(value + to_come, self._problem.goal) / max(value, 1)))

    def _add(self, wanted: Array, kept: Array, spare: Array) -> bool:
        """Whether all of `wanted` fitted. Their number of distinct elements shows only once they are here."""
        fetched = self._passes.fetch(wanted, self._problem.weighting, self.cover.keys)
        most_keys = self._passes.limits.keys - len(self.cover.keys)
        count = len(wanted)
        while True:
            pool = self.pool.only(np.append(kept, spare)).joined(
                fetched.batches(wanted[:count]),
                lambda keys: (self._problem.weighting.kept_values(keys), np.ones(len(keys), np.int32)),
                most_keys if count > 1 or len(spare) else np.inf,
            )
            if pool is not None:
                self.pool = pool
                self._passes.holding(len(pool.sets.values) + len(self.cover.keys))
                return count == len(wanted)
            spare, count = (spare[: len(spare) // 3], count) if len(spare) else (spare, count * 2 // 3)

    def _costs(self, rows: Array) -> Array:
        return self.pool.sets.sizes[rows] + ENTRIES_PER_SET
