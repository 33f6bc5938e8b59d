import io

import numpy as np
import pandas as pd
import pytest

import maxcov
from reading import keyed, read, warnings_of

PANEL = "line,m1,m2,m3\nL1,AA,BB,aa\nL2,AB,-,BB\n"
ROWS = {"format": "matrix", "sets_in": "rows"}


def test_listed_cells_count_in_any_kind_of_file():
    wanted = keyed({"L1": ["m1"], "L2": ["m1"]})
    assert read(PANEL, "g.csv", present="AA, AB", **ROWS) == wanted
    assert read(pd.read_csv(io.StringIO(PANEL)).to_parquet(), "g.parquet", present="AA,AB", **ROWS) == wanted
    assert read("AA,BB\nBB,AA\n", "g.csv", present="AA", header=False, **ROWS) == keyed({1: [1], 2: [2]})
    result = maxcov.solve(np.array([[0, 2, 1], [2, 2, 9]]), 1, sets_in="rows", present=[1, 9])
    assert result.coverage == 1 and result.input.unreachable == 2


def test_any_cell_counts_that_does_not_say_no():
    survey = "Mint,None,Fig\nMint,,0\n,None,NA\nyes please,,no\n"
    assert read(survey, "s.csv", format="matrix", sets_in="columns", present="any") == keyed(
        {"Mint": [1, 3], "None": [2]}
    )


def test_roarys_columns_about_the_gene_stop_the_run():
    content = "Gene,Annotation,No. isolates,iso1,iso2\ndnaA,initiator,2,a_1,b_1\nyidC,x,1,,b_2\n"
    flags = {"format": "matrix", "sets_in": "columns", "present": "any"}
    with pytest.raises(maxcov.InputError, match=r"'Annotation', 'No\. isolates' are unlike"):
        read(content, "g.csv", **flags)
    assert not warnings_of({"g.csv": content}, ignore_columns="2-3", **flags)
    assert read(content, "g.csv", ignore_columns="2-3", **flags) == keyed({"iso1": ["dnaA"], "iso2": ["dnaA", "yidC"]})


def test_a_mistyped_cell_stops_and_text_gets_the_advice(write):
    with pytest.raises(maxcov.InputError, match="no cell of the input counts"):
        maxcov.solve(write("g.csv", PANEL), 1, present="ab", **ROWS)
    with pytest.raises(maxcov.InputError, match="--present"):
        read(PANEL, "g.csv", **ROWS)
