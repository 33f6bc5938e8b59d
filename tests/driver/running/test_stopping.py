"""SIGTERM and Ctrl-C end a run with status 1 and no output, whatever it is doing."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import job_server
import maxcov
from oracles import as_lines, random_sets

FLAGS = ["--work-dir", "work", "--output", "out.json"]
COMMAND = ["solve", "in", "-k", "3", "--direct_num_workers", "2", *FLAGS]
HELD_JOB = Path(__file__).parents[2] / "held_job.py"
PRELUDE = """
import ctypes, os, signal
from maxcov.running import stopping
stopping.install("last words")
"""


def wait_for(driver, pattern):
    while not list(Path().glob(pattern)):
        assert driver.poll() is None, driver.stderr.read()
        time.sleep(0.002)


def assert_stopped(driver):
    _, errors = driver.communicate(timeout=60)
    assert driver.returncode == 1 and "stopped" in errors and "Traceback" not in errors
    assert not os.path.exists("out.json")


def run_script(script):
    return subprocess.run([sys.executable, "-c", PRELUDE + script], capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize(
    ("stop", "arguments"),
    [(signal.SIGKILL, COMMAND), (signal.SIGINT, COMMAND), (signal.SIGINT, [])],
    ids=["kill", "ctrl-c", "ctrl-c-in-python"],
)
@pytest.mark.slow
def test_in_the_middle_of_a_job(write, stop, arguments):
    for number in range(2):
        write(f"in/{number}", as_lines(random_sets(number, 5, 300, 5, 25)))
    line = [sys.executable, HELD_JOB, str(stop.value), *arguments]
    driver = subprocess.run(line, capture_output=True, text=True, timeout=600)
    if stop != signal.SIGKILL:
        assert driver.returncode == 1 and "stopped" in driver.stderr and "Traceback" not in driver.stderr
    assert list(Path().glob("work/*/packed/*/*.sets")) and not os.path.exists("out.json")
    assert not list(Path().glob("work/*/jobs/*/result.pack"))
    assert maxcov.solve("in", 3, work_dir="work").selected == maxcov.solve("in", 3).selected
    assert not list(Path().glob("work/*/*/*/*.tmp"))


@pytest.mark.slow
def test_during_exact(write, start, tmp_path):
    path = write("sets", as_lines(random_sets(1, 1000, 600, 20, 25)))
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    driver = start("solve", path, "-k", 30, "--exact", "--time-limit", 600, *FLAGS, env=environment)
    wait_for(driver, "maxcov-highs-*/model.npz")
    driver.terminate()
    assert_stopped(driver)
    assert not list(Path().glob("maxcov-*"))


@pytest.mark.parametrize("to_another_thread", [False, True])
@pytest.mark.slow
def test_a_clusters_job_is_cancelled(write, start, to_another_thread):
    with job_server.serving() as cluster:
        cluster.end = None
        flags = ["--runner", "PortableRunner", "--job_endpoint", cluster.endpoint, "--sdk_location", "container"]
        flags += ["--environment_type", "EXTERNAL", "--environment_config", "localhost:1"]
        driver = start("solve", write("sets", "1 2\n"), "-k", 1, *FLAGS, *flags)
        assert cluster.running.wait(120)
        if to_another_thread:
            # Linux hands a signal that is sent to a thread's id to that thread.
            os.kill(sorted(map(int, os.listdir(f"/proc/{driver.pid}/task")))[1], signal.SIGTERM)
        else:
            driver.terminate()
        assert_stopped(driver)
        assert cluster.cancelled.is_set() and cluster.submitted == 1


def test_a_main_thread_that_is_stuck_in_machine_code():
    """C's `system` waits through any signal. Its shell sends one, and then waits for this process to end."""
    run = run_script("""
stopping.GRACE_SECONDS = 0.2
reading, writing = os.pipe()
os.dup2(reading, 0)
with stopping.cleaned_up_by(lambda: os.write(1, b"cleaned")):
    ctypes.CDLL(None).system(b"kill -s TERM $PPID; read _")
""")
    assert (run.returncode, run.stdout) == (1, "cleaned") and "last words" in run.stderr


def test_an_interrupt_that_a_library_swallows_still_prevents_the_output():
    run = run_script("""
try:
    signal.raise_signal(signal.SIGTERM)
except KeyboardInterrupt:
    print("swallowed", flush=True)
stopping.commit()
print("output")
""")
    assert run.stdout == "swallowed\n"
