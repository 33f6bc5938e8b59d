import json
import socket
import subprocess
import time
from dataclasses import replace

import pytest

import maxcov
from maxcov.running import lock, workdir
from maxcov_transforms.storage import lease
from maxcov_transforms.storage.lease import Lease


def note(age=0):
    return json.dumps({"host": "elsewhere", "pid": 1, "token": "t", "time": time.time() - age})


def test_a_directory_in_use_is_refused(write):
    path = write("sets", "1 2 3\n")
    with workdir.opened("work"):
        for one_job in (False, True):
            with pytest.raises(maxcov.MaxcovError, match="in use"):
                maxcov.solve(path, 1, work_dir="work", one_job=one_job)
    assert maxcov.solve(path, 1, work_dir="work").coverage == 3


def test_a_job_keeps_the_loop_out_of_a_local_directory_until_its_lease_lapses(write, monkeypatch):
    path = write("sets", "1 2 3\n")
    job = Lease(f"{workdir.made('work')}/LOCK", "token", "elsewhere", 0)
    job.take()
    with pytest.raises(maxcov.MaxcovError, match="in use by a job that was submitted from elsewhere"):
        maxcov.solve(path, 1, work_dir="work")
    monkeypatch.setattr(lease, "SECONDS", -1000)
    assert maxcov.solve(path, 1, work_dir="work").coverage == 3
    with pytest.raises(maxcov.MaxcovError, match="lost its hold"):
        job.renew()


def test_a_lease_keeps_others_out_until_it_ends_or_lapses(store):
    path = store.url("LOCK")
    with lock.held(path), pytest.raises(maxcov.MaxcovError, match="in use"), lock.held(path):
        pass
    assert not store.names()
    store.put("LOCK", note())
    with pytest.raises(maxcov.MaxcovError, match="process 1 on elsewhere"), lock.held(path):
        pass
    store.put("LOCK", note(age=lease.SECONDS + 1))
    with lock.held(path):
        assert b"elsewhere" not in store.get("LOCK")


@pytest.mark.parametrize("action", ["take", "renew", "release"])
def test_a_rival_that_writes_between_a_look_and_a_write_keeps_its_lease(store, action):
    ours = Lease.of_this_process(store.url("LOCK"))
    if action != "take":
        ours.take()
    rival = note()

    def slip_in(call):
        if call.method in ("PUT", "POST", "DELETE"):
            store.put("LOCK", rival)

    store.intercept = slip_in
    if action == "release":
        ours.release()
    else:
        with pytest.raises(maxcov.MaxcovError, match=r"in use|lost its hold"):
            getattr(ours, action)()
    assert store.get("LOCK").decode() == rival


def test_a_server_without_conditions_still_has_leases(s3):
    s3.intercept = lambda call: 501 if "If-Match" in call.headers or "If-None-Match" in call.headers else None
    with lock.held(s3.url("LOCK")), pytest.raises(maxcov.MaxcovError, match="in use"), lock.held(s3.url("LOCK")):
        pass
    assert not s3.names()


def test_a_run_that_has_lost_its_lease_stops_and_writes_no_output(store, command, monkeypatch):
    """With no time to hold, the lease is looked at before each job, as it is after a long silence."""
    monkeypatch.setattr(lock, "_TRUSTED_SHARE", 0)
    rival = note()

    def take_over_during_the_first_job(call):
        if "result.pack" in call.target and call.method in ("PUT", "POST"):
            store.put("work/maxcov-work/LOCK", rival)

    store.intercept = take_over_during_the_first_job
    line = ["solve", store.put("sets", "1 2\n"), "-k", 1, "--work-dir", store.url("work")]
    status, out, errors = command(*line, "--output", store.url("out.json"))
    assert (status, out) == (1, "") and "lost its hold" in errors and "job 2" not in errors
    assert store.get("work/maxcov-work/LOCK").decode() == rival and "out.json" not in store.names()


def test_only_a_process_of_this_very_machine_is_known_to_be_dead(write):
    with subprocess.Popen(["true"]) as ended:
        pass
    ours = Lease.of_this_process("LOCK")
    replace(ours, token="dead", pid=ended.pid).take()
    ours.take()
    ours.release()
    replace(ours, token="alive", pid=ended.pid, host=f"{socket.gethostname()}#another container").take()
    with pytest.raises(maxcov.MaxcovError, match=rf"process {ended.pid} on {socket.gethostname()} \("):
        ours.take()
