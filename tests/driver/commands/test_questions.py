"""The further questions as users ask them: files, flags, errors, and with the other ways to run."""

import json

import numpy as np
import pandas
import pytest

import maxcov
from maxcov.algorithms.questions import recounting

SETS = {"a": [1, 2, 3, 4], "b": [5, 6, 7], "c": [1, 8], "d": [9]}
LOG = "".join(f"+ {name} {' '.join(map(str, elements))}\n" for name, elements in SETS.items())
GROUPS = {"a": "x", "b": "x", "c": "y", "d": "z"}


@pytest.mark.parametrize(
    "text",
    [
        "id,group\na,x\nb,x\nc,y\nd,z\n",
        "a,x\nb,x\nc,y\nd,z\n",
        "d,z\nc,y\nb,x\na,x\na,x\n",
        "product;brand\r\na;x\r\nb;x\r\nc;y\r\nd;z\r\nunknown;\r\n",
        "group\tid\nx\ta\nx\tb\ny\tc\nz\td\n",
        "name,group,id\nA,x,a\nB,x,b\nC,y,c\nD,z,d\n",
        "# by brand\na 1\nb 1\nc 2\nd 3\n",
        "a,1\nb,1\nc,two\nd,3\n",
    ],
)
def test_groups_are_read_with_or_without_a_header(write, text):
    assert set(maxcov.solve(SETS, 3, groups=write("groups.csv", text), per_group="1-2").ids) == {"a", "c", "d"}


def test_an_id_may_look_like_a_comment(write):
    sets = {"#1": [1, 2], "#2": [3, 4], "#3": [5]}
    assert maxcov.solve(sets, 2, groups=write("groups.csv", "#1,x\n#2,x\n"), per_group=1).coverage == 3


def test_groups_in_memory_and_in_parquet(write):
    frame = pandas.DataFrame({"id": list(GROUPS), "brand": list(GROUPS.values()), "price": 1})
    frame.assign(brand=[["x"], ["x", "w"], [], ["z"]]).to_parquet("groups.parquet")
    named = {"group_columns": "id,brand"}
    for given, more in ((pandas.Series(GROUPS), {}), (frame, named), ("groups.parquet", named)):
        assert maxcov.solve(SETS, 2, groups=given, per_group=1, **more).coverage == 5


@pytest.mark.parametrize(
    ("limits", "ids"),
    [
        (0, []),
        (1, ["a", "c", "d"]),
        ("1", ["a", "c", "d"]),
        ("1-", ["a", "c", "d"]),
        ((1, None), ["a", "c", "d"]),
        (range(1, 3), ["a", "c", "d"]),
        ({"z": (1, 1)}, ["a", "b", "d"]),
        ("group,least,most\nz,1,\n", ["a", "b", "d"]),
        ("z;1;5\nx;;1\n", ["a", "c", "d"]),
        ("brand,max\ny,0\n", ["a", "b", "d"]),
        (pandas.DataFrame({"most": [None, 1], "group": ["z", "x"], "least": [1, None]}), ["a", "c", "d"]),
    ],
)
def test_each_way_to_give_the_limits(write, limits, ids):
    limits = write("limits.csv", limits) if isinstance(limits, str) and "\n" in limits else limits
    assert sorted(maxcov.solve(SETS, 3, groups=GROUPS, per_group=limits).ids) == ids


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"k": 2, "per_group": "1-2"}, 'the groups "x", "y", "z" within the 2 picks'),
        ({"k": range(2, 5), "per_group": "1-2"}, 'the groups "x", "y", "z" within the 2 picks'),
        ({"per_group": "2-2"}, 'more picks from the groups "y", "z" than there are sets'),
        ({"per_group": "1-2", "exclude": ["d"]}, 'more picks from the group "z" than'),
        ({"per_group": 1, "include": ["a", "b"]}, 'more sets of the group "x"'),
        ({"per_group": "1-", "costs": dict.fromkeys(SETS, 2), "budget": 5}, '"z" cost more than the budget'),
        ({"groups": {"a": ["x", "y"], "b": "y"}, "per_group": {"x": (1, 1), "y": 0}}, 'the maximum of the group "y"'),
        ({"per_group": {"X": 1}}, 'limits for "X", which groups does not have'),
        ({"per_group": "3-1"}, "from a minimum of 0 or more up to a maximum"),
        ({"per_group": 1.5}, "whole numbers"),
        ({"per_group": "x,1\n"}, "line 1: the row is not 3 cells"),
        ({"per_group": "x,1,2\ny,few,2\n"}, "line 2: 'few' is not a number of picks"),
        ({"per_group": "x,1,2\nx,0,2\n"}, "line 2: 'x' has other limits"),
        ({"groups": "a,x\n,y\n", "per_group": 1}, "line 2: the group 'y' has no id"),
        ({"groups": "id,group\n", "per_group": 1}, "groups has no row with a group"),
        ({"per_group": "group,least,most\n"}, "per_group has no row with a group"),
        ({}, "groups has no effect without per_group"),
    ],
)
def test_limits_that_make_no_sense_are_refused(write, settings, message):
    files = {name: write(f"{name}.csv", text) for name, text in settings.items() if "\n" in str(text)}
    with pytest.raises(maxcov.InputError, match=message):
        maxcov.solve(SETS, **{"k": 4, "groups": GROUPS} | settings | files)


