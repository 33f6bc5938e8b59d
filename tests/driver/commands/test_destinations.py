"""No output takes the place of a file that the run reads, or becomes the next run's input."""

import json
import os
import zipfile
from pathlib import Path

import apache_beam as beam
import pytest

import maxcov

SETS = '{"a": [1, 2], "b": [3]}'
PLACES = "name,x,y\np,0,0\nq,50,50\n"
READ = {
    "solve sets.json -k 1 --weights": "element,weight\n3,9\n",
    "solve sets.json --budget 1 --costs": "id,cost\na,1\nb,1\n",
    "solve sets.json -k 1 --per-group 1 --groups": "id,group\na,g\nb,g\n",
    "solve sets.json -k 1 --groups groups.csv --per-group": "group,least,most\ng,0,1\n",
    "solve places.csv -k 1 --radius 5 --x-column x --y-column y --sites": PLACES,
    "solve sets.json -k 1 --include": "id\nb\n",
    "solve sets.json -k 1 --exclude": "id\nb\n",
    "evaluate sets.json --ids": "id\nb\n",
    "solve sets.json --config": "k = 1\n",
    "solve -k 1 --format baskets --no-header": "a,b\nc\n",
}


@pytest.fixture(autouse=True)
def inputs(write):
    write("sets.json", SETS)
    write("places.csv", PLACES)
    write("groups.csv", "id,group\na,g\nb,g\n")


@pytest.mark.parametrize("line", READ)
def test_no_file_that_is_read_is_overwritten(write, command, line):
    read = write("_read.csv", READ[line])
    os.symlink(read, "soft.html")
    os.link(read, "hard.csv")
    for output in (["--output", read], ["--report", "soft.html"], ["--output-elements", "hard.csv"]):
        status, _, errors = command(*line.split(), read, *output)
        assert status == 2 and "Write it somewhere else" in errors and "job 1" not in errors
    assert Path(read).read_text() == READ[line]
    assert command(*line.split(), read, "--output", "picks.json")[0] == 0
    assert len(json.loads(Path("picks.json").read_text())["selected"]) == 1


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("more", [[], pytest.param(["--one-job"], marks=pytest.mark.slow)])
@pytest.mark.parametrize("pattern", ["in", "in/*", "i*/**"])
def test_a_link_within_a_folder(write, command, link, pattern, more):
    os.mkdir("in")
    link(os.path.abspath("sets.json"), "in/latest.json")
    status, _, errors = command("solve", pattern, "-k", 1, "--output", "sets.json", *more)
    assert status == 2 and "would overwrite in/latest.json" in errors and Path("sets.json").read_text() == SETS


def test_an_archive_behind_a_link(command):
    with zipfile.ZipFile("data.zip", "w") as archive:
        archive.write("sets.json")
    os.symlink("data.zip", "out.json")
    assert command("solve", "data.zip/sets.json", "-k", 1, "--output", "out.json")[0] == 2
    assert maxcov.solve("data.zip", 1).ids == ["a"]


def test_a_file_that_the_shell_has_opened(start):
    with open("sets.json") as sets:
        assert start("solve", "-", "-k", 1, "--output", "sets.json", stdin=sets).wait() == 2
    assert Path("sets.json").read_text() == SETS


@pytest.mark.parametrize(
    ("pattern", "output", "status"),
    [
        ("in/_*.json", "in/_picks.json", 2),
        ("in", "to_new.json", 2),
        ("in", "outside/picks.json", 2),
        ("**/a*.json", "in/data.json", 0),
        ("in/*.json", "in/_picks.json", 0),
        ("in/a[1].json", "in/a1.json", 0),
    ],
)
def test_what_the_next_run_would_read(write, command, pattern, output, status):
    write("in/_sets.json", SETS)
    write("in/a.json", SETS)
    write("in/a[1].json", '{"d": [5]}')
    write("outside/more.json", '{"c": [4]}')
    os.symlink("../outside", "in/linked")
    os.symlink("in/new.json", "to_new.json")
    assert command("solve", pattern, "-k", 1, "--output", output)[0] == status
    assert os.path.exists(output) == (status == 0)


@pytest.mark.parametrize("more", [[], ["--one-job", "--passes", 3]])
@pytest.mark.parametrize("output", [["--output", "in/_picks.json"], ["--report", "in/index.html"]])
def test_what_is_input_only_where_each_file_is_a_set(write, command, more, output):
    write("in/a.txt", "1\n")
    write("in/README.md", "2\n3\n")
    write("in/__init__.py", "4\n5\n6\n")
    line = ["solve", "in", "-k", 3, "--json", *more]
    assert json.loads(command(*line, "--format", "files")[1])["coverage"] == 6
    assert command(*line, "--format", "files", *output)[0] == 2
    for _ in range(2):
        assert json.loads(command(*line, *output)[1])["coverage"] == 1


def test_two_outputs_behind_one_link(command):
    os.symlink("out.json", "page.html")
    status, _, errors = command("solve", "sets.json", "-k", 1, "--output", "out.json", "--report", "page.html")
    assert status == 2 and "Give each its own file" in errors


def test_from_python(write):
    ids = write("ids.csv", "id\na\n")
    for call in (
        lambda **more: maxcov.solve({"a": [1, 2], "b": [3]}, 1, exclude=iter([Path(ids)]), **more),
        lambda **more: maxcov.solve("sets.json", 1, exclude=ids, one_job=True, passes=6, **more),
    ):
        with pytest.raises(maxcov.InputError, match="output_elements ids"):
            call(output_elements=ids)
        assert call(output_elements="elements.csv").ids == ["b"]
    with pytest.raises(maxcov.InputError, match="somewhere else"):
        maxcov.evaluate("sets.json", Path(ids), output_elements=ids)
    assert maxcov.evaluate("sets.json", iter("b"), output_elements="elements.csv").coverage == 1
    assert Path(ids).read_text() == "id\na\n"


def test_in_a_pipeline(write):
    weights = write("weights.csv", "1,5\n")
    with pytest.raises(Exception, match="somewhere else"), beam.Pipeline("FnApiRunner") as pipeline:
        sets = pipeline | beam.Create([("a", [1])])
        sets | maxcov.MaxCover(1, work_dir="work", weights=weights, output=weights, passes=1)
    assert Path(weights).read_text() == "1,5\n"


def test_in_a_store(store, command):
    sets = store.put("in/_sets.json", SETS)
    weights = store.put("weights/w.csv", "3,9\n")
    line = ["solve", store.url("in/_*"), "-k", 1, "--weights", store.url("weights"), "--output"]
    assert [command(*line, output)[0] for output in (sets, weights, store.url("picks.csv"))] == [2, 2, 0]
    assert store.get("in/_sets.json").decode() == SETS and store.get("picks.csv").split()[1] == b"1,b,9,9,9"
