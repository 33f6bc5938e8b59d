"""Read a sheet of an xlsx workbook as rows of cells, which the formats then treat like delimited text."""

import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import IO, Any

from maxcov_transforms.errors import InputError, MaxcovError
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.cells.delimited_text import Cells
from maxcov_transforms.formats.reading.layout import Layout, RowCounts, Split
from maxcov_transforms.formats.reading.streams import archives, compression
from maxcov_transforms.formats.reading.values.python_values import value_text
from maxcov_transforms.wording import option

XLSX = "xlsx"
"""A workbook's layout has this in its field `compression`."""

_OLD_MAGIC = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_OTHER_KINDS = {"xl/workbook.bin": "an .xlsb workbook", "META-INF/manifest.xml": "an OpenDocument file"}
_MOST_ROWS = 1 << 20
"""This is Excel's own limit. A damaged row number would otherwise produce rows without end."""
_MOST_LINK_BYTES = 16 << 20
_CELLS_PER_PIECE = 1 << 16
_SAMPLE_ROWS = 8
_SEARCH_BYTES = 1 << 20
_MOST_CELL_BYTES = 1 << 14
_STRICT = b"purl.oclc.org/ooxml/spreadsheetml/main"
_FORMULA_WITHOUT_VALUE = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
"""Programs other than spreadsheets write formulas without computing their values."""


def is_workbook(file: IO[bytes], start: bytes, path: str) -> bool:
    """Return whether this is an xlsx workbook. Other kinds of spreadsheet raise an error that names the kind."""
    if start.startswith(_OLD_MAGIC):
        raise InputError(f"{path} is an .xls workbook, or one with a password.\nSave it as plain .xlsx or CSV.")
    if not re.match(archives.MAGIC, start):
        return False
    with compression.naming_faults("zip", path):
        names = archives.opened(file, path).namelist()
    file.seek(0)
    for member, kind in _OTHER_KINDS.items():
        if member in names:
            raise InputError(f"{path} is {kind}.\nSave it as .xlsx or CSV.")
    return "xl/workbook.xml" in names


def sample(
    file: IO[bytes], path: str, wanted: str | None, format_name: str, names: Collection[str] = ()
) -> tuple[header.Sample, Layout]:
    """Return the first rows, padded to one width, and the part of the layout that does not depend on them.

    `wanted` is the sheet's name or position. Without it, the sheet is the only one that holds anything, or else the
    only one that has columns with these `names`.
    """
    with _opened(file, path) as book:
        sheet = _only_sheet(book, path, names) if wanted is None else _named(book, path, wanted)
        found = _sample(sheet)
        if _any_sheet_has(_FORMULA_WITHOUT_VALUE, archives.opened(file, path)):
            _refuse_bare_formulas(file, path, sheet)
    return found, Layout(format_name, XLSX, splittable=False, sheet=sheet.title)


def _sample(sheet: Any) -> header.Sample:
    rows, lines = next(_pieces(sheet, 0, False), ([], []))
    width = max(map(len, rows), default=0)
    return header.Sample.of(Cells.of_rows([_padded(row, width) for row in rows], lines), "")


def _refuse_bare_formulas(file: IO[bytes], path: str, sheet: Any) -> None:
    with _opened(file, path, values=False) as book:
        formulas = book[sheet.title]
        formulas.reset_dimensions()
        cells = zip(chain.from_iterable(formulas.iter_rows()), chain.from_iterable(sheet.iter_rows()), strict=True)
        for written, stored in cells:
            if written.data_type == "f" and stored.value is None and stored.data_type != "str":
                raise InputError(
                    f"{path}, cell {written.coordinate}: the formula has no stored value.\n"
                    "Open the workbook in a spreadsheet program and save it, so that its formulas are worked out."
                )


def read(file: IO[bytes], split: Split, counts: RowCounts, width: int, empty_rows: bool) -> Iterator[Cells]:
    """Yield the sheet's cells. Each row of the sheet counts as a line."""
    with _opened(file, split.path) as book:
        for rows, lines in _pieces(book[split.layout.sheet], width, empty_rows):
            counts.lines = lines[-1] + 1
            yield Cells.of_rows(rows, lines)


