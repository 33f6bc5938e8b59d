import pytest

import maxcov
from reading import keyed, read, warnings_of
from tabular_files import FILES


def test_every_node_covers_itself():
    assert read("1 2\n1 3\n", format="edges", cover_self=True) == {"1": {1, 2, 3}, "2": {2}, "3": {3}}
    assert read("1 2\n", format="edges", cover_self=True, undirected=True) == {"1": {1, 2}, "2": {1, 2}}


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("a b 1.5\nb c 7\nc a\n", "3"),
        ("here;there;km\na;b;1,5\nb;c;7\n", "KM"),
        ("Roads,,\n,,\nhere,there,km\na,b,1.5\nb,c,7\n", "km"),
        ("here there time km\na b 9 1.5\nb c 1 7\n", "4"),
        ("# From\tTo\tKm\na\tb\t1.5\nb\tc\t7\n", "km"),
    ],
)
def test_only_edges_whose_value_counts(content, column):
    flags = {"format": "edges", "value_column": column, "at_most": 2}
    assert read(content, **flags) == keyed({"a": "b"})
    assert read(content, cover_self=True, **flags) == keyed({"a": "ab", "b": "b", "c": "c"})


@pytest.mark.parametrize(("column", "message"), [("2", "are the nodes"), ("4", "no column '4'"), ("km", "no column")])
def test_a_value_column_that_is_none(column, message):
    with pytest.raises(maxcov.InputError, match=message):
        read("1 2 5\n", format="edges", value_column=column)


def test_the_attributes_that_networkx_writes():
    content = "a b {'weight': 1, 'sign': 2}\na c {'weight': 1, 'sign': 2}\n"
    assert read(content, format="edges") == keyed({"a": "bc"})


def test_a_delimiter_of_several_characters():
    assert read("a b -> c\n", format="edges", delimiter="->") == keyed({"a b": "c"})


@pytest.mark.parametrize(
    ("content", "hint"), [(FILES["bits.txt"][0], "--format matrix"), ("1 2 3 4\n2 3\n3 4 1\n", "--format named")]
)
def test_signs_of_another_reading(content, hint):
    (warning,) = warnings_of({"a.txt": content}, format="edges")
    assert hint in warning
