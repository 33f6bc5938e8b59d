"""Our reader of large pages, against what was written. Its limits are lowered, so that small files reach it."""

import io
import random
import tracemalloc

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from maxcov_transforms import storage
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.tabular import columnar
from maxcov_transforms.formats.tabular.long_texts import column, pages, snappy
from reading import read

PIECE = 3000


@pytest.fixture(autouse=True)
def _low_limits(monkeypatch):
    monkeypatch.setattr(column, "_LARGE_BYTES", 0)
    monkeypatch.setattr(columnar, "_ALONE_BYTES", 0)
    monkeypatch.setattr(pages, "PIECE_BYTES", PIECE)


def texts(count, nulls=True):
    rng = random.Random(count)
    words = ["".join(rng.choices("abcdéf", k=rng.randint(1, 9))) for _ in range(300)]
    found = [" ".join(rng.choices(words, k=rng.choice([0, 3, 60, 60, 900]))) for _ in range(count)]
    found[20:40] = [found[19]] * 20
    gaps = {*range(50, 80), *rng.sample(range(count), count // 9)} if nulls else ()
    return [None if row in gaps else text for row, text in enumerate(found)]


def written(table, **options):
    file = io.BytesIO()
    pq.write_table(table, file, **options)
    return file.getvalue()


def batches(content, names):
    split = Split("a.parquet", Layout("table"), ReadOptions())
    return columnar.read_columns(io.BytesIO(content), split, RowCounts(), names)


def check(content, expected):
    """The rows have to be right, and to come in pieces of a size that Arrow's batches would not have."""
    found = list(batches(content, list(expected)))
    for at, (name, values) in enumerate(expected.items()):
        assert [value for columns, _ in found for value in columns[at].to_pylist()] == values
        if name == "text":
            assert all(sum(len(each or "") for each in columns[at].to_pylist()[:-1]) <= PIECE for columns, _ in found)
    assert np.concatenate([lines for _, lines in found]).tolist() == list(range(len(expected["text"])))


@pytest.mark.parametrize("compression", ["none", "snappy", "gzip", "zstd", "brotli"])
@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"use_dictionary": False},
        {"dictionary_pagesize_limit": 20_000, "data_page_size": 1, "write_batch_size": 10},
        {"row_group_size": 130, "write_page_checksum": True},
    ],
)
def test_each_way_of_writing(compression, version, options):
    rows = {"id": list(range(400)), "text": texts(400), "other": texts(401)[1:]}
    check(written(pa.table(rows), compression=compression, data_page_version=version, **options), rows)


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string(), pa.binary(), pa.large_binary()])
def test_a_column_that_cannot_be_null_keeps_its_type(kind):
    table = pa.table([texts(200, nulls=False)], schema=pa.schema([pa.field("text", kind, nullable=False)]))
    check(written(table), table.to_pydict())
    assert next(batches(written(table), ["text"]))[0][0].type == kind


def test_a_file_that_polars_wrote():
    rows = {"text": texts(300), "id": list(map(str, range(300)))}
    file = io.BytesIO()
    pl.DataFrame(rows).write_parquet(file)
    check(file.getvalue(), rows)


@pytest.mark.parametrize(
    "options", [{"compression": "lz4"}, {"use_dictionary": False, "column_encoding": "DELTA_LENGTH_BYTE_ARRAY"}]
)
def test_arrow_reads_what_we_cannot(options):
    (((found,), _),) = batches(written(pa.table({"text": texts(200)}), **options), ["text"])
    assert found.to_pylist() == texts(200)


def test_the_sets_are_those_that_arrow_gives(monkeypatch):
    content = written(pa.table({"text": texts(300)}))
    ours = read(content, ngrams="2")
    monkeypatch.setattr(column, "_LARGE_BYTES", 1 << 40)
    assert len(ours) > 100
    assert ours == read(content, ngrams="2")


def test_on_a_store(store):
    rows = {"id": list(range(300)), "text": texts(300)}
    storage.write(store.url("a.parquet"), [written(pa.table(rows), use_dictionary=False, write_batch_size=50)])
    split = Split("a.parquet", Layout("table"), ReadOptions())
    with storage.open_bytes(store.url("a.parquet")) as file:
        found = [pa.table(each, list(rows)) for each, _ in columnar.read_columns(file, split, RowCounts(), list(rows))]
    assert len(found) > 1
    assert pa.concat_tables(found).to_pydict() == rows


def test_a_large_page_is_never_held_whole(monkeypatch):
    monkeypatch.setattr(pages, "PIECE_BYTES", 1 << 16)
    content = written(pa.table({"text": [f"{row} " * 5000 for row in range(500)]}))
    size = sum(found.nbytes for (found,), _ in batches(content, ["text"]))
    before = pa.total_allocated_bytes()
    tracemalloc.start()
    try:
        of_arrow = max(pa.total_allocated_bytes() - before for _ in batches(content, ["text"]))
        assert of_arrow + tracemalloc.get_traced_memory()[1] < size / 4
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("compression", ["none", "snappy", "zstd"])
@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("has_checksums", [False, True])
def test_a_damaged_page_is_named_or_has_all_its_rows(compression, version, has_checksums):
    rows = texts(120)
    options = {"compression": compression, "data_page_version": version, "write_page_checksum": has_checksums}
    content = written(pa.table({"text": rows}), write_statistics=False, **options)
    chunk = pq.read_metadata(io.BytesIO(content)).row_group(0).column(0)
    rng = random.Random(0)
    causes = []
    for at in [*range(4, 40), 5000, *range(chunk.data_page_offset, 4 + chunk.total_compressed_size)]:
        damaged = bytearray(content)
        damaged[at] ^= 1 << rng.randrange(8)
        try:
            found = [found.cast(pa.binary()) for (found,), _ in batches(bytes(damaged), ["text"])]
        except InputError as error:
            causes.append(str(error))
            continue
        assert sum(map(len, found)) == len(rows)
        assert not has_checksums or pa.concat_arrays(found) == pa.array(rows).cast(pa.binary())
    assert causes
    assert all("a.parquet: the Parquet file is truncated or corrupt" in cause for cause in causes)


def test_snappy_is_cut_only_where_no_copy_reaches_back():
    literals = [bytes([59 << 2]) + bytes([letter]) * 60 for letter in b"abc"]
    far_copy = bytes([9 << 2 | 3]) + (120).to_bytes(4, "little")
    block = np.frombuffer(bytearray(b"\xbe\x01" + b"".join(literals) + far_copy), np.uint8)
    found = [piece.to_pybytes() for piece in snappy.pieces(block, 190, 50)]
    assert found == [b"a" * 60, b"b" * 60 + b"c" * 60 + b"b" * 10]