def test_an_id_that_is_no_set_gets_a_warning_and_a_header_none(write):
    (warning,) = maxcov.solve(SETS, 2, groups=write("groups.csv", "item,kind\nA,x\nb,x\n"), per_group=1).warnings
    assert 'set "A" is empty or not in the input' in warning


def test_sets_without_names_are_grouped_by_their_lines(write):
    groups = write("groups.csv", "1,x\n2,x\n")
    assert maxcov.solve(write("sets.txt", "1 2 3\n4 5\n6\n"), 2, groups=groups, per_group=1).ids == ["1", "3"]
    log = write("log.txt", "+ 1 2 3\n+ 4 5\n+ 6\n+ 7 8\n- 7 8\n")
    assert maxcov.solve(log, 2, format="events", ids=False, groups=groups, per_group=1).ids == ["1", "3"]


def test_a_needed_set_is_picked_although_it_is_worth_nothing():
    result = maxcov.solve(SETS, 2, groups=GROUPS, per_group={"z": (1, 1)}, weights={9: 0})
    assert result.ids == ["a", "d"] and result.optimal


def test_a_target_that_the_limits_forbid_is_a_warning():
    result = maxcov.solve(SETS, target="100%", groups=GROUPS, per_group=1)
    assert (result.coverage, result.stop_reason) == (6, "limits_reached") and "do not reach" in result.warnings[0]


def test_deleted_sets_neither_stand_in_nor_count_for_a_group(write):
    log = write("log.txt", LOG + "+ gone 1 2 3 4 10 11\n- gone 1 2 3 4 10 11\n")
    result = maxcov.solve(log, 1, stand_ins=True)
    assert (result.selected[0].stand_in, result.selected[0].loss) == ("b", 1)
    with pytest.raises(maxcov.InputError, match='the group "old"'):
        maxcov.solve(log, 2, groups={"gone": "old", "a": "x", "b": "x"}, per_group={"old": (1, 1)})


def test_stand_ins_take_two_jobs_and_show_what_is_better():
    assert maxcov.solve(SETS, 2, stand_ins=True).stats.jobs == maxcov.solve(SETS, 2).stats.jobs + 2
    (pick,) = maxcov.evaluate(SETS, ["d"], stand_ins=True).selected
    assert (pick.stand_in, pick.loss) == ("a", -3)
    assert maxcov.solve(SETS, 1, algorithm="threshold", stand_ins=True).selected[0].stand_in == "b"


def test_stand_ins_that_do_not_fit_say_what_would():
    sets = {"a": range(3000), "b": range(2000)}
    (warning,) = (each for each in maxcov.solve(sets, 1, stand_ins=True, memory="64K").warnings if "stand" in each)
    enough = warning.split('memory="')[1].partition('"')[0]
    assert maxcov.solve(sets, 1, stand_ins=True, memory=enough).selected[0].loss == 1000


def many_sets(count, universe, most):
    rng = np.random.default_rng(0)
    return {f"s{number}": rng.choice(universe, rng.integers(1, most), replace=False) for number in range(count)}


def test_a_pool_of_large_sets_gets_the_small_ones_of_other_groups():
    sets = many_sets(600, 400, 30) | {f"far{number}": [1000 + number] for number in range(6)}
    groups = {name: "near" if name[0] == "s" else name for name in sets}
    result = maxcov.solve(sets, 8, groups=groups, per_group=2, memory="64K")
    assert sum(name.startswith("far") for name in result.ids) == 6 and result.coverage >= 0.98 * result.upper_bound


def test_groups_hold_where_the_picks_do_not_fit_the_pool():
    sets = {f"s{number}": [*range(300), 300 + number] for number in range(60)}
    groups = {name: number % 20 for number, name in enumerate(sets)}
    result = maxcov.solve(sets, 50, groups=groups, per_group=2, memory="64K")
    assert np.bincount([groups[name] for name in result.ids]).tolist() == [2] * 20
    assert result.coverage == 340 <= result.upper_bound


