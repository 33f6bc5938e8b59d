import io

import pytest

import maxcov
from maxcov.commands import odd_picks
from maxcov.inputs.packing import first_rows
from maxcov_transforms.formats.reading.layout import ReadOptions
from reading import layout_of, read

BY_ID = {"format": "baskets", "id_column": "1"}
COLUMNS = {"set_column": "shop", "element_column": "item"}


def doubted(content, **flags):
    """If every set is picked."""
    layout = layout_of(content, **flags)
    start = first_rows.of_file(io.BytesIO(content.encode()), layout, ReadOptions(**flags))
    doubts = odd_picks.doubts(list(read(content, **flags)), start, layout, flags.get("header", True))
    return [doubt.split("'")[1] for doubt in doubts]


@pytest.mark.parametrize(
    ("content", "flags", "picks"),
    [
        ("shop,item\nNA,a\n#N/A,b\nnull,c\nNa,d\nNan,e\n", COLUMNS, ["#N/A", "NA", "null"]),
        ("shop,item\nTotal,a\nGrand total:,b\nall,c\nTotal Wine,d\n", COLUMNS, ["Grand total:", "Total"]),
        ("david,tea,jam\nann,tea\nbob,jam\ncem,jam\n", BY_ID, []),
        ("root: 1 2\n1: 2\n2: 3\n3: 1\n", {"format": "named"}, []),
        ("test_id: a b\ntest_name: b\ntest_age: c\n", {"format": "named"}, []),
    ],
)
def test_what_is_doubted(content, flags, picks):
    assert sorted(doubted(content, **flags)) == picks


@pytest.mark.parametrize(
    ("content", "flags", "pick", "as_a_set"),
    [
        ("RespondentID,tea,jam\nann,tea,\nbob,,jam\n", BY_ID, "RespondentID", {"header": False}),
        ("Teilnehmer,tea,jam\n101,tea,\n102,,jam\n103,tea,\n", BY_ID, "Teilnehmer", {"header": False}),
        ("user_id: liked films\nann: tea\nbob: tea\n", {"format": "named"}, "user_id", {"include": ["user_id"]}),
        ("shop,item\nann,tea\nshop,product\nshop,ware\n", COLUMNS, "shop", {"include": ["shop"]}),
    ],
)
def test_a_pick_like_the_header_row_stops_and_each_way_out_works(write, content, flags, pick, as_a_set):
    path = write("input.txt", content)
    with pytest.raises(maxcov.InputError, match="header"):
        maxcov.solve(path, 1, **flags)
    assert maxcov.solve(path, 1, **flags, **as_a_set).ids == [pick]
    assert maxcov.solve(path, 1, **flags, exclude=[pick]).coverage == 1


def test_only_a_pick_is_doubted_and_the_advice_works():
    sets = {"NA": [1, 2, 3], "saw": [4, 5], "null": [6]}
    result = maxcov.solve(sets, 1)
    (doubt,) = result.input.doubts
    assert "'NA' is spelled like a missing value" in doubt and result.warnings == (doubt,) and result.optimal
    assert not maxcov.solve(sets, 1, exclude=["NA"]).warnings
    assert not maxcov.solve(sets, 1, include=["NA"]).warnings
