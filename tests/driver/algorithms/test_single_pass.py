import gzip
import json
import re
import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest

import maxcov
from maxcov.inputs.memory.sets import batches_of
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.hashing import salt
from maxcov_transforms.streams.guess import Plan
from maxcov_transforms.streams.random_order import Windows, group_ends
from oracles import as_lines, assert_exact, coverage, greedy, optimum, random_sets

BOTH = pytest.mark.parametrize("algorithm", ["random-order", "salsa"])


def algorithm_2(sets, plan, guess):
    """Written straight from the pseudocode, with the departures that docs/paper.md lists."""
    groups = [range(start, stop) for start, stop in zip([0, *group_ends(plan)], group_ends(plan), strict=False)]
    rng, picks, covered, reserve = np.random.default_rng(salt(plan.seed, "top-up")), [], set(), set()

    def sequence(subset):
        chosen, union = [], set(covered)
        for group in subset:
            best = max(sorted(reserve | set(groups[group])), key=lambda each: len(sets[each] - union), default=None)
            if best is not None and sets[best] - union:
                chosen.append(best)
                union |= sets[best]
        return chosen, len(union)

    def take(each):
        picks.append(each)
        covered.update(sets[each])

    for start in range(0, len(groups), plan.alpha * plan.beta):
        window = range(start, min(start + plan.alpha * plan.beta, len(groups)))
        sequences = list(map(sequence, combinations(window, min(plan.alpha, plan.k - len(picks), len(window)))))
        for each in max(sequences, key=lambda found: found[1])[0]:
            take(each)
        reserve.update(*(chosen for chosen, _ in sequences))
        while len(picks) < plan.k and (
            large := [s for s in sorted(reserve) if len(sets[s] - covered) >= guess / plan.k]
        ):
            take(large[rng.integers(len(large))])
    while len(picks) < plan.k and any(sets[each] - covered for each in reserve):
        take(max(sorted(reserve), key=lambda each: len(sets[each] - covered)))
    return picks


@pytest.mark.parametrize(("alpha", "beta"), [(1, 1), (1, 3), (2, 2), (2, 4), (3, 2)])
@pytest.mark.parametrize("seed", range(8))
def test_algorithm_2_equals_its_transcription(alpha, beta, seed):
    sets = list(random_sets(seed, 10 + 20 * seed, 90, 1, 16).values())
    plan, guess = Plan("random-order", 7, len(sets), 0.1, seed, alpha, beta, 10**6), [40, 80, 400][seed % 3]
    (stream,), run = batches_of(sets), Windows(plan, guess, 1)
    for rows in np.array_split(np.arange(len(sets)), 1 + seed):
        run.feed(stream.take(rows), int(rows[0]))
    run.finish()
    assert Batch.concat(run.picks).places.tolist() == algorithm_2(sets, plan, guess)


class ReadOnce:
    def __init__(self, items):
        self._items, self._ended = iter(items), False

    def __iter__(self):
        assert not self._ended, "read twice"
        return self

    def __next__(self):
        self._ended = True
        return next(self._items)


@BOTH
def test_an_iterator_is_read_once(algorithm):
    sets = random_sets(0, 400, 600, 1, 40)
    result = maxcov.solve(ReadOnce(sets.items()), 10, algorithm=algorithm, sets=400)
    assert_exact(result, sets)
    assert result.stats.jobs == 0 and not result.estimated and not result.warnings
    assert result.upper_bound >= coverage(sets, greedy(sets, 10)) <= result.coverage / 0.8


@BOTH
def test_only_a_subsampled_stream_gives_estimates(write, monkeypatch, algorithm):
    monkeypatch.setattr("maxcov.inputs.memory.sets._BATCH_ENTRIES", 20_000)
    sets = random_sets(1, 10, 90_000, 50, 200) | {
        f"1{n}": s for n, s in random_sets(2, 30, 90_000, 5000, 15_000).items()
    }
    settings = {"algorithm": algorithm, "memory": "2M", "epsilon": 0.25}
    streamed = maxcov.solve(iter(sets.items()), 4, sets=len(sets), **settings)
    assert streamed.estimated and not streamed.optimal and streamed.sampling_rate < 1
    assert streamed.coverage == pytest.approx(coverage(sets, streamed.ids), rel=0.15)
    stored = maxcov.solve(sets, 4, shuffle=True, **settings)
    assert_exact(stored, sets)
    assert not stored.estimated and stored.sampling_rate < 1
    assert min(stored.coverage, coverage(sets, streamed.ids)) > 0.75 * coverage(sets, greedy(sets, 4))


