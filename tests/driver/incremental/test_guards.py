import json
import os
import shutil
from pathlib import Path

import pytest

import maxcov
from maxcov.inputs.finding import last_success
from maxcov.running import workdir
from maxcov_transforms import storage
from maxcov_transforms.batches import records

SAMPLES = Path(__file__).parents[2] / "samples"
STATE = Path("work/maxcov-work/nights/state.pack")
GUARDS = ("--require-new", "--max-drop", "10%")
MONDAY = "+ a 1 2 3 4 5 6\n+ b 6 7\n"
TUESDAY = "+ c 8 9 10 11\n"


@pytest.fixture
def run(write, command):
    """Gives the JSON of a run over the folder `in`, which has two files."""
    write("in/1.log", MONDAY)
    write("in/2.log", TUESDAY)

    def run(*flags, k=2):
        status, out, errors = command("solve", "in", "-k", k, "--incremental", "--work-dir", "work", "--json", *flags)
        printed = json.loads(out)
        assert status == printed.get("error", {"status": 0})["status"]
        assert not status or printed["error"]["message"] in errors
        return printed

    return run


def kind(printed):
    return printed["error"]["kind"] if "error" in printed else printed["stats"]["run"]


def test_files_that_are_gone_or_changed_are_named(write, run):
    write("in/3.log", "+ d 1\n")
    run()
    os.remove("in/1.log")
    os.remove("in/3.log")
    write("in/2.log", "+ c 8\n")
    said = 'a full run, since the files "in/1.log", "in/3.log" are gone, and the file "in/2.log" has changed.'
    assert run()["warnings"] == [said]


@pytest.mark.parametrize("way", [(), pytest.param(("--one-job", "--passes", 9), marks=pytest.mark.slow)], ids=str)
def test_a_lost_file_fails_every_run_until_it_is_back(write, run, way):
    flags = [*GUARDS, *way, "--output", "out.json", "--output-rows", "rows.log"]
    assert run(*flags)["coverage"] == 10
    kept = {path: path.read_bytes() for path in (STATE, Path("out.json"), Path("rows.log"))}
    os.remove("in/1.log")
    assert kind(run(*flags)) == "nothing_new"
    write("in/3.log", "+ d 12\n")
    for _ in range(2):
        error = run(*flags)["error"]
        assert (error["kind"], error["status"]) == ("coverage_drop", 1)
        assert all(part in error["message"] for part in ("50.0%", "from 10", "to 5", '"in/1.log" is gone'))
    assert kept == {path: path.read_bytes() for path in kept}
    write("in/1.log", MONDAY)
    back = run(*flags)
    assert (kind(back), back["coverage"], back["stats"]["passes"][0]["name"]) == ("incremental", 10, "update")
    assert not [warning for warning in back["warnings"] if "full run" in warning]


def test_a_touched_file_and_files_without_rows_are_not_new(write, command):
    flags = ["-k", 1, "--set-column", "s", "--element-column", "e", "--incremental", "--work-dir", "work"]

    def errors():
        return command("solve", "in", *flags, "--require-new")[2]

    write("in/1.csv", "s,e\na,1\n")
    errors()
    os.utime("in/1.csv", (0, 0))
    write("in/2.csv", "")
    assert errors().startswith("maxcov: no file has brought new rows")
    write("in/3.csv", "s,e\n")
    assert 'no rows in "in/2.csv", "in/3.csv"' in errors()
    write("in/1.csv", "s,e\nb,1\n")
    assert 'a full run, since the file "in/1.csv" has changed' in errors()


def test_a_run_that_could_not_publish_is_no_success(write, run):
    os.symlink("/dev/full", "full.json")
    unwritten = run(*GUARDS, "--output", "full.json")
    assert (kind(unwritten), unwritten["coverage"]) == ("failed", 10)
    assert kind(run(*GUARDS)) == "incremental"
    write("in/3.log", "- c 8 9 10 11\n")
    assert run("--output", "full.json")["coverage"] == 7
    assert kind(run(*GUARDS)) == "coverage_drop"
    assert run("--require-new", "--max-drop", "30%")["coverage"] == 7
    assert kind(run(*GUARDS)) == "nothing_new"


