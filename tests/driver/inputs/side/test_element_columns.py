import pandas as pd
import pytest

import maxcov
from tabular_files import xlsx

PAIRS = {"set_column": "s", "element_column": "e"}
MATRIX = {"sets_in": "columns"}


def best(source, **settings):
    result = maxcov.solve(source, 1, **{"weight_columns": "wt"} | settings)
    return *result.ids, result.coverage, result.live_sets


@pytest.mark.parametrize(
    ("table", "settings"),
    [
        ("id,a,b,wt\nann,1,0,1\nbob,1,0,1\ncem,0,1,2.5\n", MATRIX),
        ("wt,a,b\n1,1,0\n1,1,0\n7,0,0\n2.5,0,1\n", MATRIX),
        ("Title;;;\nid;a;b;wt\nann;1;0;1\nbob;1;0;1\ncem;0;1;2,5\nTotal;2;1;4,5\n", MATRIX),
        ("id,a,b,wt\nann,1,0,1\nbad,?!,1,9\ncem,0,1,2.5\ndan,0,0,1\neve,1,0,1\n", MATRIX | {"skip_bad_rows": True}),
        ("id,a,b,wt\nann,1,0,\nbob,1,0,1\ncem,0,1,2.5\n", MATRIX | {"default_weight": 0}),
        ("id,a,b,wt\nann,1,0,1\nbob,1,0,1\ncem,0,1,2.5\n", MATRIX | {"weights": "t.csv"}),
        ("id,a,b,wt\nann,1,0,1\nbob,1,0,1\ncem,0,1,2.5\n", MATRIX | {"weights": "./t.csv"}),
        ("s,e,wt\na,1.0,1\na,2.0,0.25\nb,3.0,1.5\nb,1.0,1\n", PAIRS),
        ("e,s,wt\na,1,1\na,2,0.25\nb,3,1.5\nb,1,1\n", PAIRS | {"transpose": True, "set_column": "s"}),
        ("s,wt\na,0.5\na;b,1\nb,1.5\n", {"set_column": "s", "split_sets": ";"}),
    ],
)
def test_weights_from_the_input(write, table, settings):
    assert best(write("t.csv", table), **settings) == ("b", 2.5, 2)


def test_a_workbook_has_no_decimal_mark_to_doubt(write):
    path = write("t.xlsx", xlsx(data=[["id", "a", "b", "wt"], ["ann", 1, 0, 1], ["bob", 0, 1, 1.234]]))
    assert best(path, **MATRIX) == ("b", 1.234, 2)


def test_a_target_warns_once_of_those_who_ticked_nothing(write):
    path = write("t.csv", "id,a,b,wt\nann,1,0,1\nbob,0,0,3\n")
    (warning,) = maxcov.solve(path, target="50%", weight_columns="wt", **MATRIX).warnings
    assert "The same share of all 4" in warning


def test_frames():
    wide = pd.DataFrame({"a": [1, 1, 0], "b": [0, 0, 1], "wt": [1, 1, 2.5]}, index=[7, 9, 3])
    long = pd.DataFrame({"s": list("aab"), "e": [1, 2, 3], "wt": [1, 1, 2.5]})
    assert best(wide, **MATRIX) == best(wide, **MATRIX, ignore_columns="wt") == best(long, **PAIRS) == ("b", 2.5, 2)


def test_the_column_of_ids_may_be_that_of_the_weights():
    assert best(pd.DataFrame({"s": list("aab"), "e": [1, 2, 4]}), **PAIRS, weight_columns="e") == ("b", 4, 2)


@pytest.mark.slow
def test_an_incremental_run_follows_the_weights_of_new_files(write):
    write("in/1.csv", "s,e,wt\na,ann,3\nb,bob,2\n")
    settings = PAIRS | {"incremental": True, "work_dir": "work"}
    assert best("in", **settings) == ("a", 3, 2)
    write("in/2.csv", "wt,s,e\n5,b,cem\n")
    assert best("in", **settings) == ("b", 7, 2)
    write("in/3.csv", "s,e,wt\na,cem,5\n")
    assert best("in", **settings) == ("a", 8, 2)
    write("in/4.csv", "s,e,wt\na,bob,4\n")
    with pytest.raises(maxcov.InputError, match=r"4\.csv, line 2: 'bob' has had another weight in line 3 of .*1\.csv"):
        best("in", **settings)


@pytest.mark.parametrize("header", ["wt,town,other", "wt,ResponseId,other", "wt,element,name"])
def test_one_name_beside_a_table_of_weights(write, header):
    path = write("t.csv", "s,town\na,x\nb,y\n")
    weights = write("w.csv", f"{header}\n1,x,p\n2.5,y,q\n")
    assert best(path, set_column="s", element_column="town", weights=weights) == ("b", 2.5, 2)


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        ("id,a,b,wt\nann,1,0,1\nbob,0,1,\n", MATRIX, "t.csv, line 3: .*\n.*default_weight=0"),
        ("id,a,b,w\nann,1,0,1\nbob,0,1,2\n", MATRIX, "t.csv has no column 'wt'"),
        ("id,a,b,wt\nann,1,0,1\n", MATRIX | {"weight_columns": "id,wt"}, "names one column of the input"),
        ("id,a,b,wt\nann,1,0,1\n", {"sets_in": "rows"}, "its rows are not elements"),
        ("a b\n", {"format": "lines"}, "its rows are not elements"),
        ('{"id": "a", "elements": [1], "wt": 2}\n', {}, "its rows are not elements"),
        ("s,e,wt\na,x,1\n", {"format": "lines", "weights": "./t.csv"}, "which column has the elements"),
    ],
)
def test_refusals(write, table, settings, message):
    with pytest.raises(maxcov.InputError, match=message):
        best(write("t.csv", table), **settings)


def test_a_dict_of_sets_has_no_columns():
    with pytest.raises(maxcov.InputError, match="this kind of source has no columns"):
        best({"a": [1]})
