"""This is the default solver, `cascade`. It follows the pseudocode of docs/algorithm.md.

Its main loop is column generation: greedy drafts picks from a pool of sets, and a job finds the other sets that would
improve the draft or loosen its bound. The pool carries every limit, so greedy, the dual prices and the local search all
respect them.
"""

from dataclasses import replace
from itertools import count

import numpy as np

from maxcov.algorithms import sampling
from maxcov.algorithms.cascade import counting, stopping
from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cascade.polish import Polisher
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.cascade.verification import verify
from maxcov.algorithms.large_covers import everything, most_of_it
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Counted, Problem, Rival
from maxcov.algorithms.questions import alternatives, recounting, sizes
from maxcov.offline.greedy import NO_LIMIT, Draft
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Ids


def solve(passes: Passes, problem: Problem) -> Answer:
    """Solve the problem, and return the answer with its exact figures on the whole universe."""
    if everything.applies(passes, problem) and (cover := everything.solve(passes, problem)):
        if _proven_share(passes, problem, cover) < everything.TRUSTED_FROM:
            cover = _cheaper_of_both(passes, problem, cover)
        return _with_alternatives(passes, problem, cover) if problem.top else cover
    answer = _by_cost_or_by_limits(passes, problem)
    if answer.stride > 1 and (answer.sizes or answer.alternatives):
        return recounting.on_all_elements(passes, problem, answer)
    if (
        most_of_it.applies(passes, problem, answer)
        and _proven_share(passes, problem, answer) < most_of_it.WORTH_IT_BELOW
    ):
        return most_of_it.improved(passes, problem, answer)
    return answer


def _by_cost_or_by_limits(passes: Passes, problem: Problem) -> Answer:
    """Draft and verify by gain per cost for a target.

    If a limit stops that short, go by gain per usage of the limits.
    """
    by_limits = replace(problem, usage=problem.usage_of_limits)
    if by_limits.usage != problem.usage and everything.may_reach_the_target(passes, problem):
        answer = sampling.solve(passes, problem, _cascade)
        assert answer.counted is not None
        if answer.exhausted or answer.counted.coverage >= problem.goal:
            return answer
    return sampling.solve(passes, by_limits, _cascade)


def _cascade(passes: Passes, problem: Problem) -> Answer:
    """Draft, verify, polish and count, on the problem's sample of the universe, which may be all of it."""
    keeper = PoolKeeper(passes, problem)
    proof = Proof(keeper)
    draft = _draft_and_verify(keeper, proof, frozen=np.zeros(0, np.uint64))
    exhausted = keeper.is_exhausted(draft)
    by_size: tuple[Rival, ...] = ()
    if problem.sizes:
        by_size, rows = sizes.find(keeper, proof, [draft.rows, _or_best_single(keeper, draft).rows])
        draft = keeper.ordered(rows)
    else:
        draft = _or_best_single(keeper, draft)
    if problem.parameters.polish:
        counted, exhausted = _filled_up(keeper, proof, _polished(keeper, proof, draft, exhausted), exhausted)
    else:
        counted = counting.count(keeper, draft.rows, drop_needless=False)
    listed: tuple[Rival, ...] = ()
    are_proven = False
    if problem.top:
        counted, listed, are_proven = alternatives.find(keeper, proof, counted, exhausted)
    is_whole = keeper.complete and problem.weighting.plain and not len(problem.excluded) and problem.budget == NO_LIMIT
    return Answer(
        counted.picks,
        counted.coverage,
        exhausted,
        proof.bounds,
        counted=counted if problem.weighting.stride == 1 else None,
        elements=len(keeper.pool.keys) + len(keeper.cover.keys) if is_whole and problem.depth == 1 else None,
        saw_every_set=keeper.complete,
        stored_prices=proof.for_incremental_runs(counted, exhausted) if problem.parameters.keeps_prices else None,
        sizes=by_size,
        alternatives=listed,
        alternatives_proven=are_proven,
    )


