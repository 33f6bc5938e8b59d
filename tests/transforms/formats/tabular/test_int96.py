import io
import struct
from datetime import date, datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from maxcov.inputs.packing import first_rows
from maxcov.inputs.side import opening
from maxcov_transforms.formats.reading.layout import ReadOptions
from reading import keyed, layout_of, read
from tabular_files import COLUMNS, IN_ROWS

TIMES = ["9999-12-31 23:59:59.999999", "0001-01-01", "2300-01-01 05:00:00", "1969-12-31 01:02:03.5", "2025-01-31"]
MOMENTS = pa.array(map(datetime.fromisoformat, TIMES), pa.timestamp("us"))
JULIAN_DAY_OF_1970 = 2_440_588


def with_int96(columns):
    file = io.BytesIO()
    options = {"compression": "none", "use_dictionary": False, "row_group_size": 3}
    pq.write_table(pa.table(columns), file, use_deprecated_int96_timestamps=True, **options)
    return file.getvalue()


def one_value(day, nanoseconds, writer):
    """A file with just these twelve bytes for its element."""
    content = with_int96({"set": ["a"], "element": pa.array([7], pa.timestamp("ns"))})
    julian_day = JULIAN_DAY_OF_1970 + (day - date(1970, 1, 1)).days
    content = content.replace(struct.pack("<qI", 7, JULIAN_DAY_OF_1970), struct.pack("<qI", nanoseconds, julian_day))
    created_by = pq.read_metadata(io.BytesIO(content)).created_by
    return content.replace(created_by.encode(), writer.ljust(len(created_by)).encode())


@pytest.mark.parametrize(
    ("day", "nanoseconds", "writer", "text"),
    [
        (date(9999, 12, 31), 86_400 * 10**9 - 1, "parquet-mr version 1.13.1", "9999-12-31 23:59:59.999999999"),
        (date(2025, 1, 31), 1, "parquet-mr version 1.13.1", "2025-01-31 00:00:00.000000001"),
        (date(2300, 1, 1), 0, "parquet-cpp-arrow version 23.0.0", "2300-01-01"),
        (date(9999, 12, 31), 0, "parquet-cpp-arrow version 17.0.0", "9999-12-31"),
        (date(1960, 1, 2), -3600 * 10**9, "parquet-cpp-arrow version 17.0.0", "1960-01-01 23:00:00"),
    ],
)
def test_years_and_nanoseconds_are_kept(day, nanoseconds, writer, text):
    assert read(one_value(day, nanoseconds, writer), **COLUMNS) == keyed({"a": [text]})


@pytest.mark.skipif(int(pa.__version__.partition(".")[0]) < 23, reason="this pyarrow writes early times wrongly")
def test_every_reader_of_parquet_agrees():
    lists = pa.ListArray.from_arrays([0, 1, 2, 3, 4, 5], MOMENTS)
    content = with_int96({"set": MOMENTS, "element": lists})
    assert read(content, **COLUMNS) == keyed({time: [time] for time in TIMES})
    start = first_rows.of_file(io.BytesIO(content), layout_of(content, **COLUMNS), ReadOptions(**COLUMNS))
    assert [(row.name, *row.elements) for row in start.rows[:3]] == [(time, time) for time in TIMES[:3]]
    with opening.parquet(io.BytesIO(content), "weights") as table:
        assert table.read(["set"])["set"].to_pylist() == TIMES
    assert list(read(with_int96({"when": MOMENTS, "x": [1] * 5, "y": [0] * 5}), **IN_ROWS)) == TIMES


def test_the_first_and_the_last_year_order_changes():
    when = MOMENTS.take([0, 4, 1, 3])
    columns = {"set": ["a"] * 4, "element": [1, 1, 2, 2], "op": list("+--+"), "when": when}
    assert read(with_int96(columns), op_column="op", order_column="when", **COLUMNS) == {"a": {1, 2}}
