"""Improve the solver's picks by swaps at the true values, and find dual prices that bound them."""

from dataclasses import replace

from maxcov.algorithms.graded import proof
from maxcov.algorithms.graded.shortlisting import Held
from maxcov.algorithms.graded.values import Valued
from maxcov.algorithms.problem import Problem
from maxcov.offline.bounds import Certificate
from maxcov.offline.graded import interchange
from maxcov.offline.greedy import Capacity
from maxcov.running.progress import Progress
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array

_WORK = 300_000_000
_WORK_FOR_A_PAIR = 3
"""The swaps get this many memory accesses for each pair on top of `_WORK`, and the bound gets as many again."""
_CACHED_ELEMENTS = 100_000
"""With more elements than this each access takes longer, so `_WORK` shrinks in proportion."""


class Refiner:
    def __init__(
        self, problem: Problem, held: Held, valued: Valued, rounded: int, decimals: int, progress: Progress
    ) -> None:
        """`rounded` is the number of elements whose amounts were rounded down."""
        self._problem = problem
        self._held = held
        self._valued = valued
        self._rounded = rounded
        self._decimals = decimals
        self._progress = progress
        self.certificates: list[Certificate] = []

    def refined(self, selections: list[Batch]) -> tuple[list[Batch], list[int | None]]:
        """Improve one selection, or one for each k of a range.

        Also return their values, where the shortlists give those exactly.
        """
        lists, problem = self._held.lists, self._problem
        work = _WORK * _CACHED_ELEMENTS // max(len(lists.rows), _CACHED_ELEMENTS) // len(selections)
        work = int((work + _WORK_FOR_A_PAIR * len(lists.amounts)) * problem.parameters.effort)
        smaller = (replace(problem, capacity=Capacity(k, problem.budget)) for k in problem.sizes[:-1])
        found = [
            self._refined(each, lists.pool.rows_of(picks.set_ids), work * problem.parameters.polish)
            for each, picks in zip([*smaller, problem], selections, strict=True)
        ]
        has_all_pairs = len(found) > 1 and self._valued.search is None and not lists.floors.any()
        return list(map(lists.pool.rows.take, found)), [lists.worth(rows) if has_all_pairs else None for rows in found]

    def _refined(self, problem: Problem, rows: Array, work: int) -> Array:
        lists = self._held.lists
        with self._progress.working("swapping at true values"):
            seed = int(problem.search_seed)
            rows = interchange.improved(lists, rows, problem.capacity, problem.goal, problem.usage, work, seed)
        if not self._valued.is_a_sample:
            with self._progress.working("pricing at true values"):
                more = (self._rounded, self._valued.search, self._decimals)
                self.certificates += proof.certificates(problem, self._held, rows, *more, work)
        return rows
