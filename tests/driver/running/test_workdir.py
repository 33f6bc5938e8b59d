"""Scheduled runs: resuming, rerunning, and failing safely."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import maxcov
from maxcov.running import workdir
from maxcov.running.launch import Launcher
from maxcov_transforms.formats import known as formats
from oracles import as_lines, as_log, assert_exact, random_sets

SETS = random_sets(1, 700, 300, 5, 25)
SETTINGS = {"memory": "64K", "work_dir": "work"}
FLAGS = ["--work-dir", "work", "--output", "out.json"]
SAMPLES = Path(__file__).parents[2] / "samples"


def stored(pattern="*"):
    return sorted(Path("work").glob(f"*/*/*/{pattern}"))


@pytest.mark.slow
def test_killed_after_each_job_in_turn(write, start):
    path = write("log", "".join(as_log(SETS, 1)))
    fresh = maxcov.solve(path, 4, memory="64K")
    assert fresh.stats.jobs >= 3
    for finished in range(1, fresh.stats.jobs + 1):
        shutil.rmtree("work", ignore_errors=True)
        with start("solve", path, "-k", 4, "--memory", "64K", *FLAGS) as driver:
            next(line for line in driver.stderr if f"job {finished}:" in line)
            driver.kill()
        resumed = maxcov.solve(path, 4, **SETTINGS)
        assert resumed.selected == fresh.selected and resumed.upper_bound == fresh.upper_bound
        assert all(job.reused for job in resumed.stats.passes[:finished])
        assert resumed.stats.jobs <= fresh.stats.jobs - finished


def test_a_rerun_parses_only_what_is_new(write, monkeypatch):
    write("logs/1.log", "".join(as_log(SETS, 1)))
    first = maxcov.solve("logs", 4, **SETTINGS)
    assert maxcov.solve("logs", 4, **SETTINGS).stats.jobs == 0
    write("logs/2.log", "".join(f"- {name} {' '.join(map(str, SETS[name]))}\n" for name in first.ids))
    parsed = []
    read = formats.read

    def watched_read(file, split, counts):
        parsed.append(split.path)
        return read(file, split, counts)

    monkeypatch.setattr(formats, "read", watched_read)
    second = maxcov.solve("logs", 4, **SETTINGS)
    assert [Path(path).name for path in parsed] == ["2.log"] and second.stats.parsed_files == 1
    assert second.selected == maxcov.solve("logs", 4, memory="64K").selected
    assert_exact(second, {name: each for name, each in SETS.items() if name not in first.ids})
    os.remove("logs/2.log")
    assert maxcov.solve("logs", 4, **SETTINGS).selected == first.selected and len(stored("manifest.pack")) == 1


def test_changed_input_or_settings_never_meet_old_state(write):
    path = write("sets", "1 2 3\n4 5 5\n")
    assert maxcov.solve(path, 1, work_dir="work").ids == ["1"]
    status = os.stat(path)
    write("sets", "1 1 3\n4 5 6\n")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert maxcov.solve(path, 1, work_dir="work").ids == ["2"]
    weighted = maxcov.solve(path, 1, work_dir="work", weights={1: 9})
    assert weighted.ids == ["1"] and weighted.stats.parsed_files == 0


@pytest.mark.parametrize(
    ("content", "settings"),
    [(as_lines(SETS), {}), ("id,x,y\na,0,0\nb,0,1\nc,5,5\n", {"format": "points", "radius": 2})],
    ids=["sets", "places"],
)
def test_other_code_reads_nothing_that_was_cached(write, monkeypatch, content, settings):
    path = write("input", content)
    first = maxcov.solve(path, 3, work_dir="work", **settings)
    assert maxcov.solve(path, 3, work_dir="work", **settings).stats.jobs == 0
    for file in stored():
        file.write_text("Reading this would warn of damage.")
    monkeypatch.setattr(workdir, "code_version", lambda: "another")
    again = maxcov.solve(path, 3, work_dir="work", **settings)
    assert (again.selected, again.warnings, again.stats.jobs) == (first.selected, first.warnings, first.stats.jobs)
    assert not [file for file in stored() if file.read_bytes().startswith(b"Reading this")]


@pytest.mark.parametrize("damage", ["overwrite", "truncate", "delete"])
@pytest.mark.parametrize("pattern", ["*.sets", "manifest.pack", "result.pack"])
def test_damaged_state_is_rebuilt(write, pattern, damage):
    path = write("sets", as_lines(SETS))
    first = maxcov.solve(path, 3, work_dir="work")
    for file in stored(pattern):
        content = file.read_bytes()
        file.write_bytes(content[:-40] + b"\xff" * 8 + content[-32:] if damage == "overwrite" else content[:30])
        if damage == "delete":
            file.unlink()
    again = maxcov.solve(path, 3, work_dir="work")
    assert again.selected == first.selected
    assert again.warnings or (damage == "delete" and pattern != "*.sets")


def test_leftovers_go_and_the_users_files_stay(write):
    maxcov.solve(write("in/sets", "1 2 3\n"), 1, work_dir="in")
    (manifest,) = Path("in").rglob("manifest.pack")
    theirs = [write(str(manifest.with_name("notes.txt")), "mine"), write("in/maxcov-work/jobs/mine/0-0.sets", "mine")]
    counts = set()
    for day in range(3):
        write("in/sets", f"1 2 3 {day + 4}\n")
        assert maxcov.solve("in", 1, work_dir="in").coverage == 4
        counts.add(len(list(Path("in").rglob("*"))))
    assert len(counts) == 1 and all(map(os.path.exists, theirs))


def test_an_input_that_changes_during_the_run_is_an_error(write, monkeypatch):
    path = write("sets", "1 2 3\n")
    read = formats.read
    monkeypatch.setattr(formats, "read", lambda *arguments: write("sets", "1 2 3 4\n") and read(*arguments))
    with pytest.raises(maxcov.MaxcovError, match="changed while it was read"):
        maxcov.solve(path, 1, work_dir="work")


def test_a_failed_job_is_retried_but_bad_input_is_not(write, monkeypatch):
    failures = [OSError("flaky")] * 2
    jobs = []
    read = formats.read
    run = Launcher.run

    def flaky(*arguments):
        if failures:
            raise failures.pop()
        return read(*arguments)

    monkeypatch.setattr(formats, "read", flaky)
    monkeypatch.setattr(Launcher, "run", lambda *arguments: jobs.append(1) or run(*arguments))
    assert maxcov.solve(write("sets", "1 2 3\n"), 1).stats.jobs == 4
    failures += [OSError("flaky")] * 5
    with pytest.raises(maxcov.MaxcovError, match=r"failed 3 times.*flaky"):
        maxcov.solve("sets", 1)
    failures.clear()
    with pytest.raises(maxcov.InputError):
        maxcov.solve(write("log", "+ a 1\noops\n"), 1)
    assert len(jobs) == 4 + 3 + 1


def test_a_full_disk_is_a_clear_error_and_keeps_the_last_result(write):
    write("out.json", "the last result")
    path = write("sets", as_lines(SETS) * 40)
    maxcov.solve(path, 3)  # So that no kernel has to be written to the cache under the limit.
    line = ["sh", "-c", 'ulimit -f 2048; exec "$@"', "sh", sys.executable, "-m", "maxcov", "solve", path, "-k", "3"]
    driver = subprocess.run([*line, *FLAGS], capture_output=True, text=True)
    errors = driver.stderr
    assert driver.returncode == 1 and "the disk is full" in errors and "Traceback" not in errors
    assert Path("out.json").read_text() == "the last result" and not stored("*.tmp")


def test_format_1_still_opens(write):
    shutil.copytree(SAMPLES / "work-1", "work")
    released = json.loads((SAMPLES / "result-1.json").read_text())
    sets = json.loads((SAMPLES / "sets.json").read_text())
    result = maxcov.solve(sets, 3, **SETTINGS)
    assert result.stats.parsed_files == 1 and not result.warnings
    now = result.to_dict()
    assert now["stats"].keys() >= released.pop("stats").keys()
    for pick, released_pick in zip(now["selected"], released.pop("selected"), strict=True):
        assert pick.items() >= released_pick.items()
    assert now.items() >= released.items()
    assert maxcov.evaluate(sets, SAMPLES / "result-1.json", **SETTINGS).stats.parsed_files == 0


def test_a_pack_that_lost_a_stream_is_parsed_again(write, monkeypatch):
    """The sample came through a pipe, so its key holds no path or time. Its shard covers 2."""
    shutil.copytree(SAMPLES / "work-2-xz", "work")
    (padded,) = SAMPLES.glob("work-2-xz/*/inputs/*/data")
    with padded.open() as pipe:
        monkeypatch.setattr("sys.stdin", pipe)
        result = maxcov.solve("-", 1, work_dir="work")
    assert (result.coverage, result.stats.parsed_files) == (3, 1)


def test_a_newer_format_is_left_alone(write):
    write("work/maxcov-work/FORMAT", f"{workdir.FORMAT + 1}\n")
    shard = write(f"work/maxcov-work/packed/{'0' * 24}/0-0.sets", "theirs")
    with pytest.raises(maxcov.InputError, match="newer maxcov"):
        maxcov.solve({"a": [1]}, 1, work_dir="work")
    assert os.path.exists(shard) and int(Path("work/maxcov-work/FORMAT").read_text()) == workdir.FORMAT + 1
