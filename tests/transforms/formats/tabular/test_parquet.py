import io
import uuid

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.tabular import columnar
from reading import keyed, read
from tabular_files import COLUMNS, parquet

UUIDS = [uuid.UUID(int=number**31 % 2**128) for number in range(20, 27)] + [uuid.UUID(bytes=b"sixteen letters!")]


@pytest.mark.skipif(not hasattr(pa, "uuid"), reason="this pyarrow cannot write UUIDs")
def test_uuids_equal_their_text():
    column = pa.array([each.bytes for each in UUIDS], pa.uuid())
    expected = keyed({each: [each] for each in UUIDS})
    assert read(parquet({"set": column, "element": column}), **COLUMNS) == expected
    lists = pa.ListArray.from_arrays(range(len(UUIDS) + 1), column)
    assert read(parquet({"set": column, "element": lists}), **COLUMNS) == expected


def test_files_that_polars_wrote():
    frame = pl.DataFrame({"set": ["a", "b"], "element": [["x", "y"], ["y"]]}, {"set": pl.Categorical, "element": None})
    for each in (frame, frame.explode("element")):
        file = io.BytesIO()
        each.write_parquet(file)
        assert read(file.getvalue(), **COLUMNS) == keyed({"a": "xy", "b": "y"})


@pytest.mark.parametrize("spelled", [int, "word{}".format])
def test_long_lists_that_stand_together_come_in_small_batches(monkeypatch, spelled):
    monkeypatch.setattr(columnar, "_VALUES_PER_BATCH", 100)
    sets = {f"s{row}": list(map(spelled, range(row, row + (60 if row >= 380 else 1)))) for row in range(400)}
    file = io.BytesIO()
    pq.write_table(pa.table({"set": list(sets), "element": list(sets.values())}), file)
    split = Split("a.parquet", Layout("table"), ReadOptions())
    found = columnar.read_columns(file, split, RowCounts(), ["element"])
    assert max(len(lists.flatten()) for (lists,), _ in found) < 100 + 60
    assert read(file.getvalue(), **COLUMNS) == keyed(sets)
