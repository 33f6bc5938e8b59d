"""Supply the pool with sets, and keep it within the memory."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from maxcov.algorithms import candidates
from maxcov.algorithms.cascade import candidate_choice
from maxcov.algorithms.cover import Cover
from maxcov.algorithms.limits import ENTRIES_PER_SET
from maxcov.algorithms.passes import Fetched, Passes
from maxcov.algorithms.problem import Problem
from maxcov.offline import greedy
from maxcov.offline.greedy import Capacity, Draft
from maxcov.offline.pool import Pool
from maxcov.offline.prices import Prices
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex, are_among
from maxcov_transforms.batches.kernel import Array, Ids, Rows
from maxcov_transforms.scans.scoring import FROZEN, UNCOVERED
from maxcov_transforms.scans.verify import Verified
from maxcov_transforms.sketches import growing
from maxcov_transforms.sketches.quotas.limits import ANY_NUMBER
from maxcov_transforms.sketches.usage import densities_of

_WHOLE_FETCH = 8
"""Sets are fetched with their covered elements as long as they then have at most this many times the pool's entries."""
_MANY_PICKS = 32
"""From this many picks on, any good selection covers an element that half of all sets hold."""
_SAMPLED_SETS = 128
_GROWTH = 4
"""The room for new sets grows by this factor from one round to the next."""
_TRADED_SHARE = 3
"""`trade` replaces 1 / this of the pool."""
_FULL = 0.9
_CANDIDATES_FOR_A_PICK = 16


