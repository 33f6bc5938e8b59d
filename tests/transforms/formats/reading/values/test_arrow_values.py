"""One value is one element, whatever its type's unit and whatever stands beside it."""

from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal

import numpy as np
import polars as pl
import pyarrow as pa
import pytest

from maxcov_transforms.formats.reading.values import columns

NOON = datetime(2025, 1, 31, 12, 0, 0, 500_000)
UNITS = ("ms", "us", "ns")


def text_of(column):
    return columns.strings(column).to_pylist()


@pytest.mark.parametrize(
    ("value", "types", "text"),
    [
        (Decimal("17.000"), [pa.decimal128(9, 3), pa.decimal128(9, 0), pa.decimal256(50, 20)], "17"),
        (Decimal("1700"), [pa.decimal128(9, 3), pa.decimal128(9, 0)], "1700"),
        (Decimal("0.00"), [pa.decimal128(20, 12)], "0"),
        (Decimal("-2.50"), [pa.decimal128(9, 3)], "-2.5"),
        (NOON, [pa.timestamp(unit) for unit in UNITS], "2025-01-31 12:00:00.5"),
        (datetime(2025, 1, 31), [pa.timestamp("s"), pa.timestamp("ns")], "2025-01-31"),
        (date(2025, 1, 31), [pa.date32(), pa.date64()], "2025-01-31"),
        (
            NOON.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=2))),
            [pa.timestamp("us", "UTC"), pa.timestamp("ns", "+05:00")],
            "2025-01-31 12:00:00.5Z",
        ),
        (time(12, 30), [pa.time32("s"), pa.time32("ms"), pa.time64("ns")], "12:30:00"),
        (timedelta(seconds=-90.25), [pa.duration(unit) for unit in UNITS], "-90.25"),
        ("café".encode(), [pa.binary(), pa.large_binary(), pa.binary(5), pa.binary_view()], "café"),
        (b"\xff\x00", [pa.binary(), pa.binary(2)], "ff00"),
        (b"\x01\x02", [pa.binary()], "0102"),
        (17.0, [pa.float32(), pa.float64()], "17"),
        (True, [pa.bool_()], "true"),
    ],
)
def test_a_value_has_one_text(value, types, text):
    for kind in types:
        assert text_of(pa.array([None, value, None], kind).slice(1)) == [text, ""]
    assert text_of(columns.from_values([value, "other"])) == [text, "other"]


def test_binary_values_do_not_change_their_neighbours():
    assert text_of(pa.array([b"tea", b"\xff", b"17"])) == ["tea", "ff", "17"]
    assert text_of(pa.array([b"tea", b"\xff", b"tea"]).dictionary_encode()) == ["tea", "ff", "tea"]


def test_random_bytes_and_numbers_have_one_text_in_arrow_and_in_python():
    rng = np.random.default_rng(0)
    raw = [rng.bytes(rng.integers(1, 4)) for _ in range(3000)]
    decimals = [Decimal(int(rng.integers(-(10**6), 10**6))).scaleb(int(rng.integers(-14, 9))) for _ in range(500)]
    floats = list(map(float, decimals))
    for values in (raw, decimals, floats):
        assert text_of(pa.array(values)) == text_of(columns.from_values([*values, "other"]))[:-1]
    assert text_of(pa.array(decimals)) == text_of(pa.array(floats))


def test_the_views_that_polars_hands_over():
    frame = pl.DataFrame({"word": ["a", None], "lists": [["a", "b"], None]}).with_columns(
        kind=pl.col("word").cast(pl.Categorical)
    )
    word, lists, kind = (column.chunk(0) for column in pa.table(frame).columns)
    assert text_of(columns.take(word, np.array([1, 0]))) == ["", "a"]
    assert text_of(kind) == ["a", ""]
    assert columns.sets(lists).sizes.tolist() == [2, 0]
