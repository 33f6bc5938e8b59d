import io
import sys
import zipfile
from datetime import datetime

import pytest

import maxcov
from reading import keyed, read
from tabular_files import COLUMNS, HEADER, xlsx

BOOK = xlsx(empty=[], May=[HEADER, ("a", 1)], June=[HEADER, ("b", 2)])
TO_STRICT = (b"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main")


def rewritten(book, member, change):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(book)) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            with new.open(name, "w") as stream:
                stream.writelines(change(old.read(name)) if name == member else [old.read(name)])
    return file.getvalue()


def test_cells_read_as_their_text_would():
    values = [17, 17.0, "17", " 007 ", 2.5, "two\nlines", datetime(2025, 1, 31), True]
    book = xlsx(data=[["Title"], [], [*HEADER, "note"], *(["a", value] for value in values)])
    assert read(book, **COLUMNS) == keyed({"a": [17, "007", 2.5, "two\nlines", "2025-01-31", "true"]})


def test_a_sheet_is_chosen_by_its_columns_or_by_the_flag():
    assert read(xlsx(notes=[["Made in May", "by us"]], data=[HEADER, ("a", 1)]), **COLUMNS) == {"a": {1}}
    with pytest.raises(maxcov.InputError, match=r"(?s)several sheets: 'May', 'June'.*--sheet"):
        read(BOOK, **COLUMNS)
    assert read(BOOK, sheet="june", **COLUMNS) == read(BOOK, sheet="3", **COLUMNS) == {"b": {2}}
    with pytest.raises(maxcov.InputError, match=r"no sheet 'July'\. Its sheets are: 1 'empty', 2 'May'"):
        read(BOOK, sheet="July", **COLUMNS)


def test_a_wrong_stated_size_loses_no_rows():
    book = rewritten(BOOK, "xl/worksheets/sheet2.xml", lambda xml: [xml.replace(b"A1:B2", b"A1:A1")])
    assert read(book, sheet="May", **COLUMNS) == {"a": {1}}


def test_formulas_that_were_never_worked_out():
    book = xlsx(data=[HEADER, ("a", "=1+1")], plain=[HEADER, ("a", 1)])
    with pytest.raises(maxcov.InputError, match="cell B2: the formula has no stored value"):
        read(book, sheet="data", **COLUMNS)
    assert read(book, sheet="plain", **COLUMNS) == {"a": {1}}


def test_error_cells_are_blank():
    book = xlsx(data=[HEADER, ("a", 1), ("a", "#DIV/0!"), ("#N/A", 2), ("b", "#1")])
    assert read(book, **COLUMNS) == keyed({"a": [1], "b": ["#1"]})
    assert read(xlsx(data=[("tea", "#REF!", "fig")]), format="baskets") == keyed({1: ["tea", "fig"]})


def test_an_error_names_the_sheets_row():
    book = xlsx(data=[HEADER, ("two\nlines", 1), (), *[("a", 1)] * 300, ("a",)])
    with pytest.raises(maxcov.InputError, match="304: an edge needs two nodes"):
        read(book, format="edges")


@pytest.mark.parametrize(("member", "mebibytes"), [("xl/worksheets/sheet2.xml", 257), ("_rels/.rels", 17)])
def test_a_workbook_that_unpacks_past_the_limit(member, mebibytes):
    with pytest.raises(maxcov.InputError, match="limit"):
        read(rewritten(BOOK, member, lambda xml: [xml, *[b" " * (1 << 20)] * mebibytes]), sheet="May", **COLUMNS)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BOOK[:-40], "truncated or corrupt"),
        (rewritten(BOOK, "xl/worksheets/sheet2.xml", lambda xml: [xml[:-200]]), "workbook is truncated or corrupt"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(50), r"an \.xls workbook"),
        (xlsx(empty=[]), "no sets"),
        (rewritten(BOOK, "xl/workbook.xml", lambda xml: [xml.replace(*TO_STRICT)]), "Strict Open XML"),
    ],
    ids=range(5),
)
def test_workbooks_that_are_refused(content, message):
    with pytest.raises(maxcov.InputError, match=message):
        read(content, **COLUMNS)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(maxcov.InputError, match="pip install openpyxl"):
        read(BOOK, **COLUMNS)
