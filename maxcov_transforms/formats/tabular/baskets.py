"""Read the format `baskets`: delimited text or a sheet with a set in each row and an element in each cell.

Rows may differ in length, or be padded with empty cells.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import IO

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.batch import Batch, without_repeats
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.cells import cutting, first_row, header, lists, units
from maxcov_transforms.formats.reading.cells.delimited_text import Cells
from maxcov_transforms.formats.reading.layout import BY_CHANCE, Delimited, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.rows import adding
from maxcov_transforms.formats.reading.values import arrow_values, columns, whole_numbers
from maxcov_transforms.formats.tabular import sheets, signs
from maxcov_transforms.wording import option

_MOST_TITLE_ROWS = 5
_LIST_LINES = 200
_NUMPY_ROW = r"^\[[-\d. ]*\]$"
_KEPT_LIST = re.compile(r"(?:^|, )([\[{][^\]}]*,[^\]}]*[\]}])")
_ENOUGH_ROWS = 8
"""With this many rows, it shows whether each column repeats a few values of its own."""
_WORD = re.compile(r"[^\W\d]{2}")
_NUMBERED = re.compile(r"(\D*)([0-9]{1,6})")
_COLUMN_NAME = re.compile(
    r"(?i)((set|user|customer|transaction|order|basket|item|element|product|member|t)[_ ]?)?(id|name|no|number)|"
    r"(set|user|customer|transaction|order|basket|item|element|product|member|date)s?"
)


@dataclass(frozen=True)
class BasketColumns(Delimited):
    """These details describe a file in which not every cell is an element."""

    columns: list[str]
    roles: dict[str, int]
    ignored: list[int]
    item_separator: str | None = None
    """This is set if each row's elements are a list in one cell."""


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    lines = [line for line in map(str.strip, head.split("\n", _LIST_LINES)[:_LIST_LINES]) if line]
    if _has_only_elements(options) and _item_separator(lines):
        options = replace(options, delimiter="\t")  # Each list stays in one cell.
    return describe_rows(layout, header.sample(head, options, suffix, regular=False), path, options)


def describe_rows(layout: Layout, found: header.Sample, path: str, options: ReadOptions) -> Layout:
    found = _below_comments(found)
    top = _header_row(found, options) if options.header else None
    if top is None and options.header_given and found.rows:
        top = 0
    skip = found.skip if top is None else units.first_line_of_data(found, found.line_after(top), path, options)
    names = [] if top is None else found.rows[top]
    listed = names or max(found.rows, key=len, default=[])
    ignored = header.listed_positions(path, listed, options.ignore_columns, bool(names))
    roles = {}
    if options.id_column is not None:
        roles["id"] = header.position(path, listed, options.id_column, option("id_column"), bool(names))
    others = {*ignored, *roles.values()}
    rows = [row for row, line in zip(found.rows, found.lines, strict=True) if line >= skip]
    baskets = [[cell for at, cell in enumerate(row) if cell and at not in others] for row in rows]
    has_one_cell_each = all(len(basket) <= 1 for basket in baskets)
    separator = _item_separator([basket[0] for basket in baskets if basket]) if has_one_cell_each else None
    if separator is None and not options.delimiter:
        layout = layout.refused(_other_cells(found, baskets, path))
    if options.header and not options.header_given and separator is None:
        layout = layout.refused(_unclear_column(names, others, path) if names else _unclear_top(found, path))
    if top is not None and not options.header_given and separator is None and _has_only_elements(options):
        layout = layout.warned(
            f"{path}: line {found.lines[top] + 1} is taken as a header. If it is a set, pass {option(header=False)}; "
            f"if not, {option(header=True)} ends this warning."
        )
    cells = {"element": [cell for basket in baskets for cell in basket]}
    if roles:
        cells["set"] = [row[roles["id"]] for row in rows if roles["id"] < len(row)]
    layout = whole_numbers.described(layout, {role: pa.array(each, arrow_values.TEXT) for role, each in cells.items()})
    if separator is None and _has_only_elements(options):
        return replace(layout, details=Delimited(found.delimiter, skip))
    details = BasketColumns(found.delimiter, skip, names, roles, ignored, separator)
    return replace(layout, pairs=bool(roles), details=details)


def _below_comments(found: header.Sample) -> header.Sample:
    top = next((at for at, row in enumerate(found.rows) if not row[0].startswith("# ")), 0)
    return replace(found, rows=found.rows[top:], lines=found.lines[top:], skip=found.lines[top]) if top else found


