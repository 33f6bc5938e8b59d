import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import maxcov

CELLS = np.array([[1, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
WEIGHTS = [0.1, 0.2, 5, 7]


@pytest.mark.parametrize("form", [list, np.array, lambda values: np.array([values], np.float32)])
def test_arrays_go_by_the_rows_and_columns(form):
    amounts = {"weights": form(WEIGHTS), "costs": form([1, 1, 9]), "budget": 2}
    for result in (
        maxcov.solve(CELLS.T, sets_in="columns", **amounts),
        maxcov.solve(sparse.csr_array(CELLS), **amounts),
    ):
        assert (result.keys, result.coverage, result.cost) == ([1, 0], 5.3, 2)


def test_a_list_of_sets_takes_a_list_of_costs():
    assert maxcov.evaluate([{"x"}, {"y"}], [1], costs=(3, 4)).cost == 4


@pytest.mark.slow
def test_vectors_and_their_sites():
    settings = {"format": "vectors", "at_least": 0.9, "sites": np.eye(3)[1:], "budget": 1}
    result = maxcov.solve(np.eye(3), weights=[9, 5, 2], costs=[2, 1], **settings)
    assert (result.keys, result.coverage) == ([1], 2)


@pytest.mark.parametrize(
    ("source", "settings", "message"),
    [
        (sparse.csr_array(CELLS), {"weights": [1, 2, 3]}, "3 numbers, and the source has 4 elements"),
        (sparse.csr_array(CELLS), {"weights": np.ones((2, 2))}, r"the shape \(2, 2\)"),
        (sparse.csr_array(CELLS), {"weights": [1, "x", 3, 4]}, "not numbers"),
        (sparse.csr_array(CELLS), {"weights": [1, -2, 3, 4]}, "of '1' is negative"),
        (sparse.csr_array(CELLS), {"weights": np.ma.masked_equal([1, 2, 3, 4], 3)}, "of '2' is not a number"),
        ([{0}, {1}], {"weights": [1, 2]}, r"dict\(enumerate\(weights\)\)"),
        ({"a": {0}}, {"costs": [1]}, "knows its sets by name"),
        (pd.DataFrame(CELLS), {"sets_in": "rows", "costs": np.ones(3)}, "knows its sets by name"),
        ("sets.txt", {"costs": [1]}, "knows its sets by name"),
    ],
)
def test_refusals(source, settings, message):
    with pytest.raises(maxcov.InputError, match=message):
        maxcov.solve(source, 1, **settings)
