import math

import numpy as np
import pyarrow as pa
import pytest

import maxcov
from benchmarks import shapes
from maxcov_transforms.sketches import recovery
from oracles import as_lines, as_log, assert_exact, coverage, greedy, optimum, random_sets
from seeds import each_seed

GUARANTEE = 1 - 1 / math.e


@pytest.mark.parametrize("algorithm", ["cascade", "cascade-literal"])
@each_seed(8)
def test_guarantee_and_bound_hold_on_random_logs(write, seed, algorithm):
    sets, k = random_sets(seed, 14, 40, 1, 14), 1 + seed % 5
    log = as_log(sets, seed)
    files = [write("a.log", "".join(log[::2])), write("b.log", "".join(log[1::2]))]
    result = maxcov.solve(files, k, algorithm=algorithm, polish=False, seed=seed)
    assert_exact(result, sets)
    assert (GUARANTEE - 0.1) * optimum(sets, k) <= result.coverage <= optimum(sets, k) <= result.upper_bound


def test_without_polish_it_is_plain_greedy_with_the_simple_bound(write):
    sets = random_sets(1, 300, 500, 1, 40)
    result, picks = maxcov.solve(write("sets", as_lines(sets)), 20, polish=False), greedy(sets, 20)
    assert result.ids == picks
    prefixes = [set().union(*(sets[name] for name in picks[:length])) for length in range(21)]
    simple = min(len(done) + sum(sorted(len(each - done) for each in sets.values())[-20:]) for done in prefixes)
    assert result.upper_bound == simple


@pytest.mark.slow
@each_seed(2)
def test_each_pick_is_within_the_slack_when_the_pool_is_small(write, small_splits, seed):
    sets = random_sets(seed, 2500, 450, 5, 25)
    result = maxcov.solve(write("log", "".join(as_log(sets, seed))), 25, memory="64K", polish=False, seed=seed)
    assert_exact(result, sets)
    assert result.stats.jobs > 3 and result.stats.peak_stored_elements < 5000 and len(result.ids) == 25
    covered = set()
    for pick in result.selected:
        assert max(len(each - covered) for each in sets.values()) <= 1.1 * pick.gain
        covered |= sets[pick.id]


@pytest.mark.slow
def test_picks_that_overlap_more_than_the_pool_holds(write):
    sets = {
        name: set(range(300)) | {300 + each for each in own} for name, own in random_sets(2, 200, 200, 1, 9).items()
    }
    result = maxcov.solve(write("sets", as_lines(sets)), 30, memory="64K")
    assert_exact(result, sets)
    assert result.sampling_rate == 1 and result.stats.peak_stored_elements < 5000
    assert result.upper_bound >= coverage(sets, greedy(sets, 30)) <= result.coverage / 0.99


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"algorithm": "random-order", "shuffle": True, "memory": "8M"}])
def test_one_and_four_workers_give_the_same_answer(write, small_splits, settings):
    sets = random_sets(5, 2000, 500, 5, 25)
    path = write("input", as_lines(sets) if settings else "".join(as_log(sets, 5)))
    one, four = (maxcov.solve(path, 12, **{"memory": "64K"} | settings, beam={"direct_num_workers": n}) for n in (1, 4))
    assert one.selected == four.selected and one.upper_bound == four.upper_bound and one.stats.jobs > 3


def test_a_failed_decode_costs_jobs_and_not_correctness(write, monkeypatch):
    sets = {"1": {1, 2, 3}, "2": {3, 4, 5}, "3": {6, 7, 8}}
    ghosts = [f"{op} g{n} {n + 9} {n + 10} {n + 11}\n" for op in "+-" for n in range(20_000)]
    path = write("log", "".join([*ghosts, *(f"+ {name} {' '.join(map(str, each))}\n" for name, each in sets.items())]))
    usual, recover, seeds = maxcov.solve(path, 2, memory="64K"), recovery.recover, []

    def failing_for_two_sketches(table, salt):
        seeds.extend({salt} - set(seeds))
        return None if salt in seeds[:2] else recover(table, salt)

    monkeypatch.setattr(recovery, "recover", failing_for_two_sketches)
    unlucky = maxcov.solve(path, 2, memory="64K")
    assert unlucky.selected == usual.selected and unlucky.coverage == unlucky.upper_bound == 6
    assert unlucky.stats.jobs > usual.stats.jobs


@pytest.mark.parametrize("algorithm", ["cascade", "cascade-literal", "threshold"])
def test_k_above_the_useful_sets_returns_those(write, algorithm):
    result = maxcov.solve(write("sets", "1 2 3\n\n# note\n2 3\n4\n4 4\n"), 50, algorithm=algorithm)
    assert all(pick.gain for pick in result.selected) and result.stop_reason == "nothing_left_to_cover"
    assert (result.coverage, result.upper_bound, result.live_sets, result.k) == (4, 4, 4, 50)


@pytest.mark.parametrize("content", ["", "\n# only a note\n", "+ a 1 2\n- a 2 1\n", "+ a 1 2\n- a\n", "+ a\n"])
def test_nothing_live_is_an_empty_answer(write, content):
    result = maxcov.solve(write("input", content), 3)
    assert (result.ids, result.coverage, result.upper_bound, result.live_sets) == ([], 0, 0, 0)


@pytest.mark.slow
def test_one_line_of_five_million_elements(write):
    result = maxcov.solve(write("long", " ".join(map(str, range(5_000_000))) + "\n7 8 x\n"), 2)
    assert [(pick.id, pick.gain) for pick in result.selected] == [("1", 5_000_000), ("2", 1)]


@pytest.mark.slow
@pytest.mark.parametrize("as_a_log", [False, True])
def test_near_copies_of_the_largest_sets_do_not_crowd_out_the_rest(write, as_a_log):
    rng = np.random.default_rng(0)
    originals = [np.arange(size) + 1000 * number for number, size in enumerate(range(200, 80, -3))]
    copied = [original for number, original in enumerate(originals) for _ in range(2500 // (number + 1))]
    sets = {str(line): set(each[rng.random(len(each)) < 0.97].tolist()) for line, each in enumerate(copied, 1)}
    deleted = "".join(
        f"{op} old{line} {as_lines({0: set(range(line, line + 400))})}" for op in "+-" for line in range(99)
    )
    log = "".join(f"+ {name} {as_lines({0: elements})}" for name, elements in sets.items()) + deleted
    result = maxcov.solve(write("sets", log if as_a_log else as_lines(sets)), 20, memory="4M")
    assert_exact(result, sets)
    assert result.stats.peak_stored_elements < sum(map(len, sets.values())) / 4
    assert result.stats.jobs <= 5 and result.coverage >= 0.97 * result.upper_bound


@each_seed(2)
def test_the_bound_is_tight_on_a_crawl_full_of_near_copies(seed):
    pages, words = shapes.twins(np.random.default_rng(seed), 4000)
    result = maxcov.solve(pa.table({"page": pages, "word": words}), 50, set_column="page", element_column="word")
    assert result.coverage >= 0.96 * result.upper_bound
