"""The outputs of a run appear together, and each keeps what the user has set on the one before."""

import json
import os
import stat
from contextlib import closing
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import maxcov
from maxcov.outputs.delivery import Delivery
from maxcov.outputs.output import Outputs
from maxcov.settings import Settings

NAMES = {"--output": "picks.csv", "--report": "page.html", "--output-elements": "elements.csv"}
FLAGS = [word for pair in NAMES.items() for word in pair]
ONE_JOB = ["--one-job", "--passes", 4]
LATIN = os.fsdecode(b"caf\xe9")


@pytest.fixture
def solve(write, command):
    return lambda *more: command("solve", write("sets.txt", "a b\nc\n"), "-k", 1, *more)


@pytest.mark.parametrize("more", [[], ONE_JOB])
def test_mode_and_links_stay(write, solve, more):
    for name, mode in zip(NAMES.values(), (0o600, 0o640, 0o666), strict=True):
        os.chmod(write(f"real/{name}", "old"), mode)
        os.symlink(f"real/{name}", name)
    os.link("real/page.html", "twin.html")
    assert solve(*FLAGS, *more)[0] == 0
    assert [stat.S_IMODE(os.stat(name).st_mode) for name in NAMES.values()] == [0o600, 0o640, 0o666]
    assert all(map(os.path.islink, NAMES.values())) and sorted(os.listdir("real")) == sorted(NAMES.values())
    assert Path("real/picks.csv").read_text().split()[1] == "1,1,2,2,2" and "optimal" in Path("twin.html").read_text()


@pytest.mark.skipif(os.geteuid() != 0, reason="only root may give a file away")
def test_the_owner_stays(write, solve):
    os.chown(write("picks.csv", "old"), 1234, 5678)
    solve("--output", "picks.csv")
    status = os.stat("picks.csv")
    assert (status.st_uid, status.st_gid) == (1234, 5678) and Path("picks.csv").read_text().startswith("rank")


def test_a_named_pipe_stays_one(solve):
    os.mkfifo("picks.csv")
    with open(os.open("picks.csv", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        assert solve("--output", "picks.csv")[0] == 0
        assert reader.read().startswith("rank") and Path("picks.csv").is_fifo()


@pytest.mark.parametrize("more", [[], ONE_JOB])
def test_a_failed_upload_puts_the_other_outputs_back(s3, write, solve, more):
    output = s3.put("picks.csv", "old")
    elements = s3.put("elements.csv", "old")
    s3.refuse(403, "picks.csv", methods=["PUT"])
    status, out, errors = solve("--output", output, "--output-elements", elements, "--report", "page.html", *more)
    assert status == 1 and "earlier outputs are unchanged" in errors and "covers 2" in out
    assert s3.get("elements.csv") == s3.get("picks.csv") == b"old" and os.listdir() == ["sets.txt"]


def test_an_output_that_cannot_be_put_back_is_named(s3, solve):
    elements = s3.put("elements.csv", "old")
    refused = {("PUT", "picks.csv"), ("GET", "elements.csv")}
    s3.intercept = lambda call: (
        403 if any(call.method == how and name in call.target for how, name in refused) else None
    )
    assert (
        f"{elements} could not be put back" in solve("--output", s3.url("picks.csv"), "--output-elements", elements)[2]
    )


def test_a_run_that_fails_after_its_elements_leaves_the_old_ones(s3, write, solve):
    write("elements.csv", "old")
    s3.refuse(403, "state.pack", methods=["PUT"])
    assert solve(*FLAGS, "--incremental", "--work-dir", s3.url("work"))[0] == 2
    assert Path("elements.csv").read_text() == "old" and sorted(os.listdir()) == ["elements.csv", "sets.txt"]


def test_a_failed_rename_puts_the_other_outputs_back(write):
    os.chmod(write("elements.csv", "old"), 0o600)
    with closing(Delivery(Outputs(("picks.csv",)), Settings(output_elements="elements.csv"))) as delivery:
        for _, path in delivery.paths:
            delivery.add(path, [b"new"])
        os.mkdir("picks.csv")
        with pytest.raises(maxcov.MaxcovError, match=r"picks\.csv could not be written"):
            delivery.publish()
    assert Path("elements.csv").read_text() == "old" and os.stat("elements.csv").st_mode & 0o777 == 0o600
    assert sorted(os.listdir()) == ["elements.csv", "picks.csv"]


def test_the_report_names_no_element(write, command):
    write("sets.json", json.dumps({"north": ["ann@example.org", "bob@example.org"], "south": ["cy@example.org"]}))
    write("weights.csv", "ann@example.org,2\nBOB@example.org,5\n")
    status, out, errors = command("solve", "sets.json", "-k", 1, "--weights", "weights.csv", "--report", "page.html")
    page = Path("page.html").read_text()
    assert status == 0 and "@example" in out and "@example" in errors
    assert "north" in page and "the run had 1" in page and "example" not in page


def test_names_that_are_not_utf_8(write, command):
    write(f"in/{LATIN}.txt", "a b c\n")
    write("in/other.txt", "d\n")
    line = ["solve", "in", "-k", 1, "--work-dir", LATIN, "--incremental", "--report", f"{LATIN}.html"]
    for output in ("picks.csv", "picks.parquet"):
        assert command(*line, "--output", output, "--output-elements", "elements.csv")[0] == 0
    label = r"caf\xe9.txt:1"
    assert pq.read_table("picks.parquet")["id"].to_pylist() == [label]
    assert label in Path("picks.csv").read_text() and label in Path(f"{LATIN}.html").read_text()
    assert maxcov.solve("in", 1, exclude=[label]).ids == ["other.txt:1"]


def test_a_result_is_not_saved_into_its_input_folder(write):
    write("feed/1.log", "+ a 1 2\n")
    with pytest.raises(maxcov.InputError, match="the next run would read"):
        maxcov.solve("feed", 1).save("feed/picks.csv")
