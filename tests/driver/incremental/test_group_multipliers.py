"""Incremental runs with groups: against brute force, and of one job under limits that bind."""

from collections import Counter
from dataclasses import replace

import pytest

import maxcov
from brute_force import grouped
from incremental_inputs import FORMS, NAMES, UNIVERSE, change, fresh_start, inserts, jobs, words, write_day
from maxcov.incremental import state_file
from maxcov.running import workdir
from oracles import assert_exact, random_sets
from seeds import cases

CASES = cases(8)
INCREMENTAL = {"incremental": True, "work_dir": "work", "memory": "1M"}


@pytest.mark.slow
@pytest.mark.parametrize("form", ["log", "upsert", "pair changes"])
def test_random_incremental_runs_against_brute_force(write, monkeypatch, form):
    incremental_runs = 0
    for seed in range(CASES):
        rng = fresh_start(monkeypatch, form, seed)
        while not (case := grouped(rng, NAMES, UNIVERSE)).limits or not set(case.include) <= set(NAMES[:8]):
            pass
        sets = {}
        for day in range(5):
            names = NAMES[:8] if day == 0 else rng.choice(NAMES, rng.integers(4)).tolist()
            if rows := [row for name in names for row in change(rng, form, sets, name, name not in case.include)]:
                write_day(write, form, day, rows, rng)
            one, other = rng.choice(NAMES, 2).tolist()
            case = replace(case, groups=case.groups | {one: case.groups[other], other: case.groups[one]})
            settings = case.settings() | FORMS[form] | {"incremental": True, "work_dir": "work", "tolerance": "90%"}
            live = {name: elements for name, elements in sets.items() if elements}
            if next(case.allowed(live), None) is None or not any(case.groups[name] for name in live):
                with pytest.raises(maxcov.InputError):
                    maxcov.solve("in", **settings)
                continue
            result = maxcov.solve("in", **settings)
            assert case.allows(result.ids)
            case.check(result, live, expect_optimum=False)
            incremental_runs += not {"read", "fetch", "shuffle", "keep"} & set(jobs(result))
    assert incremental_runs >= CASES


