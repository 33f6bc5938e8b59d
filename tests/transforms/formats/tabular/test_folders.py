import pytest

import maxcov
from reading import keyed, read
from tabular_files import COLUMNS, parquet


def test_a_partitioned_table(write):
    write("in/set=green%20tea/day=1/a.parquet", parquet({"element": [1, 2]}))
    write("in/set=green%20tea/day=2/a.csv", "element\nann lee\n")
    write("in/set=fig/day=1/a.parquet", parquet({"element": [[3, 4]]}))
    write("in/set=__HIVE_DEFAULT_PARTITION__/day=1/a.parquet", parquet({"element": [5, 6, 7, 8]}))
    result = maxcov.solve("in", 2, **COLUMNS)
    assert [(pick.id, pick.gain) for pick in result.selected] == [("green tea", 3), ("fig", 2)]
    assert result.stats.empty_rows == 4


def test_folders_give_ops_and_their_order(write):
    write("in/day=10/op=delete/a.csv", "set,element\na,1\n")
    write("in/day=9/op=insert/a.csv", "set,element\na,1\na,2\n")
    assert maxcov.solve("in", 1, op_column="op", order_column="day", **COLUMNS).coverage == 1


@pytest.mark.parametrize("content", ["Set,element\na,1\n", parquet({"set": ["a"], "element": [1]})], ids=range(2))
def test_the_files_own_column_wins(content):
    assert read(content, "set=b/part", **COLUMNS) == keyed({"a": [1]})


def test_a_file_without_a_header():
    assert read("1,x\n2,y\n", "set=b/part", header=False, set_column="set", element_column="1") == {"b": {1, 2}}
