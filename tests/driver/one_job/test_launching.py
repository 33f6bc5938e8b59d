"""`--one-job` on the local runner, and for Dataflow as far as its translation."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from google.cloud.dataflow_v1beta3 import TemplateMetadata

import maxcov
import same_answers
from oracles import as_lines, as_log, random_sets

PROJECT = Path(__file__).parents[3]
SETS = random_sets(1, 600, 300, 5, 25)


@pytest.mark.slow
@pytest.mark.parametrize("case", same_answers.CASES)
def test_the_answer_is_the_loops(write, case):
    same_answers.check(case, write, "FnApiRunner", {})


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"target": "100%", "memory": "256K"},
        {"target": "90%", "weights": {1: 7, 2: 0.5}, "depth": 2},
        {"k": 4, "include": ["3"], "exclude": "excluded.txt", "polish": False, "seed": 5, "hash": "kwise"},
        {"k": 3, "exact": True},
    ],
    ids=str,
)
def test_other_settings(write, settings):
    path = write("log", "".join(as_log(dict(list(SETS.items())[: 70 if "exact" in settings else None]), 1)))
    write("excluded.txt", "1\n2\n")
    settings = ({} if "polish" in settings else {"effort": 0.01}) | settings
    wanted = maxcov.solve(path, **settings).to_dict()
    passes = len(wanted["stats"]["passes"])
    found = maxcov.solve(path, one_job=True, passes=passes, **settings).to_dict()
    assert same_answers.comparable(found) == same_answers.comparable(wanted)


def test_relative_paths_keep_their_spelling(write):
    paths = [write("a/one", "1\n2\n"), "./" + write("b/two", "3\n")]
    assert maxcov.solve(paths, 2, format="files", one_job=True, passes=2).ids == paths


def test_too_few_passes_and_then_the_rest(write, command):
    line = ["solve", write("sets", as_lines(SETS)), "-k", 3, "--memory", "64K", "--json"]
    wanted = json.loads(command(*line)[1])
    runs = [command(*line, "--one-job", "--passes", 1, "--work-dir", "work") for _ in wanted["stats"]["passes"]]
    assert len(runs) > 2 and all(run[0] == 1 and "--passes 1 allows" in run[2] for run in runs[:-1])
    assert json.loads(runs[-1][1])["selected"] == wanted["selected"]


@pytest.mark.parametrize("flags", [[], ["--weights", "weights.csv"], ["--include", "nobody"]])
def test_bad_input_has_the_loops_message(write, command, flags):
    write("weights.csv", "1,5\n2,many\n")
    line = ["solve", write("log", "+ a 1\n" if flags else "+ a 1\noops\n"), "-k", 1, "--quiet", *flags]
    wanted = command(*line)
    assert wanted[0] == 2 and command(*line, "--one-job", "--passes", 2) == wanted


def test_a_warning_is_shown_once(write, command):
    line = ["solve", write("sets", "1 2\n"), "-k", 1, "--exclude", "nobody", "--quiet"]
    wanted = command(*line)
    assert "warning" in wanted[2] and command(*line, "--one-job", "--passes", 3) == wanted


def test_a_damaged_shard_is_made_again(write):
    path = write("sets", as_lines(SETS))
    maxcov.solve(path, 1, work_dir="work")
    (shard,) = Path("work").glob("*/packed/*/*.sets")
    shard.write_bytes(shard.read_bytes()[:-9] + bytes(9))
    shutil.rmtree("work/maxcov-work/jobs")
    result = maxcov.solve(path, 2, work_dir="work", one_job=True, passes=4)
    assert result.ids == maxcov.solve(path, 2).ids and "rebuilding" in result.warnings[0]


@pytest.mark.slow
def test_everything_on_a_store(store, command):
    line = ["solve", store.put("sets", as_lines(SETS)), "-k", 3, "--memory", "64K", "--json"]
    wanted = json.loads(command(*line)[1])
    line += ["--work-dir", store.url("work"), "--report", store.url("page.html"), "--one-job", "--passes", 7]
    assert json.loads(command(*line)[1])["selected"] == wanted["selected"]
    assert b"<svg" in store.get("page.html") and "work/maxcov-work/LOCK" not in store.names()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--passes", 3], "without --one-job"),
        (["--no-wait"], "without --one-job"),
        (["--one-job", "--passes", 0], "at least 1"),
        (["--one-job", "--passes", 65], "at most 64"),
        (["--one-job", "--no-wait"], "go nowhere"),
        (["--one-job", "--no-wait", "--output", "out.json"], "would end with the command"),
        (["--one-job", "--weights", "-"], "cannot read the pipe"),
    ],
)
def test_refusals(write, command, flags, message):
    status, _, errors = command("solve", write("sets", "1 2\n"), "-k", 1, *flags)
    assert status == 2 and message in errors


@pytest.mark.slow
def test_the_graph_passes_dataflows_dry_run(gcs, start):
    flags = ["--config", PROJECT / "configs/dataflow.toml", "--dry_run=True", "--one-job"]
    driver = start("solve", gcs.put("sets", "1 2\n"), "-k", 2, *flags)
    assert "translates" in driver.communicate()[1] and driver.returncode == 2
    assert not gcs.names("maxcov/")


@pytest.mark.slow
def test_the_template_writes_its_job(gcs, dataflow):
    """With the options that Google's launcher adds to the parameters."""
    metadata = TemplateMetadata.from_json((PROJECT / "configs/template/metadata.json").read_text())
    given = {"input": gcs.put("sets", "1 2\n"), "k": 2, "target": "90%", "flags": "--memory 1G --passes '2'"}
    given |= {"work_dir": gcs.url("work"), "output": gcs.url("out.csv"), "report": gcs.url("page.html")}
    assert {each.name for each in metadata.parameters} == given.keys()
    given |= {
        "runner": "DataflowRunner",
        "project": "my-project",
        "region": "europe-west1",
        "job_name": "from-template",
    }
    given |= {name: gcs.url(name) for name in ("template_location", "temp_location", "staging_location")}
    given["dataflow_endpoint"] = dataflow.endpoint
    line = [sys.executable, PROJECT / "configs/template/main.py", *(f"--{name}={given[name]}" for name in given)]
    done = subprocess.run(line, capture_output=True, text=True, env=os.environ | {"MAXCOV_WORKER_IMAGE": "our/image:1"})
    assert done.returncode == 0, done.stderr
    job = gcs.get("template_location").decode()
    assert json.loads(job)["name"] == "from-template" and "our/image:1" in job and not dataflow.submitted


def test_no_wait_returns_once_dataflow_has_the_job(gcs, dataflow, command):
    line = ["solve", gcs.put("sets", "1 2\n"), "-k", 1, "--config", PROJECT / "configs/dataflow.toml", "--json"]
    line += ["--one-job", "--passes", 1, "--no-wait", "--output", gcs.url("out.json")]
    status, out, errors = command(*line, "--dataflow_endpoint", dataflow.endpoint)
    assert status == 0 and json.loads(out) == {"name": dataflow.submitted[0], "id": "job-1"}, errors
    assert not dataflow.polls
