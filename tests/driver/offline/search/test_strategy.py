import numpy as np
import pytest

from maxcov.offline import greedy
from maxcov.offline.greedy import NO_LIMIT, Capacity
from maxcov.offline.search import least_cost, most_coverage, most_of_a_cover
from small_pools import (
    Selections,
    lagrangian_bound,
    optimum_by_milp,
    planted_pool,
    pool_of,
    random_capacity,
    random_pool,
    renumbered,
    uniform_pool,
)

NOTHING = np.zeros(0, np.int64)
WORK = 3 * 10**9
"""Small pools get a small part of it."""


def cheapest_cover(pool, work):
    return least_cost(pool, np.arange(len(pool)), pool.everything, NO_LIMIT, 0, work, 0)


def test_most_coverage_is_feasible_needs_every_row_and_is_nearly_always_the_best():
    missed = 0
    for seed in range(300):
        pool = random_pool(seed)
        every = Selections(pool)
        capacity = random_capacity(pool, seed)
        rows = most_coverage(pool, NOTHING, capacity, NO_LIMIT, WORK, seed)
        number = every.number(rows)
        assert every.within(capacity)[number], seed
        assert all(every.coverages[number - (1 << row)] < every.coverages[number] for row in rows), seed
        missed += every.coverages[number] < every.coverages[every.within(capacity)].max()
    assert missed <= 3


def test_least_cost_is_feasible_needs_every_row_and_is_nearly_always_the_best():
    missed = 0
    for seed in range(300):
        pool = random_pool(seed)
        every = Selections(pool)
        goal, most_picks, feasible, start = every.random_goal(seed)
        rows, duals, least = least_cost(pool, start, goal, most_picks, 0, WORK, seed)
        number = every.number(rows)
        assert feasible[number], seed
        assert not any(feasible[number - (1 << row)] for row in rows), seed
        assert least <= every.costs[feasible].min(), seed
        if duals is not None:
            assert lagrangian_bound(pool, duals) <= every.costs[feasible].min() * (1 + 1e-9) + 1e-3, seed
        missed += every.costs[number] > every.costs[feasible].min()
    assert missed <= 3


def test_a_cover_that_fits_is_found_and_one_that_does_not_is_cut_to_fit():
    for seed in range(200):
        pool = random_pool(seed)
        every = Selections(pool)
        capacity = random_capacity(pool, seed)
        number = every.number(most_of_a_cover(pool, capacity, WORK, seed))
        assert every.within(capacity)[number], seed
        if NO_LIMIT in (capacity.picks, capacity.budget):
            can_cover = every.coverages[every.within(capacity)].max() == pool.everything
            assert (every.coverages[number] == pool.everything) == can_cover, seed


@pytest.mark.parametrize(("highest_cost", "depth"), [(1, 1), (100, 1), (100, 3)])
def test_a_cover_costs_what_an_integer_program_proves_and_its_duals_are_nearly_the_best(highest_cost, depth):
    pool = uniform_pool(0, 200, 50, 5, highest_cost, depth)
    rows, duals, _ = cheapest_cover(pool, WORK)
    assert pool.coverage(rows) == pool.everything
    assert pool.costs[rows].sum() == round(optimum_by_milp(pool))
    assert lagrangian_bound(pool, duals) >= 0.995 * optimum_by_milp(pool, whole=False)


def test_a_hidden_partition_is_found_with_a_target_and_with_as_many_picks():
    pool = planted_pool(0, parts=300, size=6, decoys=1_500)
    assert greedy.extend(pool, NOTHING, Capacity(300)).value < 0.95 * pool.everything
    assert len(cheapest_cover(pool, WORK).rows) == 300
    assert pool.coverage(most_of_a_cover(pool, Capacity(300), WORK, 0)) == pool.everything


def test_squares_on_a_grid_are_moved_until_they_tile_it():
    cells = np.arange(24 * 24).reshape(24, 24)
    squares = [cells[top : top + 4, left : left + 4].ravel() for top in range(21) for left in range(21)]
    pool = pool_of([squares[at] for at in np.random.default_rng(0).permutation(len(squares))], cells.size)
    draft = greedy.extend(pool, NOTHING, Capacity(34))
    assert draft.value < 32 * 16
    assert pool.coverage(most_coverage(pool, draft.rows, Capacity(34), 34 * 16, WORK, 0)) == 34 * 16


@pytest.mark.parametrize("work", [0, 10**6, 10**8])
def test_no_answer_depends_on_how_the_elements_are_numbered(work):
    def answers(pool):
        everything = np.arange(len(pool))
        return [
            most_coverage(pool, NOTHING, Capacity(30), NO_LIMIT, work, 0).tolist(),
            most_coverage(pool, NOTHING, Capacity(budget=60), NO_LIMIT, work, 0).tolist(),
            least_cost(pool, everything, pool.everything - 5, NO_LIMIT, 0, work, 0).rows.tolist(),
            cheapest_cover(pool, work).rows.tolist(),
        ]

    pool = uniform_pool(1, 2_000, 500, 12, highest_cost=3)
    assert answers(pool) == answers(renumbered(pool, 0))
