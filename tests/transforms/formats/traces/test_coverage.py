"""coverage.py's data, as it writes it."""

import sqlite3
from pathlib import Path

import coverage
import pytest

from maxcov_transforms.errors import InputError
from reading import keyed, read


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
