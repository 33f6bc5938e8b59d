"""Random incremental runs against brute force, and what a user can count on from --incremental."""

import json
import os
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

import maxcov
from brute_force import Case, generator
from incremental_inputs import FORMS, NAMES, PAIRS, UNIVERSE, change, fresh_start, inserts, jobs, words, write_day
from maxcov.incremental import reserve, state_file
from maxcov.running.workdir import WorkDir
from oracles import assert_exact, random_sets
from seeds import cases

CASES = cases(3)


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_random_incremental_runs_against_brute_force(write, monkeypatch, form):
    incremental_runs = 0
    for seed in range(CASES):
        rng = fresh_start(monkeypatch, form, seed)
        case = Case.random(rng, NAMES, UNIVERSE, lasting=NAMES[:3])
        settings = case.settings() | FORMS[form] | {"incremental": True, "work_dir": "work", "tolerance": "60%"}
        sets = {}
        before = None
        for day in range(4):
            names = NAMES[:8] if day == 0 else rng.choice(NAMES, 3).tolist()
            rows = [row for name in names for row in change(rng, form, sets, name, name not in case.include)]
            write_day(write, form, day, rows, rng)
            result = maxcov.solve("in", **settings)
            case.check(result, sets, expect_optimum=False)
            if before:
                assert set(result.ids) == set(before.ids) - set(result.changes.went) | set(result.changes.came)
                assert result.changes.coverage_before == before.coverage
            if form not in ("pair changes", "ordered"):
                assert result.live_sets == sum(map(bool, sets.values()))
            incremental_runs += (
                "read" not in jobs(result) and "fetch" not in jobs(result) and "shuffle" not in jobs(result)
            )
            before = result
    assert incremental_runs >= CASES


HISTORY = random_sets(0, 1500, 20_000, 5, 60)
INCREMENTAL = {"incremental": True, "work_dir": "work", "memory": "1M"}


@pytest.fixture
def first(write):
    write("in/0.log", inserts(HISTORY))
    return maxcov.solve("in", 10, **INCREMENTAL)


def test_an_incremental_run_reads_only_its_rows_and_replaces_only_the_deleted_picks(write, first):
    gone = first.ids[:2]
    write("in/1.log", "".join(f"- {name} {words(HISTORY[name])}\n" for name in gone) + "+ new 1 2 3\n")
    result = maxcov.solve("in", 10, **INCREMENTAL)
    sets = {name: elements for name, elements in HISTORY.items() if name not in gone} | {"new": {1, 2, 3}}
    assert_exact(result, sets)
    assert (jobs(result), result.stats.rows_read, result.warnings) == (["update"], 3, ())
    assert first.stats.rows_read >= 3 * len(HISTORY) and first.changes is None
    assert set(result.changes.went) == set(gone) and len(result.changes.came) == 2
    assert result.upper_bound >= maxcov.solve("in", 10).coverage <= result.coverage / 0.99


def test_a_large_gain_changes_one_pick_and_a_small_gain_none(write, first):
    last = first.selected[-1]
    write("in/1.log", inserts({"better": range(10**6, 10**6 + last.gain + 1)}))
    assert set(maxcov.solve("in", 10, **INCREMENTAL).ids) == set(first.ids)
    write("in/2.log", inserts({"giant": range(2 * 10**6, 2 * 10**6 + 500)}))
    assert maxcov.solve("in", 10, **INCREMENTAL).changes.came == ("giant",)


def test_a_rerun_repeats_the_answer_and_one_without_the_flag_is_fresh(write, first):
    write("in/1.log", inserts({"giant": range(10**6, 10**6 + 500)}))
    result, again = (maxcov.solve("in", 10, **INCREMENTAL) for _ in range(2))
    assert replace(again, stats=result.stats) == result and result.changes.came
    assert again.stats.jobs == 0
    plain = maxcov.solve("in", 10, work_dir="work", memory="1M")
    assert plain.selected == maxcov.solve("in", 10, memory="1M").selected and plain.changes is None


@pytest.mark.parametrize(
    ("name", "content", "settings", "reason"),
    [
        ("in/0.log", inserts(HISTORY) + "+ x 1\n", {}, 'the file "in/0.log" has changed'),
        ("in/1.log", "+ x 1\n", {"seed": 1}, "the settings"),
        ("in/1.log", "+ x 1\n", {"weights": {1: 2}}, "the settings"),
        ("in/+early.log", "- 7\n", {}, "sorts before"),
        ("work/maxcov-work/nights/state.pack", "broken", {}, "damaged"),
    ],
    ids=["changed", "seed", "weights", "early", "damaged"],
)
def test_a_full_run_says_why(write, first, name, content, settings, reason):
    write(name, content)
    result = maxcov.solve("in", 10, **INCREMENTAL, **settings)
    assert any(warning.startswith("a full run, since") and reason in warning for warning in result.warnings)
    assert result.coverage >= 0.99 * first.coverage
    write("in/2.log", "+ y 2\n")
    assert jobs(maxcov.solve("in", 10, **INCREMENTAL, **settings)) == ["update"]


