import pytest

import maxcov
from maxcov_transforms.formats.reading.layout import RowCounts
from reading import keyed, read
from tabular_files import COLUMNS, parquet

CHANGES = COLUMNS | {"op_column": "op"}


@pytest.mark.parametrize(
    ("flags", "elements"),
    [({"at_least": 2}, "bc"), ({"at_most": 2}, "abe"), ({"at_least": -1, "at_most": 0.5}, "ae")],
)
def test_limits_include_their_ends_and_a_blank_never_counts(flags, elements):
    content = "set,element,km\ns,a,0\ns,b,2.0\ns,c,1e3\ns,d,\ns,e,-1\ns,f,NA\n"
    assert read(content, value_column="km", **COLUMNS, **flags) == keyed({"s": elements})


def test_values_without_a_limit_are_yes_or_no():
    content = "set,element,has\ns,a,TRUE\ns,b,0\n"
    assert read(content, value_column="has", **COLUMNS) == keyed({"s": "a"})
    with pytest.raises(maxcov.InputError, match="line 4: '3' in column 'has' is neither 0 nor 1"):
        read(content + "s,c,3\n", value_column="has", **COLUMNS)


def test_a_delete_needs_no_value():
    content = "op,set,element,n\nadd,s,a;b,5\nadd,s,c,1\ndel,s,a,\n"
    assert read(content, value_column="n", at_least=2, split_elements=";", **CHANGES) == keyed({"s": "b"})


def test_lists_on_both_sides_and_rows_that_list_nothing():
    counts = RowCounts()
    sets = read("set,element\na|b,1;2\nb,3\nc,\n", tally=counts, split_sets="|", split_elements=";", **COLUMNS)
    assert sets == keyed({"a": [1, 2], "b": [1, 2, 3]})
    assert counts.empty_rows == 0


def test_a_column_of_lists_needs_no_other():
    content = "age,likes\n30,tea;fig\n41,\n27,fig\n"
    assert read(content, cuts=[22], set_column="likes", split_sets=";") == keyed({"tea": [2], "fig": [2, 4]})
    assert read("likes\ntea;fig\nfig\n", element_column="likes", split_elements=";") == keyed(
        {2: ["tea", "fig"], 3: ["fig"]}
    )
    assert read(parquet({"likes": ["a;b", "b"]}), set_column="likes", split_sets=";") == keyed({"a": [1], "b": [1, 2]})


def test_a_table_of_distances_as_a_graph():
    content = "set,element,km\na,b,1\nb,c,9\n"
    sets = read(content, value_column="km", at_most=5, undirected=True, cover_self=True, **COLUMNS)
    assert sets == keyed({"a": "ab", "b": "ab", "c": "c"})
    with pytest.raises(maxcov.InputError, match="cannot tell when a node is gone"):
        read("op,set,element\n+,a,b\n", cover_self=True, **CHANGES)
