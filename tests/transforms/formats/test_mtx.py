"""Matrix Market, against scipy."""

import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from maxcov_transforms.errors import InputError
from reading import keyed, read

PATTERN = "%%MatrixMarket matrix coordinate pattern general\n"


def market(matrix, **options):
    file = io.BytesIO()
    scipy.io.mmwrite(file, scipy.sparse.coo_array(matrix), **options)
    return file.getvalue()


def rows_of(marks):
    return keyed({row + 1: np.flatnonzero(each) + 1 for row, each in enumerate(marks) if each.any()})


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
def test_matrix_market_as_scipy_writes_it(symmetry):
    matrix = scipy.sparse.random(12, 12, 0.2, random_state=0).toarray()
    matrix = matrix + {"general": 0, "symmetric": 1, "skew-symmetric": -1}[symmetry] * matrix.T
    content = market(matrix, symmetry=symmetry)
    assert read(content) == read(content[1:], "a.csv") == rows_of(matrix != 0)
    assert read(content, sets_in="columns", at_least=0.5) == rows_of(matrix.T >= 0.5)


def test_a_stored_zero_is_no_member():
    assert read("%%MatrixMarket matrix coordinate integer general\n2 2 2\n1 1 0\n2 2 -3\n") == {"2": {2}}


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (PATTERN + "2 2 3\n1 1\n2 2\n", {}, "line 2: the size line says 3 entries, but 2 follow"),
        (PATTERN + "2 2 2\n1 1\n0 2\n", {}, "line 4: an entry needs a row from 1 to 2"),
        (PATTERN + "2 3 1\n1 1\n", {"cover_self": True}, "square"),
        (PATTERN + "2 2 1\n1 1\n", {"at_least": 1}, "no values"),
        ("%%MatrixMarket matrix array real general\n1 1\n5\n", {}, "Only real coordinate"),
        (PATTERN + "%2 2 1\n1 2\n", {}, "(?s)line 3: .*missing.*--format edges"),
        (PATTERN + "1 2\n", {"format": "edges"}, "Matrix Market"),
    ],
    ids=lambda value: repr(value)[-24:],
)
def test_faults_are_named(content, flags, message):
    with pytest.raises(InputError, match=message):
        read(content, **flags)
