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


def test_a_node_may_be_in_the_column_of_elements_alone():
    edges = pd.DataFrame({"shop": [1, 2, 3], "district": [9, 9, 9]})
    assert maxcov.solve(edges, 1, undirected=True, **COLUMNS).keys == [9]


MARKS = pd.DataFrame({"mint": [1, 0, 1, 0], "fig": [1, 0, 0, 0], "lemon": [1, 1, 1, 0]})
PEOPLE = ["ann", "bob", "cem", "dan"]


@pytest.mark.parametrize(
    ("frame", "settings", "key"),
    [
        (MARKS, {}, 0),
        (MARKS.set_axis([40, 30, 20, 10]), {}, 40),
        (MARKS.set_axis(pd.MultiIndex.from_product([["a", "b"], [1, 2]])), {}, ("a", 1)),
        (MARKS.set_axis(PEOPLE).rename_axis("person").astype(bool), {"id_column": "person"}, "ann"),
        (MARKS.assign(person=PEOPLE), {}, "ann"),
        (MARKS.assign(n=[7, 8, 9, 5], note=[{}] * 4), {"id_column": "n", "ignore_columns": ["note"]}, 7),
        (pl.DataFrame(MARKS.to_dict("list")), {}, 0),
    ],
)
def test_the_rows_of_a_wide_frame(frame, settings, key):
    result = maxcov.solve(frame, 1, sets_in="rows", **settings)
    assert (result.keys, result.coverage, result.live_sets, result.warnings) == ([key], 3, 3, ())


def test_the_columns_of_a_wide_frame():
    result = maxcov.solve(MARKS.set_axis(PEOPLE), 1, format="matrix", sets_in="columns", weights={"bob": 5})
    assert (result.keys, result.coverage, result.input.example.elements) == (["lemon"], 7, ("ann", "cem"))
    distances = pd.DataFrame([[1, 9.5], [2, 9.5], [3, 0.5]])
    result = maxcov.solve(distances, 2, sets_in="columns", at_most=3)
    assert (result.ids, result.keys, result.coverage) == (["0"], [0], 3)


@pytest.mark.parametrize(
    ("frame", "settings", "message"),
    [
        (MARKS, {"format": "matrix"}, 'sets_in="rows"'),
        (MARKS * 2, {"sets_in": "rows"}, "at_least or at_most"),
        (pd.concat([MARKS, MARKS]), {"sets_in": "columns"}, "index repeats values"),
        (MARKS.set_axis([0, 1, 2], axis=1), {"sets_in": "rows", "ignore_columns": [1]}, "that label or that position"),
    ],
)
def test_refusals(frame, settings, message):
    with pytest.raises(maxcov.InputError, match=message):
        maxcov.solve(frame, 1, **settings)
