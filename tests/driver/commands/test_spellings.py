"""A message reaches each user and each file in one spelling, without the markers that hold both."""

import json
import re
from pathlib import Path

import openpyxl
import pytest

import maxcov

MARKERS = re.compile(r"[\ufdd0-\ufdd2]|\\ufdd[0-2]")
PAIRS = "set,element\nNA,1\nNA,2\ntea,3\n"
COLUMNS = ["--set-column", "set", "--element-column", "element"]


def test_the_command_and_its_files_have_flags(write, command):
    outputs = ["--output", "out.json", "--output", "out.xlsx", "--report", "out.html"]
    status, out, errors = command("solve", write("in.csv", PAIRS), "-k", 1, *COLUMNS, "--exclude", "jam", *outputs)
    stored = json.loads(Path("out.json").read_text())
    doubts = stored["input"]["doubts"]
    assert status == 0 and "--include" in out and any("--include" in doubt for doubt in doubts)
    assert set(stored["warnings"]) == {*doubts, '--exclude: set "jam" is not in the input.'}
    page = Path("out.html").read_text()
    assert "the run had 1 warning" in page
    cells = [str(row) for sheet in openpyxl.load_workbook("out.xlsx") for row in sheet.values]
    assert not any(map(MARKERS.search, [out, errors, json.dumps(stored), page, *cells]))


@pytest.mark.parametrize("form", [[], ["--json"]])
def test_inspect_has_no_markers(write, command, form):
    status, out, errors = command("inspect", write("in.csv", PAIRS + "Tea,4\n"), *COLUMNS, *form)
    assert status == 0 and "warning" in errors and not MARKERS.search(out + errors)


def test_a_result_in_python_has_keywords(write):
    result = maxcov.solve(write("in.csv", PAIRS), 1, set_column="set", element_column="element")
    assert result.input.doubts == result.warnings and "name it in include" in str(result)
    assert "--set-column set" in result.question.command
    assert not MARKERS.search(str(result) + result.to_json() + result._repr_html_())
