import dataclasses
import datetime
import json
import pickle
from pathlib import Path

import pytest

import maxcov
from maxcov_transforms.batches import records

SAMPLES = Path(__file__).parents[1] / "samples"


def test_the_oldest_result_is_read_back_as_picks():
    path = SAMPLES / "result-0.1.json"
    stored = json.loads(path.read_text())
    selection = maxcov.evaluate(SAMPLES.parents[1] / "examples/shops.txt", path)
    assert (selection.ids, selection.coverage) == ([pick["id"] for pick in stored["selected"]], stored["coverage"])


def test_a_result_of_an_earlier_release_loads():
    stored = json.loads((SAMPLES / "result-1.json").read_text())
    read = records.from_fields(maxcov.Result, stored | {"input": {"format": "lines", "files": 1, "sets": 3}}).input
    assert (read.doubts, read.unreachable, read.sets) == ((), None, 3)


def test_keys_are_no_field_and_survive_a_copy():
    day = datetime.date(2025, 3, 1)
    result = maxcov.solve({day: [1, 2]}, 1, costs={day: 1})
    assert pickle.loads(pickle.dumps(result)).keys == [day]
    with_every_field = [
        pick | dict.fromkeys(("location", "stand_in", "loss", "serves", "label"))
        for pick in result.to_dict()["selected"]
    ]
    assert json.loads(json.dumps(dataclasses.asdict(result)))["selected"] == with_every_field


def test_print_and_save_give_what_the_command_does(write, command):
    names = [f"picks.{kind}" for kind in ("csv", "parquet", "txt")]
    path = write("sets.json", '{"a": [1, 2], "b": [3]}')
    _, printed, _ = command("solve", path, "-k", 2, *(f"--output={name}" for name in names))
    result = maxcov.solve(path, 2)
    assert f"{result}\n" == printed
    for name in names:
        result.save(Path("saved", name))
        assert Path("saved", name).read_bytes() == Path(name).read_bytes()
    result.save("page.HTML")
    assert "Which 2 sets cover the most elements?" in Path("page.HTML").read_text()
    for name, cause in {"picks.doc": "the extension", "picks.geojson": "only places", path: "overwrite"}.items():
        with pytest.raises(maxcov.InputError, match=cause):
            result.save(name)


def test_save_reaches_an_object_store(s3):
    maxcov.solve({"a": [1]}, 1).save(s3.url("picks.txt"))
    assert s3.get("picks.txt") == b"a\n"
