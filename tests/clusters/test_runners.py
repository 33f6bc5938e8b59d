"""Run by `make test-runners`: the runners that start a job server, each in a fresh process.

Prism is the server of all three. FlinkRunner and SparkRunner start it in place of Java.
"""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

import same_answers

pytestmark = pytest.mark.runners

PROJECT = Path(__file__).resolve().parents[2]
SHOPS = PROJECT / "examples/shops.txt"
SERVER = """#!/bin/sh
while [ "$1" != --job-port ] && [ "$1" != --job_port ]; do shift; done
"$MAXCOV_PRISM" --job_port "$2" --serve_http=false &
echo $! >>servers
wait
"""
"""It stays Prism's parent, so ending only the process that was started would leave Prism behind."""
RUNNERS = {
    "PrismRunner": ["--prism_location", "./server"],
    "FlinkRunner": ["--job_server_java_launcher", "./server", "--flink_job_server_jar", "empty", "--work-dir", "work"],
    "SparkRunner": ["--job_server_java_launcher", "./server", "--spark_job_server_jar", "empty", "--work-dir", "work"],
}
LOOPBACK = {"environment_type": "LOOPBACK", "sdk_location": "container"}
MANY_JOBS = [SHOPS, "-k", 3, "--algorithm", "cascade-literal"]


@pytest.fixture(autouse=True)
def no_server_is_left(write):
    write("empty", "")
    write("servers", "")
    os.chmod(write("server", SERVER), 0o755)
    yield
    left = [server for server in servers() if is_running(server)]
    for server in left:
        os.kill(server, signal.SIGKILL)
    assert not left


def servers():
    return [int(line) for line in Path("servers").read_text().split()]


def is_running(process):
    with suppress(OSError):
        return b"--job_port" in Path(f"/proc/{process}/cmdline").read_bytes()
    return False


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for_the_servers():
    """A process outlasts its SIGKILL by a moment."""
    deadline = time.monotonic() + 60
    while any(map(is_running, servers())) and time.monotonic() < deadline:
        time.sleep(0.05)


def finish(driver):
    out, errors = driver.communicate(timeout=600)
    wait_for_the_servers()
    assert "Traceback" not in errors, errors
    return out, errors


def after_the_first_job(driver):
    assert any("job 1" in line for line in driver.stderr)
    return driver


@pytest.mark.parametrize("runner", RUNNERS)
def test_the_readmes_example(start, runner):
    readme = (PROJECT / "README.md").read_text()
    shown = re.search(r"(?s)\$ maxcov solve examples/shops.txt -k 3\n(.*?)```", readme)[1]
    driver = start("solve", SHOPS, "-k", 3, "--runner", runner, *RUNNERS[runner])
    out, errors = finish(driver)
    assert (driver.returncode, out) == (0, shown), errors
    assert "job 2" in errors and len(servers()) == 1


@pytest.mark.parametrize(
    ("runner", "stop"),
    [*((runner, "SIGTERM") for runner in RUNNERS), ("PrismRunner", "SIGINT"), ("PrismRunner", "SIGKILL")],
)
def test_a_signal_ends_the_server_too(start, runner, stop):
    """As Ctrl-C does, it goes to the driver's whole process group."""
    as_in_a_terminal = {"process_group": 0, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    driver = after_the_first_job(start("solve", *MANY_JOBS, "--runner", runner, *RUNNERS[runner], **as_in_a_terminal))
    os.killpg(driver.pid, signal.Signals[stop])
    _, errors = finish(driver)
    assert len(servers()) == 1
    assert stop == "SIGKILL" or (driver.returncode == 1 and "stopped" in errors)


@pytest.mark.parametrize("case", same_answers.CASES)
def test_one_job_gives_the_loops_answer(write, case):
    with subprocess.Popen(["./server", "--job_port", str(port := free_port())], process_group=0) as server:
        try:
            same_answers.check(case, write, "PortableRunner", {"job_endpoint": f"127.0.0.1:{port}", **LOOPBACK})
        finally:
            os.killpg(server.pid, signal.SIGKILL)
    wait_for_the_servers()


def test_one_job_starts_its_own_server(start):
    driver = start("solve", SHOPS, "-k", 3, "--one-job", "--runner", "PrismRunner", *RUNNERS["PrismRunner"])
    out, errors = finish(driver)
    assert driver.returncode == 0 and "3 of 7 sets cover 12" in out and len(servers()) == 1, errors


def test_bad_input(start, write):
    log = write("bad.log", "+ a 1\nb 2\n")
    driver = start("solve", log, "-k", 1, "--runner", "FlinkRunner", *RUNNERS["FlinkRunner"])
    assert "bad.log, line 2" in finish(driver)[1] and driver.returncode == 2


def test_a_server_that_dies_is_replaced(start):
    driver = after_the_first_job(start("solve", *MANY_JOBS, "--runner", "PrismRunner", *RUNNERS["PrismRunner"]))
    os.kill(servers()[0], signal.SIGKILL)
    out, errors = finish(driver)
    assert driver.returncode == 0 and "of 7 sets cover" in out and len(servers()) == 2, errors


def test_two_calls_from_a_thread_of_a_program():
    script = f"""
from concurrent.futures import ThreadPoolExecutor
import maxcov

def solve(k):
    return maxcov.solve("{SHOPS}", k, runner="PrismRunner", beam={{"prism_location": "./server"}}).coverage

print(*ThreadPoolExecutor(1).map(solve, [1, 3]))
"""
    line = [sys.executable, "-c", script]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as program:
        assert finish(program) == ("5 12\n", "")
    assert len(servers()) == 2
