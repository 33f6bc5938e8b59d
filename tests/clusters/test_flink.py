"""Run by `make test-flink`, which starts the cluster and puts the installed wheel's `maxcov` on the PATH."""

import json
import os
import signal
import subprocess
import time
import tomllib
from itertools import compress
from operator import not_
from pathlib import Path

import numpy as np
import pytest

import same_answers
from flink_api import PROJECT, finish, flink, jobs, start, subtasks, wait_for
from oracles import as_lines, as_log, coverage, random_sets
from vector_inputs import clustered

pytestmark = pytest.mark.flink

CONFIG = ["--config", str(PROJECT / "configs/flink.toml")]
ON_FLINK = [*CONFIG, "--work-dir", "work"]
SETS = random_sets(1, 3000, 450, 5, 25)


def on_both(*flags):
    cluster = finish(start(*flags, *ON_FLINK))
    local = finish(start(*flags))
    assert cluster["selected"] == local["selected"] != [] and cluster["upper_bound"] == local["upper_bound"]
    return cluster


def scanning_job(driver):
    """Waits until the driver's first job is writing shards."""
    while not list(Path("work").glob("*/packed/*/*.sets")):
        assert driver.poll() is None
        time.sleep(0.01)
    return jobs()[-1]


@pytest.fixture
def logs(write):
    log = as_log(SETS, 1)
    return [write(f"logs/{number}.log", "".join(log[number::16])) for number in range(16)]


@pytest.fixture
def slow_input(write):
    text = as_lines(SETS) * 4
    for number in range(600):
        write(f"many/{number}", text + f"{1000 + number} {text[: 30 + number % 50]}")
    return "many"


def test_both_taskmanagers_work_and_the_answer_is_the_local_one(logs):
    result = on_both(*logs, "-k", 8, "--memory", "64K")
    first = jobs()[-result["stats"]["jobs"]]
    busy = {each["taskmanager-id"] for each in subtasks(first, "Scan") if each["metrics"]["write-records"] > 0}
    assert busy == {"taskmanager-0", "taskmanager-1"} and first["name"].endswith("-1-read")


def test_the_workers_run_the_installed_wheel():
    pool = Path(os.environ["MAXCOV_FLINK_RUN"], "pool-0.pid").read_text()
    python = Path(f"/proc/{pool}/cmdline").read_text().split("\0")[0]
    where = [python, "-c", "import maxcov_transforms as package; print(package.__file__)"]
    found = subprocess.run(where, cwd=f"/proc/{pool}/cwd", capture_output=True, text=True, check=True).stdout
    assert "site-packages" in found and not found.startswith(str(PROJECT))


def test_a_table_is_shuffled_and_constraints_hold(write):
    path = write("pairs.csv", "s,e\n" + "".join(f"{name},{each}\n" for name in SETS for each in SETS[name]))
    weights = write("weights.csv", "1,50\n2,0\n")
    on_both(path, "-k", 5, "--set-column", "s", "--element-column", "e", "--weights", weights, "--include", "7")
    costs = ["--costs", write("costs.csv", "7,0.5\n8,3\n"), "--default-cost", 1, "--budget", 4.5, "--depth", 2]
    on_both(path, "--set-column", "s", "--element-column", "e", *costs, "--memory", "1M")


def s3_flags(s3):
    return ["--s3_endpoint_url", s3.endpoint]


def test_input_and_work_directory_on_s3(s3, logs):
    """The workers know the store only from the job's options."""
    for path in logs:
        s3.put(path, Path(path).read_bytes())
    flags = [s3.url("logs"), "-k", 8, "--memory", "64K", *CONFIG, "--work-dir", s3.url("work")]
    flags += s3_flags(s3)
    before = len(jobs())
    result = finish(start(*flags))
    assert result["selected"] == finish(start("logs", "-k", 8, "--memory", "64K"))["selected"]
    assert len(jobs()) - before == result["stats"]["jobs"] > 1 and not result["warnings"]
    assert any(name.endswith(".sets") for name in s3.names("work/")) and not os.path.exists("work")
    assert finish(start(*flags))["stats"]["jobs"] == 0


def test_incremental_runs_with_the_work_directory_on_s3(s3):
    flags = [s3.url("in"), "-k", 8, "--memory", "1M", "--incremental", *CONFIG, "--work-dir", s3.url("work")]
    flags += s3_flags(s3)
    s3.put("in/0.log", "".join(as_log(SETS, 1)))
    first = finish(start(*flags))
    gone = first["selected"][0]["id"]
    s3.put("in/1.log", f"- {gone} {as_lines({gone: SETS[gone]})}+ new {as_lines({0: range(1000, 1100)})}")
    before = len(jobs())
    second = finish(start(*flags))
    assert len(jobs()) - before == second["stats"]["jobs"] == 1 and second["stats"]["rows_read"] == 2
    assert gone in second["changes"]["went"] and "new" in second["changes"]["came"]
    sets = SETS | {"new": set(range(1000, 1100))}
    assert second["coverage"] == coverage(sets, [pick["id"] for pick in second["selected"]]) <= second["upper_bound"]


