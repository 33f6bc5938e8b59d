"""Each kind of file gives the vectors that were saved, under the right ids, however it is split."""

import gzip
import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.feather as feather
import pyarrow.parquet as pq
import pytest

from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.raw import vectors
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts, Split

VALUES = np.random.default_rng(1).integers(1, 9, (50, 24)) * np.tile([1, -1, 1], 8) / 4
NUMBERS = [str(row + 1) for row in range(len(VALUES))]
WORDS = ["#", '"', "1.5", ". . .", *(f"w{row}" for row in range(4, len(VALUES)))]
LISTS = pa.array(VALUES.tolist())


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def units(values):
    return values / np.linalg.norm(values, axis=1, keepdims=True)


def read(path, step=None, **flags):
    """The ids, the unit vectors, and how many splits had any."""
    options = ReadOptions(format="vectors", **flags)
    with open(path, "rb") as file:
        layout, count = vectors.describe(file, path, options)
        starts = range(0, Path(path).stat().st_size, step) if step and layout.splittable else [0]
        splits = []
        for start, stop in pairwise([*starts, None]):
            file.seek(0)
            splits.append(list(vectors.read(file, Split(path, layout, options, start, stop), RowCounts())))
    parts = [rows for split in splits for rows in split]
    ids = [rows.names.text(at) for rows in parts for at in range(len(rows.lines))]
    assert len(VALUES) / 3 < count < 3 * len(VALUES)
    return ids, units(np.concatenate([rows.values for rows in parts])), sum(map(bool, splits))


def parquet(**columns):
    return lambda path: pq.write_table(pa.table(columns), path, row_group_size=7)


def arrow(**columns):
    return lambda path: feather.write_feather(pa.table(columns), path, "uncompressed", chunksize=7)


def printed(how, **flags):
    frame = pd.DataFrame({"word": WORDS, "embedding": list(map(how, VALUES))})
    return lambda path: frame.to_csv(path, index=False, **flags)


def text(lines, opened=open):
    def save(path):
        with opened(path, "wt") as file:
            file.writelines(f"{line}\n" for line in lines)

    return save


GLOVE = [" ".join([word, *map(str, row)]) for word, row in zip(WORDS, VALUES, strict=True)]
OBJECTS = [{"id": word, "tokens": [1, 2], "v": row} for word, row in zip(WORDS, VALUES.tolist(), strict=True)]
JSON_LINES = list(map(json.dumps, OBJECTS))
TENSORS = pa.FixedShapeTensorArray.from_numpy_ndarray(VALUES.astype(np.float32))
SHARED = {
    "v.npy": (lambda path: np.save(path, VALUES), NUMBERS),
    "half.npy": (lambda path: np.save(path, VALUES.astype(">f2")), NUMBERS),
    "v.parquet": (parquet(v=LISTS), NUMBERS),
    "half.parquet": (parquet(v=pa.array(list(VALUES.astype(np.float16)))), NUMBERS),
    "bytes.parquet": (parquet(tags=[["a"]] * 50, v=pa.array(list((4 * VALUES).astype(np.int8)))), NUMBERS),
    "tensors.parquet": (parquet(v=TENSORS, id=WORDS), WORDS),
    "wrapped.parquet": (parquet(v=VALUES[:, None].tolist()), NUMBERS),
    "printed.parquet": (parquet(text=["[1] a"] * 50, v=list(map(str, VALUES))), NUMBERS),
    "tensors.arrow": (arrow(id=WORDS, v=TENSORS), WORDS),
    "v.jsonl": (text(JSON_LINES), WORDS),
    "printed.jsonl": (text([json.dumps({"id": each["id"], "v": str(each["v"])}) for each in OBJECTS]), WORDS),
    "quoted.jsonl": (text([json.dumps({"id": each["id"], "v": list(map(str, each["v"]))}) for each in OBJECTS]), WORDS),
    "glove.txt": (text(GLOVE), WORDS),
    "fasttext.vec": (text(["50 24", *(f"{line} " for line in GLOVE)]), WORDS),
}
WHOLE = {
    "fortran.npy": (lambda path: np.save(path, np.asfortranarray(VALUES)), NUMBERS),
    "v.npz": (lambda path: np.savez(path, VALUES), NUMBERS),
    "ids.npz": (lambda path: np.savez_compressed(path, ids=WORDS, x=VALUES, notes=np.array([{}])), WORDS),
    "v.arrow": (arrow(v=LISTS), NUMBERS),
    "no-ids.jsonl": (text(["", *(json.dumps({"v": row}) for row in VALUES.tolist())]), NUMBERS),
    "v.json": (text([json.dumps(OBJECTS, indent=1)]), WORDS),
    "lists.csv": (printed(np.ndarray.tolist), WORDS),
    "numpy.csv": (printed(str), WORDS),
    "repr.tsv": (printed(lambda row: repr(row.astype(np.float32)), sep="\t"), WORDS),
    "scalars.csv": (printed(list), WORDS),
    "arrays.txt": (text(VALUES.tolist()), NUMBERS),
    "glove.txt.gz": (text(GLOVE, gzip.open), WORDS),
}


