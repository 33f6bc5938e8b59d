import re
from itertools import combinations

import numpy as np
import pytest

import maxcov
from brute_force import Case, generator
from maxcov.algorithms import likely_bounds
from maxcov.outputs import sentences
from maxcov_transforms.sketches.subsampling import Weighting, paper_sample_size
from oracles import as_lines, as_log, assert_exact, coverage, greedy, optimum, random_sets
from seeds import each_seed

LARGE = random_sets(0, 30, 150_000, 4000, 20_000)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings", [{}, {"hash": "kwise"}, {"algorithm": "cascade-literal"}, {"algorithm": "threshold"}], ids=str
)
def test_a_union_larger_than_the_memory(write, settings):
    result = maxcov.solve(write("sets", as_lines(LARGE)), 5, memory="2M", **settings)
    assert_exact(result, LARGE)
    assert result.sampling_rate < 0.3 and (
        "algorithm" not in settings or result.sampling_rate >= 5000 / result.coverage
    )
    assert result.upper_bound >= coverage(LARGE, greedy(LARGE, 5)) <= result.coverage / 0.98
    assert result.stats.peak_stored_elements <= (2 << 20) // 12


def test_deletes_cancel_in_a_sample(write):
    result = maxcov.solve(write("log", "".join(as_log(LARGE, 1))), 4, memory="2M")
    assert_exact(result, LARGE)
    assert result.sampling_rate < 1 and result.coverage >= 0.98 * coverage(LARGE, greedy(LARGE, 4))


@pytest.mark.slow
def test_too_little_memory_for_the_papers_rate_names_an_amount_that_does(write):
    path = write("sets", as_lines(LARGE))
    with pytest.raises(maxcov.InputError, match="too small") as refusal:
        maxcov.solve(path, 10, memory="100K", algorithm="threshold")
    enough = re.search(r'Give memory="(\w+)"', str(refusal.value))[1]
    assert len(maxcov.solve(path, 10, memory=enough, algorithm="threshold").ids) == 10


@pytest.mark.slow
def test_the_rate_is_found_in_one_step_and_the_named_memory_needs_none(write):
    path = write("sets", as_lines(LARGE))
    result = maxcov.solve(path, 10, memory="2M")
    assert [job.name for job in result.stats.passes] == ["read", "fetch", "invert", "recount"]
    assert not result.warnings
    assert f"--memory {result.memory_for_certainty} would avoid sampling" in " ".join(sentences.remarks(result))
    certain = maxcov.solve(path, 10, memory=result.memory_for_certainty)
    assert (certain.sampling_rate, certain.confidence, certain.memory_for_certainty) == (1, 1, None)


@pytest.mark.slow
def test_a_sample_that_flatters_gets_denser_if_the_memory_may_grow(write, monkeypatch):
    """Of many sets of one size, a thin sample picks those that it happens to overstate."""
    sets = random_sets(1, 1500, 20_000, 60, 60)
    path = write("sets", as_lines(sets))
    held = maxcov.solve(path, 100, memory="128K")
    assert_exact(held, sets)
    assert "overstated" in held.warnings[0]
    monkeypatch.setattr("maxcov.settings.DEFAULT_MEMORY", "128K")
    grown = maxcov.solve(path, 100)
    assert_exact(grown, sets)
    assert grown.sampling_rate > held.sampling_rate and not grown.warnings


@each_seed(6)
@pytest.mark.slow
def test_likely_bounds_hold_on_samples_far_thinner_than_the_papers(write, seed):
    sets = random_sets(seed, 12, 40_000, 3000, 12_000)
    path = write("sets", as_lines(sets))
    settings = {"memory": "64K", "epsilon": 0.02, "seed": seed}
    result = maxcov.solve(path, 4, **settings)
    assert_exact(result, sets)
    assert result.sampling_rate * result.coverage < paper_sample_size(4, 0.02) / 20
    assert optimum(sets, 4) <= result.likely_bound
    result = maxcov.solve(path, target=optimum(sets, 5), **settings)
    assert result.fewest_picks <= result.likely_fewest_picks <= 5 <= len(result.ids)


