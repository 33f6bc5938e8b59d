"""Write a result as an xlsx workbook, with the question and the answer first and then a sheet for each table."""

import io
import re
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from typing import Any

from maxcov.outputs import asking, digits, display, headline, labels, privacy, sentences, tables, worth
from maxcov.outputs.figures import ResultFigures, SelectionFigures, Size
from maxcov.outputs.phrases import encodable, listing, some
from maxcov.outputs.tables import Columns
from maxcov_transforms.errors import InputError

PICKS = "Picks"
_SHEETS = {
    "by_size": ("Sizes", "The best selection of each size. No selection of that size exceeds the upper bound."),
    "selected": (PICKS, "The picks in order."),
    "by_segment": ("Segments", "What is reached of each segment."),
    "alternatives": ("Alternatives", "The best selections found. Frequency adds up what each set covers alone."),
    "occurrences": ("Occurrences", "In how many of the best selections each set occurs."),
    "existing": ("Existing", "What is there already."),
    "left_out": ("Left out", "The heaviest places that nothing reaches."),
}
_MOST_ROWS = 1 << 20
_MOST_CHARACTERS = 32_767
"""Excel sets this limit for a cell, and the one above for a sheet."""
_CUT = " … (cut: too long for a cell)"
_NOT_FOR_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_MOST_NAMES = 20
_WIDEST = 60
_ANSWER_WIDTHS = (21, 100)
_LINE_POINTS = 15


def require_openpyxl(shown: str) -> None:
    if find_spec("openpyxl") is None:
        raise InputError(f"{shown}: a workbook needs the extra xlsx. Run `pip install openpyxl`, or write .csv.")


def as_xlsx(result: SelectionFigures) -> bytes:
    from openpyxl import Workbook

    found = _tables(result)
    for name, columns in found.items():
        if (count := len(next(iter(columns.values())))) >= _MOST_ROWS:
            raise InputError(f"the sheet {_SHEETS[name][0]} cannot hold {count:,} rows. Write .json or .parquet")
    book = Workbook(write_only=True)
    guide = {f"Sheet {_SHEETS[name][0]}": _SHEETS[name][1] for name in found}
    guide[f"Sheet {PICKS}"] += f" {display.meanings(result, found['selected'])}"
    if result.by_segment:
        guide["Sheet Segments"] += f" {tables.meaning_of_segments(result)}"
    _add_answer(book, [*_statements(privacy.without_elements(result)), ("", ""), *guide.items()])
    for name, columns in found.items():
        _add_table(book, _SHEETS[name][0], columns)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def id_in(cell: str, path: str) -> str:
    """Return the id that a cell was written from."""
    from openpyxl.utils.escape import unescape

    if cell.endswith(_CUT):
        raise InputError(f"{path} has an id that was too long for its cell.\nGive the picks as .json or .parquet.")
    return unescape(cell)


def _statements(result: SelectionFigures) -> Iterator[tuple[str, str]]:
    yield "Question", asking.sentence(result)
    answer = filter(None, (headline.against_today(result), headline.of(result), worth.mean_sentence(result)))
    yield "Answer", " ".join(answer)
    names = labels.in_lists(result)
    yield PICKS, some([names.get(pick.id, pick.id) for pick in result.selected], _MOST_NAMES) or "None."
    yield from (("Doubt", doubt) for doubt in sentences.doubts(result))
    if isinstance(result, ResultFigures):
        yield "Proof", sentences.guarantee(result)
    yield "", ""
    yield from asking.facts(result).items()
    yield "Notes", "\n".join(sentences.changes(result, _MOST_NAMES) + sentences.notes(result))
    yield from (("Warning", warning) for warning in result.warnings)


def _tables(result: SelectionFigures) -> dict[str, Columns]:
    found = {"selected": tables.columns_of(result)} | tables.others(result)
    if isinstance(result, ResultFigures) and result.by_size:
        sizes = found["by_size"]
        sizes["optimal"] = list(map(_verdict, result.by_size))
        if sizes["likely_bound"] == sizes["upper_bound"]:
            del sizes["likely_bound"]
        for name in sizes.keys() & {"upper_bound", "likely_bound"}:  # A cell's format might round them down.
            bounds = zip(result.by_size, digits.rounded(sizes[name], are_upper_bounds=True), strict=True)
            sizes[name] = [size.coverage if size.optimal else bound for size, bound in bounds]
    if segments := found.pop("by_segment", None):
        found["by_segment"] = {"segment": [name or tables.NO_SEGMENT for name in segments.pop("name")]} | segments
    if whole := headline.exact_whole(result):
        for name in found.keys() - {"by_segment"}:
            found[name] = dict(_with_shares(found[name], whole))
    return {name: _lists_last(tables.labels_first(found[name])) for name in _SHEETS if name in found}


