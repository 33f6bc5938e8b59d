import re
from itertools import combinations

import numpy as np
import pytest

import maxcov
from maxcov.algorithms import sampling
from maxcov_transforms.sketches.subsampling import Weighting
from oracles import as_lines, as_log, assert_exact, coverage, greedy, random_sets

LARGE = random_sets(0, 30, 150_000, 4000, 20_000)


@pytest.mark.parametrize(
    "settings", [{}, {"hash": "kwise"}, {"algorithm": "cascade-literal"}, {"algorithm": "threshold"}], ids=str
)
def test_a_union_larger_than_the_memory(write, settings):
    result = maxcov.solve(write("sets", as_lines(LARGE)), 5, memory="2M", **settings)
    assert_exact(result, LARGE)
    assert 10 * 5 / 0.1**2 / result.coverage <= result.sampling_rate < 0.3
    assert result.upper_bound >= coverage(LARGE, greedy(LARGE, 5)) <= result.coverage / 0.98
    assert result.stats.peak_stored_elements <= (2 << 20) // 12


def test_deletes_cancel_in_a_sample(write):
    result = maxcov.solve(write("log", "".join(as_log(LARGE, 1))), 4, memory="2M")
    assert_exact(result, LARGE)
    assert result.sampling_rate < 1 and result.coverage >= 0.98 * coverage(LARGE, greedy(LARGE, 4))


def test_too_little_memory_names_an_amount_that_does(write):
    path = write("sets", as_lines(LARGE))
    with pytest.raises(maxcov.InputError, match="too small") as refusal:
        maxcov.solve(path, 10, memory="100K")
    assert len(maxcov.solve(path, 10, memory=re.search(r'Give memory="(\w+)"', str(refusal.value))[1]).ids) == 10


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


def test_a_target_is_met_exactly_although_the_sample_estimates(write):
    result = maxcov.solve(write("sets", as_lines(LARGE)), target="50%", memory="3M", epsilon=0.2)
    assert_exact(result, LARGE)
    assert result.sampling_rate < 1 and result.universe_estimated and result.stop_reason == "target_reached"
    assert result.universe == pytest.approx(coverage(LARGE, LARGE), rel=0.05)
    assert result.selected[-2].covered < result.universe / 2 <= result.coverage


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
        failures += min(sampling.likely_bound(found, stride, 1, 0, odds) for stride, found in optima.items()) < best
    assert failures <= 300 / odds < lower_optima


def test_memory_grows_for_a_large_answer_unless_it_was_given(write, monkeypatch, caplog):
    monkeypatch.setattr("maxcov.settings.DEFAULT_MEMORY", "64K")
    sets = random_sets(0, 300, 10**6, 5, 20)
    path = write("sets", as_lines(sets))
    with caplog.at_level("INFO", "maxcov"):
        result = maxcov.solve(path, 200)
    assert_exact(result, sets)
    assert result.sampling_rate == 1 and "grows to" in caplog.text
    with pytest.raises(maxcov.InputError, match="too small"):
        maxcov.solve(path, 200, memory="64K")
    monkeypatch.setattr("maxcov_transforms.batches.cores.memory_bytes", lambda: 300_000)
    with pytest.raises(maxcov.InputError, match="over half"):
        maxcov.solve(path, 200)