@BOTH
def test_a_stream_of_quite_another_length_is_refused(algorithm):
    sets = [[number] for number in range(40)]
    for announced in (2, 400):
        with pytest.raises(maxcov.InputError, match="Give sets=40, or shuffle=True"):
            maxcov.solve(iter(sets), 3, algorithm=algorithm, sets=announced)
    for settings in ({"sets": 40}, {"sets": 42}, {"shuffle": True}):
        assert maxcov.solve(iter(sets), 3, algorithm=algorithm, **settings).coverage == 3


def test_standard_input_gives_the_answer_of_the_file(write):
    text = "# note\n" + as_lines(random_sets(2, 300, 500, 3, 30))
    flags = ["-k", "7", "--json", "--algorithm", "random-order", "--sets", "300"]
    run = subprocess.run(
        [sys.executable, "-m", "maxcov", "solve", "-", *flags],
        input=gzip.compress(text.encode()),
        capture_output=True,
        check=True,
    )
    from_file = maxcov.solve(write("sets", text), 7, algorithm="random-order")
    assert [pick["id"] for pick in json.loads(run.stdout)["selected"]] == from_file.ids


@BOTH
def test_sorted_input_gets_a_warning_unless_it_is_shuffled(algorithm):
    sets = sorted(random_sets(3, 200, 300, 1, 30).values(), key=len)
    assert "shuffle=True" in maxcov.solve(sets, 5, algorithm=algorithm).warnings[0]
    assert not maxcov.solve(sets, 5, algorithm=algorithm, shuffle=True).warnings


def test_a_table_is_shuffled_by_the_seed(write):
    sets = random_sets(4, 200, 300, 1, 30)
    path = write("pairs.csv", "s,e\n" + "".join(f"{name},{each}\n" for name in sets for each in sets[name]))
    runs = [
        maxcov.solve(path, 6, set_column="s", element_column="e", algorithm="salsa", shuffle=True, seed=n)
        for n in (1, 1, 2)
    ]
    assert_exact(runs[0], sets)
    assert runs[0].ids == runs[1].ids != runs[2].ids


@pytest.mark.parametrize("algorithm", ["random-order", "salsa", "threshold"])
def test_deletes_are_refused(write, algorithm):
    with pytest.raises(maxcov.InputError, match='algorithm="cascade"'):
        maxcov.solve(write("log", "+ a 1\n+ b 2\n- a 1\n"), 1, algorithm=algorithm)


def test_settings_that_cannot_run_are_refused_at_once():
    with pytest.raises(maxcov.InputError, match="subsets"):
        maxcov.solve("no such file", 100, algorithm="random-order", alpha=10, beta=10)
    with pytest.raises(maxcov.InputError, match="Give sets="):
        maxcov.solve(iter([[1]]), 1, algorithm="salsa")


@pytest.mark.parametrize("seed", range(4))
def test_threshold_picks_are_within_epsilon_of_the_best(write, small_splits, seed):
    sets = random_sets(seed, 16, 3000, 100, 400)
    result, covered = maxcov.solve(write("sets", as_lines(sets)), 4, algorithm="threshold"), set()
    assert_exact(result, sets)
    assert len(result.ids) == 4 and result.upper_bound >= optimum(sets, 4)
    for pick in result.selected:
        assert max(len(each - covered) for each in sets.values()) <= 1.1 * pick.gain
        covered |= sets[pick.id]


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["random-order", "salsa"])
@pytest.mark.parametrize("k", [2, 4, 12])
def test_the_memory_that_a_refusal_names_is_enough(algorithm, k):
    """With more memory the samples grow too, so the advice has to allow for that."""
    rng = np.random.default_rng(0)
    sets = [rng.integers(1_000_000, size=8000).tolist() for _ in range(60)]
    settings = {"algorithm": algorithm, "epsilon": 0.3, "sets": 60}
    with pytest.raises(maxcov.InputError, match="too small") as refusal:
        maxcov.solve(iter(sets), k, memory="64K", **settings)
    megabytes = int(re.search(r'memory="(\d+)M', str(refusal.value))[1])
    for factor in (1, 3):
        assert maxcov.solve(iter(sets), k, memory=f"{factor * megabytes}M", **settings).selected