def _lists_last(columns: Columns) -> Columns:
    """Move the lists of sets to the end, since they are wide and would push the figures out of sight."""
    return dict(sorted(columns.items(), key=lambda column: column[0] in ("labels", "ids")))


def _verdict(size: Size) -> str:
    if size.optimal:
        return "yes"
    return "but for the last digits" if sentences.meets_bound_but_for_rounding(size) else "not proven"


def _with_shares(columns: Columns, whole: float) -> Iterator[tuple[str, list[Any]]]:
    for name, values in columns.items():
        yield name, values
        if name in ("covered", "coverage"):
            yield "share", [float(digits.share(value, whole)) for value in values]


def _add_answer(book: Any, rows: list[tuple[str, str]]) -> None:
    sheet = _sheet(book, "Answer", _ANSWER_WIDTHS)
    for number, (heading, text) in enumerate(rows, 1):
        # Excel does not always fit a row to its wrapped text.
        lines = sum(len(line) // _ANSWER_WIDTHS[1] + 1 for line in text.split("\n"))
        sheet.row_dimensions[number].height = _LINE_POINTS * min(lines, 25) + 3
        sheet.append([_styled(_text(sheet, heading), is_bold=True), _styled(_text(sheet, text), is_bold=number <= 2)])


def _add_table(book: Any, title: str, columns: Columns) -> None:
    shown = {name: [listing(each) if isinstance(each, list) else each for each in columns[name]] for name in columns}
    formats = [_format(name, values) for name, values in shown.items()]
    widths = [_width(name, values, form) for (name, values), form in zip(shown.items(), formats, strict=True)]
    sheet = _sheet(book, title, widths)
    sheet.freeze_panes = "A2"
    sheet.print_title_rows = "1:1"
    names = (_text(sheet, "size" if name == "k" else name.replace("_", " ")) for name in shown)
    sheet.append([_styled(name, True, form != "@") for name, form in zip(names, formats, strict=True)])
    for row in zip(*shown.values(), strict=True):
        sheet.append([_cell(sheet, value, form) for value, form in zip(row, formats, strict=True)])


def _sheet(book: Any, title: str, widths: Any) -> Any:
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(title)
    for number, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
    sheet.oddHeader.left.text = "&A"  # A printed page then has the sheet's name.
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    return sheet


def _format(name: str, values: list[Any]) -> str:
    """Return a column's number format. A cell keeps all its digits, and shows as many as the report does."""
    if name in (*tables.TEXT_COLUMNS, "optimal"):
        return "@"
    if name in (*tables.COORDINATES, "new", "cost"):
        return "General"
    return "0.0%" if name.endswith("share") else f"#,##0.{'0' * digits.decimals_of(values)}".removesuffix(".")


def _width(name: str, values: list[Any], form: str) -> int:
    if form.endswith("%"):
        return max(len(name), 8) + 5
    texts = digits.column(values) if form.startswith("#") else (str(value) for value in values if value is not None)
    return min(max(map(len, (name, *texts))), _WIDEST) + 5


def _cell(sheet: Any, value: Any, form: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, str):
        return _styled(_text(sheet, value))
    cell = WriteOnlyCell(sheet, value)
    # A share below 1 gets the decimals that keep it from showing as 100%.
    while form.endswith("%") and value is not None and value < 1 and round(value, len(form) - 1) == 1:
        form = form.replace("%", "0%")
    cell.number_format = form
    return _styled(cell, is_right=True)


def _text(sheet: Any, text: str) -> Any:
    """Make a cell that stays text, even if it looks like a formula, a number or a date."""
    from openpyxl.cell import WriteOnlyCell

    text = _NOT_FOR_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", encodable(text))
    if len(units := text.encode("utf-16-le")) > 2 * _MOST_CHARACTERS:
        text = units[: 2 * (_MOST_CHARACTERS - len(_CUT))].decode("utf-16-le", "ignore") + _CUT
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "s"
    cell.number_format = "@" if len(text) < 256 else "General"  # Excel shows a longer one in that format as ###.
    return cell


def _styled(cell: Any, is_bold: bool = False, is_right: bool = False) -> Any:
    cell.alignment, cell.font = _look(is_bold, is_right)
    return cell


@cache
def _look(is_bold: bool, is_right: bool) -> tuple[Any, Any]:
    """Return an alignment and a font. Text is indented to set it apart from the number on its left."""
    from openpyxl.styles import Alignment, Font

    side = "right" if is_right else "left"
    return Alignment(side, "top", wrap_text=True, indent=int(not is_right)), Font("Calibri", 11, bold=is_bold)
