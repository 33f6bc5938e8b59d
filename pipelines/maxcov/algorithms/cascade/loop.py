"""`cascade`: draft the whole answer from a pool, and let every other set object. See docs/algorithm.md."""

from dataclasses import replace
from itertools import count

import numpy as np

from maxcov.algorithms.cascade.keeper import PoolKeeper
from maxcov.algorithms.cascade.polish import Polisher
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.cascade.verification import verify
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Problem
from maxcov.offline import greedy
from maxcov.offline.greedy import Draft
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.recount import Owners

_NEAR_SLACK = -0.15
"""Once a draft has failed, sets this close to a pick are fetched too. That halves the rounds where sets tie."""


def solve(passes: Passes, problem: Problem) -> Answer:
    keeper = PoolKeeper(passes, problem)
    proof = Proof(passes, problem)
    cover = keeper.cover
    frozen = np.zeros(0, np.uint64)
    for round_ in count():
        draft = greedy.extend(
            keeper.pool, keeper.pool.rows_of(frozen), greedy.Allowance(cover.picks_left), cover.goal_left
        )
        keeper.check_room(draft)
        # Greedy's own picks are tried for first.
        slack = min(problem.slack, round_ * problem.settings.epsilon / 2)
        near_bars = _bars(keeper, draft, _NEAR_SLACK) if round_ else None
        verification = verify(passes, problem, keeper, proof, draft, _bars(keeper, draft, slack), near_bars)
        if verification.findings.sketch("objectors").is_empty():
            break
        frozen, kept = keeper.make_room(draft, draft.frozen + verification.first_objection)
        keeper.refill(verification.findings, frozen, kept)

    polisher = Polisher(passes, problem, keeper, proof)
    if problem.settings.polish:
        draft = polisher.run(draft, verification)
    picks = Batch.concat([cover.picks, keeper.pool.rows.take(draft.rows)])
    answer = Answer(picks, cover.value + draft.value, polisher.bound)
    if len(cover) or problem.weighting.stride > 1:
        return answer
    owners = Owners()
    owners.add(keeper.pool.sets.take(draft.rows), np.arange(len(draft.rows)))
    return replace(answer, amounts=owners.amounts(keeper.pool.values[owners.index.keys], len(draft.rows)))


def _bars(keeper: PoolKeeper, draft: Draft, slack: float) -> Array:
    """The most that another set may gain at each open step. If the draft ran dry, none may gain anything."""
    bars = draft.gains + np.floor(draft.gains * slack).astype(np.int64)
    ran_dry = len(draft.rows) < keeper.cover.picks_left and draft.value < keeper.cover.goal_left
    return np.append(bars, 0) if ran_dry else bars
