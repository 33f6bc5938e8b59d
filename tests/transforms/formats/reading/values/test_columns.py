import pytest

import maxcov
from reading import read
from tabular_files import COLUMNS


def changes(insert, delete):
    return f"op,set,element\n{insert},a,1\n{insert},a,2\n{delete},a,1\n"


@pytest.mark.parametrize("spellings", ["INS DEL", "Added Removed", "c d", "+I -D", "1.0 -1.0", "create rm", "+ −"])
def test_spellings_of_ops(spellings):
    assert read(changes(*spellings.split()), op_column="op", **COLUMNS) == {"a": {2}}


def test_an_update_is_no_op():
    with pytest.raises(maxcov.InputError, match="line 4: 'update' is not an op"):
        read(changes("insert", "update"), op_column="op", **COLUMNS)
