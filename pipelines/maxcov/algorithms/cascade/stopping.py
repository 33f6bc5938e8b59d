"""Decide whether another round of draft and verify is worth its two jobs, and how strict it is."""

import math

from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.cascade.verification import Verification
from maxcov.algorithms.problem import Problem
from maxcov.offline.greedy import Draft

_GOOD_ENOUGH = (1.0, 0.9, 0.0)
"""In each round, improving sets are ignored if the bound proves this share of the optimum, and the guarantee."""
_LOOSE_ENOUGH = (1.01, 1.03, 1.1)
"""In each round, entering columns are fetched if they raise the bound by more than this factor."""
_LOOSE_FOR_A_TRADE = 1.02
"""Once the pool is full, this factor applies as long as less than `_WORTH_PROVING` of the optimum is proven."""
_WORTH_PROVING = 0.95
_ROUNDS_WITH_TRADES = 5
_STRICT_ROUNDS = 3
"""A range of k gets this many more rounds without slack, because each of the first picks has to be right."""


def slack(problem: Problem, round_: int) -> float:
    """Return this round's slack s. An improving set has to gain more than 1 + s times what a pick gains."""
    strict_rounds = _STRICT_ROUNDS if problem.sizes else 0
    return min(problem.slack, max(0, round_ - strict_rounds) * problem.parameters.epsilon / 2)


def is_good_enough(keeper: PoolKeeper, proof: Proof, draft: Draft, round_: int) -> bool:
    """Say whether the bound alone proves the guarantee.

    That is not enough for greedy's own sequence, or for a target.
    """
    problem = keeper.problem
    parameters = problem.parameters
    if not parameters.polish or problem.sizes or problem.target is not None or keeper.is_short(draft):
        return False
    wanted = _GOOD_ENOUGH[min(int(round_ / parameters.effort), len(_GOOD_ENOUGH) - 1)]
    share = max(wanted, 1 - 1 / math.e - problem.slack / math.e)
    return keeper.cover.value + draft.value >= share * proof.bounds.most(proof.capacity(draft))


def is_loose(keeper: PoolKeeper, proof: Proof, draft: Draft, verification: Verification, round_: int) -> bool:
    """Say whether the entering columns raise the bound by enough to be worth fetching."""
    parameters = keeper.problem.parameters
    if not parameters.polish or verification.prices is None or keeper.complete:
        return False
    # A group's multiplier is too low until the pool has the group's best sets, so each stage lasts twice as long.
    stage = int(round_ / parameters.effort / (1 if verification.prices.knapsack.multipliers is None else 2))
    if stage >= len(_LOOSE_ENOUGH):
        return False
    for_the_pool = keeper.cover.value + verification.prices.bound
    return proof.bounds.most(proof.capacity(draft)) > for_the_pool * _LOOSE_ENOUGH[stage]


def is_worth_a_trade(keeper: PoolKeeper, proof: Proof, draft: Draft, verification: Verification, round_: int) -> bool:
    """Say whether a full pool should give up some of its sets for entering columns."""
    parameters = keeper.problem.parameters
    if not parameters.polish or verification.prices is None or round_ + 1 >= _ROUNDS_WITH_TRADES * parameters.effort:
        return False
    if keeper.problem.target is not None or not keeper.is_full or not keeper.holds(draft):
        return False
    for_the_pool = keeper.cover.value + verification.prices.bound
    enough = max(for_the_pool * _LOOSE_FOR_A_TRADE, (keeper.cover.value + draft.value) / _WORTH_PROVING)
    return proof.bounds.most(proof.capacity(draft)) > enough
