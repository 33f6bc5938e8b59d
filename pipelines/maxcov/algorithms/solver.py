"""The solver, `cascade`, from end to end. It follows the pseudocode of docs/algorithm.md.

The pool carries every limit, so greedy, the prices and the search each respect all of them.
"""

from itertools import count

import numpy as np

from maxcov.algorithms.cascade import counting, night_prices, stopping
from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cascade.polish import Polisher
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.cascade.verification import verify
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Counted, Problem, Rival
from maxcov.offline import greedy
from maxcov.offline.greedy import NO_LIMIT, Draft
from maxcov_transforms.batches.kernel import Ids


def solve(passes: Passes, problem: Problem) -> Answer:
    keeper = PoolKeeper(passes, problem)
    proof = Proof(keeper)
    draft = _draft_and_verify(keeper, proof, frozen=np.zeros(0, np.uint64))
    exhausted = keeper.is_exhausted(draft)
    by_size: tuple[Rival, ...] = ()
    if problem.sizes:
        from maxcov.algorithms.questions import sizes

        by_size, rows = sizes.find(keeper, proof, [draft.rows, _or_best_single(keeper, draft).rows])
        draft = greedy.in_order(keeper.pool, rows, charge=problem.charge)
    else:
        draft = _or_best_single(keeper, draft)
    if problem.parameters.polish:
        counted = _polished(keeper, Polisher(keeper, proof), draft, exhausted)
        counted, exhausted = _filled_up(keeper, proof, counted, exhausted)
    else:
        counted = counting.count(keeper, draft.rows, drop_needless=False)
    return _concluded(keeper, proof, counted, exhausted, by_size)


def _draft_and_verify(keeper: PoolKeeper, proof: Proof, frozen: Ids) -> Draft:
    """Greedy's picks for the whole input, after the frozen ones."""
    for round_ in count():
        draft = keeper.draft(frozen)
        verification = verify(keeper, proof, draft, stopping.slack(keeper.problem, round_), near_misses=round_ > 0)
        if verification.has_objectors and not stopping.is_good_enough(keeper, proof, draft, round_):
            frozen = keeper.refill(verification.findings, draft, draft.frozen + verification.first_objection)
        elif stopping.is_loose(keeper, proof, draft, verification, round_):
            frozen = keeper.refill(verification.findings, draft, draft.frozen)
        elif stopping.is_worth_a_trade(keeper, proof, draft, verification, round_):
            assert verification.prices is not None
            keeper.trade(verification.findings, draft, verification.prices)
        else:
            break
    return draft


def _concluded(
    keeper: PoolKeeper, proof: Proof, counted: Counted, exhausted: bool, by_size: tuple[Rival, ...]
) -> Answer:
    problem = keeper.problem
    listed: tuple[Rival, ...] = ()
    are_proven = False
    if problem.top:
        from maxcov.algorithms.questions import alternatives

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
        night_prices=night_prices.of(keeper, proof, counted, exhausted) if problem.parameters.keeps_prices else None,
        sizes=by_size,
        alternatives=listed,
        alternatives_proven=are_proven,
    )


def _or_best_single(keeper: PoolKeeper, draft: Draft) -> Draft:
    """Greedy by gain for the cost can spend a budget on trifles. Its guarantee is for the better of these two."""
    if not draft.blocked:
        return draft
    pool = keeper.pool
    cover = keeper.cover
    worths = pool.totals(pool.values) * (pool.costs <= cover.allowance.budget)
    if not worths.any():
        return draft
    other = greedy.extend(
        pool, worths.argmax(0, keepdims=True), cover.allowance, cover.goal_left, keeper.problem.charge
    )
    return other if min(other.value, cover.goal_left) > draft.value else draft


def _polished(keeper: PoolKeeper, polisher: Polisher, draft: Draft, exhausted: bool) -> Counted:
    ids = keeper.pool.ids[draft.rows]
    better = polisher.run(draft, exhausted)
    counted = counting.count(keeper, better.rows, drop_needless=True)
    if counted.coverage >= keeper.cover.value + better.value:
        return counted
    # The search has lost an element that was presumed covered.
    return counting.count(keeper, keeper.pool.rows_of(ids), drop_needless=True)


def _filled_up(keeper: PoolKeeper, proof: Proof, counted: Counted, exhausted: bool) -> tuple[Counted, bool]:
    """Dropping needless picks makes room for more. Also returns whether no set adds anything then."""
    problem = keeper.problem
    while not exhausted and len(counted.picks) < problem.allowance.picks and counted.coverage < problem.goal:
        ids = counted.picks.set_ids
        keeper.release(np.setdiff1d(keeper.cover.picks.set_ids, ids))
        frozen = ids[len(keeper.cover) :]
        draft = keeper.draft(frozen)
        if keeper.ran_dry(draft):
            draft = _draft_and_verify(keeper, proof, frozen)
            exhausted = keeper.is_exhausted(draft)
        if len(keeper.cover) + len(draft.rows) == len(ids):
            break
        counted = counting.count(keeper, draft.rows, drop_needless=True)
    return counted, exhausted
