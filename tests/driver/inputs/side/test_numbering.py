import numpy as np
import pytest

import maxcov

LINES = "a b c\nd e\nf\n"


@pytest.mark.parametrize(
    ("flag", "values", "others"),
    [("groups", ["g", "g", "h"], {"k": 2, "per_group": 1}), ("costs", [1, 9, 1], {"budget": 2})],
)
def test_a_table_that_counts_from_0_stops_and_one_from_1_works(write, flag, values, others):
    path = write("sets.txt", LINES)
    with pytest.raises(maxcov.InputError, match="has the set 0, but the input's sets have no names"):
        maxcov.solve(path, **{flag: dict(enumerate(values))}, **others)
    assert maxcov.solve(path, **{flag: dict(enumerate(values, 1))}, **others).ids == ["1", "3"]


def test_weights_of_a_matrix_without_ids(write):
    flags = {"source": write("m.csv", "tea,fig\n1,0\n0,1\n1,0\n"), "k": 1, "format": "matrix", "sets_in": "columns"}
    with pytest.raises(maxcov.InputError, match="has the element 0"):
        maxcov.solve(weights=dict(enumerate([1, 9, 1])), **flags)
    assert maxcov.solve(weights=dict(enumerate([1, 9, 1], 1)), **flags).ids == ["fig"]


def test_an_array_counts_from_0():
    with pytest.raises(maxcov.InputError, match="numbered from 0 to 2"):
        maxcov.solve(np.eye(3), 1, sets_in="rows", weights={1: 1, 2: 9, 3: 1})
    assert maxcov.solve(np.eye(3), 1, sets_in="rows", weights={0: 1, 1: 9, 2: 1}).ids == ["1"]


def test_an_element_that_is_called_0_is_no_sign(write):
    assert maxcov.solve(write("sets.txt", "0\n1 2\n"), 1, weights={0: 9}).ids == ["1"]
