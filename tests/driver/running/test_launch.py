"""S3 against a server on loopback, and Dataflow as far as translation."""

import functools
import json
import re
import socket
import time
from pathlib import Path

import boto3
import pytest
from moto.server import ThreadedMotoServer

import maxcov
from maxcov.cli import arguments
from maxcov.running import workdir
from maxcov.running.launch import Launcher
from oracles import as_lines, as_log, random_sets

SETS = random_sets(1, 400, 300, 5, 25)


@pytest.fixture
def s3(monkeypatch):
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.get_host_and_port()[1]}")
    # Beam opens a session for every file operation, and each would load the service's description again.
    monkeypatch.setattr(boto3.session, "Session", functools.cache(boto3.session.Session))
    client = boto3.client("s3")
    client.create_bucket(Bucket="bucket")
    yield client
    server.stop()


def test_a_whole_run_on_s3(s3, write, command, monkeypatch):
    monkeypatch.setattr("maxcov.inputs.catalogue.SPLIT_BYTES", 20_000)
    log = as_log(SETS, 1)
    for key, body in {"1.log": "".join(log[:100]), "2.log": "".join(log[100:]), "_SUCCESS": "\0"}.items():
        s3.put_object(Bucket="bucket", Key=f"logs/{key}", Body=body.encode())
        write(f"logs/{key}", body)

    def run():
        flags = ["--memory", "64K", "--work-dir", "s3://bucket/work", "--output", "s3://bucket/out.json"]
        status, _, errors = command("solve", "s3://bucket/logs", "-k", 2, *flags)
        assert status == 0, errors
        return json.load(s3.get_object(Bucket="bucket", Key="out.json")["Body"])

    def stored():
        return {each["Key"] for each in s3.list_objects_v2(Bucket="bucket", Prefix="work/")["Contents"]}

    assert run()["selected"] == maxcov.solve("logs", 2, memory="64K").to_dict()["selected"]
    assert run()["stats"]["jobs"] == 0
    before = stored()
    s3.put_object(Bucket="bucket", Key="logs/3.log", Body=b"+ new " + " ".join(map(str, range(200))).encode())
    third = run()
    assert third["selected"][0]["id"] == "new" and third["stats"]["parsed_files"] == 1
    assert not any("/jobs/" in key or key.endswith("LOCK") for key in before & stored())


def test_a_lease_on_s3_keeps_others_out_until_it_lapses(s3):
    with workdir.opened("s3://bucket/leased"), pytest.raises(maxcov.MaxcovError, match="in use"):
        maxcov.solve({"a": [1]}, 1, work_dir="s3://bucket/leased")
    lapsed = {"host": "elsewhere", "pid": 1, "token": "t", "time": time.time() - 61}
    s3.put_object(Bucket="bucket", Key="leased/maxcov-work/LOCK", Body=json.dumps(lapsed).encode())
    assert maxcov.solve({"a": [1]}, 1, work_dir="s3://bucket/leased").ids == ["a"]


def test_every_kind_of_job_translates_for_dataflow(write, monkeypatch):
    jobs, run = {}, Launcher.run

    def recording(self, name, folder, tasks, shuffles):
        jobs[name.rpartition("-")[2]] = shuffles
        run(self, name, folder, tasks, shuffles)

    with monkeypatch.context() as patch:
        patch.setattr(Launcher, "run", recording)
        path = write("sets", as_lines(SETS))
        for algorithm in ("cascade", "cascade-literal", "threshold"):
            maxcov.solve(path, 1, algorithm=algorithm, memory="64K")
        maxcov.solve(path, 1, algorithm="salsa", shuffle=True)
    assert jobs.keys() >= {"read", "shuffle", "fetch", "verify", "sample", "threshold", "stream", "recount"}

    attempts = []

    def blocked(*arguments, **options):
        attempts.append(arguments)
        raise OSError("sockets are blocked")

    monkeypatch.setattr(socket, "getaddrinfo", blocked)
    monkeypatch.setattr(socket.socket, "connect", blocked)
    monkeypatch.setattr("google.auth.default", blocked)
    config = str(Path(__file__).parents[3] / "configs/dataflow.toml")
    line = ["solve", "x", "--config", config, "--dry_run=True", "--no_auth", "--job_name", "9 Nightly_Run!"]
    launcher, names = Launcher(arguments.parse(line).settings), set()
    for number, (kind, shuffles) in enumerate(jobs.items(), 1):
        name = launcher.job_name(number, kind)
        names.add(name)
        assert re.fullmatch(rf"nightly-run-[-a-z0-9]+-{number}-{kind}", name) and len(name) <= 63
        graph = launcher.build(name, "gs://my-bucket/maxcov/job", 125_000, shuffles).to_runner_api()
        assert graph.ByteSize() < 100_000
        with pytest.raises(maxcov.InputError, match="translates"):
            launcher.run(name, "gs://my-bucket/maxcov/job", 125_000, shuffles)
    assert len(names) == len(jobs) and not attempts


@pytest.mark.parametrize(
    ("settings", "message"), [({"work_dir": "local"}, "gs://"), ({"work_dir": "gs://b/w"}, "installed")]
)
def test_dataflow_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(maxcov.InputError, match=message):
        maxcov.solve("sets", 1, runner="DataflowRunner", **settings)
