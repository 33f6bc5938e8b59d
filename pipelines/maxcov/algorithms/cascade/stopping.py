"""When another round is worth its two jobs, and what it lets pass."""

import math

from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.cascade.verification import Verification
from maxcov.algorithms.problem import Problem
from maxcov.offline.greedy import Draft

_GOOD_ENOUGH = (1.0, 0.9, 0.0)
"""By round: the proven share of the best from which objections are not worth two more jobs."""
_LOOSE_ENOUGH = (1.01, 1.03, 1.1)
"""By round: how far sets outside the pool have to raise the bound to be worth two more jobs."""
_LOOSE_FOR_A_TRADE = 1.02
"""The same once the pool is full, as long as less than `_WORTH_PROVING` of the best is proven."""
_WORTH_PROVING = 0.95
_ROUNDS_WITH_TRADES = 5
_STRICT_ROUNDS = 3
"""For a range of k, in which each of the first picks has to be right."""


def slack(problem: Problem, round_: int) -> float:
    strict_rounds = _STRICT_ROUNDS if problem.sizes else 0
    return min(problem.slack, max(0, round_ - strict_rounds) * problem.parameters.epsilon / 2)


def is_good_enough(keeper: PoolKeeper, proof: Proof, draft: Draft, round_: int) -> bool:
    """The bound proves the guarantee by itself. That is no help to those who want greedy's sequence, or few picks."""
    problem = keeper.problem
    parameters = problem.parameters
    if not parameters.polish or problem.sizes or problem.target is not None or keeper.is_short(draft):
        return False
    wanted = _GOOD_ENOUGH[min(int(round_ / parameters.effort), len(_GOOD_ENOUGH) - 1)]
    share = max(wanted, 1 - 1 / math.e - problem.slack / math.e)
    return keeper.cover.value + draft.value >= share * proof.bounds.most(proof.capacity(draft))


def is_loose(keeper: PoolKeeper, proof: Proof, draft: Draft, verification: Verification, round_: int) -> bool:
    parameters = keeper.problem.parameters
    if not parameters.polish or verification.prices is None or keeper.complete:
        return False
    # The fee of a group is too low until the pool has that group's best sets.
    stage = int(round_ / parameters.effort / (1 if verification.prices.knapsack.multipliers is None else 2))
    if stage >= len(_LOOSE_ENOUGH):
        return False
    for_the_pool = keeper.cover.value + verification.prices.bound
    return proof.bounds.most(proof.capacity(draft)) > for_the_pool * _LOOSE_ENOUGH[stage]


def is_worth_a_trade(keeper: PoolKeeper, proof: Proof, draft: Draft, verification: Verification, round_: int) -> bool:
    parameters = keeper.problem.parameters
    if not parameters.polish or verification.prices is None or round_ + 1 >= _ROUNDS_WITH_TRADES * parameters.effort:
        return False
    if keeper.problem.target is not None or not keeper.is_full or not keeper.holds(draft):
        return False
    for_the_pool = keeper.cover.value + verification.prices.bound
    enough = max(for_the_pool * _LOOSE_FOR_A_TRADE, (keeper.cover.value + draft.value) / _WORTH_PROVING)
    return proof.bounds.most(proof.capacity(draft)) > enough
