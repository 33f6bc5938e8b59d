import random
from pathlib import Path

import openpyxl
import pytest

import maxcov
from maxcov.inputs.side.id_lists import read_ids
from results import plan
from seeds import cases, each_seed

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
@pytest.mark.slow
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


KINDS = ("json", "csv", "parquet", "geojson", "xlsx", "txt")
PARTS = (
    *(",", ";", "|", "\t", " ", '"', "'", "[", "]", "{", "}", "(", "c(", ")", ":", "#", "\\", "=", "+", "-", "@"),
    *("id", "ID", "007", "1", "1E5", "1.0", "2025-03-01", "=SUM(A1)", "#N/A", "NA", "null", "true", "sep=", "rank"),
    *("a", "Łódź", "😀", "\n", "\r", "\x1b", "\u2028", "_x0041_"),
)


def awkward_ids(draw):
    drawn = ("".join(draw.choices(PARTS, k=draw.randint(1, 4))).strip() for _ in range(draw.randint(1, 5)))
    return list(dict.fromkeys(filter(None, drawn))) or ["id"]


def saved(ids, kind):
    """The path, or None after the one refusal that is allowed."""
    picks = tuple(maxcov.Pick(name, 1, 1, 1, location=(8.0, 47.0), label="id") for name in ids)
    try:
        plan(selected=picks, existing=(), by_segment=None, left_out=None).save(f"picks.{kind}")
    except maxcov.MaxcovError as error:
        assert kind == "txt" and "does not fit on a line" in str(error) and {"\n", "\r"} & set("".join(ids))
        return None
    return f"picks.{kind}"


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_output_gives_its_ids_back(write, kind):
    draw = random.Random(kind)
    for ids in [[], *(awkward_ids(draw) for _ in range(cases(8 if kind == "xlsx" else 60)))]:
        if path := saved(ids, kind):
            assert read_ids(path, None) == ids


@each_seed(4)
def test_each_flag_takes_an_output(write, seed):
    draw = random.Random(seed)
    ids = ["a,b", *(name for name in awkward_ids(draw) if not {"\n", "\r"} & set(name))]
    sets = {name: [number] for number, name in enumerate([*ids, "b", "other"])}
    paths = [saved(ids, kind) for kind in draw.sample(KINDS, 4)]
    assert maxcov.evaluate(sets, paths[0]).ids == ids
    assert maxcov.solve(sets, len(ids), include=paths[1]).ids == ids
    assert sorted(maxcov.solve(sets, 9, exclude=paths[2]).ids) == ["b", "other"]
    assert [pick.id for pick in maxcov.solve(sets, 1, existing=paths[3]).existing] == ids


def test_a_line_is_the_plain_id_unless_that_would_be_misread(write):
    ids = ["test[a,b]", "Lee, Ann", "007", "id", "=SUM(A1)", '5" disk', "'s-Hertogenbosch"]
    assert Path(saved([*ids, '"x"'], "txt")).read_text().splitlines() == [*ids, '"""x"""']


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("columns", "radius", "far"), [("lon,lat", "20km", 11), ("x,y", "0.2", 5000)])
def test_picked_sites_count_as_the_same_existing_ones(write, kind, columns, radius, far):
    path = write("towns.csv", f"name,{columns}\n007,8.125,47\nb,8.125,47.1\nc,9.5,48\nd,{far},49\n")
    first = maxcov.solve(path, 2, radius=radius, include=["007"])
    first.save(f"picks.{kind}")
    second = maxcov.solve(path, 1, radius=radius, existing=f"picks.{kind}")
    assert ([site.id for site in second.existing], second.existing_coverage, second.coverage) == (first.ids, 3, 4)


def test_picks_that_a_spreadsheet_has_saved_again(write):
    assert read_ids(write("picks.csv", "rank,id\r\n1,a\r\n2,'=b\r\n"), None) == ["a", "=b"]


def test_a_workbook_of_ones_own_needs_a_column_of_ids(write):
    book = openpyxl.Workbook()
    for row in (["note", "ID"], ["x", 17], ["y", "b"]):
        book.active.append(row)
    book.save("own.xlsx")
    assert read_ids("own.xlsx", None) == ["17", "b"]
    book.active["B1"] = "code"
    book.save("own.xlsx")
    with pytest.raises(maxcov.InputError, match="no column 'id'"):
        read_ids("own.xlsx", None)
