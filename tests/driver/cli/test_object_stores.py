"""The command on both stores. `start` runs the installed one in a fresh process, as a new user would."""

import json
import threading
from pathlib import Path

import pytest

import maxcov
from maxcov.inputs.finding import files
from maxcov.inputs.packing import layouts
from maxcov_transforms.formats.reading.layout import ReadOptions
from oracles import as_lines, as_log, random_sets

PROJECT = Path(__file__).parents[3]
SETS = random_sets(1, 400, 300, 5, 25)


def finished(driver):
    out, errors = driver.communicate()
    assert driver.returncode == 0, errors
    return json.loads(out)


@pytest.mark.slow
def test_a_run_is_killed_resumes_and_is_repeated(store, start, write):
    log = as_log(SETS, 1)
    contents = {
        "in/1.log": "".join(log[:100]),
        "in/2.log": "".join(log[100:]),
        "in/_SUCCESS": "\0",
        "weights.csv": "1,50\n2,0\n",
    }
    for key, content in contents.items():
        store.put(key, content)
        write(key, content)
    (best,) = maxcov.solve("in", 1, weights="weights.csv").ids
    local = maxcov.solve("in", 3, weights="weights.csv", exclude=[best], memory="64K").to_dict()
    line = ["solve", store.url("in"), "-k", 3, "--memory", "64K", "--json"]
    line += ["--weights", store.url("weights.csv"), "--exclude", store.put("exclude.txt", f"{best}\n")]
    line += ["--work-dir", store.url("work"), "--output", store.url("out.json")]

    def kill_in_the_second_job(call):
        if call.method == "GET" and "tasks.pack" in call.target and any("result" in key for key in store.names()):
            killed.kill()

    store.intercept = kill_in_the_second_job
    killed = start(*line)
    assert killed.wait() == -9, killed.stderr.read()
    assert "work/maxcov-work/LOCK" in store.names() and "out.json" not in store.names()

    store.intercept = lambda call: None
    resumed = finished(start(*line))
    assert resumed["selected"] == local["selected"] and resumed["upper_bound"] == local["upper_bound"]
    assert resumed["stats"]["jobs"] == local["stats"]["jobs"] - 1
    assert json.loads(store.get("out.json")) == resumed

    repeated = finished(start(*line))
    assert repeated["selected"] == local["selected"] and repeated["stats"]["jobs"] == 0
    assert "work/maxcov-work/LOCK" not in store.names()


@pytest.mark.slow
def test_a_rerun_on_100_files_makes_few_calls(store, command):
    for number in range(100):
        store.put(f"in/{number}.txt", as_lines(random_sets(number, 4, 300, 5, 25)))
    line = ["solve", store.url("in"), "-k", 5, "--json"]
    line += ["--work-dir", store.url("work"), "--output", store.url("out.json")]
    first = json.loads(command(*line)[1])
    store.calls.clear()
    again = json.loads(command(*line)[1])
    assert again["selected"] == first["selected"] and again["stats"]["jobs"] == 0
    assert len(store.calls) <= 150
    assert len({call.client_port for call in store.calls}) <= 15
    assert not any("/in/" in call.target for call in store.calls)


def test_a_new_file_is_parsed_alone_and_old_jobs_are_deleted(store):
    store.put("in/1.log", "".join(as_log(SETS, 1)))
    maxcov.solve(store.url("in"), 2, work_dir=store.url("work"))
    before = store.names("work/")
    store.put("in/2.log", "+ new " + " ".join(map(str, range(200))))
    result = maxcov.solve(store.url("in"), 2, work_dir=store.url("work"))
    assert result.ids[0] == "new" and result.stats.parsed_files == 1
    assert not any("/jobs/" in key for key in before & store.names())


def test_another_storage_class_does_not_make_a_file_new(gcs):
    def incremental_run():
        return maxcov.solve(gcs.url("in"), 2, work_dir=gcs.url("work"), incremental=True, effort=0.01)

    gcs.put("in/1.log", "".join(as_log(SETS, 1)))
    incremental_run()
    gcs.change_storage_class("in/1.log")
    gcs.put("in/2.log", "+ new " + " ".join(map(str, range(200))))
    result = incremental_run()
    assert result.stats.parsed_files == 1 and not result.warnings
    gcs.put("in/1.log", "+ other 1000 1001\n")
    assert incremental_run().ids == ["new", "other"]


def test_detection_downloads_little_of_a_large_file(store):
    content = as_lines(SETS) * 300
    (file,) = files.expand([store.put("large.txt", content)])
    assert layouts.layout_of(file, ReadOptions()).format == "lines"
    assert sum(call.downloaded for call in store.calls) < 1 << 20 < len(content) / 5


