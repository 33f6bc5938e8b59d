"""Rounds of search and pricing. Each pricing names the sets that the pool lacks, from every group that has room."""

from itertools import count

import numpy as np

from maxcov.algorithms import candidates
from maxcov.algorithms.candidates import Candidates
from maxcov.algorithms.cascade import counting, verification
from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cascade.loop import concluded
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.groups import proof as group_proof
from maxcov.algorithms.groups.picking import Picker
from maxcov.algorithms.groups.proof import Checked
from maxcov.algorithms.limits import ENTRIES_PER_SET
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Problem, Rival
from maxcov.algorithms.questions import sizes
from maxcov.offline import greedy
from maxcov.offline.greedy import Draft
from maxcov_transforms.batches.index import are_among
from maxcov_transforms.batches.kernel import Array

_GOOD_ENOUGH = (0.995, 0.98, 0.95, 0.9, 0.5)
"""By round: the proven share of the best from which other sets are not worth two more jobs."""
_LEAST_PROGRESS = 1.002
_FRESH_SHARE = 2
"""New sets get this part of the pool in each round."""
_SPENDINGS = (0.95, 0.8, 0.6)
"""Of what reaches a target. Prices for a spending that may reach it are nearly zero, so less is tried next."""


def solve(passes: Passes, problem: Problem) -> Answer:
    keeper = PoolKeeper(passes, problem)
    picker = Picker(keeper, Proof(keeper))
    _admit_members(keeper)
    rows = picker.polished(_rounds(picker))
    _raise_the_floor(picker, rows)
    by_size: tuple[Rival, ...] = ()
    if problem.settings.sizes:
        sequences = [picker.ordered(rows), picker.field().filled(picker.needed)]
        by_size, rows = sizes.find(keeper, picker.proof, sequences)
    exhausted = _adds_nothing(picker, rows)
    counted = counting.count(keeper, picker.ordered(rows), drop_needless=False)
    return concluded(keeper, picker.proof, counted, exhausted, by_size)


def _admit_members(keeper: PoolKeeper) -> None:
    """The sets that the groups need. Those that a complete pool lacks are worth nothing."""
    problem = keeper.problem
    while not keeper.complete and len(missing := problem.needed[~are_among(problem.needed, keeper.pool.ids)]):
        held = keeper.pool.rows_of(np.setdiff1d(problem.needed, missing))
        entries = int(keeper.passes.sizes.sum_of_largest(len(missing)) * problem.weighting.rate)
        keeper.admit(Candidates(missing, entries), held, keeper.pool.sets.sizes)
    if keeper.complete:
        pool = keeper.pool
        lacking = problem.members.where(~are_among(problem.members.set_ids, keeper.skipped))
        keeper.pool = pool.joined([lacking], lambda _: (pool.values, pool.demands)) or pool


def _rounds(picker: Picker) -> Array:
    keeper = picker.keeper
    settings = keeper.problem.settings
    rows = picker.needed
    before = (0, 0.0)
    for round_ in count():
        rows = picker.improved(rows)
        draft = greedy.of_rows(keeper.pool, rows)
        keeper.check_room(draft)
        checked = _priced(picker, draft, _SPENDINGS[0])
        now = (keeper.cover.value + draft.value, picker.proven_share(rows))
        is_better = not round_ or now[0] > before[0] or now[1] > before[1] * _LEAST_PROGRESS
        is_done = now[1] >= _GOOD_ENOUGH[min(int(round_ / settings.effort), len(_GOOD_ENOUGH) - 1)]
        is_short = len(rows) < keeper.cover.allowance.picks and draft.value == keeper.pool.everything
        if settings.target is not None:
            is_short = not picker.reaches_the_goal(rows)
        if keeper.complete or not is_better or (is_done and not is_short):
            break
        before = now
        ids = keeper.pool.ids[rows]
        if not _refill(picker, draft, checked):
            break
        rows = keeper.pool.rows_of(ids[~are_among(ids, keeper.cover.picks.set_ids)])
    return rows


def _priced(picker: Picker, draft: Draft, spending: float) -> Checked:
    """Once a target is reached, for the selections that spend that share of what the draft does."""
    pool = picker.keeper.pool
    if not picker.reaches_the_goal(draft.rows):
        return group_proof.check(picker, draft, picker.problem.allowance)
    rows = picker.ordered(draft.rows)
    spent = int(spending * pool.cost(rows))
    prefix = greedy.of_rows(pool, pool.within(rows, spent))
    return group_proof.check(picker, prefix, picker.proof.spending(spent))


def _raise_the_floor(picker: Picker, rows: Array) -> None:
    for spending in _SPENDINGS[1:]:
        if picker.reaches_the_goal(rows) and picker.proven_share(rows) < spending:
            _priced(picker, greedy.of_rows(picker.keeper.pool, rows), spending)


def _refill(picker: Picker, draft: Draft, checked: Checked) -> bool:
    """False if no set is nominated. A draft that fills the pool becomes final."""
    keeper = picker.keeper
    if not len(checked.nominees.best()[0]):
        return False
    kept = np.union1d(draft.rows, picker.needed)
    merits = checked.merits
    if not keeper.holds(draft) and not keeper.problem.settings.sizes:
        merits = np.delete(merits, draft.rows)
        keeper.pool = keeper.cover.take(keeper.pool, draft.rows)
        kept = kept[:0]
    room = keeper.room_beside(kept) // _FRESH_SHARE
    leaders = checked.leaders.sets
    leaders = leaders[~are_among(leaders["id"].copy(), keeper.skipped)]
    entries = leaders["size"] + ENTRIES_PER_SET
    fits = entries.cumsum() - entries <= room // 2
    more = Candidates(leaders["id"][fits], int(entries[fits].sum()))
    more += candidates.nominated(checked.nominees, room - more.entries, np.append(keeper.skipped, more.ids))
    keeper.admit(more, kept, merits)
    return True


def _adds_nothing(picker: Picker, rows: Array) -> bool:
    """Whatever its groups. It takes a job if the picks leave room, and cover all that the pool does."""
    keeper = picker.keeper
    draft = greedy.of_rows(keeper.pool, rows)
    if draft.value < keeper.pool.everything or draft.value >= keeper.cover.goal_left:
        return False
    if len(rows) == keeper.cover.allowance.picks:
        return keeper.complete
    return not verification.check(keeper, picker.proof, draft, None, verification.Bars(np.zeros(1))).has_objectors
