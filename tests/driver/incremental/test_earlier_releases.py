"""Work directories that the releases left, each after `solve in -k 2` on the first of an input's two files.

The folders are named after the releases' commits. The first release had no --incremental or Debezium, and texts came
with the third. Only those of `log` still have their jobs. The last two have a note of their success, with checksums.
`format-3` is the first of that format, and has a state of version 5.
"""

import os
import shutil
import threading
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pytest

import maxcov
from maxcov.running import lock, workdir
from maxcov_transforms import storage

RELEASES = Path(__file__).parents[2] / "samples" / "releases"
COLUMNS = {"set_column": "shop", "element_column": "item"}


class Input(NamedTuple):
    first_file: str
    settings: dict
    before: int
    """The coverage of the first file's picks. The other fields are for both files."""
    ids: list
    coverage: int
    came: tuple
    went: tuple


INPUTS = {
    "log": Input("day9.log", {}, 7, ["cem", "Zo\xeb"], 8, ("cem",), ("ann",)),
    "table": Input("day9.csv", COLUMNS, 6, ["17", "20"], 7, ("20",), ("18",)),
    "lines": Input("thu.txt", {}, 6, ["thu.txt:1", "fri.txt:2"], 7, ("fri.txt:2",), ("thu.txt:2",)),
    "texts": Input("thu.csv", {"ngrams": 1}, 6, ["thu.csv:3", "fri.csv:1"], 7, ("fri.csv:1",), ("thu.csv:1",)),
    "debezium": Input("day9.json", COLUMNS, 5, ["ann", "cem"], 4, ("cem",), ("bob",)),
}
FIRST_RELEASE = [("a26715e", kind) for kind in ("log", "table", "lines")]
GUARDED = [(release, kind) for release in ("ac02b1f", "format-3") for kind in ("table", "lines")]
WITH_A_STATE = (
    [("2f38e39", kind) for kind in INPUTS if kind != "texts"] + [("a8c588a", kind) for kind in INPUTS] + GUARDED
)
UPGRADED = "a full run, since the previous run was made with another version of maxcov."


@pytest.fixture(autouse=True)
def a_later_release(monkeypatch):
    """The newest sample may have been written by the very code under test."""
    monkeypatch.setattr(workdir, "code_version", lambda: "later")


def set_up(release, kind, with_the_second_file=True):
    shutil.copytree(RELEASES / release / kind, "work")
    os.mkdir("in")
    for path in (RELEASES / "inputs" / kind).iterdir():
        if with_the_second_file or path.name == INPUTS[kind].first_file:
            shutil.copy(path, "in")
    for path in map(str, Path("work").rglob("success.pack")):  # The note has the paths of where it was written.
        note = storage.load(path)
        storage.save(
            path, note | {"files": [file | {"path": os.path.abspath(file["shown"])} for file in note["files"]]}
        )


def solved(kind, work_dir="work", **settings):
    return maxcov.solve("in", 2, work_dir=work_dir, **INPUTS[kind].settings, **settings)


def assert_upgraded(result, kind):
    wanted = INPUTS[kind]
    assert (result.ids, result.coverage, result.warnings) == (wanted.ids, wanted.coverage, (UPGRADED,))
    assert result.changes == maxcov.Changes(wanted.came, wanted.went, wanted.before)


@pytest.mark.parametrize(("release", "kind"), FIRST_RELEASE + WITH_A_STATE)
def test_a_plain_run_clears_the_caches_and_keeps_the_state(write, release, kind):
    set_up(release, kind)
    cached = list(Path("work").glob("*/*/*/*"))
    state = {path: path.read_bytes() for path in Path("work").glob("*/nights/*")}
    result = solved(kind)
    assert (result.ids, result.coverage, result.warnings) == (INPUTS[kind].ids, INPUTS[kind].coverage, ())
    assert cached and not any(map(Path.exists, cached)) and state == {path: path.read_bytes() for path in state}
    assert Path("work/maxcov-work/FORMAT").read_text() == "3\n" and solved(kind).stats.jobs == 0


@pytest.mark.parametrize(("release", "kind"), WITH_A_STATE)
def test_the_next_run_names_what_came_and_went(write, release, kind):
    set_up(release, kind)
    assert_upgraded(solved(kind, incremental=True), kind)


@pytest.mark.parametrize(("release", "kind"), WITH_A_STATE)
def test_the_upgrade_alone_changes_no_pick(write, release, kind):
    set_up(release, kind, with_the_second_file=False)
    result = solved(kind, incremental=True, max_drop="1%")
    assert (result.coverage, result.changes.came, result.changes.went) == (INPUTS[kind].before, (), ())
    assert result.warnings == (UPGRADED,)  # The guard would warn if it did not recognise the settings.


@pytest.mark.parametrize(("release", "kind"), GUARDED)
def test_the_guards_go_on_from_the_last_success(write, release, kind):
    set_up(release, kind, with_the_second_file=False)
    with pytest.raises(maxcov.MaxcovError, match="no file has brought new rows"):
        solved(kind, incremental=True, require_new=True)
    write(f"in/{INPUTS[kind].first_file}", "shop,item\n17,1\n" if kind == "table" else "1 2\n")
    with pytest.raises(maxcov.MaxcovError, match=f"from {INPUTS[kind].before} in the last run that succeeded"):
        solved(kind, incremental=True, max_drop="10%")


def test_a_directory_in_use_is_not_upgraded(write):
    set_up("ac02b1f", "lines")
    with lock.held("work/maxcov-work/LOCK"), pytest.raises(maxcov.MaxcovError, match="another run"):
        solved("lines")
    assert Path("work/maxcov-work/FORMAT").read_text() == "2\n"


class Killed(BaseException):
    pass


@pytest.mark.slow
def test_an_upgrade_that_ends_at_any_write_or_delete_can_be_run_again(write, monkeypatch):
    def dying(action):
        def counted(path, *rest):
            nonlocal moments
            moments -= 1
            if moments < 0:
                if isinstance(path, list):
                    action(path[: len(path) // 2])
                raise Killed
            return action(path, *rest)

        return counted

    set_up("a8c588a", "texts")
    shutil.move("work", "before")
    for moment in range(100):
        shutil.rmtree("work", ignore_errors=True)
        shutil.copytree("before", "work")
        moments = moment
        with monkeypatch.context() as patch, suppress(Killed):
            patch.setattr(storage, "write", on_this_thread(dying, storage.write))
            patch.setattr(storage, "delete", on_this_thread(dying, storage.delete))
            solved("texts", incremental=True)
        assert_upgraded(solved("texts", incremental=True), "texts")
        if moments >= 0:
            break
    assert 10 < moment < 99


def on_this_thread(wrap, action):
    """Leave the workers alone, since a job that fails is started again."""
    wrapped, driver = wrap(action), threading.current_thread()
    return lambda *arguments: (wrapped if threading.current_thread() is driver else action)(*arguments)


@pytest.mark.slow
def test_an_upgrade_on_an_object_store(write, store):
    set_up("ac02b1f", "lines")
    old = [str(path) for path in Path("work").rglob("*") if path.is_file()]
    for path in old:
        store.put(path, Path(path).read_bytes())
    assert_upgraded(solved("lines", store.url("work"), incremental=True), "lines")
    assert {path.split("/")[2] for path in set(old) & set(store.names("work/"))} == {"FORMAT", "nights"}


@pytest.mark.slow
def test_an_upgrade_in_one_job(write):
    set_up("a8c588a", "log")
    assert_upgraded(solved("log", incremental=True, one_job=True, passes=9), "log")