def test_past_the_tolerance_it_is_a_full_run(write, first):
    state = state_file.load(WorkDir("work/maxcov-work", kept=True, scratch="")).state
    kept = [state.reserve.sets.names.text(row) for row in range(len(state.reserve.sets))]
    write("in/1.log", "".join(f"- {name} {words(HISTORY[name])}\n" for name in kept[12:]))
    result = maxcov.solve("in", 10, **INCREMENTAL, tolerance="0.1%")
    assert len(kept) < len(HISTORY) and "past the" in result.warnings[0]
    assert_exact(result, {name: elements for name, elements in HISTORY.items() if name not in kept[12:]})


def test_a_late_change_does_not_bring_a_deleted_set_back(write):
    ordered = FORMS["ordered"] | {"incremental": True, "work_dir": "work"}
    write("in/0.csv", "t,op,s,e\n5,add,a,1\n6,remove,a,2\n")
    maxcov.solve("in", 1, **ordered)
    write("in/1.csv", "t,op,s,e\n4,add,a,2\n")
    result = maxcov.solve("in", 1, **ordered)
    assert (result.coverage, jobs(result)) == (1, ["update", "overlap"])


def test_a_set_that_grows_large_is_looked_up_in_the_history(write):
    pairs = "".join(f"{name},{element}\n" for name, elements in HISTORY.items() for element in elements)
    write("in/0.csv", "s,e\n" + pairs)
    maxcov.solve("in", 10, **PAIRS, **INCREMENTAL)
    small = min(HISTORY, key=lambda name: len(HISTORY[name]))
    more = set(range(10**6, 10**6 + 300))
    write("in/1.csv", "s,e\n" + "".join(f"{small},{element}\n" for element in more))
    result = maxcov.solve("in", 10, **PAIRS, **INCREMENTAL)
    assert_exact(result, HISTORY | {small: HISTORY[small] | more})
    assert jobs(result) == ["update", "history"] and result.ids[0] == small
    assert result.stats.rows_read == 2 * len(more) + len(HISTORY[small])


def test_a_table_whose_picks_fill_most_of_the_reserve_takes_one_job(write, monkeypatch):
    monkeypatch.setattr(reserve, "LEAST_ROOM", 1)
    rng = generator(0)

    def sales(count):
        pairs = zip((3000 ** rng.random(count)).astype(int), rng.integers(20_000, size=count), strict=True)
        return "s,e\n" + "".join(f"{product},{customer}\n" for product, customer in pairs)

    settings = PAIRS | {"incremental": True, "work_dir": "work"}
    write("in/0.csv", sales(40_000))
    maxcov.solve("in", 20, **settings)
    write("in/1.csv", sales(400))
    result = maxcov.solve("in", 20, **settings)
    assert jobs(result) == ["update"] and result.coverage >= 0.99 * maxcov.solve("in", 20, **PAIRS).coverage


def test_sets_that_are_known_by_their_lines(write):
    write("in/a.txt", "1 2 3\n4 5\n6\n")
    assert maxcov.solve("in", 2, **INCREMENTAL).ids == ["1", "2"]
    write("in/b.txt", "7 8 9 10\n")
    result = maxcov.solve("in", 2, **INCREMENTAL)
    assert (jobs(result), result.ids) == (["update"], ["b.txt:1", "a.txt:1"])
    assert (result.changes.came, result.changes.went) == (("b.txt:1",), ("a.txt:2",))


@pytest.mark.parametrize("name", ["in/a.txt", "in/more/c.txt"])
def test_lines_keep_their_identity_through_a_full_run(write, name):
    write("in/b.txt", "1 2 3\n4 5\n6\n")
    maxcov.solve("in", 2, **INCREMENTAL)
    write(name, "7 8 9 10\n")
    result = maxcov.solve("in", 2, seed=1, **INCREMENTAL)
    assert (result.changes.came, result.changes.went) == ((f"{name[3:]}:1",), ("b.txt:2",))