def test_sets_that_the_sample_misses_still_fill_the_answer(write):
    sets = {"1": set(range(100_000))} | {str(line): {-line, 5} for line in range(2, 7)} | {"7": {1, 2}}
    result = maxcov.solve(write("sets", as_lines(sets)), 7, memory="256K", epsilon=0.3, format="lines")
    assert_exact(result, sets)
    assert result.sampling_rate < 0.05 and result.coverage == result.upper_bound == 100_005
    assert result.stop_reason == "nothing_left_to_cover"


def test_heavy_elements_survive_the_sample(write):
    sets = LARGE | {"31": {200_001}}
    result = maxcov.solve(write("sets", as_lines(sets)), 4, memory="2M", weights={200_001: 30_000})
    assert_exact(result, sets, {200_001: 30_000})
    assert result.sampling_rate < 1 and result.ids[0] == "31"


@pytest.mark.parametrize("as_text", [as_lines, lambda sets: "".join(as_log(sets, 0))], ids=["lines", "log"])
def test_a_share_is_met_exactly_on_a_sample(write, as_text):
    result = maxcov.solve(write("sets", as_text(LARGE)), target="50%", memory="3M")
    assert_exact(result, LARGE)
    assert result.sampling_rate < 1 and not result.universe_estimated and result.stop_reason == "target_reached"
    assert result.universe == coverage(LARGE, LARGE)
    assert result.selected[-2].covered < result.universe / 2 <= result.coverage


@pytest.mark.slow
def test_a_sampled_run_has_a_likely_bound_and_any_other_its_upper_bound(write):
    path = write("sets", as_lines(LARGE))
    sampled = maxcov.solve(path, 5, memory="2M")
    whole = maxcov.solve(path, 5)
    assert whole.coverage <= sampled.likely_bound < sampled.upper_bound and sampled.confidence == 1 - 1e-9
    assert sampled.coverage > 0.85 * sampled.likely_bound and not sampled.optimal
    assert (whole.likely_bound, whole.confidence) == (whole.upper_bound, 1)


@pytest.mark.parametrize("odds", [3, 10])
def test_the_likely_bound_fails_no_more_often_than_stated(odds):
    """For a stride that is chosen after the fact, as the one whose sample has the lowest optimum."""
    rng = np.random.default_rng(0)
    sets = rng.random((6, 600)) < 0.3
    unions = np.array([sets[list(pair)].any(axis=0) for pair in combinations(range(6), 2)])
    best = unions.sum(axis=1).max()
    failures = 0
    lower_optima = 0
    for seed in range(300):
        optima = {
            stride: int((unions @ Weighting(stride=stride, seed=seed).values(np.arange(600, dtype=np.uint64))).max())
            for stride in (2, 3, 5, 8)
        }
        lower_optima += min(optima.values()) < best
        failures += (
            min(likely_bounds.of_whole(found, stride, 1, 0, failure_odds=odds) for stride, found in optima.items())
            < best
        )
    assert failures <= 300 / odds < lower_optima


def test_memory_grows_where_a_sample_cannot_serve_unless_it_was_given(write, monkeypatch, caplog):
    monkeypatch.setattr("maxcov.settings.DEFAULT_MEMORY", "64K")
    sets = random_sets(0, 300, 2000, 5, 20)
    path = write("sets", as_lines(sets))
    with caplog.at_level("INFO", "maxcov"):
        result = maxcov.solve(path, 200, exact=True)
    assert_exact(result, sets)
    assert result.sampling_rate == 1 and "grows to" in caplog.text
    assert maxcov.solve(path, 200, exact=True, memory="64K").sampling_rate < 1
    monkeypatch.setattr("maxcov_transforms.batches.cores.memory_bytes", lambda: 300_000)
    assert maxcov.solve(path, 200, exact=True).sampling_rate < 1
    with pytest.raises(maxcov.InputError, match="over half"):
        maxcov.solve(path, 200, algorithm="threshold")


@each_seed(6)
def test_any_problem_on_a_sample_against_brute_force(write, seed):
    rng = generator(seed, 21)
    sets = random_sets(seed, 8, 6000, 500, 2000) | {"9": {6001}, "10": {6001, 6002}}
    case = Case.random(rng, list(sets), 6000, list(sets))
    result = maxcov.solve(write("log", "".join(as_log(sets, seed))), memory="64K", seed=seed, **case.settings())
    case.check(result, sets, expect_optimum=False)
