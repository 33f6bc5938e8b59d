"""SALSA (Norouzi-Fard et al., ICML 2018) runs three schedules of thresholds side by side for each guess."""

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.sketches import growing
from maxcov_transforms.streams.guess import Guess, Plan

SCHEDULES = {"dense": (10.0, 0.8, 5.0), "fixed": (1 / 2 + 1 / 6, 1.0, 1 / 2 + 1 / 6), "high-low": (0.55, 0.1, 0.475)}
"""A schedule has an early threshold, the share of the stream that it lasts, and a late threshold.

The thresholds are multiples of v / k.
"""


class Thresholding(Guess):
    def __init__(self, plan: Plan, optimum: float, stride: int, schedule: str) -> None:
        super().__init__(plan, optimum, stride)
        self._early, self._early_share, self._late = SCHEDULES[schedule]

    def feed(self, batch: Batch, position: int) -> None:
        if not self.picks_left:
            return
        is_early = position + np.arange(len(batch)) < self._early_share * self.plan.sets
        thresholds = self.share * np.where(is_early, self._early, self._late)
        rows = np.flatnonzero(batch.sets.sizes >= thresholds)
        if len(rows):
            left = growing.uncovered(batch.sets.take(rows), self.covered)
            taken, gains, keys = growing.grow(left, thresholds[rows], self.picks_left)
            self.pick(batch.without_elements().take(rows[taken]), gains.tolist(), keys)