@pytest.mark.parametrize("name", SHARED | WHOLE)
@pytest.mark.parametrize("step", [192, 1001])
def test_each_kind_of_file_however_it_is_split(name, step):
    save, ids = (SHARED | WHOLE)[name]
    save(name)
    found, values, splits = read(name, step)
    assert (found, splits > 1) == (ids, name in SHARED)
    assert values == pytest.approx(units(VALUES))


def test_flags_name_the_arrays_of_an_archive():
    np.savez("v.npz", other=-VALUES, x=np.asfortranarray(VALUES), key=np.arange(50, dtype=">i4") + 7)
    ids, values, _ = read("v.npz", element_column="x", id_column="key")
    assert ids == [str(row + 7) for row in range(50)] and values == pytest.approx(units(VALUES))


def test_the_smallest_and_largest_numbers_keep_their_direction():
    np.save("v.npy", (VALUES * 2.0 ** np.linspace(-145, 126, 50).round()[:, None]).astype(np.float32))
    assert read("v.npy")[1] == pytest.approx(units(VALUES))


@pytest.mark.parametrize(
    ("name", "save", "message"),
    [
        ("raw.npy", VALUES.astype(np.float32).tofile, "numpy.memmap"),
        ("v.bin", lambda path: Path(path).write_bytes(b"50 24\nthe " + VALUES.tobytes()), "gensim"),
        ("v.txt", lambda path: np.savetxt(path, VALUES), "numpy.loadtxt"),
        ("v.csv", lambda path: pd.DataFrame(VALUES).to_csv(path), "a column of its own"),
        ("v.npz", lambda path: np.savez(path, a=VALUES, b=VALUES), r"'b' of float64 \(50, 24\).\nName a two-dim"),
        ("v.npz", lambda path: np.savez(path, ids=np.array(WORDS, object), x=VALUES), "pickled"),
        ("v.npz", lambda path: np.savez(path, ids=WORDS[1:], x=VALUES), "beside 50 vectors"),
        ("v.txt", text([*GLOVE[:2], "\0"]), "line 3"),
        ("v.parquet", parquet(a=LISTS, b=LISTS), "2 columns of lists"),
    ],
)
def test_a_file_that_is_not_read_is_told_what_to_do(name, save, message):
    save(name)
    with pytest.raises(InputError, match=message):
        read(name)


def with_third(cell):
    return parquet(id=WORDS, v=[cell if at == 2 else str(row) for at, row in enumerate(VALUES)])


def with_third_line(lines, line):
    return text([*lines[:2], line, *lines[3:]])


@pytest.mark.parametrize(
    ("name", "save", "message"),
    [
        ("v.parquet", with_third(str(np.ones(2000))), "printed with `...`"),
        ("v.parquet", with_third(str(VALUES[2])[:-2]), "no closing bracket"),
        ("v.parquet", with_third(str([*VALUES[2, 1:].tolist(), None])), "'None' in the vector"),
        ("v.parquet", with_third("[]"), "is missing"),
        ("v.parquet", parquet(id=WORDS, v=[[row] * (1 + (at == 2)) for at, row in enumerate(VALUES)]), "several"),
        ("v.txt", with_third_line(GLOVE, GLOVE[2] + " 0.5"), "more numbers"),
        ("v.txt", with_third_line(GLOVE, "word 0.5"), "has 1 numbers"),
        ("v.txt", with_third_line(GLOVE, "word"), "is missing"),
        ("v.jsonl", with_third_line(JSON_LINES, JSON_LINES[2][:-9]), "bad JSON"),
        ("v.jsonl", with_third_line(JSON_LINES, json.dumps({"id": "x", "v": [np.nan] * 24})), "missing or infinite"),
    ],
)
def test_a_bad_row_is_named_or_skipped(name, save, message):
    save(name)
    with pytest.raises(RowError, match=message) as raised:
        read(name)
    ids, values, _ = read(name, skip_bad_rows=True)
    assert (raised.value.line, ids) == (2, WORDS[:2] + WORDS[3:])
    assert values == pytest.approx(units(np.delete(VALUES, 2, axis=0)))
