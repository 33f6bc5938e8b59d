"""The server's process, without Java or Prism: a script stands for it, and the tests' own server answers at its port.

tests/test_runners.py runs real jobs.
"""

import os
import time
from pathlib import Path

import pytest

import job_server
from maxcov.running import job_loop

LAUNCHERS = {
    "PrismRunner": ["--prism_location", "./server"],
    "FlinkRunner": ["--job_server_java_launcher", "./server", "--flink_job_server_jar", "sets"],
    "SparkRunner": ["--job_server_java_launcher", "./server", "--spark_job_server_jar", "sets"],
}


@pytest.fixture
def solve(write, command, monkeypatch):
    monkeypatch.setattr(job_loop, "_FIRST_PAUSE_SECONDS", 0)
    line = ["solve", write("sets", "1 2 3\n"), "-k", 1, "--work-dir", "work"]
    line += ["--environment_type", "EXTERNAL", "--environment_config", "localhost:1"]

    def solve(runner, script, *flags):
        os.chmod(write("server", f"#!/bin/sh\n{script}\n"), 0o755)
        return command(*line, "--runner", runner, *LAUNCHERS[runner], *flags)

    return solve


def wait_for_the_script():
    while not Path("started").exists():
        time.sleep(0.01)


@pytest.mark.parametrize("runner", LAUNCHERS)
def test_all_jobs_share_one_server_which_a_failure_ends(solve, runner):
    with job_server.serving() as cluster:
        cluster.on_submission = wait_for_the_script
        port = cluster.endpoint.partition(":")[2]
        status, _, errors = solve(runner, "echo $$ >>servers; touch started; exec sleep 600", "--job_port", port)
    assert (status, cluster.submitted) == (1, 3) and "a worker was lost" in errors
    (server,) = Path("servers").read_text().split()
    assert not Path("/proc", server).exists()


def test_a_server_that_does_not_start_is_quoted(solve):
    status, _, errors = solve("FlinkRunner", "echo 'Invalid jarfile'; echo '  at Main'; exit 3", "--retries", 0)
    assert status == 1 and "ended with status 3 as it started: Invalid jarfile" in errors


def test_java_is_missing(solve):
    status, _, errors = solve("SparkRunner", "", "--job_server_java_launcher", "./no-java")
    assert status == 2 and "./no-java: No such file" in errors and "started again" not in errors