def _draft_and_verify(keeper: PoolKeeper, proof: Proof, frozen: Ids) -> Draft:
    """Generate columns until the draft holds up against the whole input. It starts with the `frozen` picks."""
    for round_ in count():
        draft = keeper.draft(frozen)
        verification = verify(keeper, proof, draft, stopping.slack(keeper.problem, round_), near_misses=round_ > 0)
        if verification.has_improving_sets and not stopping.is_good_enough(keeper, proof, draft, round_):
            frozen = keeper.refill(verification.findings, draft, draft.frozen + verification.first_improvement)
        elif stopping.is_loose(keeper, proof, draft, verification, round_):
            frozen = keeper.refill(verification.findings, draft, draft.frozen)
        elif stopping.is_worth_a_trade(keeper, proof, draft, verification, round_):
            assert verification.prices is not None
            keeper.trade(verification.findings, draft, verification.prices)
        else:
            break
    return draft


def _or_best_single(keeper: PoolKeeper, draft: Draft) -> Draft:
    """Return the better of the draft and a draft that starts with the largest affordable set.

    Greedy by gain per cost can spend a budget on small sets. Its guarantee holds only for the better of the two.
    """
    if not draft.blocked:
        return draft
    pool = keeper.pool
    cover = keeper.cover
    worths = pool.totals(pool.values) * (pool.costs <= cover.capacity.budget)
    if not worths.any():
        return draft
    other = keeper.extended(worths.argmax(0, keepdims=True))
    return other if min(other.value, cover.goal_left) > draft.value else draft


def _polished(keeper: PoolKeeper, proof: Proof, draft: Draft, exhausted: bool) -> Counted:
    ids = keeper.pool.ids[draft.rows]
    better = Polisher(keeper, proof).run(draft, exhausted)
    counted = counting.count(keeper, better.rows, drop_needless=True)
    if counted.coverage >= keeper.cover.value + better.value:
        return counted
    # The search has uncovered an element that the pool treats as covered, so keep the draft.
    return counting.count(keeper, keeper.pool.rows_of(ids), drop_needless=True)


def _filled_up(keeper: PoolKeeper, proof: Proof, counted: Counted, exhausted: bool) -> tuple[Counted, bool]:
    """Use the capacity that dropping needless picks has freed. Also return whether no set would add anything more."""
    problem = keeper.problem
    while not exhausted and len(counted.picks) < problem.capacity.picks and counted.coverage < problem.goal:
        ids = counted.picks.set_ids
        keeper.release(np.setdiff1d(keeper.cover.picks.set_ids, ids))
        frozen = ids[len(keeper.cover) :]
        draft = keeper.draft(frozen)
        if keeper.is_short(draft):
            draft = _draft_and_verify(keeper, proof, frozen)
            exhausted = keeper.is_exhausted(draft)
        if len(keeper.cover) + len(draft.rows) == len(ids):
            break
        counted = counting.count(keeper, draft.rows, drop_needless=True)
    return counted, exhausted


def _proven_share(passes: Passes, problem: Problem, answer: Answer) -> float:
    """Divide the lower bound on the cost of the target by the cost of an answer that reaches it."""
    assert answer.bounds is not None
    spent = answer.picks.total_cost
    goal = min(problem.goal, answer.value) - problem.goal_excess
    least = problem.least_spent(replace(answer.bounds, worths=passes.worths), goal, Batch.empty(), spent)
    return least / spent if spent else 1.0


def _cheaper_of_both(passes: Passes, problem: Problem, cover: Answer) -> Answer:
    """Also draft and verify, and return the cheaper cover with the bounds of both. This helps if no element is rare."""
    assert cover.bounds is not None and cover.elements is not None
    if cover.elements > passes.limits.covered:
        return cover
    other = _cascade(passes, problem)
    assert other.bounds is not None
    cover.bounds.certificates += other.bounds.certificates
    is_better = other.value == cover.value and other.picks.total_cost < cover.picks.total_cost
    return replace(other, bounds=cover.bounds, exhausted=True) if is_better else cover


def _with_alternatives(passes: Passes, problem: Problem, cover: Answer) -> Answer:
    """Add the selections of --top to a large cover. They come from draft and verify."""
    others = sampling.solve(passes, problem, _cascade).alternatives if problem.top != 1 else ()
    whole = replace(problem, goal=cover.value)
    return recounting.on_all_elements(passes, whole, replace(cover, alternatives=others))
