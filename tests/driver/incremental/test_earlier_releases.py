"""Work directories that the releases left, each after `solve in -k 2` on the first of an input's two files.

The folders are named after the releases' commits. The first release had no --incremental or Debezium, and texts came
with the third. Only those of `log` still have their jobs.
"""

import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

import maxcov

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
NIGHTS = [("2f38e39", kind) for kind in INPUTS if kind != "texts"] + [("a8c588a", kind) for kind in INPUTS]


def solved(kind, **settings):
    return maxcov.solve("in", 2, work_dir="work", **INPUTS[kind].settings, **settings)


@pytest.mark.parametrize(("release", "kind"), FIRST_RELEASE + NIGHTS)
def test_a_work_directory_goes_on(write, release, kind):
    shutil.copytree(RELEASES / release / kind, "work")
    shutil.copytree(RELEASES / "inputs" / kind, "in")
    old_packs = list(Path("work").glob("*/packed/*/*.sets"))
    result = solved(kind)
    assert (result.ids, result.coverage, result.warnings) == (INPUTS[kind].ids, INPUTS[kind].coverage, ())
    assert old_packs and not any(map(Path.exists, old_packs))
    assert solved(kind).stats.jobs == 0


@pytest.mark.parametrize(("release", "kind"), NIGHTS)
def test_the_next_night_names_what_came_and_went(write, release, kind):
    wanted = INPUTS[kind]
    shutil.copytree(RELEASES / release / kind, "work")
    shutil.copytree(RELEASES / "inputs" / kind, "in")
    result = solved(kind, incremental=True)
    assert (result.ids, result.coverage) == (wanted.ids, wanted.coverage)
    assert result.changes == maxcov.Changes(wanted.came, wanted.went, wanted.before)


@pytest.mark.parametrize(("release", "kind"), NIGHTS)
def test_the_upgrade_alone_changes_no_pick(write, release, kind):
    wanted = INPUTS[kind]
    shutil.copytree(RELEASES / release / kind, "work")
    write(f"in/{wanted.first_file}", (RELEASES / "inputs" / kind / wanted.first_file).read_bytes())
    result = solved(kind, incremental=True)
    assert (result.coverage, result.changes.came, result.changes.went) == (wanted.before, (), ())
    assert "this release reads it in another way" in result.warnings[0]
