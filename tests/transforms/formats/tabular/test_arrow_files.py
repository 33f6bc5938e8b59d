import io
import random
import tracemalloc

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import maxcov
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.tabular import arrow_files, columnar
from reading import keyed, layout_of, read

DRAW = random.Random(0)
SETS = {f"s{row}": [f"w{word}" for word in DRAW.sample(range(50), DRAW.randint(1, 9))] for row in range(40)}
TABLE = pa.table(
    {
        "id": pa.array(SETS).dictionary_encode(),
        "meta": [{"words": words} for words in SETS.values()],
        "text": list(map(" ".join, SETS.values())),
    }
)


def saved(table, new=pa.ipc.new_file, rows=3, **options):
    file = io.BytesIO()
    with new(file, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, rows)
    return file.getvalue()


FILES = {
    "file.arrow": saved(TABLE),
    "stream.arrow": saved(TABLE, pa.ipc.new_stream),
    "packed.feather": saved(TABLE, compression="zstd"),
    "misnamed.parquet": saved(TABLE, pa.ipc.new_stream, compression="lz4"),
    "polars": pl.from_arrow(TABLE).write_ipc(None).getvalue(),
}


@pytest.mark.parametrize("name", FILES)
def test_each_row_is_read_once_however_the_file_is_cut(name):
    content = FILES[name]
    for cuts in ([], [1, 2], range(97, len(content), 97)):
        assert read(content, name, cuts, ngrams="1") == keyed(SETS)
        assert read(content, name, cuts, set_column="id", element_column="meta.words") == keyed(SETS)
        numbered = read(content, name, cuts, ngrams="1", id_column="none")
        assert numbered == keyed(dict(enumerate(SETS.values(), 1)))


def test_workers_share_a_file_but_not_a_stream():
    assert layout_of(FILES["file.arrow"], ngrams="1").splittable
    assert not layout_of(FILES["stream.arrow"], ngrams="1").splittable
    counts = RowCounts()
    half = Split("a", Layout("table"), ReadOptions(), stop=len(FILES["file.arrow"]) // 2)
    list(columnar.read_columns(io.BytesIO(FILES["file.arrow"]), half, counts, ["text"]))
    assert 15 < counts.lines < 25


@pytest.mark.parametrize("rows", [1, 1000])
def test_batches_have_one_size_whatever_the_writer_chose(monkeypatch, rows):
    monkeypatch.setattr(arrow_files, "_BATCH_BYTES", 20_000)
    table = pa.table({"text": ["x" * 200] * 1000})
    batches = list(arrow_files.ArrowFile(io.BytesIO(saved(table, rows=rows))).iter_batches(10**6, ["text"]))
    assert pa.Table.from_batches(batches) == table and len(batches) < 30 and max(map(len, batches)) <= 100


def test_unused_columns_are_not_kept():
    file = io.BytesIO(saved(pa.table({"text": ["a"] * 200, "image": [bytes(50_000)] * 200}), pa.ipc.new_stream))
    tracemalloc.start()
    try:
        assert len(arrow_files.ArrowFile(file).read(["text"])) == 200
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["file.arrow", "stream.arrow"])
def test_damage_is_named(name):
    content = FILES[name]
    offsets = TABLE["text"].chunk(0).buffers()[1].to_pybytes()[:12]
    for damaged in (content[: len(content) // 2 + 3], content.replace(offsets, offsets[:4] + b"\x7f" * 8), b"text"):
        with pytest.raises(InputError, match=f"{name}: the Arrow file is truncated or corrupt"):
            read(damaged, name, ngrams="1")


def test_a_file_without_rows():
    assert read(saved(TABLE.slice(0, 0)), ngrams="1") == {}


@pytest.mark.parametrize(
    ("columns", "settings", "best"),
    [
        ({"id": ["a", "b"], "x": [1, 1], "y": [0, 1]}, {"format": "matrix", "sets_in": "rows"}, "b"),
        ({"id": list("abc"), "v": [[1, 0], [4, 3], [0, 1]]}, {"format": "vectors", "at_least": 0.6}, "b"),
        ({"id": list("abc"), "lat": [47, 47.1, 47.2], "lon": [8, 8, 8]}, {"radius": "12km"}, "b"),
    ],
    ids=["matrix", "vectors", "places"],
)
def test_other_forms(tmp_path, columns, settings, best):
    pd.DataFrame(columns).to_feather(tmp_path / "a.feather")
    assert maxcov.solve(tmp_path / "a.feather", 1, **settings).ids == [best]


def test_side_files(tmp_path):
    (tmp_path / "w.arrow").write_bytes(saved(pa.table({"element": ["x", "y"], "weight": [5, 9]})))
    (tmp_path / "ids.arrow").write_bytes(saved(pa.table({"id": ["c"]}), pa.ipc.new_stream))
    sets = {"a": ["x", "z"], "b": ["y"], "c": ["x", "y"]}
    assert maxcov.solve(sets, 1, weights=tmp_path / "w.arrow", exclude=tmp_path / "ids.arrow").ids == ["b"]
