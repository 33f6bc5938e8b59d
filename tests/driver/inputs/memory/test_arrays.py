import numpy as np
import pytest
import scipy.sparse

import maxcov
from in_memory import sets_in
from maxcov.inputs.memory import arrays

SCORES = np.random.default_rng(0).integers(1, 10, (12, 12)) * (np.random.default_rng(1).random((12, 12)) < 0.3)
MARKS = SCORES > 0
ROWS = {"sets_in": "rows"}


def rows_of(marks):
    return {row: set(np.flatnonzero(cells).tolist()) for row, cells in enumerate(marks) if cells.any()}


@pytest.mark.parametrize("form", [np.array, np.asfortranarray, scipy.sparse.coo_array, scipy.sparse.csc_matrix])
@pytest.mark.parametrize(
    ("cells", "settings", "marks"),
    [
        (MARKS, {}, MARKS),
        (MARKS[:5].astype(np.float32), {"sets_in": "columns"}, MARKS[:5].T),
        (SCORES, {"at_least": 3, "at_most": 7}, (SCORES >= 3) & (SCORES <= 7)),
        (MARKS, {"undirected": True, "cover_self": True}, MARKS | MARKS.T | np.eye(12, dtype=bool)),
    ],
)
def test_dense_and_sparse_are_read_alike(monkeypatch, form, cells, settings, marks):
    monkeypatch.setattr(arrays, "_BATCH_CELLS", 25)
    assert sets_in(form(cells), **(ROWS | settings)) == rows_of(marks)


def test_a_blank_never_counts():
    distances = np.array([[0, np.nan, 3], [9, 2, 1]])
    assert sets_in(distances, at_most=5, **ROWS) == {0: {0, 2}, 1: {1, 2}}
    assert sets_in(np.ma.masked_equal(distances, 2), at_most=5, **ROWS) == {0: {0, 2}, 1: {2}}
    assert sets_in(scipy.sparse.csr_array([[0, 4], [9, 0]]), at_most=5) == {0: {1}}
    assert sets_in(np.array([[1, np.nan]]), **ROWS) == {0: {0}}


def test_keys_weights_and_costs_count_from_zero():
    marks = np.array([[1, 1, 0], [0, 0, 1], [0, 1, 1]])
    result = maxcov.solve(marks, budget=1, weights={2: 5}, costs={0: 1, 1: 1, 2: 2}, **ROWS)
    assert (result.keys, result.coverage, result.input.set_noun) == ([1], 5, "row")


@pytest.mark.parametrize(
    ("array", "settings", "message"),
    [
        (np.array([[0, 1], [1, 5]]), {}, "5 in row 1, column 1, which is not 0 or 1.\n.*at_least or at_most"),
        (np.array([["a", "b"]]), {}, "not numbers"),
        (np.eye(2), {"sets_in": None}, 'sets_in="rows", or sets_in="columns"'),
        (np.ones((2, 3)), {"cover_self": True}, "needs a square matrix"),
    ],
)
def test_refusals(array, settings, message):
    with pytest.raises(maxcov.InputError, match=message):
        maxcov.solve(array, 1, **(ROWS | settings))
