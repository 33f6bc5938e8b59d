from pathlib import Path

import pytest

import maxcov
from incremental_inputs import words
from maxcov.incremental import state_file
from maxcov.running import workdir
from maxcov_transforms import storage

SAMPLES = Path(__file__).parents[2] / "samples"
STATE = "work/maxcov-work/nights/state.pack"
INCREMENTAL = {"incremental": True, "work_dir": "work"}


def test_the_container_of_every_sample_opens():
    paths = [*SAMPLES.rglob("*.pack"), *SAMPLES.rglob("*.sets")]
    assert paths and all(storage.load(str(path), check=False) for path in paths)


@pytest.mark.parametrize(
    ("sample", "ids", "coverage"),
    [
        ("work-2/maxcov-work/nights/state.pack", ["a", "b"], 4),
        ("state-2.pack", ["ann", "bob"], 5),
        ("state-3.pack", ["a", "c"], 5),
        ("state-4.pack", ["3"], 2),
        ("state-4-groups.pack", ["a", "e", "d"], 7),
    ],
)
def test_a_state_of_each_version_gives_its_picks(write, sample, ids, coverage):
    write(STATE, (SAMPLES / sample).read_bytes())
    write("in/0.log", "+ new 1 2 3\n")
    result = maxcov.solve("in", 1, **INCREMENTAL)
    assert result.changes == maxcov.Changes(("new",), tuple(ids), coverage)
    assert result.warnings == ("a full run, since the previous run was made with another version of maxcov.",)


def test_other_code_reads_only_the_lasting_fields(write):
    write("in/0.log", "+ a 1 2 3\n")
    maxcov.solve("in", 1, **INCREMENTAL)
    stored = storage.load(STATE)
    lasting = {name: stored[name] for name in ("version", "settings", "fingerprints")}
    result = {"selected": [{"id": "a"}], "coverage": 3}
    storage.save(STATE, lasting | {"result": result, "code": "another", "reserve": "in another form"})
    assert maxcov.solve("in", 1, **INCREMENTAL).changes == maxcov.Changes((), (), 3)


@pytest.mark.parametrize(
    "settings", [{}, {"weights": {1: 1.001}}, {"like": "others"}], ids=["plain", "weights", "like"]
)
def test_the_earlier_picks_are_preferred_after_an_upgrade(write, monkeypatch, settings):
    write("others", words(range(3000)))
    write("in/0.log", f"+ old {words(range(1000))}\n")
    maxcov.solve("in", 1, **INCREMENTAL, **settings)
    write("in/1.log", f"+ new {words(range(1000, 2001))}\n")
    monkeypatch.setattr(workdir, "code_version", lambda: "another")
    result = maxcov.solve("in", 1, **INCREMENTAL, **settings)
    assert (result.stats.run, result.ids, maxcov.solve("in", 1, **settings).ids) == ("full", ["old"], ["new"])


@pytest.mark.parametrize("known_by", ["its contents", "the last success"])
def test_a_line_keeps_its_identity_when_a_file_comes_with_the_upgrade(write, monkeypatch, known_by):
    settings = INCREMENTAL | {"polish": known_by == "its contents"}  # Without the polish, no sets are kept.
    write("in/b.txt", "1 2 3\n4 5\n")
    maxcov.solve("in", 2, **settings)
    if known_by == "its contents":
        Path(STATE).with_name("success.pack").unlink()
    write("in/a.txt", "7 8 9 10\n")
    monkeypatch.setattr(workdir, "code_version", lambda: "another")
    assert maxcov.solve("in", 2, **settings).changes == maxcov.Changes(("a.txt:1",), ("b.txt:2",), 5)


def test_sets_from_memory_are_not_new_after_an_upgrade(write, monkeypatch):
    maxcov.solve({"a": [1, 2]}, 1, **INCREMENTAL)
    monkeypatch.setattr(workdir, "code_version", lambda: "another")
    with pytest.raises(maxcov.MaxcovError, match="no file has brought new rows"):
        maxcov.solve({"a": [1, 2]}, 1, require_new=True, **INCREMENTAL)


def test_the_stored_state_knows_that_rows_share_a_pair(write):
    """Without that, the next run would take the delete of one such row for the end of the pair."""
    settings = {"set_column": "shop", "element_column": "item", **INCREMENTAL}
    for name in ("day9.json", "day10.json"):
        write(f"in/{name}", (SAMPLES / "releases/inputs/debezium" / name).read_bytes())
        result = maxcov.solve("in", 2, **settings)
    assert [job.name for job in result.stats.passes][:2] == ["update", "holders"]
    assert (result.ids, result.coverage, result.changes.went) == (["ann", "cem"], 4, ("bob",))


def test_a_newer_state_is_left_alone(write):
    write(STATE, "")
    storage.save(STATE, {"version": state_file.VERSION + 1})
    with pytest.raises(maxcov.InputError, match="newer maxcov"):
        maxcov.solve({"a": [1]}, 1, **INCREMENTAL)
    assert storage.load(STATE) == {"version": state_file.VERSION + 1}
