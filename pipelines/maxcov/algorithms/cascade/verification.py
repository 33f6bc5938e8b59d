"""The verify pass, from the driver's side."""

from dataclasses import dataclass

import numpy as np

from maxcov.algorithms.cascade.keeper import Stock
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem
from maxcov.offline.greedy import Draft
from maxcov.offline.prices import Prices
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.scan import Findings
from maxcov_transforms.scans.verify import SETTLED, UNCOVERED, Verify


@dataclass(frozen=True)
class Verdict:
    findings: Findings
    prices: Prices | None

    @property
    def first_objection(self) -> int:
        """Counted from the draft's first open step. Deleted sets have cancelled out."""
        return int(self.findings.histogram("steps").values[:1].sum())


def verify(
    passes: Passes,
    problem: Problem,
    stock: Stock,
    proof: Proof,
    draft: Draft,
    bars: Array,
    rival_bars: Array | None = None,
    to_beat: int | None = None,
) -> Verdict:
    """Score the sets outside the pool against the bars, and against fresh prices.

    With `to_beat`, the breakers are all the sets that could be part of a selection that covers more than that.
    """
    with passes.progress.working("tuning the bound"):
        prices = None if len(bars) and bars[-1] == 0 else proof.propose(stock, draft)
    findings, floor, k = Findings(), 0, proof.rivals(stock, draft)
    if not stock.complete and (len(bars) or prices):
        pool, cover = stock.pool, stock.cover
        told = draft.steps != UNCOVERED
        amounts = np.zeros(0, np.int64)
        if prices:
            floor = prices.kth(k) if to_beat is None else max(0, prices.least_useful(k, to_beat) - 1)
            told |= prices.amounts != pool.values * prices.unit
            amounts = np.append(np.zeros(len(cover.keys), np.int64), prices.amounts[told])
        scan = Verify(
            problem.lens,
            keys=np.append(cover.keys, pool.keys[told]),
            steps=np.append(np.full(len(cover.keys), SETTLED, np.int32), draft.steps[told]),
            bars=bars,
            rival_bars=bars[:0] if rival_bars is None else rival_bars,
            skipped=stock.skipped,
            budget=passes.budget.sketch_bytes,
            seed=passes.fresh_seed(),
            prices=amounts,
            unit=prices.unit if prices else 0,
            floor=floor,
        )
        findings = passes.run("verify" if len(bars) else "price", scan).findings
    if prices:
        proof.accept(stock, prices, k, floor, findings)
    return Verdict(findings, prices)
