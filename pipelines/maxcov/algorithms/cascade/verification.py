"""The verify pass, from the driver's side."""

from dataclasses import dataclass

import numpy as np

from maxcov.algorithms.cascade.keeper import PoolKeeper
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem
from maxcov.offline.greedy import Draft
from maxcov.offline.prices import Prices
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.scans.verify import SETTLED, UNCOVERED, Verify


@dataclass(frozen=True)
class Verification:
    findings: Findings
    prices: Prices | None

    @property
    def first_objection(self) -> int:
        """Counted from the draft's first open step. Deleted sets have cancelled out."""
        return int(self.findings.histogram("steps").values[:1].sum())


def verify(
    passes: Passes,
    problem: Problem,
    keeper: PoolKeeper,
    proof: Proof,
    draft: Draft,
    bars: Array,
    near_bars: Array | None = None,
    to_beat: int | None = None,
) -> Verification:
    """Score the sets outside the pool against the bars, and against fresh prices.

    With `to_beat`, the violators are all the sets that could be part of a selection that covers more than that.
    """
    with passes.progress.working("tuning the bound"):
        prices = None if len(bars) and bars[-1] == 0 else proof.propose(keeper, draft)
    findings = Findings()
    floor = 0
    k = proof.open_picks(keeper, draft)
    if not keeper.complete and (len(bars) or prices):
        pool = keeper.pool
        cover = keeper.cover
        told = draft.steps != UNCOVERED
        amounts = np.zeros(0, np.int64)
        if prices:
            floor = prices.kth(k) if to_beat is None else max(0, prices.least_useful(k, to_beat) - 1)
            told |= prices.amounts != pool.values * prices.unit
            amounts = np.append(np.zeros(len(cover.keys), np.int64), prices.amounts[told])
        scan = Verify(
            problem.weighting,
            keys=np.append(cover.keys, pool.keys[told]),
            steps=np.append(np.full(len(cover.keys), SETTLED, np.int32), draft.steps[told]),
            bars=bars,
            near_bars=bars[:0] if near_bars is None else near_bars,
            skipped=keeper.skipped,
            max_bytes=passes.limits.sketch_bytes,
            seed=passes.fresh_seed(),
            prices=amounts,
            unit=prices.unit if prices else 0,
            floor=floor,
        )
        findings = passes.run("verify" if len(bars) else "price", scan).findings
    if prices:
        proof.accept(keeper, prices, k, floor, findings)
    return Verification(findings, prices)
