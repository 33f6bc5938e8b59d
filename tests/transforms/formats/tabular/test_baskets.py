import pytest

from maxcov_transforms.formats.reading.layout import Delimited
from reading import keyed, layout_of, read, warnings_of
from tabular_files import FILES, xlsx

ROWS = "tea,fig,\njam,,\n"


@pytest.mark.parametrize(
    "top",
    ["Item 1,Item 2,Item 3\n", "0,1,2\n", "V1,V2,V3\n", "Sales in May,,\nShop,Rome\n\nitem1,item2,item3\n"],
)
def test_a_header_and_its_title_are_no_sets(top):
    first = top.count("\n") + 1
    assert read(top + ROWS, format="baskets") == keyed({first: ["tea", "fig"], first + 1: ["jam"]})
    (warning,) = warnings_of({"a.csv": top + ROWS}, format="baskets")
    assert f"line {first - 1} is taken as a header" in warning
    assert "1" in read(top + ROWS, format="baskets", header=False)


@pytest.mark.parametrize(
    "content", ["item1,item2\nitem3,item4\n", "1,2,3\n4,5\n6\n", "milk\n" + ROWS, "0,1,1\n7,8,9\n"]
)
def test_a_first_set_stays(content):
    assert "1" in read(content, format="baskets")
    assert warnings_of({"a.csv": content}, format="baskets") == []


def test_columns_that_hold_no_elements():
    content = "id,Item(s),Item 1,Item 2\nann,2,tea,fig\nbob,1,jam\nann,1,nut\n"
    assert "see --id-column" in warnings_of({"a.csv": content}, format="baskets")[0]
    sets = read(content, format="baskets", id_column="id", ignore_columns="Item(s)")
    assert sets == keyed({"ann": ["tea", "fig", "nut"], "bob": ["jam"]})
    assert read("ann,tea\nbob,fig\n", format="baskets", ignore_columns="1") == keyed({1: ["tea"], 2: ["fig"]})


@pytest.mark.parametrize(
    ("content", "hint"), [(FILES["survey.csv"][0], "--format matrix"), ("Sales in May\n\n" + ROWS, "If it is a title")]
)
def test_signs_of_another_reading(content, hint):
    (warning,) = warnings_of({"a.csv": content}, format="baskets")
    assert hint in warning


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("[6, 10]\n[7]\n[]\n", {}),
        ("[6, 10]\n[7]\n", {"delimiter": ","}),
        ("(6, 10)\n(7,)\n", {}),
        ("{'6', '10'}\n[\"7\"]\n", {}),
        ("[ 6 10]\n[7]\n", {}),
        ('"[6, 10]"\n[7]\n', {}),
        ('id,items\n1,"[6, 10]"\n2,[7]\n', {"id_column": "id"}),
        (xlsx(lists=[["[6, 10]"], ["[7]"]]), {}),
    ],
    ids=range(8),
)
def test_a_printed_list_loses_its_brackets(content, flags):
    assert read(content, format="baskets", **flags) == keyed({1: [6, 10], 2: [7]})
    assert warnings_of({"a.csv": content}, format="baskets", **flags) == []


@pytest.mark.parametrize(
    "rows", [[["[deleted]", "ann", "[bot]"], ["deleted"]], [["(1, 2)", "(3, 4)"], ["(1, 2)"]], [["[a]"], ["[b]"]]]
)
def test_brackets_of_an_element_stay(rows):
    content = "".join(",".join(f'"{cell}"' if "," in cell else cell for cell in row) + "\n" for row in rows)
    assert read(content, format="baskets") == keyed(dict(enumerate(rows, 1)))
    assert warnings_of({"a.csv": content}, format="baskets") == []
    assert type(layout_of(content, format="baskets").details) is Delimited


@pytest.mark.parametrize("content", ["ann,[6, 10]\nbob,[7]\n", "[6, 10]\n7,8\n9\n"])
def test_a_list_that_keeps_its_brackets_is_shown(content):
    (warning,) = warnings_of({"a.csv": content}, format="baskets")
    assert "'[6, 10]' looks like a list" in warning
