import re

import pytest

import maxcov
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