def _pieces(sheet: Any, width: int, empty_rows: bool) -> Iterator[tuple[list[list[str]], list[int]]]:
    rows: list[list[str]] = []
    lines: list[int] = []
    size = 0
    for line, row in enumerate(_rows(sheet)):
        if row or empty_rows:
            rows.append(_padded(row, width))
            lines.append(line)
            size += len(rows[-1])
        if size >= _CELLS_PER_PIECE and len(rows) >= _SAMPLE_ROWS:
            yield rows, lines
            rows = []
            lines = []
            size = 0
    if rows:
        yield rows, lines


def _rows(sheet: Any) -> Iterator[list[str]]:
    """Yield each row without the blank cells at its end. An error such as `#REF!` counts as blank."""
    sheet.reset_dimensions()  # Some programs state a size that leaves out most of the sheet.
    for number, cells in enumerate(sheet.iter_rows()):
        if number == _MOST_ROWS:
            raise ValueError(f"more than {_MOST_ROWS:,} rows")
        values = [None if cell.data_type == "e" else cell.value for cell in cells]
        row = ["" if value is None else (value_text(value) or "").strip() for value in values]
        while row and not row[-1]:
            row.pop()
        yield row


def _padded(row: list[str], width: int) -> list[str]:
    return row + [""] * (width - len(row))


def _only_sheet(book: Any, path: str, names: Collection[str]) -> Any:
    filled = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible" and any(_rows(sheet))]
    wanted = {header.folded(name) for name in names if not name.isdecimal()}
    if len(filled) > 1 and wanted:
        filled = [sheet for sheet in filled if _sample(sheet).most_named(wanted) == len(wanted)] or filled
    if len(filled) > 1:
        titles = ", ".join(repr(sheet.title) for sheet in filled)
        raise InputError(
            f"{path} has data in several sheets: {titles}.\nFor the input, choose one with {option('sheet')}. For "
            "weights or any other table, save the sheet in a file of its own."
        )
    return (filled or book.worksheets)[0]


def _named(book: Any, path: str, wanted: str) -> Any:
    sheets = book.worksheets
    for sheet in sheets:
        if header.folded(sheet.title) == header.folded(wanted):
            return sheet
    if wanted.isdecimal() and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    titles = ", ".join(f"{number} {sheet.title!r}" for number, sheet in enumerate(sheets, 1))
    raise InputError(f"{path} has no sheet {wanted!r}. Its sheets are: {titles}.\nGive {option('sheet')} one of those.")


def _any_sheet_has(cell: re.Pattern[bytes], archive: zipfile.ZipFile) -> bool:
    for name in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, archive.namelist()):
        with archive.open(name) as sheet:
            seen = b""
            while more := sheet.read(_SEARCH_BYTES):
                seen = seen[-_MOST_CELL_BYTES:] + more
                if cell.search(seen):
                    return True
    return False


@contextmanager
def _opened(file: IO[bytes], path: str, values: bool = True) -> Iterator[Any]:
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{path} is a workbook.\nRun `pip install openpyxl`, or save it as CSV.") from None
    # openpyxl warns of styles and extensions that it drops, which do not matter here.
    warnings.filterwarnings("ignore", module=r"openpyxl\.")
    try:
        archive = archives.opened(file, path)
        _check_links(archive, path)
        if _STRICT in archive.open("xl/workbook.xml").read(_SEARCH_BYTES):
            raise InputError(
                f"{path} is a Strict Open XML (OOXML) workbook.\nSave it as a plain .xlsx workbook or CSV."
            )
        yield openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)
    except (MaxcovError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook fails in openpyxl with errors of any class.
        raise InputError(f"{path}: the workbook is truncated or corrupt ({error!r:.80}).\nSave it again.") from None


def _check_links(archive: zipfile.ZipFile, path: str) -> None:
    """Limit the size of hidden members such as `_rels/.rels`.

    The check on archives skips them, but openpyxl reads them.
    """
    links = set(archive.infolist()) - set(archives.members(archive))
    deflated = all(member.compress_type <= zipfile.ZIP_DEFLATED for member in links)
    if not deflated or sum(member.file_size for member in links) > _MOST_LINK_BYTES:
        raise InputError(
            f"{path}: the links between the workbook's parts unpack past the limit of {_MOST_LINK_BYTES >> 20} MiB, "
            "or are not packed by deflate.\nSave it as CSV."
        )