def test_a_line_is_found_again_when_its_file_changes_and_another_comes(write):
    write("in/b.txt", "1 2 3\n4 5\n")
    maxcov.solve("in", 2, **INCREMENTAL)
    write("in/b.txt", "1 2 3\n4 5\n6\n")
    write("in/a.txt", "7 8 9 10\n")
    result = maxcov.solve("in", 2, **INCREMENTAL)
    assert (result.changes.came, result.changes.went) == (("a.txt:1",), ("b.txt:2",))


def test_files_are_applied_in_the_order_of_their_numbers(write):
    write("in/day9.log", "+ a 1 2 3 4\n+ b 5 6\n")
    maxcov.solve("in", 1, upsert=True, **INCREMENTAL)
    write("in/day10.log", "+ a 1\n")
    result = maxcov.solve("in", 1, upsert=True, **INCREMENTAL)
    assert (jobs(result), result.ids, result.changes.went) == (["update"], ["b"], ("a",))


@pytest.mark.parametrize("scale", [1, 10**15], ids=["decimals", "whole"])
@pytest.mark.parametrize("goal", [{"k": 2}, {"k": 2, "depth": 2, "include": ["c"]}, {"target": "60%"}], ids=str)
@pytest.mark.slow
def test_long_weights_are_added_as_exactly_as_in_a_fresh_run(write, scale, goal):
    weights = {element: round(each * scale, 15 * (scale == 1)) for element, each in enumerate(generator(0).random(12))}
    sets = {"a": {1, 2, 3}, "b": {3, 4}, "c": {5}}
    for name, more, is_incremental in (
        ("0", {}, False),
        ("0", {"d": {6, 7}}, False),
        ("1", {"e": {8, 9, 10, 11}}, True),
    ):
        sets |= more
        write(f"in/{name}.log", inserts(more if is_incremental else sets))
        result = maxcov.solve("in", weights=weights, tolerance="90%", **goal, **INCREMENTAL)
        holders = Counter(element for pick in result.ids for element in sets[pick])
        wanted = sum(weights[element] * min(count, result.depth) for element, count in holders.items())
        assert result.coverage == pytest.approx(wanted, rel=1e-13) and result.coverage <= result.upper_bound
        assert (jobs(result) == ["update"]) == is_incremental


def test_an_empty_file_changes_the_ids_of_lines_as_in_a_fresh_run(write):
    write("in/a.txt", "1 2 3 4\n4 5 6\n7\n")
    assert maxcov.solve("in", 1, exclude=["1"], **INCREMENTAL).ids == ["2"]
    write("in/b.txt", "")
    result = maxcov.solve("in", 1, exclude=["1"], **INCREMENTAL)
    fresh = maxcov.solve("in", 1, exclude=["1"])
    assert (result.ids, result.warnings, result.stats.jobs) == (["a.txt:1"], fresh.warnings, 0)
    assert fresh.ids == result.ids and "not in the input" in fresh.warnings[0]


def test_sets_that_the_budget_cannot_pay_for_still_count_as_live(write):
    settings = {"costs": {"expensive": 9}, "default_cost": 1, "budget": 1, **INCREMENTAL}
    write("in/0.log", "+ expensive 1 2 3\n+ a 1\n")
    maxcov.solve("in", **settings)
    write("in/1.log", "+ b 2 3\n")
    result = maxcov.solve("in", **settings)
    assert (jobs(result), result.ids, result.live_sets) == (["update"], ["b"], 3)


def test_costs_that_the_input_gives(write):
    def rows(*sets):
        return "".join(json.dumps(each) + "\n" for each in sets)

    settings = {"own_costs": True, "budget": 3, **INCREMENTAL}
    write("in/0.jsonl", rows({"id": "a", "elements": [1, 2], "cost": 2}, {"id": "b", "elements": [3], "cost": 1}))
    maxcov.solve("in", **settings)
    write("in/1.jsonl", rows({"id": "a", "op": "delete"}, {"id": "c", "elements": [4, 5, 6], "cost": 2}))
    result = maxcov.solve("in", **settings)
    assert (jobs(result), result.ids, result.cost) == (["update"], ["c", "b"], 3)
    write("in/2.jsonl", rows({"id": "d", "elements": [7, 8], "cost": 0.5}))
    assert maxcov.solve("in", **settings).cost == 2.5


def test_the_state_does_not_grow_from_run_to_run(write, first):
    sizes = []
    for day in range(1, 13):
        sets = {f"{day}-{name}": each for name, each in random_sets(day, 200, 20_000, 50, 60).items()}
        gone = "".join(f"- {name}\n" for name in map(str, range(day * 100, day * 100 + 100)))
        write(f"in/{day:02}x.log", inserts(sets) + gone)
        maxcov.solve("in", 10, **INCREMENTAL, tolerance="50%")
        sizes.append(Path("work/maxcov-work/nights/state.pack").stat().st_size)
    assert max(sizes[6:]) < 1.3 * max(sizes[:6])


