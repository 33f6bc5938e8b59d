import csv
import json
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import maxcov
from brute_force import Case, generator, small_set
from incremental_inputs import inserts, jobs
from maxcov.algorithms import weighing
from oracles import as_lines, as_log, assert_exact, like_texts, optimum, random_sets, worth
from seeds import each_seed

INCREMENTAL = {"incremental": True, "work_dir": "work"}


def by_frequency(sets):
    distinct = set(map(frozenset, sets.values()))
    return {element: count - 1 for element, count in Counter(each for some in distinct for each in some).items()}


def like(others, sets):
    counts = Counter(element for some in others.values() for element in some)
    return {element: counts[element] for element in set().union(*sets.values())}


def with_copies(rng, sets, count):
    contents = [*sets.values(), *(sets[name] for name in rng.choice(list(sets), count))]
    return {str(line): contents[at] for line, at in enumerate(rng.permutation(len(contents)), 1)}


def counted(write, seed, sets, others):
    """The settings that count weights, and those weights. Every second case is like the others."""
    if seed % 2:
        text = "".join(as_log(others, seed)) if seed % 4 == 1 else as_lines(others)
        return {"like": write("others", text)}, like(others, sets)
    return {"weight_by": "frequency"}, by_frequency(sets)


def written_weights(path):
    return {int(row["element"]): int(row["weight"]) for row in csv.DictReader(Path(path).read_text().splitlines())}


@each_seed(24)
def test_any_problem_against_brute_force(write, seed):
    rng = generator(seed, 60)
    sets = with_copies(rng, {str(name): small_set(rng, 25) for name in range(8)}, 3)
    settings, weights = counted(write, seed, sets, {str(name): small_set(rng, 35) for name in range(7)})
    case = replace(Case.random(rng, list(sets), 25, list(sets)), weights={})
    path = write("sets", "".join(as_log(sets, seed)) if seed % 3 else as_lines(sets))
    result = maxcov.solve(path, seed=seed, **case.settings() | settings)
    replace(case, weights=weights).check(result, sets, expect_optimum=True)
    assert result.universe == replace(case, weights=weights).coverage(sets, sets)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_the_weights_equal_a_plain_count_in_little_memory(write, small_splits, monkeypatch, seed):
    monkeypatch.setattr(weighing, "PAIRS_FOR_A_PART", 5000)
    sets = with_copies(generator(seed, 61), like_texts(seed, 150, 4000, 20, 120), 40)
    settings, weights = counted(write, seed, sets, random_sets(seed, 60, 9000, 50, 300))
    path = write("sets", "".join(as_log(sets, seed)) if seed % 3 else as_lines(sets))
    result = maxcov.solve(path, "30%", memory="128K", effort=0.05, output_elements="elements.csv", **settings)
    assert_exact(result, sets, weights)
    written = written_weights("elements.csv")
    assert {element: written[element] for element in weights} == weights
    whole = maxcov.solve(path, "30%", effort=0.05, weights=weights)
    assert result.sampling_rate < 1 and 0.95 * whole.coverage <= result.coverage
    assert whole.coverage <= result.likely_bound and result.universe == sum(weights.values())


def test_elements_with_the_same_holders_become_one(write, small_splits):
    """Passages that texts share would not fit this memory element by element."""
    rng = generator(62)
    passages = [set(range(100 * number, 100 * number + int(rng.integers(20, 100)))) for number in range(60)]
    sets = {str(line): set().union(*(passages[at] for at in rng.choice(60, 12))) for line in range(1, 15)}
    result = maxcov.solve(write("sets", as_lines(sets)), 5, weight_by="frequency", memory="64K")
    assert result.stats.peak_stored_elements <= 14 * 13 and result.sampling_rate == 1
    assert result.optimal and result.coverage == optimum(sets, 5, by_frequency(sets))


