"""This module finds the optimum of a pool, by a small branch and bound of our own or by HiGHS.

Both start from feasible rows and return rows that are no worse, together with a proven bound or None. Without a `goal`
they maximise coverage, and return an upper bound on it. With a goal they minimise the cost of reaching it, and return a
lower bound on that cost.
"""

from importlib.util import find_spec

import numpy as np

from maxcov.offline import highs, ranking
from maxcov.offline.greedy import NO_LIMIT, Capacity, allows
from maxcov.offline.pool import Pool
from maxcov.offline.ranking import Merit, RankingProblem, score_of
from maxcov.offline.search.pruning import pruned
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.wording import option

TINY_SETS = 64
TINY_ENTRIES = 20_000
_ALWAYS_SOLVED = 20
"""A pool with at most this many rows has few enough selections to be searched to the end."""
_WORK = 200_000_000


def is_always_solved(pool: Pool) -> bool:
    """Tell whether `by_search` is sure to finish soon, so that no heuristic has to run first."""
    return len(pool) <= _ALWAYS_SOLVED and len(pool.sets.values) <= TINY_ENTRIES


def require_highs() -> None:
    if find_spec("highspy") is None:
        raise InputError(f"{option('exact')} needs the HiGHS solver. Install it with `pip install highspy`.")


def by_search(pool: Pool, start: Array, capacity: Capacity, goal: int | None = None) -> tuple[Array, int | None]:
    """Run branch and bound for a limited amount of work. If it finishes, the bound is the optimum."""
    problem = RankingProblem(capacity, goal, threshold=Merit(score_of(pool, start, goal)))
    work = NO_LIMIT if len(pool) <= _ALWAYS_SOLVED else _WORK
    marks, finished = ranking.search(pool, np.zeros(len(pool), np.int64), problem, work)
    rows = pruned(pool, np.flatnonzero(marks[0]), goal) if len(marks) else start
    return rows, abs(score_of(pool, rows, goal)) if finished else None


def by_highs(
    pool: Pool, start: Array, seconds: float, capacity: Capacity, goal: int | None = None
) -> tuple[Array, int | None]:
    """Solve with HiGHS and recount its answer in integers. A bound that the rows refute is dropped."""
    if not len(pool.sets.values):
        return (start[:0], 0) if pool.groups is None else (start, None)
    found, bound = highs.solve(pool, start, capacity, goal, seconds)
    is_better = pool.coverage(found) >= (goal or 0) and score_of(pool, found, goal) > score_of(pool, start, goal)
    rows = found if is_better and allows(pool, capacity, found) else start
    if bound is None:
        return rows, None
    refuted = bound < pool.coverage(rows) if goal is None else bound > pool.cost(rows)
    return rows, None if refuted else bound
