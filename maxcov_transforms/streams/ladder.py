"""A ladder runs the guesses of the best coverage, OPT, side by side, each on its own sample of the universe.

OPT lies between the best coverage seen and k times the largest set seen. As that range moves up, guesses join at the
top and leave at the bottom.
"""

import math
from dataclasses import replace

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.errors import InputError
from maxcov_transforms.sketches import subsampling, urns
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.streams import salsa
from maxcov_transforms.streams.guess import Guess, Plan
from maxcov_transforms.streams.random_order import Windows
from maxcov_transforms.wording import option

BYTES_PER_STORED = 32
_REACH = 2.2
"""Guesses go up to this factor times k times the largest set.

Under a higher guess, no set so far would have met a threshold.
"""


def _stored_per_sampled(plan: Plan, guesses: float) -> float:
    """Estimate the most that all guesses store, as a multiple of the sample of one optimum."""
    if plan.algorithm == "salsa":
        return 4 * guesses * len(salsa.SCHEDULES)
    groups = plan.alpha * plan.beta
    in_sequences = sum(length * math.comb(groups, length) for length in range(1, plan.alpha + 1))
    # A set can be twice the lowest guess, as large as the next, and so on; and a stride is rounded down by up to half.
    return guesses * (4 + math.comb(groups, plan.alpha) // 2) + 8 * in_sequences


class Ladder:
    def __init__(self, plan: Plan, weighting: Weighting) -> None:
        self._plan = plan
        self._weighting = weighting
        self._ratio = 1 + plan.epsilon if plan.algorithm == "salsa" else 2.0
        self._stored_per_sampled = _stored_per_sampled(plan, guesses=math.log(2 * _REACH * plan.k, self._ratio))
        self._sample = max(subsampling.paper_sample_size(plan.k, plan.epsilon), plan.room / self._stored_per_sampled)
        self._guesses: list[Guess] = []
        self._best: Guess | None = None
        self._rung = -1
        self._largest = 0
        self._last_size = np.zeros(0, np.int64)
        self._rises = 0
        self._falls = 0
        self.sizes = urns.Histogram()
        self.peak_stored = 0

    def feed(self, batch: Batch) -> None:
        batch = batch if batch.sets.sizes.all() else batch.where(batch.sets.sizes > 0)
        if not len(batch):
            return
        position = self.sizes.total
        sizes = batch.sets.sizes
        self.sizes.update(urns.rounded_up(sizes), batch.ops)
        steps = np.diff(np.append(self._last_size, sizes))
        self._last_size = sizes[-1:]
        self._rises += int((steps > 0).sum())
        self._falls += int((steps < 0).sum())
        self._largest = max(self._largest, int(sizes.max()))
        self._climb()
        stride = 1
        for guess in self._guesses:
            if guess.stride != stride:
                stride = guess.stride
                batch = replace(batch, sets=replace(self._weighting, stride=stride).apply(batch.sets))
            guess.feed(batch, position)
        self._account()

    def finish(self) -> Guess:
        for guess in self._guesses:
            guess.finish()
        self._account()
        return self._best or next(iter(self._guesses), Guess(self._plan, 0, 1))

    @property
    def looks_sorted(self) -> bool:
        """Tell whether the sizes mostly rise or mostly fall. In random order they do each equally often."""
        return self._rises + self._falls >= 6 and 10 * min(self._rises, self._falls) < self._rises + self._falls

    def _climb(self) -> None:
        self._rung = max(self._rung, math.floor(math.log(self._largest / 2, self._ratio)) - 1)
        while self._ratio**self._rung <= _REACH * self._plan.k * self._largest:
            self._rung += 1
            optimum = self._ratio**self._rung
            # Strides are powers of two, so that few different samples have to be made of each batch.
            stride = 1 << max(0, math.floor(math.log2(optimum / self._sample)))
            top = self._guesses[-1] if self._guesses else None
            if self._plan.algorithm == "salsa":
                self._guesses += [salsa.Thresholding(self._plan, optimum, stride, name) for name in salsa.SCHEDULES]
            elif isinstance(top, Windows):
                self._guesses.append(top.for_larger(optimum, replace(self._weighting, stride=stride)))
            else:
                self._guesses.append(Windows(self._plan, optimum, stride))
        self._drop_low()

    def _account(self) -> None:
        stored = sum(guess.stored for guess in self._guesses)
        # The peaks are added as if they were simultaneous, so that the figure does not depend on the batch size.
        peak = sum(max(guess.stored, guess.peak_within_batch) for guess in self._guesses)
        self.peak_stored = max(self.peak_stored, peak)
        for guess in self._guesses:
            guess.peak_within_batch = 0
        # A guess far above its own coverage has too small a sample to be believed.
        credible = [guess for guess in self._guesses if guess.stride == 1 or guess.optimum <= 4 * guess.estimate]
        self._best = max([*filter(None, [self._best]), *credible], key=lambda guess: guess.estimate, default=None)
        self._drop_low()
        if sum(guess.stored for guess in self._guesses) > self._plan.room:
            most = min(self._sample, self._plan.k * self._largest) * self._stored_per_sampled
            enough = f"{math.ceil(max(most, 2 * stored) * BYTES_PER_STORED / 2**20)}M"
            raise InputError(
                f"{option('memory')} is too small for {option(algorithm=self._plan.algorithm)} with {self._plan.k} "
                f"picks.\nGive {option(memory=enough)}, or a larger {option('epsilon')}."
            )

    def _drop_low(self) -> None:
        least = max(self._largest, self._best.estimate if self._best else 0) / 2
        self._guesses = [guess for guess in self._guesses[:-1] if guess.optimum >= least] + self._guesses[-1:]
