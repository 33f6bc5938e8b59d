import gzip
from itertools import combinations

import numpy as np
import pytest

import maxcov
from brute_force import Case, generator
from maxcov.algorithms import likely_bounds
from maxcov.inputs.packing import shuffle_plan
from maxcov_transforms.sketches.subsampling import Weighting, Weights
from oracles import as_lines, as_log, assert_exact, coverage, greedy, like_texts, optimum, random_sets
from seeds import each_seed


def jobs(result):
    return [job.name for job in result.stats.passes]


TEXTS = like_texts(0, 600, 8000, 10, 80)


@pytest.mark.slow
def test_a_share_turns_the_input_once_and_samples_only_what_is_shared(write, small_splits):
    result = maxcov.solve(write("sets", as_lines(TEXTS)), target="80%", memory="512K", effort=0.05)
    assert_exact(result, TEXTS)
    assert jobs(result)[:7] == ["read", "invert", "condense", "gather", "fetch", "invert", "recount"]
    assert set(jobs(result)[7:]) <= {"recount"} and not result.warnings
    assert result.universe == coverage(TEXTS, TEXTS) and result.selected[-2].covered < 0.8 * result.universe
    whole = maxcov.solve("sets", target="80%", effort=0.05)
    assert result.sampling_rate < 1 and result.likely_fewest_picks <= len(whole.ids) >= 0.99 * len(result.ids)
    assert result.likely_fewest_picks >= 0.95 * len(result.ids)


def test_a_budget_finds_its_rate_in_one_step(write):
    costs = {name: len(elements) + int(name) % 7 for name, elements in TEXTS.items()}
    result = maxcov.solve(write("sets", as_lines(TEXTS)), costs=costs, budget=40_000, memory="512K", effort=0.05)
    assert_exact(result, TEXTS)
    assert jobs(result) == ["read", "survey", "invert", "condense", "gather", "fetch", "recount"]
    whole = maxcov.solve("sets", costs=costs, budget=40_000, effort=0.05)
    assert result.cost <= 40_000 and 0.98 * whole.coverage <= result.coverage and whole.coverage <= result.likely_bound


def test_few_picks_turn_only_themselves(write):
    result = maxcov.solve(write("sets", as_lines(like_texts(1, 20, 8000, 500, 900))), 5, memory="512K")
    assert result.sampling_rate < 1 and jobs(result) == ["read", "fetch", "invert", "recount"]


def test_if_the_shared_elements_fit_the_bound_is_certain(write):
    sets = like_texts(2, 12, 200, 60, 120)
    result = maxcov.solve(write("sets", as_lines(sets)), 9, memory="64K")
    assert_exact(result, sets)
    assert "gather" in jobs(result) and result.coverage > 64 * 1024 // 120
    assert (result.sampling_rate, result.optimal, result.coverage) == (1, True, optimum(sets, 9))


@each_seed(8)
def test_any_problem_on_a_condensed_input_against_brute_force(write, small_splits, seed):
    rng = generator(seed, 33)
    sets = like_texts(seed, 10, *((1200, 480, 600) if seed % 2 else (300, 150, 280)))
    case = Case.random(rng, list(sets), max(map(max, sets.values())) + 1, list(sets))
    text = "".join(as_log(sets, seed)) if seed % 3 else as_lines(sets)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("maxcov.algorithms.sampling._LEAST_FOR_A_PICK", 10**6)  # So few picks would not ask for it.
        result = maxcov.solve(write("sets", text), memory="64K", seed=seed, **case.settings())
    case.check(result, sets, expect_optimum=False)


def test_weights_of_many_digits_stay_exact(write, small_splits):
    sets = like_texts(3, 11, 100, 30, 60)
    rng = np.random.default_rng(3)
    weights = {element: int(rng.integers(10**12)) >> int(rng.integers(42)) for element in set.union(*sets.values())}
    result = maxcov.solve(write("sets", as_lines(sets)), 9, memory="64K", weights=weights)
    assert_exact(result, sets, weights)
    assert "gather" in jobs(result) and result.coverage == result.upper_bound == optimum(sets, 9, weights)


@pytest.mark.slow
def test_the_answer_does_not_depend_on_shards_or_merges(write, small_splits, monkeypatch):
    settings = {"k": 300, "memory": "256K", "effort": 0.05}
    text = as_lines(TEXTS)
    one_split = maxcov.solve(write("sets.gz", gzip.compress(text.encode())), **settings)
    monkeypatch.setattr(shuffle_plan, "MOST_RUNS_LOCAL", 6)
    merged = maxcov.solve(write("sets", text), **settings)
    assert "gather" in jobs(one_split) and jobs(merged).count("merge") >= 2 and merged.sampling_rate < 1
    assert (merged.ids, merged.likely_bound) == (one_split.ids, one_split.likely_bound)
    assert merged.coverage >= 0.99 * coverage(TEXTS, greedy(TEXTS, 300))