def tiers(day, count):
    """Half of the sets are large. Four groups have sets of a fifth of that size."""
    sets, groups = {}, {}
    for tier, share, sizes in [("large", 2, (50, 100)), *((f"small{number}", 8, (3, 20)) for number in range(4))]:
        for name, elements in random_sets(len(sets) + day, count // share, 20_000, *sizes).items():
            sets[f"{day}-{tier}-{name}"] = elements
            groups[f"{day}-{tier}-{name}"] = tier
    return sets, groups


@pytest.mark.parametrize(("k", "least", "most"), [(15, 0, 3), (40, 0, 3), (15, 2, 15), (15, 3, 3)])
@pytest.mark.slow
def test_runs_are_incremental_under_limits_that_bind(write, k, least, most):
    sets, groups = {}, {}
    limits = {"k": k, "groups": "groups.csv", "per_group": f"{least}-{most}"}
    gone = []
    for day in range(4):
        new, of_new = tiers(day, 40 if day else 4000)
        deletes = "".join(f"- {name} {words(sets.pop(name))}\n" for name in gone)
        sets |= new
        groups = of_new | groups
        write(f"in/{day}.log", inserts(new) + deletes)
        write("groups.csv", "code,tier\n" + "".join(f"{name},{groups[name]}\n" for name in groups if name in sets))
        result = maxcov.solve("in", **limits, **INCREMENTAL)
        assert_exact(result, sets)
        counts = Counter(map(groups.get, result.ids))
        assert all(least <= counts[group] <= most for group in groups.values())
        if day:
            assert (jobs(result), result.stats.rows_read, result.warnings) == (["update"], len(new) + 2, ())
            fresh = maxcov.solve("in", **limits)
            assert result.upper_bound >= fresh.coverage and result.coverage >= 0.99 * fresh.coverage
        gone = [result.ids[0], result.ids[-1]]
    assert len(state_file.load(workdir.WorkDir("work/maxcov-work", True, "")).state.reserve.sets) < len(sets) / 2


def test_a_changed_table_without_a_new_file_gives_a_new_answer_and_bound(write):
    write("in/0.log", "+ a 1 2 3 4\n+ b 5 6 7\n+ c 8\n")
    for table, ids in (("a,x\nb,x\nc,y\n", ["a", "c"]), ("a,x\nb,y\nc,y\n", ["a", "b"])):
        write("groups.csv", table)
        result = maxcov.solve("in", 2, groups="groups.csv", per_group=1, **INCREMENTAL)
        assert (result.ids, result.optimal) == (ids, True)
    assert jobs(result) == []


def test_an_older_set_that_leaves_a_full_group_is_found(write):
    sets, groups = tiers(0, 4000)
    write("in/0.log", inserts(sets))
    maxcov.solve("in", 15, groups=groups, per_group=3, **INCREMENTAL)
    weakest = min((name for name in sets if groups[name] == "large"), key=lambda name: len(sets[name]))
    result = maxcov.solve("in", 15, groups=groups | {weakest: "small0"}, per_group=3, **INCREMENTAL)
    assert weakest in result.ids and "past the" in result.warnings[0]


def test_a_need_that_the_kept_sets_cannot_meet_takes_a_full_run(write):
    sets, groups = tiers(0, 4000)
    write("in/0.log", inserts(sets | {"tiny": {1}}))
    maxcov.solve("in", 15, groups=groups, per_group="1-", **INCREMENTAL)
    result = maxcov.solve("in", 15, groups=groups | {"tiny": "new"}, per_group="1-", **INCREMENTAL)
    assert "tiny" in result.ids and "kept do not meet" in result.warnings[0]


def test_sets_that_are_known_by_their_lines(write):
    groups = {"a.txt:1": "x", "a.txt:2": "x", "b.txt:1": "y"}
    write("in/a.txt", "1 2 3\n4 5\n")
    write("in/b.txt", "6\n")
    maxcov.solve("in", 2, groups=groups, per_group=1, **INCREMENTAL)
    write("in/c.txt", "7 8 9 10\n11 12\n")
    result = maxcov.solve("in", 2, groups=groups | {"c.txt:1": "x", "c.txt:2": "y"}, per_group=1, **INCREMENTAL)
    assert (jobs(result), result.ids, result.warnings) == (["update"], ["c.txt:1", "c.txt:2"], ())


def test_lines_that_a_group_needs_are_kept_although_they_are_small(write):
    sets, tier_of = tiers(0, 4000)
    groups = {f"a.txt:{line}": tier for line, tier in enumerate(tier_of.values(), 1)}
    write("in/a.txt", "".join(words(elements) + "\n" for elements in sets.values()))
    write("in/b.txt", "1\n")
    maxcov.solve("in", 15, groups=groups, per_group="2-", **INCREMENTAL)
    write("in/c.txt", words(range(10**6, 10**6 + 35)) + "\n")
    result = maxcov.solve("in", 15, groups=groups | {"c.txt:1": "small0"}, per_group="2-", **INCREMENTAL)
    assert jobs(result) == ["update"] and "c.txt:1" in result.ids


def test_an_incremental_run_goes_on_from_the_stored_multipliers(write):
    groups = {"a": "x", "b": "x", "c": "y"}
    write("in/0.log", "+ a 1 2 3 4\n+ b 5 6 7\n+ c 8\n")
    maxcov.solve("in", 2, groups=groups, per_group=1, **INCREMENTAL)
    with workdir.opened("work") as work:
        kept = state_file.load(work).state.reserve
    assert "x" in kept.multipliers.names and kept.prices.surcharges.amounts.any()
    write("in/1.log", "+ d 9 10\n")
    result = maxcov.solve("in", 2, groups=groups | {"d": "y"}, per_group=1, **INCREMENTAL)
    assert (jobs(result), result.ids, result.changes.went) == (["update"], ["a", "d"], ("c",))
