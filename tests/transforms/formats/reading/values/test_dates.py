from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest

import maxcov
from maxcov_transforms.formats.reading.values import arrow_values, dates
from reading import read
from tabular_files import COLUMNS

CHANGES = COLUMNS | {"op_column": "op", "order_column": "when"}


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%y %I:%M:%S %p",
        "%d.%m.%Y %H:%M:%S",
        "%Y/%m/%d %H:%M:%S",
        "%d-%b-%Y %H:%M:%S",
        "%A, %B %d, %Y %I:%M:%S %p",
    ],
)
def test_dates_agree_with_the_datetime_module(form):
    seconds = np.random.default_rng(0).integers(0, 18 * 10**8, 300).tolist()
    words = pa.array(
        [(datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=each)).strftime(form) for each in seconds],
        arrow_values.TEXT,
    )
    found, known, _ = dates.parse(words, dates.day_comes_first(words))
    assert known.all()
    assert found[:, 0].tolist() == seconds


def changes(*dates):
    return "when,op,set,element\n{},insert,a,1\n{},delete,a,1\n{},insert,a,2\n".format(*dates)


def test_a_day_above_twelve_settles_the_others():
    assert read(changes("1/2/2025", "2/1/2025", "13/1/2025"), **CHANGES) == {"a": {1, 2}}
    assert read(changes("1/2/2025", "2/1/2025", "1/13/2025"), **CHANGES) == {"a": {2}}


@pytest.mark.parametrize(
    ("last", "message"), [("3/1/2025", "line 2: '1/2/2025' could be day/month or month/day"), ("30/2/2025", "line 4: ")]
)
def test_dates_that_are_ambiguous_or_none(last, message):
    with pytest.raises(maxcov.InputError, match=message):
        read(changes("1/2/2025", "2/1/2025", last), **CHANGES)
