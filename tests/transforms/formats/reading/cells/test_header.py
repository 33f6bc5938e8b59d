import pytest

import maxcov
from reading import keyed, read
from tabular_files import COLUMNS

POSITIONS = {"header": False, "set_column": "1", "element_column": "2"}


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("set        element\n---------  -------\ngreen tea  a,b\nfig        c\n(2 rows)\n", COLUMNS),
        ('set element\n"green tea" a,b\n  fig\tc  \n', COLUMNS),
        ("    set    | element\n-----------+--------\n green tea | a,b\n fig       | c\n", COLUMNS),
        ("set::element\ngreen tea::a,b\nfig::c\n", COLUMNS),
        ("green tea||a,b\nfig||c\n", POSITIONS | {"delimiter": "||"}),
        ('green tea§a,b§"x§\ny"\nfig§c§z\n', POSITIONS | {"delimiter": "§"}),
        ("green tea  a,b\nfig        c\n", POSITIONS | {"delimiter": "spaces"}),
    ],
)
def test_spaces_and_delimiters_of_several_characters(content, flags):
    assert read(content, **flags) == keyed({"green tea": ["a,b"], "fig": "c"})


def test_a_list_separator_is_not_taken_for_the_delimiter():
    assert read("a,1;2\nb,3;4\n", split_elements=";", **POSITIONS) == {"a": {1, 2}, "b": {3, 4}}


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("shop 1  tea\nshop 2  fig\n", POSITIONS, "could have 3 cells or 2"),
        ("set  note  element\na    x     1\nb          2\nc    y     3\n", COLUMNS, "line 3: the table has 3 columns"),
        ("set element\na 1\n", COLUMNS | {"element_column": "item"}, "no column 'item'"),
        ('"a":"1::1\n"b"::2\n"c"::3\n', POSITIONS | {"delimiter": "::"}, "line 1: text follows a closing quote"),
        ('a\t2\t"\n', COLUMNS, "line 1: a quote is never closed"),
        ("a,1\n", POSITIONS | {"delimiter": '"'}, "cannot hold a quote"),
    ],
)
def test_cells_that_cannot_be_told_apart(content, flags, message):
    with pytest.raises(maxcov.InputError, match=message):
        read(content, **flags)
