"""Vectors as people keep them, from the folder to the copied rows."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import maxcov

VALUES = np.array([[1, 0.1, 0], [1, 0, 0], [1, -0.1, 0], [0, 0, 1]])
FRAME = pd.DataFrame({"id": ["a", '"', "c", "#"], "kind": list("xxxy"), "embedding": VALUES.tolist()})
FLAGS = {"format": "vectors", "at_least": 0.99}
"""The second row alone covers the first three."""

pytestmark = pytest.mark.usefixtures("write")


def save_dataset(folder):
    """As Hugging Face's `datasets` does, here with a tensor column."""
    table = pa.table({"id": FRAME["id"], "embedding": pa.FixedShapeTensorArray.from_numpy_ndarray(VALUES)})
    Path(folder).mkdir()
    with pa.ipc.new_stream(f"{folder}/data-00000-of-00001.arrow", table.schema) as writer:
        writer.write_table(table)
    for name in ("state.json", "dataset_info.json"):
        Path(folder, name).write_text("{}")


def save_lines(folder):
    Path(folder).mkdir()
    Path(folder, "part-0.json").touch()
    FRAME.to_json(f"{folder}/part-1.json", orient="records", lines=True)


def save_words(path, first=""):
    lines = (" ".join(map(str, [word, *row])) + "\n" for word, row in zip(FRAME["id"], VALUES, strict=True))
    Path(path).write_text(first + "".join(lines))


def save_tables(folder):
    Path(folder).mkdir()
    FRAME[:0].to_csv(f"{folder}/0.csv", index=False)
    FRAME.to_csv(f"{folder}/1.csv", index=False)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("dataset", save_dataset),
        ("lines", save_lines),
        ("tables", save_tables),
        ("glove.txt", save_words),
    ],
)
@pytest.mark.slow
def test_the_copies_are_the_picked_rows_and_the_rest(name, save):
    save(name)
    result = maxcov.solve(name, 1, **FLAGS, output_rows="kept/", output_rest="rest/")
    kept, rest = (maxcov.solve(each, target="100%", format="vectors", at_least=1).ids for each in ("kept", "rest"))
    assert (result.ids, result.coverage, kept, sorted(rest)) == (['"'], 3, ['"'], ["#", "a", "c"])


def test_files_about_the_parts_are_passed_over_unless_they_are_named():
    for folder in ("parts/emb", "parts/metadata"):
        Path(folder).mkdir(parents=True)
    np.save("parts/emb/0.npy", VALUES[:2])
    np.save("parts/emb/1.npy", VALUES[2:])
    FRAME[["id"]].to_parquet("parts/metadata/metadata_0.parquet")
    Path("parts/config.json").write_text(json.dumps({"model": "small"}))
    Path("parts/_SUCCESS").touch()
    result = maxcov.solve("parts", 1, **FLAGS, output_rest="rest.npy")
    assert (result.ids, result.coverage) == (["0.npy:2"], 3) and (np.load("rest.npy") == VALUES[[0, 2, 3]]).all()
    with pytest.raises(maxcov.InputError, match=r"config\.json has no column with a list"):
        maxcov.solve(["parts/emb", "parts/config.json"], 1, **FLAGS)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("v.npz", lambda path: np.savez(path, VALUES, ids=list(FRAME["id"]), kind=list(FRAME["kind"]))),
        ("v.jsonl", lambda path: FRAME.to_json(path, orient="records", lines=True)),
        ("v.csv", lambda path: FRAME.to_csv(path, index=False)),
    ],
)
def test_groups_come_from_a_column(name, save):
    save(name)
    result = maxcov.solve(name, 3, format="vectors", at_least=0.999, group_columns="kind", per_group=1)
    assert len(result.ids) == 2 and "#" in result.ids


@pytest.mark.parametrize(
    ("name", "save", "way_out"),
    [
        ("v.npz", lambda path: np.savez(path, VALUES), "result.save"),
        ("v.vec", lambda path: save_words(path, "4 3\n"), "tail -n"),
    ],
)
def test_rows_that_cannot_be_copied_are_refused(name, save, way_out):
    save(name)
    with pytest.raises(maxcov.InputError, match=way_out):
        maxcov.solve(name, 1, **FLAGS, output_rows="kept/")


def test_an_id_that_an_archive_repeats_is_refused():
    np.savez("v.npz", VALUES, ids=list("abca"))
    with pytest.raises(maxcov.InputError, match="row 4: 'a' is also the id of row 1"):
        maxcov.solve("v.npz", 1, **FLAGS)


@pytest.mark.parametrize(
    ("source", "flags", "key"),
    [
        (VALUES.astype(np.float16), {}, 1),
        (FRAME, {}, '"'),
        (FRAME.assign(embedding=list(VALUES.astype(np.float32))), {}, '"'),
        (FRAME.assign(embedding=list(map(str, VALUES))), {}, '"'),
        (VALUES, {"sites": VALUES[::-1]}, 2),
        (FRAME, {"sites": VALUES[::-1].tolist(), "element_column": "embedding", "id_column": "id"}, 2),
        (VALUES, {"sites": FRAME}, '"'),
        ("v.npy", {"sites": VALUES[::-1]}, "2"),
    ],
)
def test_vectors_and_sites_in_memory(source, flags, key):
    np.save("v.npy", VALUES)
    result = maxcov.solve(source, 1, **FLAGS, **flags)
    assert (result.keys, result.coverage) == ([key], 3)
