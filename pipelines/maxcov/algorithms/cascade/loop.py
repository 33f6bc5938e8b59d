"""`cascade`: draft the whole answer from a pool, and let every other set object. See docs/algorithm.md."""

from dataclasses import replace
from itertools import count

import numpy as np

from maxcov.algorithms.cascade.keeper import Stock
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

_RIVAL_SLACK = -0.15
"""Once a draft has failed, sets this close to a pick are fetched too. That halves the rounds where sets tie."""


def solve(passes: Passes, problem: Problem) -> Answer:
    stock, proof = Stock(passes, problem), Proof(passes, problem)
    cover, frozen = stock.cover, np.zeros(0, np.uint64)
    for round_ in count():
        draft = greedy.extend(stock.pool, stock.pool.rows_of(frozen), cover.picks_left, cover.goal_left)
        stock.check_room(draft)
        # Greedy's own picks are tried for first.
        slack = min(problem.slack, round_ * problem.settings.epsilon / 2)
        rival_bars = _bars(stock, draft, _RIVAL_SLACK) if round_ else None
        verdict = verify(passes, problem, stock, proof, draft, _bars(stock, draft, slack), rival_bars)
        if verdict.findings.sketch("objectors").is_empty():
            break
        frozen, kept = stock.make_room(draft, draft.frozen + verdict.first_objection)
        stock.refill(verdict.findings, frozen, kept)

    polisher = Polisher(passes, problem, stock, proof)
    if problem.settings.polish:
        draft = polisher.run(draft, verdict)
    picks = Batch.concat([cover.picks, stock.pool.rows.take(draft.rows)])
    answer = Answer(picks, cover.value + draft.value, polisher.bound)
    if len(cover) or problem.lens.stride > 1:
        return answer
    owners = Owners()
    owners.add(stock.pool.sets.take(draft.rows), np.arange(len(draft.rows)))
    return replace(answer, amounts=owners.amounts(stock.pool.values[owners.index.keys], len(draft.rows)))


def _bars(stock: Stock, draft: Draft, slack: float) -> Array:
    """The most that another set may gain at each open step. If the draft ran dry, none may gain anything."""
    bars = draft.gains + np.floor(draft.gains * slack).astype(np.int64)
    ran_dry = len(draft.rows) < stock.cover.picks_left and draft.value < stock.cover.goal_left
    return np.append(bars, 0) if ran_dry else bars
