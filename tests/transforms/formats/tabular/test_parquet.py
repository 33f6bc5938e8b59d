import io
import uuid

import polars as pl
import pyarrow as pa
import pytest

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
