"""What each test covers: a file each, lcov's tracefiles and coverage.py's data."""

import io
import sqlite3
import zipfile
from pathlib import Path

import coverage
import pytest

import maxcov
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.known import FORMATS
from maxcov_transforms.formats.reading import archives
from maxcov_transforms.formats.reading.layout import ReadOptions
from reading import keyed, layout_of, read, warnings_of

RECORD = "SF:a.c\nFN:1,f\nFNDA:1,f\nDA:1,3,c2hh\nDA:2,0\nBRDA:1,0,0,-\nBRDA:1,0,1,2\nLH:1\nend_of_record\n"


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def test_a_file_is_a_set_named_by_its_path_in_the_folder(write):
    write("maps/id:0,orig:a", "000001:1\n000002:4\n")
    write("maps/deep/id:1", "000001:1\n000002:1\n000003:1\n")
    write("maps/empty", "")
    result = maxcov.solve("maps", 2, format="files")
    assert (result.ids, result.coverage, result.warnings) == (["deep/id:1", "id:0,orig:a"], 4, ())


def test_files_that_would_share_a_name_are_refused(write):
    write("a/one", "1\n")
    write("b/one", "2\n")
    with pytest.raises(InputError, match="would both be the set 'one'"):
        maxcov.solve(["a", "b"], 1, format="files")


def test_a_line_may_be_one_element():
    assert read("green tea\njam\n", "a", format="files", split_elements="\\n") == keyed({"a": ["green tea", "jam"]})


def test_an_archive_of_several_files_is_not_guessed_at():
    with pytest.raises(InputError, match=r"2 files, such as 'a\.csv', 'b\.csv'"):
        read(zipped({"a.csv": "1", "b.csv": "2"}), "a.zip")


def test_an_archive_that_unpacks_past_the_limit_is_refused_unread():
    archive = bytearray(zipped({"a.txt": "1 2 3\n"}))
    size_in_directory = archive.index(b"PK\1\2") + 24
    archive[size_in_directory : size_in_directory + 4] = (archives.FREE_BYTES + 1).to_bytes(4, "little")
    for flags in ({}, {"format": "files"}):
        with pytest.raises(InputError, match="unpacks to 256 MiB"):
            read(bytes(archive), "a.zip", **flags)


def test_a_cut_archive_is_refused():
    with pytest.raises(InputError, match="zip file is truncated"):
        read(zipped({"a.txt": "1 2 3\n"})[:-9], "a.zip")


def test_lcov_names_a_test_by_tn_or_by_its_file():
    content = f"TN:one\n{RECORD}TN:\n{RECORD}TN:one\n{RECORD.replace('a.c', 'C:/b.c')}"
    assert read(content, "t.info") == keyed({"one": ["a.c:1", "C:/b.c:1"], "t.info": ["a.c:1"]})
    assert list(read(content, "t.info", set_column="file")) == ["t.info"]
    assert read(RECORD, "t", element_column="branches") == keyed({"t": ["a.c:1", "a.c:1,0,1"]})
    assert FORMATS["lcov"].words(io.BytesIO(RECORD.encode()), layout_of(RECORD), ReadOptions()) == ["a.c:1"]


def test_lcov_that_is_one_set_is_pointed_out():
    assert "names no test" in warnings_of({"a": f"TN:\n{RECORD}"})[0]
    assert "--set-column file" in warnings_of({"a": f"TN:all\n{RECORD}", "b": f"TN:all\n{RECORD}"})[0]
    assert not warnings_of({"a": RECORD, "b": RECORD})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (RECORD + "SF:b.c\nDA:1,1\n", "line 11: the last record has no end_of_record"),
        (RECORD + "DA:1,1\n", "line 10: DA: needs"),
        (RECORD.replace("DA:2,0", "DA:2"), "line 5: DA: needs"),
        (RECORD + "Killed\n", "line 10: this is no lcov line"),
    ],
)
def test_lcov_faults_are_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def recorded(write, arcs, contexts):
    """Written by coverage.py itself. Returns its database and JSON report."""
    source = str(Path(write("a.py", "x = 1\n" * 20)).resolve())
    data = coverage.CoverageData("recorded")
    for context, lines in contexts.items():
        data.set_context(context)
        if arcs:
            data.add_arcs({source: list(zip([-1, *lines], [*lines, -1], strict=True))})
        else:
            data.add_lines({source: lines})
    measured = coverage.Coverage("recorded", config_file=False)
    measured.load()
    measured.json_report(outfile="report.json", show_contexts=True)
    return source, Path("recorded").read_bytes(), Path("report.json").read_bytes()


CONTEXTS = {"": [1, 2], "t.py::a[x|y]|setup": [3], "t.py::a[x|y]|run": [8, 17], "t.py::b|teardown": [3, 4]}


@pytest.mark.parametrize("arcs", [False, True])
def test_coverage_data_has_a_set_for_each_test(write, arcs):
    source, database, report = recorded(write, arcs, CONTEXTS)
    for content, path in ((database, source), (report, "a.py")):
        lines = {"t.py::a[x|y]": [3, 8, 17], "t.py::b": [3, 4]}
        assert read(content) == keyed({test: [f"{path}:{line}" for line in lines[test]] for test in lines})


def test_branches_count_on_request(write):
    source, database, _ = recorded(write, True, CONTEXTS)
    expected = keyed({"b": [f"{source}:{place}" for place in (3, 4, "-1->3", "3->4", "4->-1")]})
    assert read(database, element_column="branches")["t.py::b"] == expected["b"]


def test_coverage_data_without_contexts_says_how_to_record_them(write):
    for content in recorded(write, False, {"": [1, 2]})[1:]:
        with pytest.raises(InputError, match="--cov-context=test"):
            read(content)


def test_another_database_is_refused_by_name():
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE sales (customer, product)")
    with pytest.raises(InputError, match="SQLite database, but not coverage"):
        read(database.serialize())
