import io
import uuid
from datetime import datetime
from decimal import Decimal

import polars as pl
import pyarrow as pa
import pytest

from maxcov_transforms.batches import records
from reading import keyed, layout_of, read
from tabular_files import COLUMNS, parquet

UUIDS = [uuid.UUID(int=number**31 % 2**128) for number in range(20, 27)] + [uuid.UUID(bytes=b"sixteen letters!")]


def stored_details(element):
    content = parquet({"set": ["a"], "element": element, "unused": [b"\xff"]})
    return records.to_fields(layout_of(content, **COLUMNS).details)


@pytest.mark.parametrize("element", [[1], [1.5], ["x"], [True], [datetime(2025, 1, 31).date()]])
def test_files_that_are_read_as_before_keep_their_key(element):
    roles = {"set": 0, "element": 1}
    assert stored_details(element) == {"parquet": True, "columns": [*roles, "unused"], "roles": roles, "lists": False}


@pytest.mark.parametrize("element", [[b"x"], [Decimal(17)], [datetime(2025, 1, 31)], [[b"x"]]])
def test_shards_of_typed_columns_get_another_key(element):
    assert stored_details(element)["revision"] == 2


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
