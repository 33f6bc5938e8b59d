import json
import time

import pytest

import maxcov
from maxcov.running import lock, workdir


def test_a_directory_in_use_is_refused(write):
    path = write("sets", "1 2 3\n")
    with workdir.opened("work"), pytest.raises(maxcov.MaxcovError, match="in use"):
        maxcov.solve(path, 1, work_dir="work")
    assert maxcov.solve(path, 1, work_dir="work").coverage == 3


def test_a_lease_keeps_others_out_until_it_ends_or_lapses(store):
    path = store.url("LOCK")

    def held_elsewhere(age):
        store.put("LOCK", json.dumps({"host": "elsewhere", "pid": 1, "token": "t", "time": time.time() - age}))

    with lock.held(path), pytest.raises(maxcov.MaxcovError, match="in use"), lock.held(path):
        pass
    assert not store.names()
    held_elsewhere(age=0)
    with pytest.raises(maxcov.MaxcovError, match="process 1 on elsewhere"), lock.held(path):
        pass
    held_elsewhere(age=lock.LEASE_SECONDS + 1)
    with lock.held(path):
        assert b"elsewhere" not in store.get("LOCK")
