import pytest

import maxcov

SETS = {"a": [1, 2, 3, 4], "b": [5, 6, 7], "Lee, Ann": [8, 9], "d": [10]}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("x.json", '["a", "b"]'),
        ("x.json", '{"exclude": [\n "a",\n "b"\n]}'),
        ("x.jsonl", '{"id": "a"}\n{"id": "b"}\n'),
        ("x.txt", "['a', 'b']\n"),
        ("x.txt", 'c("a", "b")\n'),
        ("x.txt", '"a"\n"b"\n'),
        ("x.txt", "'a' 'b'\n"),
        ("x.txt", "a,b\n"),
        ("x.txt", "a; b"),
        ("x.txt", "a,\nb,\n"),
        ("x.csv", '"a","b"\n'),
    ],
)
def test_a_list_however_it_is_written(write, name, content):
    result = maxcov.solve(SETS, 1, exclude=write(name, content))
    assert (result.ids, result.warnings) == (["Lee, Ann"], ())
    assert maxcov.evaluate(SETS, name).coverage == 7
    assert maxcov.solve(SETS, 2, include=name).ids == ["a", "b"]


def test_a_name_with_a_comma_stays_one_id(write):
    assert maxcov.evaluate(SETS, write("x.txt", "Lee, Ann\n")).ids == ["Lee, Ann"]
    assert maxcov.evaluate(SETS, write("y.txt", "d\nLee, Ann\n")).ids == ["d", "Lee, Ann"]


def test_lines_that_may_be_a_table_stop_and_a_header_settles_it(write):
    with pytest.raises(maxcov.InputError, match="could list ids, or be the rows of a table"):
        maxcov.solve(SETS, 1, exclude=write("x.txt", "a,b\nd,b\n"))
    assert maxcov.solve(SETS, 1, exclude=write("x.txt", "id,like\na,b\nd,b\n")).ids == ["b"]


def test_an_exclude_that_names_no_set_is_a_warning():
    assert "not in the input" in maxcov.solve(SETS, 1, exclude=["z"]).warnings[0]


@pytest.mark.parametrize(
    ("name", "content", "flags"),
    [
        ("s.json", '{"old": [], "new": [1, 2]}', {}),
        ("m.csv", "id,old,new\nr1,0,1\nr2,0,1\n", {"format": "matrix", "sets_in": "columns"}),
        ("m.csv", "id,p,q\nold,0,0\nnew,1,1\n", {"format": "matrix", "sets_in": "rows"}),
        (
            "t.csv",
            "s,e,km\nold,1,50\nnew,1,2\nnew,2,3\n",
            {"set_column": "s", "element_column": "e", "value_column": "km", "at_most": 5},
        ),
    ],
)
def test_an_empty_set_can_be_included(write, name, content, flags):
    result = maxcov.solve(write(name, content), 2, include=["old"], **flags)
    assert (result.ids, result.coverage) == (["old", "new"], 2)
    assert maxcov.solve(name, 2, **flags).live_sets == 1
    with pytest.raises(maxcov.InputError, match="unknown or deleted"):
        maxcov.solve(name, 2, include=["other"], **flags)
