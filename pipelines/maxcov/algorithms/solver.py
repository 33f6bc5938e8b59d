"""The solver, `cascade`, from end to end. It follows the pseudocode of docs/algorithm.md.

The pool carries every limit, so greedy, the prices and the search each respect all of them.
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
    """The answer, with its exact figures on the whole universe."""
    if everything.applies(passes, problem) and (cover := everything.solve(passes, problem)):
        if _proven_share(passes, problem, cover) < everything.TRUSTED_FROM:
            cover = _or_by_the_cascade(passes, problem, cover)
        return _with_alternatives(passes, problem, cover) if problem.top else cover
    answer = _by_the_objective_or_the_limits(passes, problem)
    if answer.stride > 1 and (answer.sizes or answer.alternatives):
        return recounting.on_all_elements(passes, problem, answer)
    if (
        most_of_it.applies(passes, problem, answer)
        and _proven_share(passes, problem, answer) < most_of_it.WORTH_IT_BELOW
    ):
        return most_of_it.improved(passes, problem, answer)
    return answer


def _by_the_objective_or_the_limits(passes: Passes, problem: Problem) -> Answer:
    """With a target, greedy goes by the cost. Only if a limit then stops it short does it go by what it uses up."""
    by_limits = replace(problem, usage=problem.usage_of_limits)
    if by_limits.usage != problem.usage and everything.may_reach_the_target(passes, problem):
        answer = sampling.solve(passes, problem, _cascade)
        assert answer.counted is not None
        if answer.exhausted or answer.counted.coverage >= problem.goal:
            return answer
    return sampling.solve(passes, by_limits, _cascade)


def _cascade(passes: Passes, problem: Problem) -> Answer:
    """On the sample of the universe that the problem has, which may be all of it."""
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
    """Greedy's picks for the whole input, after the frozen ones."""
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
    """Greedy by gain for the cost can spend a budget on trifles. Its guarantee is for the better of these two."""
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
    # The search has lost an element that was presumed covered.
    return counting.count(keeper, keeper.pool.rows_of(ids), drop_needless=True)


def _filled_up(keeper: PoolKeeper, proof: Proof, counted: Counted, exhausted: bool) -> tuple[Counted, bool]:
    """Dropping needless picks makes room for more. Also returns whether no set adds anything then."""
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
    """For an answer that reaches its target: what any such answer has to spend, as a share of what it does."""
    assert answer.bounds is not None
    spent = answer.picks.total_cost
    goal = min(problem.goal, answer.value) - problem.goal_excess
    least = problem.least_spent(replace(answer.bounds, worths=passes.worths), goal, Batch.empty(), spent)
    return least / spent if spent else 1.0


def _or_by_the_cascade(passes: Passes, problem: Problem, cover: Answer) -> Answer:
    """The cheaper of a large cover and the cascade's, with the bounds of both. For inputs without rare elements."""
    assert cover.bounds is not None and cover.elements is not None
    if cover.elements > passes.limits.covered:
        return cover
    other = _cascade(passes, problem)
    assert other.bounds is not None
    cover.bounds.certificates += other.bounds.certificates
    is_better = other.value == cover.value and other.picks.total_cost < cover.picks.total_cost
    return replace(other, bounds=cover.bounds, exhausted=True) if is_better else cover


def _with_alternatives(passes: Passes, problem: Problem, cover: Answer) -> Answer:
    """Beside a large cover, they are the covers of the cascade."""
    others = sampling.solve(passes, problem, _cascade).alternatives if problem.top != 1 else ()
    whole = replace(problem, goal=cover.value)
    return recounting.on_all_elements(passes, whole, replace(cover, alternatives=others))
