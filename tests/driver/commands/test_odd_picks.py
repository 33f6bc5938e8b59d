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
        ("RespondentID,tea,jam\nann,tea,\nbob,,jam\n", BY_ID, ["RespondentID"]),
        ("Teilnehmer,tea,jam\n101,tea,\n102,,jam\n103,tea,jam\n", BY_ID, ["Teilnehmer"]),
        ("user_id: liked\nann: tea jam\nbob: tea\n", {"format": "named"}, ["user_id"]),
        ("shop,item\nann,tea\nshop,product\nbob,jam\n", COLUMNS, ["shop"]),
        ("david,tea,jam\nann,tea\nbob,jam\ncem,jam\n", BY_ID, []),
        ("root: 1 2\n1: 2\n2: 3\n3: 1\n", {"format": "named"}, []),
        ("test_id: a b\ntest_name: b\ntest_age: c\n", {"format": "named"}, []),
    ],
)
def test_what_is_doubted(content, flags, picks):
    assert sorted(doubted(content, **flags)) == picks


def test_only_a_pick_is_doubted_and_the_advice_works():
    sets = {"NA": [1, 2, 3], "saw": [4, 5], "null": [6]}
    result = maxcov.solve(sets, 1)
    (doubt,) = result.input.doubts
    assert "'NA' is spelled like a missing value" in doubt and result.warnings == (doubt,) and result.optimal
    assert not maxcov.solve(sets, 1, exclude=["NA"]).warnings
    assert not maxcov.solve(sets, 1, include=["NA"]).warnings
