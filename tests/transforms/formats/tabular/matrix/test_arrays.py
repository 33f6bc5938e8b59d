import gzip
import io

import numpy as np
import pytest

import maxcov
from maxcov_transforms.formats.tabular.matrix import arrays
from reading import keyed, read
from tabular_files import BITS, IN_COLUMNS, IN_ROWS, SETS, npy


@pytest.mark.parametrize("order", "CF")
def test_an_array_of_many_blocks(monkeypatch, order):
    monkeypatch.setattr(arrays, "_CELLS_PER_BLOCK", 70)
    assert read(npy(BITS.copy(order)), **IN_ROWS) == keyed(SETS)
    assert read(npy(BITS.T.copy(order)), **IN_COLUMNS) == keyed(SETS)


def test_compressed_arrays():
    archive = io.BytesIO()
    np.savez_compressed(archive, BITS)
    assert read(archive.getvalue(), "a.npz", **IN_ROWS) == keyed(SETS)
    assert read(gzip.compress(npy(BITS)), "a.npy.gz", **IN_ROWS) == keyed(SETS)


def test_a_limit_is_compared_in_the_arrays_own_precision():
    values = np.array([[0.3, 0.31, np.nan]], np.float32)
    assert read(npy(values), at_most=0.3, **IN_ROWS) == {"1": {1}}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(np.array([[{1}]], object)), "an array of object"),
        (npy(np.ones(3)), r"in the shape \(3,\)"),
        (npy(BITS)[:-1], "truncated"),
        (npy(BITS)[:40], "truncated or corrupt"),
        (npy(np.array([[1, 0], [0, 2]])), "line 2: '2' in column '2' is neither 0 nor 1"),
    ],
    ids=range(5),
)
def test_arrays_that_are_refused(content, message):
    with pytest.raises(maxcov.InputError, match=message):
        read(content, **IN_ROWS)