def test_a_sample_of_all_sets_takes_few_jobs_and_says_what_memory_would_need_none(write):
    sets = random_sets(5, 60, 6000, 750, 850)
    path = write("sets", as_lines(sets))
    settings = {"weight_by": "frequency", "costs": dict.fromkeys(sets, 1), "budget": "25%", "effort": 0.05}
    result = maxcov.solve(path, memory="700K", **settings)
    assert result.sampling_rate < 1 and jobs(result)[-6:] == ["invert", "weigh", "gather", "fetch", "invert", "recount"]
    certain = maxcov.solve(path, memory=result.memory_for_certainty, **settings)
    assert certain.sampling_rate == 1 and certain.coverage <= result.likely_bound


def test_copies_count_once_and_only_one_is_picked(write):
    path = write("sets", "1 2 3\n" * 3 + "3 2 1\n4 5\n4 6\n3 4\n")
    result = maxcov.solve(path, 4, weight_by="frequency")
    assert (result.ids, result.coverage, result.live_sets) == (["7"], 3, 7)
    result = maxcov.solve(path, 4, like=write("others", "1 2\n1 2\n"), format="lines")
    assert (result.ids, result.coverage) == (["1"], 4)


def test_evaluate_counts_the_same_weights(write):
    sets = like_texts(4, 30, 100, 5, 20)
    selection = maxcov.evaluate(write("sets", as_lines(sets)), ["3", "7"], weight_by="frequency", stand_ins=True)
    weights = by_frequency(sets)
    assert_exact(selection, sets, weights)
    best = max(worth(sets[name] | sets["7"], weights) for name in sets if name not in ("3", "7"))
    assert selection.coverage - selection.selected[0].loss == best


def test_an_empty_set_may_be_included(write):
    rows = [{"id": "a", "elements": [1, 2]}, {"id": "b", "elements": [2, 3]}, {"id": "none", "elements": []}]
    path = write("sets.jsonl", "\n".join(map(json.dumps, rows)))
    result = maxcov.solve(path, 2, weight_by="frequency", include=["none"], output_elements="elements.csv")
    assert (result.ids, written_weights("elements.csv")) == (["none", "a"], {1: 0, 2: 1, 3: 0})


def test_either_input_may_be_in_memory(write):
    texts, others = ["a b c d", "c d e", "x y z w"], ["c d e f", "d e"]
    paths = write("texts.txt", "\n".join(texts)), write("others.txt", "\n".join(others))
    for source in (texts, paths[0], pd.DataFrame({"text": texts})):
        for other in (others, paths[1]):
            assert maxcov.solve(source, 1, ngrams=2, like=other, own_costs=True).coverage == 3
    pairs = pd.DataFrame({"s": ["p", "p", "q"], "e": [1, 2, 3]})
    other = pd.DataFrame({"e": [3, 3, 1], "s": ["u", "v", "v"]})
    assert maxcov.solve(pairs, 1, set_column="s", element_column="e", like=other).ids == ["q"]


@pytest.mark.parametrize("other", ["like.txt", "like.jsonl", "like.jsonl.gz", ["c d e f", "d e"]])
@pytest.mark.parametrize(
    ("source", "settings"),
    [
        ("tree", {"format": "files"}),
        ("corpus.csv", {"element_column": "story", "set_column": "name"}),
        ("corpus.jsonl", {"element_column": "story", "format": "jsonl"}),
    ],
)
@pytest.mark.slow
def test_the_texts_of_like_may_be_stored_in_another_form(write, source, settings, other):
    texts = pd.DataFrame({"name": list("pqr"), "story": ["a b c d", "c d e", "text d x"]})
    write("like.txt", "c d e f\nd e\n")
    texts.to_csv("corpus.csv", index=False)
    texts.to_json("corpus.jsonl", orient="records", lines=True)
    for name in ("like.jsonl", "like.jsonl.gz"):
        pd.DataFrame({"text": ["c d e f", "d e"]}).to_json(name, orient="records", lines=True)
    for name, story in texts.to_numpy():
        write(f"tree/{name}.txt", story)
    is_one_text = (source, other) == ("tree", "like.txt")
    assert maxcov.solve(source, 1, ngrams=2, like=other, **settings).universe == (2 if is_one_text else 3)


