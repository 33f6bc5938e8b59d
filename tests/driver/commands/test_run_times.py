import json
import os
import time
from datetime import datetime

import maxcov

NEW_YEAR = 1_767_225_600


def is_since(text, before):
    return text.endswith("Z") and int(before) <= datetime.fromisoformat(text).timestamp() <= time.time()


def test_a_result_has_its_start_and_the_time_of_its_newest_file(write):
    os.utime(write("in/a.log", "+ a 1 2\n"), (0, NEW_YEAR + 90))
    os.utime(write("in/b.log", "+ b 3\n"), (0, NEW_YEAR))
    before = time.time()
    for answer in (maxcov.solve("in", 1), maxcov.evaluate("in", ["b"]), maxcov.solve("in", 1, one_job=True, passes=2)):
        assert is_since(answer.stats.started, before)
        assert (answer.stats.newest_input, answer.stats.run) == ("2026-01-01T00:01:30Z", "full")


def test_memory_and_streams_have_no_newest_file():
    before = time.time()
    for result in (maxcov.solve({"a": [1]}, 1), maxcov.solve(iter([[1], [2, 3]]), 1, algorithm="salsa", sets=2)):
        assert is_since(result.stats.started, before) and result.stats.newest_input is None


def test_a_store_tells_when_an_object_was_written(store):
    before = time.time()
    store.put("in/a.log", "+ a 1 2\n")
    assert is_since(maxcov.solve(store.url("in"), 1).stats.newest_input, before)


def test_an_incremental_run_says_which_kind_it_was(write, command):
    def kind():
        flags = ["-k", 1, "--incremental", "--work-dir", "work", "--output-rows", "rows.log", "--json"]
        return json.loads(command("solve", "in", *flags)[1])["stats"]["run"]

    write("in/1.log", "+ a 1 2\n")
    assert [kind(), kind()] == ["full", "unchanged"]
    write("in/2.log", "+ b 3\n")
    assert kind() == "incremental"
    write("in/3.log", "")
    assert kind() == "unchanged"
