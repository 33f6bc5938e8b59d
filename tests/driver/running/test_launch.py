"""Dataflow as far as translation, and the local runner's threads."""

import re
from pathlib import Path

import pyarrow as pa
import pytest
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

import maxcov
from maxcov.cli import arguments
from maxcov.offline import highs
from maxcov.running.launch import Launcher
from maxcov_transforms.batches import cores
from maxcov_transforms.job.run_pass import RunPass
from maxcov_transforms.job.worker import Worker
from oracles import as_lines, random_sets

CONFIG = str(Path(__file__).parents[3] / "configs/dataflow.toml")


def test_a_job_translates_for_dataflow(gcs):
    line = ["solve", "x", "--config", CONFIG, "--dry_run=True", "--job_name", "9 Nightly_Run!"]
    launcher = Launcher(arguments.parse(line).settings)
    name = launcher.job_name(12, "threshold")
    assert re.fullmatch(r"nightly-run-[-a-z0-9]+-12-threshold", name) and len(name) <= 63
    graph = launcher.build(name, RunPass(gcs.url("maxcov/job"), in_two_steps=True)).to_runner_api()
    assert graph.ByteSize() < 100_000
    with pytest.raises(maxcov.InputError, match="translates"):
        launcher.run(name, gcs.url("maxcov/job"), 125_000)


@pytest.mark.parametrize(
    ("settings", "message"), [({"work_dir": "local"}, "gs://"), ({"work_dir": "gs://b/w"}, "installed")]
)
def test_dataflow_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(maxcov.InputError, match=message):
        maxcov.solve("sets", 1, runner="DataflowRunner", **settings)


@pytest.mark.parametrize("way", [[], ["--one-job"]])
def test_what_would_fail_on_dataflow_is_refused_first(gcs, command, write, way):
    def errors(*flags):
        status, _, errors = command("solve", *flags, "-k", 1, "--config", CONFIG, *way)
        assert status == 2 and not any("request.pack" in name for name in gcs.names())
        return errors

    sets = gcs.put("sets", "1 2\n")
    assert "workers cannot reach here.txt" in errors(write("here.txt", "1 2\n"))
    assert 'no bucket "typo"' in errors(sets, "--temp_location", "gs://typo/temp")
    gcs.refuse(403, "secret")
    assert "--staging_location gs://my-bucket/secret" in errors(sets, "--staging_location", gcs.url("secret"))


@pytest.mark.slow
def test_a_429_while_polling_starts_no_second_job(gcs, dataflow, start):
    dataflow.states = ["RUNNING", 429, "CANCELLED"]
    driver = start(
        "solve", gcs.put("sets", "1 2\n"), "-k", 1, "--config", CONFIG, "--dataflow_endpoint", dataflow.endpoint
    )
    errors = driver.communicate()[1]
    assert "ended on the cluster (CANCELLED)" in errors and "Traceback" not in errors
    assert len(dataflow.submitted) == 1


@pytest.mark.slow
def test_all_threads_follow_the_cpu_quota(write, monkeypatch):
    threads = {"beam": set(), "arrow": set(), "highs": set()}
    run_job = FnApiRunner.run_via_runner_api
    run_task = Worker.run
    run_highs = highs._run

    def watched_job(runner, *arguments):
        threads["beam"].add(runner._num_workers)
        return run_job(runner, *arguments)

    def watched_task(*arguments):
        threads["arrow"].add(pa.cpu_count())
        run_task(*arguments)

    def watched_highs(**model):
        threads["highs"].add(model["threads"])
        return run_highs(**model)

    monkeypatch.setattr(FnApiRunner, "run_via_runner_api", watched_job)
    monkeypatch.setattr(Worker, "run", watched_task)
    monkeypatch.setattr(highs, "_run", watched_highs)
    monkeypatch.setattr(cores, "available", lambda: 1)
    for number in range(4):
        write(f"in/{number}", as_lines(random_sets(number, 100, 300, 15, 20)))
    maxcov.solve("in", 20, exact=True, time_limit=1)
    assert threads == {"beam": {1}, "arrow": {1}, "highs": {1}}
