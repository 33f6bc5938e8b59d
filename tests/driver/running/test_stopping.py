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
PRELUDE = """
import ctypes, os, signal, threading
from maxcov.running import stopping
stopping.GRACE_SECONDS = 0.2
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


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_in_the_middle_of_a_job(write, start, stop):
    for number in range(200):
        write(f"in/{number}", as_lines(random_sets(number, 5, 300, 5, 25)))
    driver = start("solve", "in", "-k", 3, *FLAGS, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_for(driver, "work/*/packed/*/*.sets")
    driver.send_signal(stop)
    if stop != signal.SIGKILL:
        assert_stopped(driver)
    driver.wait()
    assert not list(Path().glob("work/*/jobs/*/result.pack"))
    assert maxcov.solve("in", 3, work_dir="work").selected == maxcov.solve("in", 3).selected
    assert not list(Path().glob("work/*/*/*/*.tmp"))


def test_during_exact(write, start, tmp_path):
    path = write("sets", as_lines(random_sets(1, 1000, 600, 20, 25)))
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    driver = start("solve", path, "-k", 30, "--exact", "--time-limit", 600, *FLAGS, env=environment)
    wait_for(driver, "maxcov-highs-*/model.npz")
    driver.terminate()
    assert_stopped(driver)
    assert not list(Path().glob("maxcov-*"))


@pytest.mark.parametrize("to_another_thread", [False, True])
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
    """A mutex that is locked twice waits for ever, and no signal returns it to Python."""
    run = run_script("""
mutex = ctypes.create_string_buffer(64)
with stopping.cleaned_up_by(lambda: os.write(1, b"cleaned")):
    ctypes.CDLL(None).pthread_mutex_lock(mutex)
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGTERM)).start()
    ctypes.CDLL(None).pthread_mutex_lock(mutex)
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
