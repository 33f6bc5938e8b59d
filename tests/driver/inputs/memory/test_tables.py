import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import maxcov

PAIRS = {"shop": [17, 4, 17, 17, 4], "district": ["a", "b", "b", "c", "d"]}
COLUMNS = {"set_column": "shop", "element_column": "district"}
DAYS = pd.to_datetime(["2025-03-01", "2025-03-02"])


@pytest.mark.parametrize(
    ("frame", "keys"),
    [
        (pd.DataFrame(PAIRS).set_index("shop"), [17, 4]),
        (pd.DataFrame(PAIRS).astype({"shop": float}), [17.0, 4.0]),
        (pd.DataFrame(PAIRS).astype({"shop": str}).astype("category"), ["17", "4"]),
        (pd.DataFrame(PAIRS | {"shop": [17, " x", 17, 17, " x"]}), [17, " x"]),
        (pd.DataFrame(PAIRS | {"shop": DAYS[[0, 1, 0, 0, 1]]}), list(DAYS)),
        (pl.DataFrame(PAIRS), [17, 4]),
        (pa.concat_tables([pa.table(PAIRS)[:1], pa.table(PAIRS)[1:]]), [17, 4]),
    ],
)
def test_the_keys_of_pairs_are_values_of_the_column(frame, keys):
    result = maxcov.solve(frame, 2, **COLUMNS)
    assert result.keys == keys and list(map(type, result.keys)) == list(map(type, keys)) and result.coverage == 4


def test_the_keys_of_lists_find_their_rows():
    frame = pd.DataFrame({"tags": [["a"], ["b", "c"]]}, index=[30, 20])
    assert frame.loc[maxcov.solve(frame, 1).keys, "tags"].tolist() == [["b", "c"]]
    assert maxcov.solve(frame.assign(page=[1.5, 2.5]), 1).keys == [2.5]