def test_bad_input_is_reported_after_one_job(write):
    before = len(jobs())
    driver = start(write("log", "+ a 1\noops\n"), "-k", 1, *ON_FLINK)
    assert "log, line 2" in driver.communicate(timeout=300)[1] and driver.returncode == 2
    assert len(jobs()) == before + 1


@pytest.mark.parametrize("case", same_answers.CASES)
def test_one_job_gives_the_loops_answer(write, case):
    beam = tomllib.loads((PROJECT / "configs/flink.toml").read_text())["beam"]
    before = len(jobs())
    runs = same_answers.check(case, write, "PortableRunner", beam)
    assert len(jobs()) - before == runs


def test_one_job_fails_once_on_bad_input(write):
    before = len(jobs())
    driver = start(write("log", "+ a 1\noops\n"), "-k", 1, *ON_FLINK, "--one-job", "--passes", 2)
    assert "maxcov: log, line 2" in driver.communicate(timeout=300)[1] and driver.returncode == 2
    assert [job["state"] for job in jobs()[before:]] == ["FAILED"]


def test_a_job_that_nobody_waits_for_writes_its_output(logs):
    submitted = finish(
        start(*logs, "-k", 8, *ON_FLINK, "--one-job", "--passes", 3, "--no-wait", "--output", "out.json")
    )
    wait_for(lambda: any(job["name"] == submitted["name"] and job["state"] == "FINISHED" for job in jobs()))
    assert json.loads(Path("out.json").read_text())["selected"] == finish(start(*logs, "-k", 8))["selected"]


def test_workers_make_the_sets_of_texts_and_places(write):
    on_both(write("texts.txt", as_lines(SETS)), "-k", 5, "--ngrams", "1-2", "--ignore-case", "--memory", "1M")
    spots = "".join(f"t{number},{number * 7 % 90},{number * 13 % 170}\n" for number in range(9000))
    on_both(write("towns.csv", "name,lat,lon\n" + spots), "-k", 5, "--radius", "300km", "--memory", "1M")


@pytest.mark.parametrize("way", [[], ["--one-job", "--passes", 6]])
def test_workers_copy_the_rows(write, way):
    lines = as_lines(SETS).splitlines(keepends=True)
    for number in range(6):
        write(f"in/{number}.txt", "".join(lines[500 * number : 500 * number + 500]))
    result = finish(start("in", "-k", 8, "--output-rows", "kept.txt", "--output-rest", "rest", *ON_FLINK, *way))
    picks = {pick["id"] for pick in result["selected"]}
    are_picks = [f"{at // 500}.txt:{at % 500 + 1}" in picks for at in range(len(lines))]
    assert Path("kept.txt").read_text() == "".join(compress(lines, are_picks)) and sum(are_picks) == 8
    rest = "".join(part.read_text() for part in sorted(Path("rest").glob("part-*")))
    assert rest == "".join(compress(lines, map(not_, are_picks))) and Path("rest/_SUCCESS").exists()


def test_thirty_jobs_in_a_row(logs):
    result = on_both(*logs, "-k", 25, "--algorithm", "cascade-literal")
    assert result["stats"]["jobs"] >= 30 and not result["warnings"]


def test_sigterm_cancels_the_job(slow_input):
    driver = start(slow_input, "-k", 3, *ON_FLINK)
    job = scanning_job(driver)
    driver.terminate()
    assert "cancelled" in driver.communicate(timeout=120)[1]
    deadline = time.monotonic() + 120
    while (state := flink(f"/jobs/{job['jid']}")["state"]) in ("RUNNING", "CANCELLING") and time.monotonic() < deadline:
        time.sleep(0.2)
    assert state in ("CANCELED", "FAILED") and len(list(Path("work").glob("*/packed/*/*.sets"))) < 600


def test_a_killed_taskmanager_does_not_change_the_answer(slow_input):
    """Last, because the cluster keeps one TaskManager afterwards."""
    driver = start(slow_input, "-k", 3, *ON_FLINK)
    victim = subtasks(scanning_job(driver), "Scan")[0]["taskmanager-id"]
    os.kill(int(Path(os.environ["MAXCOV_FLINK_RUN"], f"{victim}.pid").read_text()), signal.SIGKILL)
    result = finish(driver)
    assert result["selected"] == finish(start(slow_input, "-k", 3))["selected"]
    assert "started again" in result["warnings"][0]


def test_vectors_are_searched_in_cells_with_the_local_answer(write):
    np.save("vectors.npy", clustered(1, 101_000, 8))
    result = on_both("vectors.npy", "--format", "vectors", "-k", 10_000, "--effort", 0.01)
    assert result["input"]["neighbours"]["sampled"] > 1500
