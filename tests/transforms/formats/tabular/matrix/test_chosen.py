import csv

import numpy as np
import pytest

import maxcov
from survey_exports import KINDS, LIKES, source
from tabular_files import npy


def read(given, k=9, **flags):
    """The number of sets, and the names of the elements."""
    result = maxcov.solve(given, k, output_elements="elements.csv", **{"sets_in": "columns"} | flags)
    with open("elements.csv") as file:
        return result.live_sets, {row["element"] for row in csv.DictReader(file) if row["picks"] != "0"}


@pytest.mark.parametrize("as_labels", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", KINDS)
def test_a_pattern_takes_the_answers_of_a_qualtrics_export(write, kind, as_labels):
    export = source(kind, write, as_labels=as_labels)
    assert read(export, columns="Q5_*", present="any" if as_labels else None) == (4, set().union(*LIKES.values()))


@pytest.mark.parametrize(
    ("flags", "sets"),
    [
        ({"columns": ["Q5_1", "q5_[23]"]}, 3),
        ({"columns": "7-8"}, 2),
        ({"columns": "Q5_*", "ignore_columns": "*_1?"}, 3),
        ({"columns": "Q5_1,Q5_*_TEXT", "present": "any"}, 2),
    ],
)
@pytest.mark.slow
def test_lists_of_columns(write, flags, sets):
    assert read(source("csv", write), **flags)[0] == sets


def test_an_export_whose_names_were_put_in_lower_case(write):
    assert read(write("m.csv", "id,q5_1,q5_1_text,q5_do_1\nann,1,salt,2\nbob,0,,1\n"), columns="Q5_*") == (1, {"ann"})


def test_a_name_wins_over_a_pattern(write):
    path = write("m.csv", "id,Q[1],Q1\nann,1,0\nbob,0,1\n")
    assert read(path, columns="Q[1]") == (1, {"ann"})


@pytest.mark.parametrize(
    ("table", "columns", "elements"),
    [
        ("when,city,a,b\n2025-01-01,Rome,1,0\n2025-01-02,Oslo,0,1\n", "a,b", {"1", "2"}),
        ("who,age,a,b\nann,30,1,0\nbob,40,0,1\n", "a,b", {"ann", "bob"}),
        ("sex,a,b\nf,1,0\nf,0,1\nm,0,0\nm,0,0\n", "a,b", {"1", "2"}),
        ("who,a,b\nann,1,0\nbob,0,1\n", "*", {"ann", "bob"}),
        ("A title about a,,\nwho,a,b\nann,1,0\nbob,0,1\n", "a*,b", {"ann", "bob"}),
    ],
)
def test_the_ids_are_among_the_other_columns(write, table, columns, elements):
    assert read(write("m.csv", table), columns=columns) == (2, elements)


def test_sets_in_rows_keep_their_names(write):
    path = write("m.csv", "size,shop,a,b\n5,north,1,1\n5,south,0,1\n")
    assert maxcov.solve(path, 1, sets_in="rows", columns="a,b").ids == ["north"]


def test_a_pattern_that_catches_an_age_stops(write):
    path = write("m.csv", "id,Q1,Q2,Q3,Q4\n" + "".join(f"r{n},{n % 5},{n % 4},{n % 3},{30 + n}\n" for n in range(8)))
    with pytest.raises(maxcov.InputError, match="'Q4' is unlike the others"):
        read(path, columns="Q*", at_least=2)
    assert read(path, columns="Q1,Q2,Q3,Q4", at_least=2)[0] == 4


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"columns": "Q6_*", "sets_in": "columns"}, r"no column that matches 'Q6_\*'.*7 'Q5_1'"),
        ({"columns": "Q5_*"}, 'sets_in="columns"'),
        ({"columns": "Q5_*", "format": "baskets"}, "does not use columns"),
        ({"columns": "Q5_*", "set_column": "gender", "element_column": "ResponseId"}, "does not use columns"),
    ],
)
def test_refusals(write, flags, message):
    with pytest.raises(maxcov.InputError, match=message):
        maxcov.solve(source("csv", write), 1, **flags)


def test_arrays_have_no_columns_to_choose(write):
    for array in (np.eye(2), write("m.npy", npy(np.eye(2)))):
        with pytest.raises(maxcov.InputError, match="columns"):
            maxcov.solve(array, 1, sets_in="rows", columns="1")