@pytest.mark.slow
def test_another_question_is_no_drop_but_other_weights_are(write, run):
    flags = ["--max-drop", "10%", "--weights", write("weights.csv", "1,50\n"), "--output-elements", "elements.csv"]
    run(*flags)
    fewer = run(*flags, k=1)
    assert fewer["coverage"] == 55 and any("--max-drop is not checked" in each for each in fewer["warnings"])
    elements = Path("elements.csv").read_text()
    write("weights.csv", "1,5\n")
    assert kind(run(*flags, "--seed", 1, k=1)) == "coverage_drop" and Path("elements.csv").read_text() == elements


@pytest.mark.slow
def test_a_multiplierd_that_is_all_gone_or_emptied_keeps_the_state(write, run):
    run(*GUARDS)
    shutil.move("in", "away")
    assert kind(run(*GUARDS)) == "bad_input"
    write("in/1.log", "")
    assert kind(run("--max-drop", "10%")) == "coverage_drop"
    shutil.copytree("away", "in", dirs_exist_ok=True)
    assert kind(run("--max-drop", "10%")) == "unchanged"


@pytest.mark.slow
def test_a_release_that_reads_files_anew_brings_nothing_new(write, run, monkeypatch):
    run(*GUARDS)
    monkeypatch.setattr(workdir, "code_version", lambda: "another")
    assert kind(run(*GUARDS)) == "nothing_new"
    write("in/3.log", "+ d 12\n")
    assert "another version of maxcov" in run(*GUARDS)["warnings"][0]


def test_the_state_of_an_earlier_release_counts_as_a_success(write):
    shutil.copytree(SAMPLES / "releases/a8c588a/debezium", "work")
    shutil.copytree(SAMPLES / "releases/inputs/debezium", "in")
    settings = {"set_column": "shop", "element_column": "item", "incremental": True, "work_dir": "work"}
    with pytest.raises(maxcov.MaxcovError, match=r'from 5 .* to 4\. That is more than max_drop="10%"'):
        maxcov.solve("in", 2, max_drop="10%", require_new=True, **settings)


def test_the_stored_note_still_opens(write):
    """Every version reads the note, so none of its fields may be renamed or dropped."""
    write("work/maxcov-work/nights/success.pack", (SAMPLES / "success-1.pack").read_bytes())
    with workdir.opened("work") as work:
        note = last_success.load(work)
    assert (note.coverage, [file.shown for file in note.files]) == (10, ["in/1.log", "in/2.log"])
    assert records.to_fields(note) == storage.load(str(SAMPLES / "success-1.pack"))


@pytest.mark.slow
def test_an_object_that_is_uploaded_again_is_not_new(store):
    settings = {"incremental": True, "work_dir": store.url("work"), "require_new": True}
    store.put("in/1.log", MONDAY)
    maxcov.solve(store.url("in"), 2, **settings)
    store.put("in/1.log", MONDAY)
    with pytest.raises(maxcov.MaxcovError, match="no file has brought new rows"):
        maxcov.solve(store.url("in"), 2, **settings)
    store.put("in/2.log", TUESDAY)
    assert maxcov.solve(store.url("in"), 2, **settings).stats.run == "incremental"


def test_the_result_and_its_report_name_a_lost_file(write):
    for day in (1, 2):
        write(f"feed/{day}.log", f"+ s{day} {day}\n")
    maxcov.solve("feed", 1, incremental=True, work_dir="work")
    os.remove("feed/1.log")
    result = maxcov.solve("feed", 1, incremental=True, work_dir="work")
    assert result.changes.lost_files == ("feed/1.log",)
    result.save("report.html")
    assert "has lost 1 file since the last run: &quot;feed/1.log&quot;" in Path("report.html").read_text()
