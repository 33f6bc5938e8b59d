"""The cluster of scripts/flink_cluster.py, and the installed command that it has put on the PATH."""

import json
import os
import subprocess
import time
import urllib.request
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
RUN = Path(os.environ.get("MAXCOV_FLINK_RUN", "."))


def layout():
    return json.loads((RUN / "cluster.json").read_text())


def start(*flags):
    line = ["maxcov", "solve", *map(str, flags), "--json"]
    return subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def finish(driver):
    out, errors = driver.communicate(timeout=900)
    assert driver.returncode == 0, errors
    return json.loads(out)


def flink(path):
    with urllib.request.urlopen(f"http://{layout()['master']}:8081{path}", timeout=30) as reply:
        return json.load(reply)


def jobs():
    return sorted(flink("/jobs/overview")["jobs"], key=lambda job: job["start-time"])


def subtasks(job, named=""):
    vertices = flink(f"/jobs/{job['jid']}")["vertices"]
    return [
        each
        for vertex in vertices
        if named in vertex["name"]
        for each in flink(f"/jobs/{job['jid']}/vertices/{vertex['id']}")["subtasks"]
    ]


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return found