def test_examples_among_the_input_are_warned_of(write):
    write("in/a.txt", "a b c\n")
    result = maxcov.solve("in", 1, ngrams=2, like=write("in/b.txt", "b c d\n"))
    assert "is part of both like and the input" in result.warnings[0]


def test_a_rerun_finds_every_job_and_a_later_input_clears_them(write):
    settings = {"like": write("others", "1 2\n2 3\n"), "format": "lines", "work_dir": "work"}
    first = maxcov.solve(write("sets", "1 2\n2 3\n4\n"), 1, **settings)
    again = maxcov.solve("sets", 1, **settings)
    assert again.selected == first.selected and again.stats.jobs == 0
    before = set(Path("work/maxcov-work/jobs").iterdir())
    assert maxcov.solve("sets", 1, **settings | {"like": write("others", "4\n")}).ids == ["3"]
    maxcov.solve(write("sets", "5\n"), 1, work_dir="work")
    assert before.isdisjoint(Path("work/maxcov-work/jobs").iterdir())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--weight-by", "frequency"], "no element is in two sets that differ"),
        (["--like", "others"], "no element of --like is in the input"),
        (["--like", "nothing"], "--like: it has no sets"),
        (["--like", "absent"], "--like: absent"),
        (["--like", "bad.log"], "--like: bad.log, line 2"),
        (["--like", "others", "--output", "others.json", "--weight-by", "frequency"], "does not go with"),
        (["--like", "more/*", "--output", "more/picks.json"], "would be read as part of the input of --like"),
    ],
)
def test_what_cannot_be_meant_is_refused(write, command, flags, message):
    for name, text in {"others": "7 8\n", "nothing": "", "bad.log": "+ a 1\n? b\n+ c 2\n", "more/a": "1\n"}.items():
        write(name, text)
    status, _, errors = command("solve", write("sets", "1 2\n2 1\n3\n"), "-k", 1, *flags)
    assert status == 2 and message in errors


@each_seed(4)
def test_an_incremental_run_keeps_the_weights_of_the_last_full_run(write, seed):
    sets = {f"a{name}": some for name, some in like_texts(seed, 60, 300, 5, 30).items()}
    others = random_sets(seed, 30, 300, 5, 40)
    settings, weights = counted(write, seed, sets, others)
    write("in/0.log", inserts(sets))
    assert_exact(maxcov.solve("in", 5, **settings | INCREMENTAL), sets, weights)
    for run in (1, 2):
        new = {f"b{run}": set(range(100 * run - 100, 100 * run)) | {10**6}}
        write(f"in/{run}.log", inserts(new))
        sets |= new
        result = maxcov.solve("in", 5, **settings | INCREMENTAL)
        assert jobs(result) == ["update"] and f"b{run}" in result.ids
        assert_exact(result, sets, defaultdict(int, weights), default=0)

    maxcov.solve("in", 5, work_dir="work")
    write("in/3.log", "+ c 1\n")
    sets["c"] = {1}
    result = maxcov.solve("in", 5, **settings | INCREMENTAL)
    assert "the stored weights are gone" in result.warnings[0]
    assert_exact(result, sets, like(others, sets) if seed % 2 else by_frequency(sets))


def test_another_like_makes_a_full_run(write):
    write("in/0.log", "+ a 1 2\n+ b 3\n")
    assert maxcov.solve("in", 1, like=write("others", "1\n"), **INCREMENTAL).ids == ["a"]
    result = maxcov.solve("in", 1, like=write("others", "3 4\n"), **INCREMENTAL)
    assert result.ids == ["b"] and "differ" in result.warnings[0]


def test_an_incremental_run_goes_on_from_a_stored_state_with_weights_and_a_total_cost(write):
    settings = {"ngrams": 1, "weight_by": "frequency", "own_costs": True, "budget": "40%", **INCREMENTAL}
    write("in/0.txt", "a b\na c\nd e f\nd e g\n")
    maxcov.solve("in", **settings)
    write("in/1.txt", "x y z\n")
    result = maxcov.solve("in", **settings)
    assert (jobs(result), result.budget, result.coverage) == (["update"], 5.2, 3)
