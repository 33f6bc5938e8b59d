import numpy as np
import pytest

import maxcov
from maxcov.inputs.packing import shuffle_plan
from maxcov_transforms.job import regroup
from oracles import assert_exact

PAIRS = {"set_column": "s", "element_column": "e"}


def jobs(result):
    return [job.name for job in result.stats.passes]


def assert_all_sets_are(sets, path, **settings):
    result = maxcov.evaluate(path, [name for name in sets if sets[name]], **settings)
    assert_exact(result, sets)
    return result


def skewed_changes(seed, removing):
    """Half of the rows belong to one set."""
    rng = np.random.default_rng(seed)
    sets = {f"s{number}": set() for number in range(30)}
    rows = []
    for time in range(8000):
        name = "s0" if rng.random() < 0.5 else f"s{rng.integers(30)}"
        element = int(rng.integers(1500))
        removes = rng.random() < removing
        (sets[name].discard if removes else sets[name].add)(element)
        rows.append(f"{time},{'remove' if removes else 'add'},{name},{element}\n")
    return sets, rows


@pytest.mark.parametrize("kind", ["appended", "changed", "ordered"])
def test_no_task_replays_a_very_large_set_at_once(write, small_splits, monkeypatch, kind):
    sets, rows = skewed_changes(0, removing=0 if kind == "appended" else 0.3)
    settings = PAIRS | {"op_column": "op"}
    if kind == "ordered":
        rows = list(np.random.default_rng(0).permutation(rows))
        settings["order_column"] = "t"
    held = []
    replay = regroup.histories.replay

    def watched_replay(changes, strict):
        held.append(len(changes.sets.values))
        return replay(changes, strict)

    monkeypatch.setattr(regroup.histories, "replay", watched_replay)
    assert_all_sets_are(sets, write("changes.csv", "t,op,s,e\n" + "".join(rows)), **settings)
    assert max(held) < 2100


@pytest.mark.parametrize("upsert", [False, True])
def test_one_id_that_changes_again_and_again(write, small_splits, upsert):
    log = ["- never\n", "+ other 1 2\n"]
    for turn in range(2000):
        log += [f"+ busy {turn} {turn + 1} 7\n", *([] if upsert else ["- busy\n"])]
    path = write("log", "".join(log) + "+ busy 5 6\n")
    result = assert_all_sets_are({"busy": {5, 6}, "other": {1, 2}}, path, upsert=upsert)
    assert result.warnings == ("1 delete named no live set and changed nothing.",)


def test_many_runs_are_merged_first(write, small_splits, monkeypatch):
    monkeypatch.setattr(shuffle_plan, "MOST_RUNS_LOCAL", 4)
    sets, rows = skewed_changes(1, removing=0.3)
    path = write("changes.csv", "t,op,s,e\n" + "".join(rows))
    result = assert_all_sets_are(sets, path, **PAIRS, op_column="op")
    assert jobs(result)[:4] == ["read", "merge", "merge", "shuffle"]


def test_a_large_log_is_sorted_into_runs_once_a_delete_by_id_shows(write, small_splits):
    sets = {f"s{number}": {number, number + 1} for number in range(2000)}
    log = "".join(f"+ {name} {' '.join(map(str, elements))}\n" for name, elements in sets.items())
    result = maxcov.solve(write("log", log + "- s0\n"), 3)
    assert_exact(result, sets | {"s0": set()})
    assert jobs(result)[:3] == ["read", "sort", "shuffle"]


def test_a_rerun_parses_and_sorts_only_the_new_file(write, small_splits, tmp_path):
    sets, rows = skewed_changes(2, removing=0)
    write("in/1.csv", "t,op,s,e\n" + "".join(rows[:7000]))
    maxcov.solve("in", 3, **PAIRS, work_dir="work")
    before = {path: path.stat().st_mtime_ns for path in tmp_path.glob("work/*/packed/*/*.sets")}
    write("in/2.csv", "t,op,s,e\n" + "".join(rows[7000:]))
    result = maxcov.solve("in", 3, **PAIRS, work_dir="work")
    assert_exact(result, sets)
    assert result.stats.parsed_files == 1 and jobs(result)[:2] == ["read", "shuffle"]
    assert before and all(path.stat().st_mtime_ns == time for path, time in before.items())
    assert maxcov.solve("in", 3, **PAIRS, work_dir="work").stats.jobs == 0


def test_a_damaged_run_is_built_again(write, small_splits, tmp_path):
    sets, rows = skewed_changes(3, removing=0)
    path = write("pairs.csv", "t,op,s,e\n" + "".join(rows))
    maxcov.solve(path, 3, **PAIRS, work_dir="work")
    run = min(tmp_path.glob("work/*/packed/*/*.sets"))
    content = bytearray(run.read_bytes())
    content[-40] ^= 1
    run.write_bytes(content)
    result = maxcov.solve(path, 4, **PAIRS, work_dir="work", seed=1)
    assert_exact(result, sets)
    assert "rebuilding" in result.warnings[0]
