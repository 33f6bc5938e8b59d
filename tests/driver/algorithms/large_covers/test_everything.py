"""Targets on inputs that are larger than the pool, against brute force and an integer program."""

import numpy as np
import pytest

import maxcov
from brute_force import Case, generator
from maxcov_transforms.batches import cores
from oracles import as_lines, as_log, assert_exact, coverage, greedy, random_sets
from seeds import each_seed
from small_pools import optimum_by_milp, pool_of


def jobs(result):
    return [job.name for job in result.stats.passes]


def towns(seed, count, reach):
    """In clusters of unlike density, each with those within reach."""
    rng = np.random.default_rng(seed)
    centres = rng.integers(12, size=count)
    spots = rng.random((12, 2))[centres] * 30 + rng.normal(size=(count, 2)) * (1 + centres[:, None] % 3) / 2
    near = np.linalg.norm(spots[:, None] - spots, axis=2) < reach
    return {str(line): set(np.flatnonzero(row).tolist()) for line, row in enumerate(near, 1)}


@each_seed(8)
def test_any_cover_against_brute_force(write, seed):
    rng = generator(seed, 100)
    holders = rng.random((11, 1500)) < rng.uniform(0.5, 0.85)
    sets = {f"s{number}": set(np.flatnonzero(row).tolist()) for number, row in enumerate(holders)}
    case = Case.random(rng, list(sets), 1500, list(sets))
    case.k = case.budget = None
    case.target = "100%"
    result = maxcov.solve(write("log", "".join(as_log(sets, seed))), memory="64K", seed=seed, **case.settings())
    assert "residual" in jobs(result) and result.sampling_rate == 1
    assert result.coverage == case.coverage(sets, set(sets) - set(case.exclude))
    assert all(pick.unique for pick in result.selected[len(case.include) :])
    case.check(result, sets, expect_optimum=False)


@pytest.mark.slow
@pytest.mark.parametrize("memory", ["64K", "400K"])
def test_towns_get_a_tight_bound_although_their_pairs_do_not_fit(write, memory):
    sets = towns(0, 1500, 1.0)
    best = round(optimum_by_milp(pool_of([sorted(each) for each in sets.values()], len(sets))))
    result = maxcov.solve(write("towns", as_lines(sets)), target="100%", memory=memory)
    assert_exact(result, sets)
    assert result.coverage == len(sets) and result.fewest_picks <= best <= len(result.ids)
    assert result.stats.peak_stored_elements < sum(map(len, sets.values())) / 2
    if memory == "400K":
        assert 0.93 * best <= result.fewest_picks and len(result.ids) <= 1.05 * best
        assert result.ids == greedy({name: each for name, each in sets.items() if name in result.ids}, len(sets))


def test_sets_without_an_alternative_need_no_search(write):
    sets = random_sets(0, 400, 10**6, 30, 60) | {"401": {-1}, "402": {-1, -2}, "403": {-2}}
    result = maxcov.solve(write("sets", as_lines(sets)), target="100%", memory="64K", format="lines")
    assert_exact(result, sets)
    assert result.universe == result.coverage == coverage(sets, sets)
    assert result.fewest_picks == len(result.ids) == 401 and result.stats.jobs <= 5


@pytest.mark.slow
def test_without_rare_elements_the_cover_is_no_worse_than_greedys(write):
    sets = random_sets(0, 1000, 600, 50, 60)
    result = maxcov.solve(write("sets", as_lines(sets)), target="100%", memory="128K", effort=0.1)
    assert_exact(result, sets)
    assert {"residual", "verify"} <= set(jobs(result)) and len(result.ids) <= len(greedy(sets, 600)) + 1


def test_the_answer_does_not_depend_on_the_cores(write, monkeypatch):
    path = write("towns", as_lines(towns(1, 2500, 0.35)))
    answers = []
    for count in (1, 3):
        monkeypatch.setattr(cores, "available", lambda count=count: count)
        result = maxcov.solve(path, target="100%", memory="400K", effort=0.05)
        answers.append((result.selected, result.fewest_picks))
    assert answers[0] == answers[1]


def test_a_share_of_the_weight_is_proven_against_all_sets(write):
    sets = towns(0, 1200, 1.0)
    people = (np.random.default_rng(0).pareto(1.2, len(sets)) * 100).astype(np.int64) + 1
    weights = dict(enumerate(people.tolist()))
    result = maxcov.solve(write("towns", as_lines(sets)), target="95%", weights=weights, memory="320K", effort=0.3)
    assert_exact(result, sets, weights)
    assert "residual" in jobs(result) and result.coverage >= 0.95 * people.sum()
    rival = maxcov.solve("towns", target="95%", weights=weights, effort=0.3)
    assert 0.8 * len(result.ids) <= result.fewest_picks <= len(rival.ids)