@pytest.mark.slow
def test_exact_proves_the_best_within_groups():
    sets = many_sets(150, 100, 12)
    groups = {name: [f"a{number % 9}", f"b{number % 7}"] for number, name in enumerate(sets)}
    assert maxcov.solve(sets, 12, groups=groups, per_group="1-2", exact=True, effort=0.001).optimal


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-k", "5-2"], "a range that goes up from 1"),
        (["-k", "0-2"], "a range that goes up from 1"),
        (["-k", "few"], "-k must be a whole number"),
        (["-k", "1-99999"], "Give a shorter range"),
        (["-k", "1-2", "--target", "3"], "a range for -k does not go with --target"),
        (["-k", "1-3", "--include", "a,b"], "count towards -k 1"),
        (["-k", "1-2", "--algorithm", "salsa"], "does not support a range for -k"),
        (["-k", "2", "--top", "0"], "--top must be at least 1"),
        (["-k", "2", "--top", "1001"], "--top must be at most 1,000"),
        (["-k", "2", "--top", "2", "--no-polish"], "Give only one"),
    ],
)
def test_flags_that_make_no_sense_are_refused(write, command, flags, message):
    status, _, errors = command("solve", write("log.txt", LOG), *flags)
    assert status == 2 and message in errors


def test_a_range_may_have_steps_and_go_past_all_sets():
    sizes = maxcov.solve(SETS, range(1, 8, 3)).by_size
    assert [(size.k, size.coverage, size.optimal) for size in sizes] == [(1, 4, True), (4, 9, True), (7, 9, True)]


def test_the_text_and_the_report_have_the_tables(write, command):
    log = write("log.txt", LOG.replace("+ d", "+ =<d>"))
    _, out, _ = command("solve", log, "-k", "1-3", "--top", 2, "--stand-ins", "--report", "r.html", "--output", "p.csv")
    assert "2         7  77.8%        7  a, b\n" in out and "The best 2 selections. No unlisted selection" in out
    with open("r.html") as page, open("p.csv") as picks:
        html = page.read()
        assert "How often each set occurs" in html and "=&lt;d&gt;" in html and "<d>" not in html
        assert "3,c,1,8,1,'=<d>,0\n" in picks.read()


def asked(write):
    groups = write("groups.csv", "".join(f"{name},{group}\n" for name, group in GROUPS.items()))
    return ["-k", "1-3", "--top", 2, "--stand-ins", "--groups", groups, "--per-group", 1, "--json"]


def answers_of(out):
    return {name: json.loads(out)[name] for name in ("selected", "alternatives", "alternatives_proven", "by_size")}


@pytest.mark.slow
def test_one_job_gives_the_same(write, command):
    flags = [write("log.txt", LOG), *asked(write)]
    by_loop = answers_of(command("solve", *flags, "--output-elements", "loop.csv")[1])
    assert answers_of(command("solve", *flags, "--one-job", "--output-elements", "one.csv")[1]) == by_loop
    assert pandas.read_csv("one.csv").equals(pandas.read_csv("loop.csv"))


def test_an_incremental_run_becomes_a_full_run_and_sees_changed_groups(write, command):
    flags = [write("logs/1.txt", LOG), *asked(write), "--incremental", "--work-dir", "work"]
    assert json.loads(command("solve", *flags)[1])["coverage"] == 6
    write("groups.csv", "a,x\nc,x\n")
    _, out, errors = command("solve", *flags)
    assert json.loads(out)["coverage"] == 8 and "a full run, since all sets have to be read for" in errors
    plain = json.loads(command("solve", "logs/1.txt", "-k", 3, "--incremental", "--work-dir", "work", "--json")[1])
    assert plain["alternatives"] is None and plain["coverage"] == 8


@pytest.mark.slow
def test_alternatives_on_a_sample_may_be_counted_in_several_jobs(monkeypatch):
    sets = many_sets(60, 20_000, 900)
    at_once = maxcov.solve(sets, 5, top=7, memory="64K")
    monkeypatch.setattr(recounting, "_PICKS_OF_A_JOB", 15)
    in_parts = maxcov.solve(sets, 5, top=7, memory="64K")
    assert in_parts.alternatives == at_once.alternatives and in_parts.stats.jobs == at_once.stats.jobs + 2
    for each in in_parts.alternatives:
        assert each.coverage == len(set().union(*(sets[name] for name in each.ids)))
