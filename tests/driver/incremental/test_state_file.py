import json
import shutil
from pathlib import Path

import maxcov
from maxcov.incremental import state_file
from maxcov.running import workdir
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.scans.tasks import Shard

SAMPLE = Path(__file__).parents[2] / "samples" / "work-2"
SETTINGS = {"set_column": "s", "element_column": "e", "incremental": True, "work_dir": "work", "target": "70%"}
FIRST = "s,e\na,1\na,2\na,x\nb,x\nb,4\nc,5\n"


def test_a_stored_run_still_holds_its_sets():
    (path,) = SAMPLE.glob("*/packed/*/*.sets")
    rows = load_shard(Shard(str(path), 0))
    assert [(rows.names.text(row), len(rows.sets[row])) for row in range(3)] == [("a", 3), ("b", 2), ("c", 1)]


def test_a_night_goes_on_from_the_stored_state(write):
    """A file's key holds its path and times, so the sample's state is put under the key of today's copy."""
    write("in/0.csv", FIRST)
    today = maxcov.solve("in", **SETTINGS)
    with workdir.opened("work") as work:
        packs = state_file.load(work).packs
        shutil.copy(SAMPLE / "maxcov-work/nights/state.pack", "work/maxcov-work/nights")
        stored = state_file.load(work)
        state_file.State(**vars(stored) | {"packs": packs}).save(work)
    assert stored.result.selected == today.selected and json.loads(stored.result.to_json())["schema"] == 1
    write("in/1.csv", "s,e\na,6\na,7\n")
    result = maxcov.solve("in", **SETTINGS)
    assert [job.name for job in result.stats.passes] == ["night"]
    assert (result.ids, result.coverage, result.universe, result.changes.went) == (["a"], 5, 7, ("b",))


def test_a_night_knows_from_a_stored_state_that_rows_share_a_pair(write):
    """Without that it would take the delete of one such row for the end of the pair."""
    inputs = SAMPLE.parent / "releases/inputs/debezium"
    settings = {"set_column": "shop", "element_column": "item", "incremental": True, "work_dir": "work"}
    write("in/day9.json", (inputs / "day9.json").read_bytes())
    maxcov.solve("in", 2, **settings)
    with workdir.opened("work") as work:
        packs = state_file.load(work).packs
        shutil.copy(SAMPLE.parent / "state-2.pack", "work/maxcov-work/nights/state.pack")
        state_file.State(**vars(state_file.load(work)) | {"packs": packs}).save(work)
    write("in/day10.json", (inputs / "day10.json").read_bytes())
    result = maxcov.solve("in", 2, **settings)
    assert [job.name for job in result.stats.passes][:2] == ["night", "holders"]
    assert (result.ids, result.coverage, result.changes.went) == (["ann", "cem"], 4, ("bob",))
