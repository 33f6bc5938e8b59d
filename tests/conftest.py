import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import dataflow_api
import stand_ins
from guard import loopback

# Nothing may look for credentials or a metadata address, in this process or in those it starts.
loopback.enforce()
for name in [name for name in os.environ if name.startswith(("AWS_", "GOOGLE_"))]:
    if name not in loopback.ENVIRONMENT:
        del os.environ[name]
os.environ |= stand_ins.DUMMY_KEYS
os.environ["PYTHONPATH"] = stand_ins.guarded_path()


@pytest.fixture(scope="session")
def stopped_attempts(tmp_path_factory):
    path = tmp_path_factory.mktemp("guard") / "attempts"
    os.environ[loopback.ATTEMPTS] = str(path)
    return path


@pytest.fixture(autouse=True)
def loopback_only(stopped_attempts):
    """Fails a test that tried to reach another host, even if the error was caught."""
    stopped_attempts.write_text("")
    yield
    assert not stopped_attempts.read_text()


def _in_use(scheme, monkeypatch):
    from maxcov.running.progress import import_beam

    import_beam()
    from maxcov_transforms.storage import clients

    with stand_ins.serving(scheme) as store:
        for name, value in store.environment.items():
            monkeypatch.setenv(name, value)
        yield store
    clients._of_process.by_scheme.clear()  # Its clients would go on calling this server's port.


@pytest.fixture(params=["s3", "gs"])
def store(request, monkeypatch):
    """Each stand-in in turn, set up for this process and those it starts."""
    yield from _in_use(request.param, monkeypatch)


@pytest.fixture
def s3(monkeypatch):
    yield from _in_use("s3", monkeypatch)


@pytest.fixture
def gcs(monkeypatch):
    yield from _in_use("gs", monkeypatch)


@pytest.fixture
def dataflow():
    with dataflow_api.serving() as service:
        yield service


@pytest.fixture
def start():
    """Starts the installed command in a fresh process, which does not outlive the test."""
    started = []

    def start(*arguments, **options):
        line = [Path(sys.executable).with_name("maxcov"), *map(str, arguments)]
        started.append(subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file into the test's own current folder."""
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write


@pytest.fixture
def command(capsys):
    """Runs the command line in this process, and returns its status, output and errors."""
    from maxcov.cli import main as cli

    def command(*arguments):
        status = cli.run([str(argument) for argument in arguments])
        out, errors = capsys.readouterr()
        # A message holds both spellings of a setting between these characters, until it is shown.
        assert not re.search(r"[\ufdd0-\ufdd2]|\\ufdd[0-2]", out + errors)
        return status, out, errors

    return command


@pytest.fixture
def store_tables(monkeypatch):
    """After the call, side tables of any size are treated as large ones, and have many parts."""
    from maxcov.inputs.side import spool, table_sort

    def store_tables(part_rows=4):
        monkeypatch.setattr(table_sort, "MOST_HELD", 0)
        monkeypatch.setattr(table_sort, "PART_ROWS", part_rows)
        monkeypatch.setattr(table_sort, "_MARKS_PER_PART", min(part_rows, 64))
        monkeypatch.setattr(spool, "HELD_BYTES", 0)

    return store_tables


@pytest.fixture(params=["held", "stored"])
def tables_of_both_kinds(request, store_tables):
    if request.param == "stored":
        store_tables()
    return request.param


@pytest.fixture
def small_splits(monkeypatch):
    """Small files then make many tasks and shards."""
    from maxcov.algorithms import inverting
    from maxcov.inputs.packing import bin_plan, catalogue, shuffle_plan

    monkeypatch.setattr(catalogue, "SPLIT_BYTES", 4096)
    monkeypatch.setattr(shuffle_plan, "TASK_BYTES", 8192)
    monkeypatch.setattr(inverting, "BIN_PAIRS", 1000)
    monkeypatch.setattr(bin_plan, "RUN_BYTES", (32 << 10, 64 << 10))
    monkeypatch.setattr(bin_plan, "TASK_BYTES", 256 << 10)
