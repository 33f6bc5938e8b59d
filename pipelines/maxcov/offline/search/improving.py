"""This module improves selections that need not cover everything.

It searches in rounds of growing length, and each round starts from the incumbent.
"""

from collections.abc import Iterator
from itertools import count

from maxcov.offline.pool import Pool
from maxcov.offline.search import reduction, swapping, weighting
from maxcov.offline.search.meter import Meter
from maxcov.offline.search.selection import Objective
from maxcov_transforms.batches.kernel import Array

_FIRST_SWEEPS = 200
"""A sweep is the work of trying once to swap each pick. Annealing needs about this many to be of use."""
_LEAST_SWEEP = 1_000
_GROWTH = 2
_TABU_PART = 4
"""After annealing has found nothing, tabu search gets the same work divided by this."""
_NEARLY_ALL = 0.97
"""Row weighting runs too if the incumbent covers at least this share of what the whole pool covers."""
_SETTING_UP = 3
"""Setting up a round counts as this many passes over the pool."""


def search(pool: Pool, start: Array, objective: Objective, work: int, seed: int) -> Array:
    """Return rows that are no worse than `start`. Like `start`, they meet the objective's limits."""
    return _Rounds(pool, start, objective, work, seed).run()


class _Rounds:
    def __init__(self, pool: Pool, start: Array, objective: Objective, work: int, seed: int) -> None:
        self._pool = pool
        self._objective = objective
        self._meter = Meter.for_pool(pool, work)
        self._seeds = count(seed)
        self._incumbent = start
        self._shortfall = objective.shortfall(pool, start)
        self._work = work

    def run(self) -> Array:
        pool = self._pool
        sweep = _LEAST_SWEEP + int(pool.members.sizes[pool.holders(self._incumbent) == pool.demands].sum())
        first = _FIRST_SWEEPS * sweep
        if first > self._meter.left:
            for length in self._lengths(self._work):
                self._swap(length, anneal=False)
            return self._incumbent
        self._swap(first // _TABU_PART, anneal=False)
        numbered = reduction.numbered(pool) if pool.coverage(self._incumbent) >= _NEARLY_ALL * pool.everything else None
        for length in self._lengths(first):
            if not self._swap(length, anneal=True):
                self._swap(length // _TABU_PART, anneal=False)
            if numbered is not None and self._goes_on:
                self._weigh(numbered, length)
        return self._incumbent

    @property
    def _goes_on(self) -> bool:
        return self._shortfall > 0 and self._meter.left > 0

    def _lengths(self, length: int) -> Iterator[int]:
        """Yield the work of each round. Annealing that is cut short is wasted, so the last round takes all the rest."""
        while self._goes_on:
            left = self._meter.left
            yield left if left < _GROWTH * length else length
            length *= _GROWTH

    def _swap(self, work: int, anneal: bool) -> bool:
        if not self._goes_on:
            return False
        return self._keep(
            swapping.search(self._pool, self._incumbent, self._objective, work, self._meter, next(self._seeds), anneal)
        )

    def _weigh(self, numbered: Pool, work: int) -> None:
        weights = weighting.first_weights(numbered)
        self._keep(
            weighting.search(numbered, self._incumbent, self._objective, weights, work, self._meter, next(self._seeds))
        )

    def _keep(self, rows: Array) -> bool:
        """Make the rows the incumbent if they are better, and tell whether they are."""
        self._meter.spend_on(self._pool, _SETTING_UP)
        shortfall = self._objective.shortfall(self._pool, rows)
        if shortfall >= self._shortfall:
            return False
        self._incumbent = rows
        self._shortfall = shortfall
        self._meter.improved()
        return True