@pytest.mark.parametrize("settings", [{"polish": False}, {"memory": "100K", "epsilon": 0.6}], ids=str)
def test_what_always_needs_a_full_run_says_so_and_still_lists_the_changes(write, settings):
    write("in/0.log", inserts({"a": range(3000), "b": range(3000, 5000)}))
    assert any("will be a full one too" in each for each in maxcov.solve("in", 1, **INCREMENTAL | settings).warnings)
    write("in/1.log", inserts({"c": range(4000)}))
    assert maxcov.solve("in", 1, **INCREMENTAL | settings).changes == maxcov.Changes(("c",), ("a",), 3000)


# Kills itself just before or just after one of its writes. Forking spares each try the imports.
KILLED_RUNS = """
import os, signal, sys
import maxcov.incremental.run, maxcov.commands.solving
from maxcov.cli import main

def dying_replace(draft, path, replace=os.replace):
    global moments
    for step in (lambda: replace(draft, path), lambda: None):
        moments -= 1
        if moments < 0:
            os.kill(os.getpid(), signal.SIGKILL)
        step()

for line in sys.stdin:
    moments = int(line)
    if not (child := os.fork()):
        os.replace = dying_replace
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        os._exit(main.run(sys.argv[1:]))
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


@pytest.mark.slow
def test_an_incremental_run_that_is_killed_at_any_write_gives_the_same_answer_next_time(write, first):
    gone = first.ids[0]
    write("in/1.log", f"- {gone} {words(HISTORY[gone])}\n" + inserts({"giant": range(10**6, 10**6 + 500)}))
    shutil.copytree("work", "before")
    expected = maxcov.solve("in", 10, **INCREMENTAL)
    flags = ["solve", "in", "-k", "10", "--incremental", "--work-dir", "work", "--memory", "1M", "--quiet"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", KILLED_RUNS, *flags], **pipes) as runs:
        for moment in range(100):
            shutil.rmtree("work")
            shutil.copytree("before", "work")
            print(moment, file=runs.stdin, flush=True)
            status = int(runs.stdout.readline())
            result = maxcov.solve("in", 10, **INCREMENTAL)
            assert replace(result, stats=expected.stats) == expected and jobs(result) in (["update"], [])
            assert sorted(os.listdir("work/maxcov-work/nights")) == ["state.pack", "success.pack"]
            if status != -9:
                break
    assert status == 0 and moment > 10


@pytest.mark.slow
def test_a_guarded_run_that_is_killed_at_any_write_never_leaves_a_stale_output(write):
    flags = ["solve", "in", "-k", "1", "--incremental", "--work-dir", "work", "--output", "out.json", "--quiet"]
    write("in/0.log", "+ a 1 2\n")
    guarded = {"incremental": True, "work_dir": "work", "require_new": True}
    maxcov.solve("in", 1, **guarded)
    write("in/1.log", "+ b 1 2 3\n")
    shutil.copytree("work", "before")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", KILLED_RUNS, *flags, "--require-new"], **pipes) as runs:
        for moment in range(100):
            shutil.rmtree("work")
            shutil.copytree("before", "work")
            write("out.json", '{"coverage": 2}')
            print(moment, file=runs.stdin, flush=True)
            status = int(runs.stdout.readline())
            try:
                assert maxcov.solve("in", 1, **guarded).coverage == 3 and status == -9
            except maxcov.MaxcovError as error:
                assert "new rows" in str(error) and json.loads(Path("out.json").read_text())["coverage"] == 3
            if status != -9:
                break
    assert status == 0 and moment > 10


def test_an_incremental_bound_is_a_number_where_its_prices_are_for_costs(write):
    sets = random_sets(0, 6000, 3000, 5, 40) | {"new": {1, 2, 3}}
    settings = {"target": 2000, "costs": {name: 1 + len(name) % 3 for name in sets}, "effort": 0.05, **INCREMENTAL}
    write("in/0.log", inserts(dict(list(sets.items())[:-1])))
    maxcov.solve("in", **settings)
    write("in/1.log", "+ new 1 2 3\n")
    result = maxcov.solve("in", **settings)
    assert jobs(result) == ["update"]
    assert (
        maxcov.solve("in", len(result.ids), effort=0.05).coverage <= result.upper_bound <= sum(map(len, sets.values()))
    )
