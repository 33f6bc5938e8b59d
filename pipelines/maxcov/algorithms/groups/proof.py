"""The bound for the selections that respect the limits: prices from the pool, and one pass over all sets."""

from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cascade.verification import Bars, scan_of
from maxcov.algorithms.questions.finder import Finder
from maxcov.offline import group_prices
from maxcov.offline.bounds import GroupCertificate
from maxcov.offline.greedy import NO_LIMIT, Allowance, Draft
from maxcov.offline.group_prices import GroupKnapsack
from maxcov.offline.prices import Prices
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.questions.group_check import GroupCheck
from maxcov_transforms.scans.verify import Verified
from maxcov_transforms.sketches.charges import BY_COUNT
from maxcov_transforms.sketches.nominees import Nominees
from maxcov_transforms.sketches.quotas.leaders import Homes, Leaders

_WORK = 6
"""Times that of a proof without groups, which has more rounds to get there."""
_LEAST_LEADERS = 1024
"""Where only a budget limits the picks."""


@dataclass(frozen=True)
class Checked:
    leaders: Leaders
    nominees: Nominees
    merits: Array
    """By how much each row of the pool is above its home's bar."""


def check(finder: Finder, draft: Draft, allowance: Allowance) -> Checked:
    """For the selections within the allowance, one of which covers what the draft does. The pool's rows take no job."""
    keeper = finder.keeper
    proof = finder.proof
    knapsack = _knapsack(keeper, draft, allowance)
    with keeper.passes.progress.working("tuning the bound"):
        prices = group_prices.tuned(knapsack, draft, proof.unit(), _WORK * proof.work)
    assert isinstance(prices.knapsack, GroupKnapsack)
    knapsack = prices.knapsack
    scores = knapsack.scores(prices.of_rows)
    bars = knapsack.home_bars(prices)
    count = max(1, knapsack.capacity)
    leaders = Leaders(knapsack.limits, count)
    findings = Verified.blank()
    if keeper.complete and keeper.cover.is_open:
        leaders.update(keeper.pool.ids, knapsack.homes, scores, keeper.pool.sets.sizes)
    else:
        findings = keeper.passes.run("groups", _scan(finder, draft, prices, knapsack, bars, count)).found
        leaders = findings.leaders or leaders
    proof.bounds.within_groups.append(_certificate(keeper, prices, leaders, count))
    return Checked(leaders, findings.nominees, scores - bars[knapsack.homes])


def _knapsack(keeper: PoolKeeper, draft: Draft, allowance: Allowance) -> GroupKnapsack:
    """The final picks are no part of other selections, so only the included sets count against the limits."""
    problem = keeper.problem
    groups = problem.groups.after(problem.included.set_ids)
    left = problem.beside_included(allowance)
    picks = left.picks if left.picks != NO_LIMIT else max(_LEAST_LEADERS, 2 * (len(keeper.cover) + len(draft.rows)))
    quotas = groups.quotas(keeper.pool.ids)
    fees = np.zeros(len(groups), np.int64)
    capacity = max(0, min(picks, problem.k))
    return GroupKnapsack(keeper.pool, BY_COUNT, capacity, left.budget, quotas, Homes.of(groups), groups.are_homes, fees)


def _scan(finder: Finder, draft: Draft, prices: Prices, knapsack: GroupKnapsack, bars: Array, count: int) -> GroupCheck:
    problem = finder.problem
    plain = scan_of(finder.keeper, draft, Bars(), prices, floor=0)
    plain = replace(plain, skipped=np.append(problem.included.set_ids, problem.excluded))
    return GroupCheck(
        **vars(plain),
        groups=problem.groups.after(problem.included.set_ids),
        fees=knapsack.fees,
        cost_rate=knapsack.cost_rate,
        count=count,
        home_bars=bars,
        held=finder.keeper.skipped,
    )


def _certificate(keeper: PoolKeeper, prices: Prices, leaders: Leaders, count: int) -> GroupCertificate:
    knapsack = prices.knapsack
    assert isinstance(knapsack, GroupKnapsack)
    needed = leaders.needed["score"].tolist()
    others = leaders.others["score"].tolist()
    constant = keeper.cover.value * prices.unit + prices.discount + knapsack.fee_total + sum(needed)
    totals = list(accumulate(others, initial=0))
    rest = others[-1] if len(others) == count else 0
    return GroupCertificate(prices.unit, constant, knapsack.cost_rate, len(needed), totals, rest, keeper.problem.k)
