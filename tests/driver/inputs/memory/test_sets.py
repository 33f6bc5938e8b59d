import datetime

import numpy as np
import pandas as pd
import pytest

import maxcov
from maxcov.inputs import memory
from maxcov.settings import Settings


@pytest.mark.parametrize(
    "names",
    [
        [17, -3, 10**30],
        ["17", "007", " padded "],
        [17, "18", "x", 19, 2.5, 3.0],
        ["x", 17, np.int64(4), b"raw", datetime.date(2025, 3, 1), pd.Timestamp("2025-03-01 10:00")],
    ],
)
@pytest.mark.parametrize("entries", [2, 100])
def test_keys_are_the_callers_own(monkeypatch, names, entries):
    monkeypatch.setattr("maxcov.inputs.memory.sets._BATCH_ENTRIES", entries)
    given = memory.wrapped(((name, [1]) for name in names), Settings())
    labels = [batch.names.text(row) for batch in given.batches() for row in range(len(batch))]
    keys = given.keys_of(labels)
    assert keys == names and list(map(type, keys)) == list(map(type, names))


def test_keys_index_the_source():
    sets = [{1}, {2, 3, 4}, {4, 5}]
    result = maxcov.solve(sets, 1)
    assert (result.ids, result.keys) == (["1"], [1])
    series = pd.Series(sets, index=[30, 20, 10])
    assert series.loc[maxcov.evaluate(series, [10, 30]).keys].tolist() == [{4, 5}, {1}]


def test_the_keys_of_a_file_are_text(write):
    assert maxcov.solve(write("sets", "1 2\n3 4 5\n"), 1).keys == ["2"]


@pytest.mark.parametrize(
    ("source", "settings", "message"),
    [
        (17, {}, "this int is not a source"),
        (np.zeros((2, 2, 2)), {}, "not a source"),
        ({"a": "text"}, {}, "not a collection"),
        ({"a": [1]}, {"sets_in": "rows"}, "sets_in does not apply"),
    ],
)
def test_refusals(source, settings, message):
    with pytest.raises(maxcov.InputError, match=message):
        maxcov.solve(source, 1, **settings)
