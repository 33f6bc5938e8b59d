"""This is the driver's side of the verify pass, which is the pricing step of the column generation."""

from dataclasses import dataclass, replace

import numpy as np

from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cascade.proof import Proof
from maxcov.offline.greedy import NO_GOAL, Draft
from maxcov.offline.prices import Prices
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.scoring import SETTLED, UNCOVERED
from maxcov_transforms.scans.verify import PriceCheck, PriceChecks, Verified, Verify
from maxcov_transforms.sketches.quotas.verify_inputs import DraftUsage, MultiplierList
from maxcov_transforms.sketches.usage import BY_COUNT

_NEAR_SLACK = -0.15
"""From the second round on, sets this close to a pick's gain are fetched too. That halves the rounds if sets tie."""
_BYTES_PER_CUT = 32
_UNREAD_SKETCH = 4096
_FIRST_CUTS_SHARE = 8
"""The first round gets 1 / this of the room for price cuts. If it has many entering columns, no cuts would help."""
_NO_THRESHOLDS = np.zeros(0)


@dataclass(frozen=True)
class Verification:
    findings: Verified
    prices: Prices | None

    @property
    def has_improving_sets(self) -> bool:
        return not self.findings.improving_sets.is_empty()

    @property
    def has_entering_columns(self) -> bool:
        return not self.findings.entering_columns.is_empty()

    @property
    def first_improvement(self) -> int:
        """Return the first step at which a live set improves on the draft, counted from the end of the frozen picks."""
        return int(self.findings.steps.values[:1].sum())


def verify(keeper: PoolKeeper, proof: Proof, draft: Draft, slack: float, near_misses: bool) -> Verification:
    """Tune new dual prices, and find both the improving sets and the entering columns in one job."""
    ran_dry = keeper.ran_dry(draft)
    near_thresholds = _thresholds(draft, _NEAR_SLACK, ran_dry) if near_misses else _NO_THRESHOLDS
    with keeper.passes.progress.working("tuning the bound"):
        prices = None if keeper.is_exhausted(draft) else proof.propose(draft, proof.capacity(draft))
    return check(
        keeper, proof, draft, prices, thresholds=_thresholds(draft, slack, ran_dry), near_thresholds=near_thresholds
    )


def check(
    keeper: PoolKeeper,
    proof: Proof,
    draft: Draft,
    prices: Prices | None,
    floor: float | None = None,
    thresholds: Array = _NO_THRESHOLDS,
    near_thresholds: Array = _NO_THRESHOLDS,
) -> Verification:
    """Check the prices and any thresholds in at most one job, and add the resulting bounds to the proof.

    Entering columns are the sets whose price per usage is above the `floor`. By default, that is the density of the
    last set that the bound's knapsack takes from the pool.
    """
    if floor is None:
        floor = prices.filling.density if prices else 0.0
    findings = Verified.blank()
    if keeper.needs_jobs and (len(thresholds) or prices):
        scan = _scan(keeper, draft, prices, floor, thresholds, near_thresholds)
        findings = keeper.passes.run("verify" if len(thresholds) else "price", scan).found
    if prices:
        proof.accept(prices, floor, findings.prices)
        if len(findings.cuts.cuts):
            proof.accept_cuts(prices, floor, findings.cuts)
    return Verification(findings, prices)


def check_all(keeper: PoolKeeper, proof: Proof, priced: list[tuple[Draft, Prices]]) -> None:
    """Check several lists of prices in one job, which finds no sets for the pool."""
    if not priced:
        return
    checks = []
    for draft, prices in priced:
        scan = _scan(keeper, draft, prices, prices.filling.density, _NO_THRESHOLDS, _NO_THRESHOLDS)
        assert scan.pricing is not None
        checks.append(
            replace(scan, pricing=replace(scan.pricing, cut_room=0), diverse_candidates=0, max_bytes=_UNREAD_SKETCH)
        )
    found = keeper.passes.run("price", PriceChecks(keeper.problem.weighting, tuple(checks))).found
    for (_, prices), entering_columns in zip(priced, found.prices, strict=True):
        proof.accept(prices, prices.filling.density, entering_columns)


def _thresholds(draft: Draft, slack: float, ran_dry: bool) -> Array:
    """Return the density that an improving set has to exceed at each step after the frozen picks.

    If the draft ran dry, a last threshold of 0 finds every set that would add anything.
    """
    thresholds = draft.densities * (1 + slack)
    return np.append(thresholds, 0.0) if ran_dry else thresholds


def _scan(
    keeper: PoolKeeper, draft: Draft, prices: Prices | None, floor: float, thresholds: Array, near_thresholds: Array
) -> Verify:
    pool = keeper.pool
    cover = keeper.cover
    problem = keeper.problem
    limits = keeper.passes.limits
    is_sent = draft.steps != UNCOVERED
    pricing = None
    if prices:
        is_sent |= prices.amounts != pool.values * prices.unit
        amounts = np.append(np.zeros(len(cover.keys), np.int64), prices.amounts[is_sent])
        cut_room = min(limits.sketch_bytes // _BYTES_PER_CUT, 2 * len(pool.keys)) if problem.parameters.polish else 0
        if not len(near_thresholds):
            cut_room //= _FIRST_CUTS_SHARE
        multipliers = None
        if prices.knapsack.multipliers is not None:
            multipliers = MultiplierList.of(problem.groups.after(problem.included), prices.knapsack.multipliers.amounts)
        # No cut in its price brings a set down to the floor if its groups' negative multipliers alone exceed it.
        if multipliers and multipliers.any_below(-floor * prices.knapsack.usage.per_pick):
            cut_room = 0
        pricing = PriceCheck(amounts, prices.unit, prices.knapsack.usage, floor, cut_room, multipliers)
    caps = np.zeros(0, np.int64)
    if problem.goal != NO_GOAL and problem.usage != BY_COUNT:
        before = draft.value - int(draft.gains.sum())
        caps = cover.goal_left - before - np.append(0, draft.gains.cumsum())
    return Verify(
        problem.weighting,
        keys=np.append(cover.keys, pool.keys[is_sent]),
        steps=np.append(np.full(len(cover.keys), SETTLED, np.int32), draft.steps[is_sent]),
        thresholds=thresholds,
        skipped=keeper.skipped,
        max_bytes=limits.sketch_bytes,
        seed=keeper.passes.fresh_seed(),
        near_thresholds=near_thresholds,
        caps=caps,
        usage=problem.usage,
        most_cost=problem.most_cost,
        pricing=pricing,
        diverse_candidates=limits.diverse_candidates,
        uses=_uses(keeper, draft),
    )


def _uses(keeper: PoolKeeper, draft: Draft) -> DraftUsage | None:
    if not draft.met_a_full_group and not keeper.problem.groups.by_cost:
        return None
    return DraftUsage.of(keeper.cover.groups, keeper.pool.rows.take(draft.rows), first_step=-draft.frozen)
