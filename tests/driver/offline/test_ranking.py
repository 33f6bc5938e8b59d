"""Branching from no threshold at all, so that no heuristic can hide a selection that it misses."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from maxcov.offline import greedy, ranking
from maxcov.offline.greedy import NO_LIMIT, Capacity
from maxcov.offline.pool import Pool
from maxcov.offline.ranking import RankingProblem
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.sketches.quotas.limits import Quotas

ROWS = 8


def lists(marks):
    return Ragged.from_sizes(marks.sum(axis=1), marks.nonzero()[1].astype(np.int32))


def random_question(rng):
    elements = int(rng.choice([6, 70]))
    values = rng.integers(1, rng.choice([2, 9]), elements)
    costs = rng.integers(0, 6, ROWS) if rng.random() < 0.5 else None
    pool = Pool.of(
        lists(rng.random((ROWS, elements)) < 0.3), values, costs, rng.integers(1, rng.choice([2, 4]), elements)
    )
    groups = lists(rng.random((ROWS, 3)) < rng.choice([0, 0.4]))
    needs = rng.integers(-1, 2, 3) * bool(len(groups.values))
    quotas = Quotas.counting(groups, needs, needs.clip(0) + rng.integers(0, 4, 3))
    picks, budget = (int(rng.integers(most)) if rng.random() < 0.6 else NO_LIMIT for most in (6, 14))
    return replace(pool, groups=quotas), Capacity(picks, budget)


@pytest.mark.parametrize("seed", range(6))
def test_it_finds_the_best_of_all_selections(seed):
    rng = np.random.default_rng(seed)
    everything = [rows for count in range(ROWS + 1) for rows in combinations(range(ROWS), count)]
    for _ in range(40):
        pool, capacity = random_question(rng)
        worths = pool.totals(pool.values)
        allowed = {
            frozenset(rows): array
            for rows in everything
            if greedy.allows(pool, capacity, array := np.array(rows, np.int64))
        }
        goal = int(rng.integers(pool.everything + 1)) if rng.random() < 0.5 else None
        if goal is None:
            listed = [rows for rows in allowed if not any(rows | {row} in allowed for row in {*range(ROWS)} - rows)]
        else:
            reaching = {rows for rows in allowed if pool.coverage(allowed[rows]) >= goal}
            listed = [rows for rows in reaching if not any(rows - {row} in reaching for row in rows)]
        scores = {rows: pool.coverage(allowed[rows]) if goal is None else -pool.cost(allowed[rows]) for rows in listed}
        merits = {rows: (scores[rows], worths[allowed[rows]].sum()) for rows in listed}
        top = int(rng.choice([1, 4, 300]))
        marks, finished = ranking.search(pool, worths, RankingProblem(capacity, goal, top), 10**9)
        found = {frozenset(np.flatnonzero(each).tolist()) for each in marks}
        assert finished and len(found) == len(marks)
        assert sorted(map(merits.__getitem__, found)) == sorted(merits.values())[-top:]
