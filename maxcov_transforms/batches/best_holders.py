"""This module finds the pick that gives each element its highest score. A tie goes to the earlier pick."""

import numpy as np

from maxcov_transforms.batches.kernel import Array, kernel

_NO_RANK = np.iinfo(np.int32).max


class BestHolders:
    """Elements are numbered from 0, and picks are identified by their ranks. Pairs may come in any order."""

    def __init__(self) -> None:
        self._ranks = np.zeros(0, np.int32)
        self._scores = np.zeros(0)

    def add(self, numbers: Array, ranks: Array, scores: Array) -> None:
        self._reserve(int(numbers.max(initial=-1)) + 1)
        _keep_best(numbers, ranks.astype(np.int32, copy=False), scores, self._ranks, self._scores)

    def of_first(self, count: int) -> tuple[Array, Array]:
        """Return the best rank and score of the first `count` elements.

        An element without pairs has a rank above all others, and a score of minus infinity.
        """
        self._reserve(count)
        return self._ranks[:count], self._scores[:count]

    def _reserve(self, count: int) -> None:
        if count > len(self._ranks):
            more = (0, max(count - len(self._ranks), len(self._ranks) // 2))
            self._ranks = np.pad(self._ranks, more, constant_values=_NO_RANK)
            self._scores = np.pad(self._scores, more, constant_values=-np.inf)


@kernel
def _keep_best(numbers: Array, ranks: Array, scores: Array, best_ranks: Array, best_scores: Array) -> None:
    for pair, number in enumerate(numbers):
        if scores[pair] > best_scores[number] or (
            scores[pair] == best_scores[number] and ranks[pair] < best_ranks[number]
        ):
            best_ranks[number] = ranks[pair]
            best_scores[number] = scores[pair]