def _has_only_elements(options: ReadOptions) -> bool:
    return options.id_column is None and options.ignore_columns is None


def _item_separator(texts: list[str]) -> str | None:
    """Return the separator if the texts are lists such as `[6, 10]` or numpy's `[6 10]`. The first may be a header."""
    column = pa.array(texts, arrow_values.TEXT)
    if texts and arrow_values.matches(column, _NUMPY_ROW).all():
        return " "
    return "," if lists.are_printed(column).any() and lists.have_brackets(column)[1:].all() else None


def _other_cells(found: header.Sample, baskets: list[list[str]], path: str) -> str | None:
    """Return a refusal if the cells look like lists or like a matrix, and not like elements."""
    delimiter = option(delimiter=cutting.name_of(found.delimiter))
    as_they_are = f"If each cell is an element as it stands, pass {delimiter}."
    if kept := next(filter(None, (_KEPT_LIST.search(", ".join(basket)) for basket in baskets)), None):
        return (
            f"{path}: {kept[1]!r:.40} looks like a list, whose brackets would be parts of elements.\n"
            f"Give each row one list, in quotes if it has an {option('id_column')} beside it. {as_they_are}"
        )
    if len(found.rows) > 2 and signs.looks_like_matrix(found.rows, only_bits=True):
        return f"{path} has equally long rows of 0 and 1.\nFor a matrix, pass {signs.AS_MATRIX}. {as_they_are}"
    return None


def _header_row(found: header.Sample, options: ReadOptions) -> int | None:
    """Return the index of the header row, if there is one. Rows of one or two cells above it are a title."""
    given = [options.id_column or "", *(options.ignore_columns or "").split(",")]
    named = {header.folded(name) for name in given if name.strip("0123456789- ")}
    for number, row in enumerate(found.rows[: _MOST_TITLE_ROWS + 1]):
        cells = list(filter(None, row))
        if named & set(map(header.folded, cells)) or _is_header(cells, found.rows[number + 1 :]):
            return number
        if len(cells) > 2:
            break
    return 0 if _names_the_ids(found.rows, options.id_column or "") else None


def _names_the_ids(rows: list[list[str]], position: str) -> bool:
    """Return whether the first row has a name above the ids, and none of its cells occurs again below."""
    if not position.isdecimal() or len(rows) < 2 or not set(filter(None, rows[0])).isdisjoint(chain(*rows[1:])):
        return False
    first, *ids = (row[int(position) - 1 : int(position)] for row in rows)
    return bool(first and first_row.is_header(first, ids, [0]))


def _is_header(cells: list[str], below: list[list[str]]) -> bool:
    """Return whether the cells are names like `Item 1, Item 2` or `customer, product`, and unlike all cells below."""
    others = {cell for row in below for cell in row if cell}
    if len(cells) < 2 or not others or not others.isdisjoint(cells):
        return False
    if all(map(_COLUMN_NAME.fullmatch, cells)):
        return not any(map(_COLUMN_NAME.fullmatch, others))
    numbered = _numbered_names(cells)
    if len(numbered) < max(2, len(cells) - 2) or any(sum(map(bool, row)) > len(cells) + 1 for row in below):
        return len(below) > 2 and all(map(str.isdecimal, others)) and not any(map(_NUMBERED.fullmatch, cells))
    stem = numbered[0].rstrip("0123456789")
    alike = [cell for cell in others if cell.removeprefix(stem).isdecimal() and cell.startswith(stem)]
    return not alike


def _numbered_names(cells: list[str]) -> list[str]:
    """Return the numbered cells if they share a word and count up from 0 or 1, as in `Item 1, Item 2`."""
    last = _NUMBERED.fullmatch(cells[-1])
    if not last:
        return []
    stem = last[1]
    numbered = [cell for cell in cells if (parts := _NUMBERED.fullmatch(cell)) and parts[1] == stem]
    numbers = [int(cell.removeprefix(stem)) for cell in numbered]
    return numbered if numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers))) else []


def _unclear_column(names: list[str], others: set[int], path: str) -> str | None:
    """Return a refusal if a column may hold no elements.

    Beside `Item 1, Item 2`, a column with another name is seldom one more item. Neither is the first column under any
    other header.
    """
    numbered = _numbered_names(list(filter(None, names)))
    unlike = [at for at, name in enumerate(names) if name not in numbered and (name or not at)] if numbered else [0]
    at = next((at for at in unlike if at not in others), None)
    if at is None or (others and not numbered):
        return None
    return (
        f"{path}: column {at + 1}, {names[at]!r:.40}, may hold no elements.\n"
        f"If it names the sets, pass {option(id_column=at + 1)}. To leave it out, pass "
        f"{option(ignore_columns=at + 1)}. If it holds elements, pass {option(header=True)}."
    )


