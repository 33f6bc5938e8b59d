import io
import sys
from pathlib import Path

import openpyxl
import pytest

import maxcov
from maxcov import Alternative, Pick, Size
from maxcov.inputs.side.id_lists import read_ids
from maxcov.outputs import workbook
from results import plan, result


def opened(shown):
    return openpyxl.load_workbook(io.BytesIO(workbook.as_xlsx(shown)))


def test_the_first_sheet_has_the_question_and_the_answer_and_each_table_has_its_own():
    sizes = (
        Size(1, ("007",), 473, 480.00049, 480.00049, False, None),
        Size(2, ("007", "12"), 586, 586, 586, True, None),
    )
    listed = (Alternative(("007", "12"), 586, None, 600), Alternative(("007", "9"), 500, None, 520))
    book = opened(plan(by_size=sizes, alternatives=listed, warnings=("ann@example.org has no weight",)))
    tables = ["Sizes", "Picks", "Segments", "Alternatives", "Occurrences", "Existing", "Left out"]
    assert book.sheetnames == ["Answer", *tables] and {book[name].freeze_panes for name in tables} == {"A2"}
    said = dict(book["Answer"].values)
    assert said["Question"].startswith("Which 1 to 2 new sites") and "27.3% today, 58.6% with these 2" in said["Answer"]
    assert said["Input"] == "towns.csv" and "1 warning" in said["Warning"] and "ann@" not in str(said)
    assert list(book["Sizes"].values)[::2] == [
        ("size", "coverage", "share", "upper bound", "optimal", "labels", "ids"),
        (2, 586, 0.586, 586, "yes", "Lakeside; Mill, Upper", "007, 12"),
    ]
    assert said["Picks"] == '"Lakeside", "Mill, Upper"' and book["Sizes"]["D2"].value >= 480.00049
    assert list(book["Picks"].values)[1] == (1, "Lakeside", "007", 200, 473, 0.473, 180, 190, 8, 47.1)
    assert list(book["Segments"].values)[1] == ("north", 500, 800, 0.625, 273, 0.34125)
    assert {book["Picks"]["F2"].number_format, book["Segments"]["F2"].number_format} == {"0.0%"}


def test_ids_and_labels_stay_text():
    texts = ["007", "=SUM(A1)", "1E5", "2025-03-01", "#N/A", "TRUE"]
    sheet = opened(result(selected=tuple(Pick(text, 1, 1, 1, label=text) for text in texts)))["Picks"]
    for column in "BC":
        assert [(cell.value, cell.data_type) for cell in sheet[column][1:]] == [(text, "s") for text in texts]


def test_a_share_short_of_all_never_shows_as_all():
    cell = opened(result(selected=(Pick("a", 9999, 9999, 9999),), coverage=9999, universe=10_000))["Picks"]["E2"]
    assert (cell.value, cell.number_format) == (0.9999, "0.00%")


def test_what_a_cell_cannot_hold_is_escaped_or_cut_and_a_cut_id_is_not_read_back(write):
    result(selected=(Pick("😀" * 20_000, 9, 9, 9, label="a\x00\x1b"),)).save("long.xlsx")
    label, name = (cell.value for cell in openpyxl.load_workbook("long.xlsx")["Picks"][2][1:3])
    assert label == "a_x0000__x001B_" and len(name.encode("utf-16-le")) <= 2 * 32_767 and "cut" in name
    with pytest.raises(maxcov.InputError, match="too long for its cell"):
        read_ids("long.xlsx", None)


@pytest.mark.slow
def test_more_rows_than_a_sheet_holds_are_refused(write):
    with pytest.raises(maxcov.MaxcovError, match=r"old\.xlsx could not be written: .* cannot hold 1,048,576 rows"):
        result(selected=(Pick("a", 1, 1, 1),) * 2**20).save(write("old.xlsx", "old"))
    assert Path("old.xlsx").read_text() == "old"


def test_a_missing_extra_is_refused_before_the_input_is_looked_for(write, command, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    status, _, errors = command("solve", "absent.csv", "-k", 1, "--output", "study.xlsx")
    assert status == 2 and "pip install openpyxl" in errors
