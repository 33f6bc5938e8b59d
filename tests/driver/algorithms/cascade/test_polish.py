"""The bound, the polish and the exact search, against brute force."""

import subprocess
import sys

import numpy as np
import pytest

import maxcov
from maxcov.offline import exact
from oracles import as_lines, as_log, assert_exact, coverage, greedy, optimum, random_sets
from seeds import each_seed
from small_pools import optimum_by_milp, uniform_pool

SHAPES = {
    "all in the pool": ((13, 40, 1, 14), 5, {}),
    "most outside the pool": ((150, 110, 25, 45), 2, {"memory": "64K"}),
    "subsampled": ((14, 2500, 300, 900), 3, {"memory": "64K", "epsilon": 0.5}),
}


@pytest.mark.parametrize("shape", SHAPES)
@each_seed(16)
def test_no_bound_is_below_the_optimum_and_no_optimal_is_false(write, shape, seed):
    sizes, k, settings = SHAPES[shape]
    rng, sets = np.random.default_rng(seed), random_sets(seed, *sizes)
    weights = {int(each): int(rng.integers(0, 9)) for each in rng.choice(sizes[1], 30)} if seed & 1 else None
    include = ["3"] * bool(seed & 2)
    exclude = [name for name in greedy(sets, 2) if name != "3"] * bool(seed & 4)
    mode = [{}, {"exact": True}, {"polish": False}][seed % 3]
    k += len(include)
    path = write("log", "".join(as_log(sets, seed)))
    result = maxcov.solve(path, k, weights=weights, include=include, exclude=exclude, seed=seed, **settings, **mode)
    best = optimum(sets, k, weights, 1, include, exclude)
    assert_exact(result, sets, weights)
    assert result.ids[: len(include)] == include and not set(result.ids) & set(exclude)
    assert 0.8 * best <= result.coverage <= best <= result.upper_bound
    assert result.optimal == (result.coverage == result.upper_bound)
    assert (result.sampling_rate < 1) == (shape == "subsampled")
    if shape == "all in the pool" and "polish" not in mode:
        assert result.optimal


@pytest.mark.parametrize("shape", SHAPES)
@each_seed(8)
def test_no_fewer_sets_reach_a_target_than_is_claimed(write, shape, seed):
    sizes, k, settings = SHAPES[shape]
    sets, include = random_sets(seed, *sizes), ["3"] * (seed & 1)
    target = optimum(sets, k + len(include), include=include)
    mode = [{}, {"exact": True}, {"polish": False}][seed % 3]
    result = maxcov.solve(write("log", "".join(as_log(sets, seed))), target=target, include=include, **settings, **mode)
    fewest = next(count for count in range(1, 9) if optimum(sets, count, include=include) >= target)
    assert_exact(result, sets)
    assert result.coverage >= target and result.fewest_picks <= fewest <= len(result.ids)
    if shape == "all in the pool" and "polish" not in mode:
        assert result.fewest_picks == len(result.ids)


def test_a_tiny_input_gets_the_optimum_where_greedy_fails():
    sets = {"bait": {1, 2, 3, 4, 5}, "left": {1, 2, 3, 6}, "right": {4, 5, 7, 8}}
    assert maxcov.solve(sets, 2, polish=False).coverage == 7
    result = maxcov.solve(sets, 2)
    assert sorted(result.ids) == ["left", "right"] and result.optimal


def test_swaps_beat_greedy_and_the_picks_are_in_greedy_order(write):
    sets = random_sets(3, 600, 300, 8, 14)
    path = write("sets", as_lines(sets))
    result, plain = maxcov.solve(path, 20), maxcov.solve(path, 20, polish=False)
    assert_exact(result, sets)
    assert result.coverage > plain.coverage and result.upper_bound <= plain.upper_bound
    assert result.ids == greedy({name: each for name, each in sets.items() if name in result.ids}, 20)


@pytest.mark.parametrize("seed", [2, 3])
def test_highs_proves_the_optimum(monkeypatch, seed):
    monkeypatch.setattr(exact, "TINY_SETS", 0)
    sets = random_sets(seed, 22, 45, 8, 14)
    assert not maxcov.solve(sets, 4).optimal
    result = maxcov.solve(sets, 4, exact=True)
    assert result.optimal and result.coverage == optimum(sets, 4)


def test_a_search_that_runs_out_of_time_claims_nothing():
    sets = random_sets(0, 1500, 400, 15, 20)
    result = maxcov.solve(sets, 12, exact=True, time_limit=0.05)
    assert not result.optimal and result.upper_bound > result.coverage >= coverage(sets, greedy(sets, 12))


@pytest.mark.slow
def test_as_many_picks_as_a_full_target_takes_cover_everything():
    sets = random_sets(1, 400, 150, 3, 9)
    cover = maxcov.solve(sets, target="100%")
    assert len(cover.ids) < len(maxcov.solve(sets, target="100%", polish=False).ids)
    assert maxcov.solve(sets, len(cover.ids)).coverage == cover.coverage


@pytest.mark.slow
def test_the_duals_prove_nearly_the_cost_of_a_cover(write):
    pool = uniform_pool(0, 400, 80, 5, highest_cost=100)
    sets = {str(row): set(pool.sets[row].tolist()) for row in range(len(pool))}
    result = maxcov.solve(sets, target="100%", costs=dict(zip(sets, pool.costs.tolist(), strict=True)))
    assert 0.99 * optimum_by_milp(pool, whole=False) <= result.least_cost <= result.cost == round(optimum_by_milp(pool))


@pytest.mark.slow
def test_more_effort_fetches_the_sets_that_the_duals_favour(write):
    sets = random_sets(2, 6_000, 120, 3, 9)
    rng = np.random.default_rng(0)
    costs = {name: int(len(each) * rng.uniform(100, 150)) for name, each in sets.items()}
    path = write("sets", as_lines(sets))
    plain = maxcov.solve(path, target="100%", costs=costs, memory="256K")
    harder = maxcov.solve(path, target="100%", costs=costs, memory="256K", effort=2)
    assert_exact(harder, sets)
    assert harder.coverage == plain.coverage
    assert plain.least_cost < harder.least_cost <= harder.cost < plain.cost


@pytest.mark.slow
def test_a_tiny_input_loads_no_heuristic():
    program = """
import maxcov
from maxcov.offline.search import lagrangian, swapping, weighting
sets = {"bait": {1, 2, 3, 4, 5}, "left": {1, 2, 3, 6}, "right": {4, 5, 7, 8}, "rest": {6, 7}}
assert maxcov.solve(sets, 2).optimal and len(maxcov.solve(sets, target="100%").ids) == 2
assert not (lagrangian._climb.signatures or swapping._advance.signatures or weighting._advance.signatures)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