def _unclear_top(found: header.Sample, path: str) -> str | None:
    if titles := _lone_rows_on_top(found) or _starts_with_title(found):
        way_out = "Put `# ` before each line of a title, or pass"
        if titles == 1:
            way_out = f"Pass {option(header=True)} to leave it out, or"
        return (
            f"{path}, line {found.lines[0] + 1}: {found.rows[0][0]!r:.60} could be a title or a set.\n"
            f"{way_out} {option(header=False)} if it is data."
        )
    if _may_name_columns(found.rows):
        return (
            f"{first_row.unclear(path, found.lines[0], found.rows[0]).message} Columns that hold no elements then need "
            f"{option('id_column')} or {option('ignore_columns')}."
        )
    return None


def _may_name_columns(rows: list[list[str]]) -> bool:
    """Return whether the first row may be a header, as in a survey.

    Such a row is full of words that never occur again, and in the rows below it matters which column a cell is in.
    """
    if len(rows) < 3 or len(set(map(len, rows))) > 1:
        return False
    first, *rest = rows
    values = [set(column) - {""} for column in zip(*rest, strict=True)]
    if len(first) < 2 or not all(first[1:]) or any(each.intersection(first) for each in values):
        return False
    verdict = first_row.is_header(first, rest, range(len(first)))
    if verdict is not None:
        return verdict
    has_gaps = any(not cell and following for row in rest for cell, following in pairwise(row))
    have_own_values = len(rest) >= _ENOUGH_ROWS and 2 * sum(3 * len(each) <= len(rest) for each in values) >= len(first)
    return has_gaps or have_own_values


def _lone_rows_on_top(found: header.Sample) -> int:
    """Count the first rows that consist of one word or phrase that no other row has, if such rows are rare below."""
    if len(found.rows) < 3 or any(found.rows[0][1:]):
        return 0
    uses = Counter(arrow_values.from_texts(found.head.texts).to_pylist())
    are_lone = [uses[row[0]] == 1 and not any(row[1:]) for row in found.rows]
    titles = are_lone.index(False) if False in are_lone else 0
    below = found.rows[titles:]
    if not 0 < titles <= _MOST_TITLE_ROWS or len(below) < 2 or sum(are_lone[titles:]) >= BY_CHANCE * len(below):
        return 0
    first = found.rows[0][0]
    is_like_the_items = first_row.shape(first) in map(first_row.shape, chain(*below))
    return titles if _WORD.search(first) and not is_like_the_items else 0


def _starts_with_title(found: header.Sample) -> bool:
    """Return whether the first row is one cell of several words, set off by the only blank line."""
    if len(found.rows) < 3 or found.lines[0]:
        return False
    first, *others = found.rows[0]
    gaps = np.flatnonzero(np.diff(found.lines) > 1)
    return " " in first and not any(others) and len(gaps) == 1 and gaps[0] < min(3, len(found.rows) - 2)


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    details = split.layout.details
    for found in sheets.read(file, split, counts):
        faults = found.faults(split, counts)
        elements = replace(found, texts=whole_numbers.of("element", found.texts, split.layout))
        if not isinstance(details, BasketColumns):
            yield Batch.of(without_repeats(elements.sets_from(0)), found.lines).take(faults.sound_rows())
            continue
        kept = found.filled_from(0) & ~np.isin(found.positions(), [*details.ignored, *details.roles.values()])
        sets = without_repeats(_elements(elements, kept, details.item_separator))
        batch = Batch.of(sets, found.lines)
        if "id" in details.roles:
            names = whole_numbers.of("set", found.column(details.roles["id"]), split.layout)
            faults.leave_out(found.repeating(details.columns, details.roles["id"], text_keys(names)))
            faults.leave_out(names.sizes == 0, count_as_empty=True)
            batch = adding(sets, found.lines, names)
        yield batch.take(faults.sound_rows())


def _elements(found: Cells, kept: Array, item_separator: str | None) -> Ragged:
    """Return the keys of the elements in each row's kept cells."""
    if item_separator is None:
        return Ragged(found.rows, text_keys(found.texts)).where(kept)
    items, cells = lists.split(columns.from_texts(found.texts).filter(kept), item_separator)
    return Ragged(np.searchsorted(np.flatnonzero(kept)[cells], found.rows), text_keys(arrow_values.bytes_of(items)))