class PoolKeeper:
    """The keeper holds the pool and the final picks. The pool's sets lack the elements that the final picks cover."""

    def __init__(self, passes: Passes, problem: Problem) -> None:
        self.passes = passes
        self.problem = problem
        self.cover = Cover(passes, problem)
        self._witnesses = problem.witnesses
        self.pool = Pool.empty()
        self.complete = False
        """This is true if every set that may be picked is in the pool."""
        self._whole = [self.cover.fetched] if self.cover.fetched else []
        """These fetches left no covered element out of their sets."""
        self._start()

    def _start(self) -> None:
        """Fetch the first pool: every set if all fit, and otherwise the largest sets and a sample of the others."""
        passes, problem = self.passes, self.problem
        self._room = candidate_choice.first_room(passes, problem)
        fetched = None
        if candidate_choice.takes_all(passes, problem):
            self._whole.append(fetched := passes.fetch_all(problem.weighting))
            ids = fetched.live.set_ids
            first = candidates.Candidates(ids[~are_among(ids, self.skipped)])
        else:
            first = candidate_choice.at_first(passes, problem, self._room, self.skipped)
        # The witnesses come first, so that they stay if not all of the sets fit.
        first = replace(first, ids=np.append(self._witnesses, first.ids[~are_among(first.ids, self._witnesses)]))
        self._add(first, fetched or self._fetch(first), kept=np.arange(0), spare=np.arange(0), are_all=first.complete)

    @property
    def needs_jobs(self) -> bool:
        """Say whether checking dual prices takes a job, which it does if some sets are outside the pool."""
        return not self.complete

    @property
    def pool(self) -> Pool:
        return self._pool

    @pool.setter
    def pool(self, pool: Pool) -> None:
        self._pool = pool.with_groups(self.cover.groups, self._witnesses)

    @property
    def skipped(self) -> Ids:
        """Return the ids that a pass need not score."""
        return np.concatenate([self.pool.ids, self.cover.picks.set_ids, self.problem.excluded])

    @property
    def is_full(self) -> bool:
        return (
            not self.complete and self._entries(np.arange(len(self.pool))).sum() >= _FULL * self.passes.limits.entries
        )

    def draft(self, frozen_ids: Ids) -> Draft:
        """Let greedy go on from the frozen picks.

        Raise `OutgrownError` if the draft covers more than the memory holds.
        """
        draft = self.extended(self.pool.rows_of(frozen_ids))
        self.check_room(draft)
        return draft

    def extended(self, rows: Rows, among: Rows | None = None) -> Draft:
        """Return a draft of these rows followed by greedy's picks."""
        return greedy.extend(self.pool, rows, self.cover.capacity, self.cover.goal_left, self.problem.usage, among)

    def ordered(self, rows: Rows) -> Draft:
        """Put these rows in greedy order, and drop those that neither the goal nor the groups need."""
        return greedy.in_order(self.pool, rows, self.cover.goal_left, self.problem.usage)

    def draft_of(self, ids: Ids) -> Draft:
        """Return a draft of just these picks. They are given by id, because a refill changes their rows."""
        return greedy.of_rows(self.pool, self.pool.rows_of(ids))

    def picks(self, rows: Rows) -> Batch:
        """Return the final picks followed by these rows."""
        return Batch.concat([self.cover.picks, self.pool.rows.take(rows)])

    def beside_finals(self, capacity: Capacity) -> Capacity:
        """Return what the final picks leave of the capacity."""
        return capacity.less(len(self.cover), self.cover.picks.total_cost)

    def check_room(self, draft: Draft) -> None:
        cover = self.cover
        if self._is_the_whole_sample:
            return
        is_covered = draft.steps != UNCOVERED
        if self.problem.depth > 1:
            is_covered = self.pool.holders(draft.rows) > 0
        covered = self.pool.keys[is_covered]
        value = cover.value + draft.value
        to_come = 0 if draft.blocked else (cover.picks_left - len(draft.rows)) * int(draft.gains[-1:].sum())
        cover.check_room(covered, growth=max(1, min(value + to_come, self.problem.goal) / max(value, 1)))

    def ran_dry(self, draft: Draft) -> bool:
        """Say whether the draft ended early because no row that its groups allow would add anything."""
        has_room = len(draft.rows) < self.cover.capacity.picks and not draft.blocked
        return has_room and draft.value < self.cover.goal_left

    def is_short(self, draft: Draft) -> bool:
        """Say whether the draft ran dry, so that sets outside the pool may add much.

        A draft that was ended by a limit on a group's cost is not short, just as one that was ended by the budget.
        """
        return self.ran_dry(draft) and not (self.problem.groups.by_cost and draft.met_a_full_group)

    def is_exhausted(self, draft: Draft) -> bool:
        """Say whether no row of the pool would add anything to the draft, even in a full group."""
        return self.ran_dry(draft) and not draft.met_a_full_group

    def release(self, ids: Ids) -> None:
        """Drop these final picks. Other picks must cover all their elements."""
        self.cover.release(ids)
        self.pool = self.pool

    def holds(self, draft: Draft) -> bool:
        """Say whether the draft's picks leave room for other sets, so that a refill need not make any of them final."""
        return self._entries(draft.rows).sum() <= self._most_for_picks

    def refill(self, findings: Verified, draft: Draft, frozen: int) -> Ids:
        """Fetch the sets that a verify pass has found, and keep the draft.

        Return the ids of its `frozen` first picks.
        """
        problem = self.problem
        is_plain = problem.weighting.stride == 1 and not (problem.parameters.exact or problem.top or problem.sizes)
        may_presume = is_plain and len(draft.rows) >= _MANY_PICKS and frozen > 0
        overlap = candidate_choice.overlap(findings) if may_presume else 0
        frozen_ids, kept_ids = self._make_room(draft, frozen)
        kept_ids = np.append(kept_ids, np.setdiff1d(self._witnesses, kept_ids))
        free = self._room_beside(self.pool.rows_of(kept_ids))
        earlier_room = self._room
        self._room = earlier_room * _GROWTH
        # Every proportional limit binds. If some groups' new sets drove out the others', the pool would oscillate.
        for_new = free // 2 if problem.groups.are_shares else free
        room = int(min(for_new, self._room) / (1 - overlap))
        more = candidate_choice.after(findings, self.problem.k, room, self.skipped)
        fetched = self._fetch(more)
        if overlap and more.entries > min(free, earlier_room):
            more = replace(more, entries=int(more.entries * self._presume_common(fetched, more.ids, frozen_ids)))
        if overlap and more.entries > free:  # The frozen picks cover much of each set, but not the same part of each.
            more = replace(more, ids=more.ids[: max(1, len(more.ids) * free // more.entries)], entries=free)
        kept = self.pool.rows_of(kept_ids)
        self._add(more, fetched, kept, self._spare(frozen_ids, kept, free - more.entries))
        return frozen_ids

    def trade(self, findings: Verified, draft: Draft, prices: Prices) -> None:
        """Replace the sets with the lowest dual prices by entering columns.

        Most of the pool stays. Otherwise the next prices would be too high on the elements of the sets that have gone.
        """
        more = candidates.diverse(
            findings.diverse_candidates, self._room_beside(draft.rows) // _TRADED_SHARE, self.skipped
        )
        densities = densities_of(prices.scores, prices.knapsack.usages)
        kept = np.append(draft.rows, np.setdiff1d(self.pool.witnesses, draft.rows))
        spare = np.setdiff1d(np.arange(len(self.pool)), kept)
        spare = spare[np.argsort(-densities[spare], kind="stable")]
        spare = spare[self._entries(spare).cumsum() <= self._room_beside(kept) - more.entries]
        self._add(more, self._fetch(more), kept, spare)

    def whole(self, ids: Ids) -> Iterator[Batch]:
        """Yield these sets with all their sampled elements, in any order.

        That takes a job if some were fetched in part.
        """
        missing = ids
        for fetched in self._whole:
            missing = missing[~are_among(missing, fetched.live.set_ids)]
        if len(missing):
            self._whole.append(self.passes.fetch(missing, self.problem.weighting))
        for fetched in self._whole:
            yield from fetched.batches(ids)
            ids = ids[~are_among(ids, fetched.live.set_ids)]

    @property
    def _most_for_picks(self) -> int:
        return self.passes.limits.entries * 3 // 4

    def _make_room(self, draft: Draft, frozen: int) -> tuple[Ids, Ids]:
        """Return the ids of the draft's frozen picks, and the ids of the picks to keep in the pool.

        If the draft fills the pool, its frozen picks become final, and its last picks may be dropped.
        """
        ids = self.pool.ids[draft.rows]
        if self.holds(draft):
            return ids[:frozen], ids
        final, rest = draft.rows[:frozen], draft.rows[frozen:]
        if self.problem.sizes and len(self._witnesses):  # Each k has to meet the groups' minimums.
            final, rest = self.pool.witnesses, rest[:0]
        tail = self.pool.ids[rest]
        self._witnesses = tail[self.pool.quotas.after(np.append(final, rest)).needed(rest[::-1])[::-1]]
        self.pool = self.cover.take(self.pool, final)
        return ids[:0], tail[self._entries(self.pool.rows_of(tail)).cumsum() <= self._most_for_picks // 2]

    def _fetch(self, sets: candidates.Candidates) -> Fetched:
        whole_entries = min(sets.entries + len(sets.ids) * len(self.cover.keys), self.passes.pairs)
        if len(self.cover.keys) and whole_entries > _WHOLE_FETCH * self.passes.limits.entries:
            return self.passes.fetch(sets.ids, self.problem.weighting, self.cover.keys)
        self._whole.append(self.passes.fetch(sets.ids, self.problem.weighting))
        return self._whole[-1]

    def _presume_common(self, fetched: Fetched, ids: Ids, frozen_ids: Ids) -> float:
        """Treat the elements as covered that the frozen picks cover and half of the new sets hold, to save their room.

        Return the share of the new sets' elements that stays in the pool.
        """
        sample = Batch.concat(list(self._less_covered(fetched, ids[:: max(1, len(ids) // _SAMPLED_SETS)])))
        numbers = KeyIndex(self.pool.keys).find(sample.sets.values)
        holders = np.bincount(numbers[numbers >= 0], minlength=len(self.pool.keys))
        is_frozen = self.draft_of(frozen_ids).steps == FROZEN
        common = is_frozen & (2 * holders > len(sample))
        self.pool = self.cover.presume(self.pool, common)
        return 1 - int(holders[common].sum()) / max(1, len(numbers))

    def _spare(self, frozen_ids: Ids, kept: Rows, room: int) -> Rows:
        """Choose which other rows stay in `room` entries.

        Those with the highest density after the frozen picks come first.
        """
        pool = self.pool
        spare = np.setdiff1d(np.flatnonzero(pool.sets.sizes), kept, assume_unique=True)
        gains = pool.totals(pool.values * (pool.holders(pool.rows_of(frozen_ids)) < pool.demands))
        densities = gains / np.maximum(self.problem.usage.of(pool.costs, len(pool)), 0.5)
        spare = spare[np.argsort(-densities[spare], kind="stable")]
        spare = self._balanced_by_group(spare)
        return spare[self._entries(spare).cumsum() <= room]

    def _balanced_by_group(self, rows: Rows) -> Rows:
        """Move back the rows whose tightest group the earlier rows would already fill many times over."""
        if self.pool.groups is None:
            return rows
        quotas = self.pool.groups.only(rows)
        times_over = (
            quotas.used_in_tightest_group // np.append(quotas.rooms, ANY_NUMBER).clip(1)[quotas.tightest_groups]
        )
        turns = times_over if self.problem.groups.are_shares else times_over // _CANDIDATES_FOR_A_PICK
        return rows[np.argsort(turns, kind="stable")]

    def _add(
        self, sets: candidates.Candidates, fetched: Fetched, kept: Rows, spare: Rows, are_all: bool = False
    ) -> None:
        """Add as many of the sets as fit.

        That takes trials, since their distinct elements are known only once loaded.
        """
        count = len(sets.ids)
        least = max(1, int(are_among(sets.ids, self._witnesses).sum()))
        while True:
            can_shrink = count > least or len(spare) > 0
            most_keys = self.passes.limits.keys - len(self.cover.keys) if can_shrink else np.inf
            batches = self._less_covered(fetched, sets.ids[:count])
            pool = self.pool.only(np.append(kept, spare)).joined(batches, self.cover.worth, most_keys)
            if pool is not None:
                break
            if self.problem.groups.are_shares:
                spare, count = spare[: len(spare) * 3 // 4], max(least, count * 2 // 3)
            elif len(spare):
                spare = spare[: len(spare) // 3]
            else:
                count = max(least, count * 2 // 3)
        holds_every_set = len(pool) + len(self.cover) >= self.passes.sizes.total
        self.complete = holds_every_set or (are_all and count == len(sets.ids))
        self._hold(pool)

    def _hold(self, pool: Pool) -> None:
        if self.complete and len(members := self.problem.members):
            # A group's minimum may need a set that covers nothing.
            lacking = members.where(~are_among(members.set_ids, np.append(pool.ids, self.cover.picks.set_ids)))
            pool = (len(lacking) and pool.joined([lacking], self.cover.worth)) or pool
        if self.complete and self.problem.depth > 1:
            pool = replace(pool, demands=np.minimum(pool.demands, pool.holders(np.arange(len(pool)))))
        self.passes.holding(len(pool.sets.values) + len(self.cover.keys))
        self.pool = pool.with_own_elements_merged() if self._is_the_whole_sample else pool

    @property
    def _is_the_whole_sample(self) -> bool:
        """Say whether the pool holds every set of a sampled universe.

        No pass then needs the elements' keys, so the elements that only one set holds can be merged. In real text, that
        is most of them.
        """
        return self.complete and self.problem.weighting.stride > 1

    def _less_covered(self, fetched: Fetched, ids: Ids) -> Iterator[Batch]:
        covered = KeyIndex(self.cover.keys)
        for batch in fetched.batches(ids):
            if self.problem.most_cost is not None:
                batch = batch.where(batch.affordable(self.problem.most_cost))
            yield replace(batch, sets=growing.uncovered(batch.sets, covered))

    def _room_beside(self, rows: Rows) -> int:
        return self.passes.limits.entries - int(self._entries(rows).sum())

    def _entries(self, rows: Rows) -> Array:
        return self.pool.sets.sizes[rows] + ENTRIES_PER_SET