@pytest.mark.parametrize("flag", ["input", "--weights", "--work-dir", "--output"])
def test_a_wrong_or_denied_path_exits_2_before_the_first_job(store, command, flag):
    sets = store.put("sets.txt", "1 2 3\n")
    store.refuse(403, "secret")
    for path, cause in (
        (f"{store.scheme}://typo/file.csv", 'no bucket "typo"'),
        (store.put("secret.csv", "1,2\n"), "permission denied"),
    ):
        arguments = [path] if flag == "input" else [sets, flag, path]
        status, _, errors = command("solve", *arguments, "-k", 1)
        assert status == 2 and path in errors and cause in errors and "job 1" not in errors


def test_a_file_that_is_listed_but_may_not_be_read(store, command):
    store.put("in/open.txt", "1 2 3\n")
    secret = store.put("in/secret.txt", "4 5\n")
    store.refuse(403, "secret")
    status, _, errors = command("solve", store.url("in"), "-k", 1)
    assert status == 2 and f"{secret}: permission denied" in errors and "job 1" not in errors


def test_no_credentials_for_s3(s3, command, monkeypatch):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    status, _, errors = command("solve", s3.put("sets.txt", "1 2\n"), "-k", 1)
    assert status == 2 and f"{s3.url('sets.txt')}: no credentials" in errors


def test_no_credentials_for_gcs(gcs, command):
    """Without any, Beam's client asks anonymously, and the store answers 401."""
    gcs.refuse(401, "")
    status, _, errors = command("solve", gcs.put("sets.txt", "1 2\n"), "-k", 1)
    assert status == 2 and f"{gcs.url('sets.txt')}: no valid credentials" in errors


@pytest.mark.slow
def test_sigterm_while_a_store_does_not_answer(s3, start):
    waiting = threading.Event()
    released = threading.Event()

    def hang_from_the_first_shard_on(call):
        if ".sets" in call.target or waiting.is_set():
            waiting.set()
            released.wait()

    s3.intercept = hang_from_the_first_shard_on
    sets = s3.put("sets.txt", "1 2\n")
    driver = start("solve", sets, "-k", 1, "--work-dir", s3.url("work"), "--output", s3.url("out.json"))
    try:
        assert waiting.wait(120)
        driver.terminate()
        _, errors = driver.communicate(timeout=60)
    finally:
        released.set()
    assert driver.returncode == 1 and "stopped" in errors and "out.json" not in s3.names()


@pytest.mark.slow
def test_the_dataflow_config_gets_to_the_end_of_a_dry_run(gcs, start):
    gcs.put("logs/1.log", "".join(as_log(SETS, 1)))
    driver = start("solve", gcs.url("logs/*"), "-k", 2, "--config", PROJECT / "configs/dataflow.toml", "--dry_run=True")
    _, errors = driver.communicate()
    assert driver.returncode == 2 and "the first job translates" in errors and "Traceback" not in errors
    assert any(key.endswith("/request.pack") for key in gcs.names("maxcov/maxcov-work/jobs/"))


def test_a_run_that_may_not_clean_up_still_gives_its_answer(s3, command):
    line = ["solve", s3.put("sets.txt", "1 2\n"), "-k", 1, "--work-dir", s3.url("work")]
    command(*line)
    s3.put("sets.txt", "1 2 3\n")
    s3.refuse(403, "?delete")
    status, out, errors = command(*line)
    assert status == 0 and "covers 3" in out and errors.count("old files stay") == 1


def test_s3_hides_missing_objects_from_those_who_may_not_list_them(s3, command):
    line = ["solve", s3.put("sets.txt", "1 2\n3\n"), "-k", 1, "--work-dir", s3.url("work"), "--incremental", "--json"]
    s3.hide_missing_objects(listable="elsewhere/")
    status, _, errors = command(*line)
    assert status == 2 and "s3:ListBucket" in errors
    s3.hide_missing_objects(listable="work/")
    assert json.loads(command(*line)[1])["coverage"] == 2


@pytest.mark.parametrize("more", [["--incremental"], ["--one-job", "--passes", 2]])
def test_a_directory_bucket(s3, command, more):
    s3.put("in/day1.txt", "1 2\n3\n")
    s3.put("in/other.txt", "4 5 6\n")
    s3.list_only_folders()
    _, out, _ = command("solve", s3.url("in/day*"), "-k", 1, "--work-dir", s3.url("work"), "--json", *more)
    assert json.loads(out)["coverage"] == 2