@pytest.mark.slow
def test_a_large_cover_does_not_depend_on_merges(write, small_splits, monkeypatch):
    path = write("sets", as_lines(random_sets(5, 1500, 3000, 10, 40)))
    settings = {"target": "100%", "memory": "256K", "effort": 0.02}
    plain = maxcov.solve(path, **settings)
    monkeypatch.setattr(shuffle_plan, "MOST_RUNS_LOCAL", 5)
    merged = maxcov.solve(path, **settings)
    assert jobs(plain).count("residual") > 2 and jobs(plain).count("invert") == 1 and "merge" in jobs(merged)
    assert (merged.ids, merged.fewest_picks) == (plain.ids, plain.fewest_picks)


def test_an_empty_set_that_is_included_outlasts_the_shuffle_of_a_log(write, small_splits):
    sets = like_texts(2, 12, 200, 60, 120)
    result = maxcov.solve(write("log", "".join(as_log(sets, 0)) + "+ none\n"), 10, include=["none"], memory="64K")
    assert_exact(result, sets | {"none": set()})
    assert {"shuffle", "gather"} <= set(jobs(result))
    assert result.ids[0] == "none" and result.coverage == optimum(sets, 9)


def test_sets_that_share_nothing(write, small_splits):
    sets = {str(line): set(range(100 * line, 100 * line + 20 + line % 50)) for line in range(1, 91)}
    result = maxcov.solve(write("sets", as_lines(sets)), 60, memory="64K")
    assert_exact(result, sets)
    assert "gather" in jobs(result) and result.optimal


def test_sets_that_share_everything_are_not_gathered(write):
    sets = random_sets(4, 300, 1500, 40, 60)
    result = maxcov.solve(write("sets", as_lines(sets)), target="90%", memory="64K", effort=0.05)
    assert_exact(result, sets)
    assert "condense" in jobs(result) and "gather" not in jobs(result)


@pytest.mark.slow
def test_near_a_full_cover_the_last_picks_are_chosen_on_all_elements(write, monkeypatch):
    monkeypatch.setattr("maxcov.settings.DEFAULT_MEMORY", "1M")
    sets = random_sets(6, 3000, 12_000, 15, 25)
    result = maxcov.solve(write("sets", as_lines(sets)), 1200, effort=0.05)
    assert_exact(result, sets)
    assert result.sampling_rate < 1 and not result.warnings and "residual" in jobs(result)
    assert result.coverage >= 0.99 * maxcov.solve("sets", 1200, polish=False, memory="256M").coverage


def test_a_rerun_finds_every_job_and_other_picks_do_not(write, small_splits):
    settings = {"memory": "512K", "effort": 0.05, "work_dir": "work"}
    first = maxcov.solve(write("sets", as_lines(TEXTS)), target="80%", **settings)
    again = maxcov.solve("sets", target="80%", **settings)
    assert again.ids == first.ids and again.stats.jobs == 0
    twins = {"1": {0, 1, 2}, "2": {1, 2, 3}, "3": {4, 5, 6}}
    as_sets = {"format": "lines", "work_dir": "work"}
    write("twins", as_lines(twins))
    assert [maxcov.evaluate("twins", ids, **as_sets).coverage for ids in (["1", "2"], ["1", "3"])] == [4, 6]


@pytest.mark.slow
def test_a_store_merges_its_runs_and_gives_the_same_answer(write, s3, small_splits, monkeypatch):
    monkeypatch.setattr(shuffle_plan, "MOST_RUNS_REMOTE", 4)
    path = write("sets", as_lines(like_texts(0, 100, 1300, 10, 80)))
    settings = {"target": "80%", "memory": "128K", "effort": 0.05}
    stored = maxcov.solve(path, work_dir=s3.url("work"), **settings)
    assert {"merge", "gather"} <= set(jobs(stored)) and stored.ids == maxcov.solve(path, **settings).ids


def test_the_questions_see_the_real_elements(write):
    path = write("log", "".join(as_log(TEXTS, 0)))
    result = maxcov.solve(path, 200, memory="256K", effort=0.05, output_elements="elements.csv")
    assert_exact(result, TEXTS)
    with open("elements.csv") as table:
        covered = {int(row[0]) for row in (line.split(",") for line in list(table)[1:]) if row[1] != "0"}
    assert "gather" in jobs(result) and covered == set.union(*(TEXTS[name] for name in result.ids))


@pytest.mark.parametrize("odds", [3, 10])
def test_heavy_elements_need_no_margin(odds):
    rng = np.random.default_rng(0)
    sets = np.hstack([rng.random((6, 600)) < 0.3, np.eye(6, dtype=np.bool_)])
    keys = np.arange(606, dtype=np.uint64)
    weights = Weights(keys[600:], np.full(6, 10_000))
    unions = np.array([sets[list(pair)].any(axis=0) for pair in combinations(range(6), 2)])
    best = (unions @ weights.of(keys)).max()
    optima = [int((unions @ Weighting(weights, 5, seed).values(keys)).max()) for seed in range(300)]
    bounds = np.array([likely_bounds.of_whole(found, 5, 1, 0, 600, odds) for found in optima])
    assert (bounds < best).sum() <= 300 / odds / 40 < (np.array(optima) < best).sum()
    assert bounds[0] - optima[0] < (likely_bounds.of_whole(optima[0], 5, 1, 0, failure_odds=odds) - optima[0]) / 5
