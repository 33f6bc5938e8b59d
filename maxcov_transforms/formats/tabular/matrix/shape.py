"""Find which columns of a matrix hold scores, and which one names the rows."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions
from maxcov_transforms.formats.reading.values import arrow_values, columns, decimal_marks, whole_numbers, yes_no_scores
from maxcov_transforms.formats.tabular.matrix import blocks, chosen, first_cells, odd_columns, totals
from maxcov_transforms.formats.tabular.matrix.blocks import Labels
from maxcov_transforms.formats.tabular.matrix.first_cells import FirstCells, are_distinct_wholes, ascend
from maxcov_transforms.wording import option

NO_IDS = "none"
ID_NAME = re.compile(
    r"(?i)|#|(.*[\W_])?(id|name|no|nr|key|code|index|label)\.?|.*[a-z](?-i:I[Dd])|unnamed: 0|"
    r"(geo|resp|case|row)(id)?|respondent|person|user|customer|site|node|origin|from|sample|.+[/\\].+"
)
_MOST_SPLIT_COLUMNS = 10_000
"""Each task carries the columns' names, so a wider file is read by a single task."""
_ENOUGH_ROWS = 8
"""This many scores are rarely all different by chance while the other columns repeat theirs."""
_ENOUGH_ASCENDING = 5
_TOP_OF_SCALES = 10
_DATE_OR_ADDRESS = re.compile(r"\d[-/.:]\d")
"""Such cells may differ in the first rows of a survey, and repeat further down."""


@dataclass(frozen=True)
class Shape(Details):
    columns: list[str]
    """This has the columns' names, and is empty if there is no header."""
    roles: dict[str, int]
    """This maps "id" to the position of the column of ids, if there is one."""
    width: int
    ignored: list[int]
    sets_in: str | None
    decimal_mark: str | None
    totals_beyond: float
    """A row that is named like a total is one if it has a cell above this value."""

    @property
    def numbers_rows(self) -> bool:
        return not self.roles

    @property
    def nouns(self) -> tuple[str, str]:
        """Return what messages call a set and an element."""
        row = self.columns[self.roles["id"]] if self.columns and self.roles else ""
        return blocks.nouns(self.sets_in, row if row.strip("_") == row else "")

    def positions(self) -> Array:
        """Return the positions of the columns of scores."""
        return np.setdiff1d(np.arange(self.width), np.array([*self.ignored, *self.roles.values()], np.int64))

    def labels(self) -> Labels:
        """Return the names of the columns of scores. Without a header they are numbered, skipping the column of ids."""
        positions = self.positions()
        if self.columns:
            names = [self.columns[at].strip() or f"column {at + 1}" for at in positions]
            labels = pa.array(names, arrow_values.TEXT)
            texts = columns.texts(labels)
            return Labels.of(whole_numbers.without_zeros(texts) if whole_numbers.fill(labels) else texts)
        return Labels.numbers(positions + (positions < self.roles.get("id", self.width)))


def find(
    names: list[str],
    body: FirstCells,
    path: str,
    options: ReadOptions,
    index: int | None = None,
    typed: Collection[int] = (),
    in_workbook: bool = False,
) -> Shape:
    """Find and check the shape of a matrix. `names` is empty if there is no header.

    A Parquet file may say which column is the `index`, and which columns are `typed`, and so not text.
    """
    listed = names or (body.texts[0].tolist() if len(body.texts) else [""] * body.width)
    dropped, are_vouched_for = chosen.to_ignore(options, names)
    ignored = chosen.ignored(path, listed, dropped, bool(names))
    ignored.update(chosen.side_positions(listed, options.side_columns, bool(names)).values())
    others: set[int] = set()
    if options.columns is not None:
        others = set(range(body.width)) - ignored - chosen.wanted(path, listed, options.columns, bool(names))
    shape = Shape(names, {}, body.width, sorted(ignored | others), options.sets_in, None, totals.ALWAYS)
    if options.id_column is None:
        at = _found_ids(shape, body, sorted(others), path, options) if index is None or index in ignored else index
    elif options.id_column == NO_IDS and NO_IDS not in names:
        at = None
    else:
        at = header.position(path, listed, options.id_column, option("id_column"), bool(names))
    if at is not None:
        shape = replace(shape, roles={"id": at})
    _check(shape, body, path, options)
    if options.present is None:
        texts = body.of_columns([at for at in shape.positions().tolist() if at not in typed])
        shape = replace(shape, decimal_mark=decimal_marks.of(path, texts, options.decimal, in_workbook))
        if shape.decimal_mark == ",":
            numbers = FirstCells.of(body.texts.tolist(), body.width, options, ",").values
            body = replace(body, values=np.where(np.isin(np.arange(body.width), list(typed)), body.values, numbers))
    shape, body = _without_totals(shape, body, options)
    if options.present is None:
        yes_no_scores.check_codes(path, body.values[:, shape.positions()], options)
    else:
        yes_no_scores.check_labels(path, body.of_columns(shape.positions()), options)
    if not are_vouched_for and not chosen.are_named_outright(options.columns, names):
        _check_that_all_are_scores(shape, body, path, options)
    return shape


def completed(layout: Layout, shape: Shape, body: FirstCells, options: ReadOptions) -> Layout:
    splittable = layout.splittable and not shape.numbers_rows and shape.width <= _MOST_SPLIT_COLUMNS
    whole_sets = shape.numbers_rows and options.sets_in == "rows" and not options.cover_self
    layout = replace(layout, splittable=splittable, pairs=not whole_sets, details=shape)
    if shape.numbers_rows:
        return layout
    ids = [each for each in body.texts[:, shape.roles["id"]].tolist() if each not in totals.NAMES]
    return whole_numbers.described(layout, {"id": pa.array(ids, arrow_values.TEXT)})


def _without_totals(shape: Shape, body: FirstCells, options: ReadOptions) -> tuple[Shape, FirstCells]:
    """Return the shape without the columns of totals, and the first rows without the rows of totals."""
    positions = shape.positions()
    values = body.scores[:, positions]
    if options.present == "any":
        values = np.where(body.unreadable[:, positions], 1, values)
    ids = body.texts[:, shape.roles["id"]].tolist() if shape.roles else [""] * len(values)
    is_named = np.array([each in totals.NAMES for each in ids], np.bool_)
    are_totals = totals.columns_among(values[~is_named], [_name(shape, at).strip() for at in positions])
    values = values[:, ~are_totals]
    beyond = totals.least_of_a_row(values, ids)
    shape = replace(shape, ignored=sorted([*shape.ignored, *positions[are_totals].tolist()]), totals_beyond=beyond)
    return shape, body.take(~(is_named & totals.are_beyond(values, beyond)))


def _found_ids(shape: Shape, body: FirstCells, others: list[int], path: str, options: ReadOptions) -> int | None:
    """Find the column of ids, and raise an error if it could as well be something else.

    `others` are the positions that --columns leaves out.
    """
    body = body.take(np.array([totals.NAMES.isdisjoint(row[:1]) for row in body.texts], np.bool_))
    at = _id_column(shape, body, options) if options.columns is None else _ids_beside(shape, body, others, options)
    if at is None:
        return None
    ids = body.texts[:, at].tolist()
    repeated = [name for name, count in Counter(ids).items() if name and count > 1 and name not in shape.columns]
    if repeated:
        raise InputError(
            f"{path}: column {_name(shape, at)!r:.40} seems to name the rows, but has {repeated[0]!r:.40} more than "
            f"once.\nIf rows with the same name belong together, pass {option(id_column=at + 1)}. If each row counts "
            f"on its own, drop the column with {option('ignore_columns')}."
        )
    is_short = not shape.columns and 0 < len(ids) < _ENOUGH_ASCENDING and all(map(str.isdecimal, ids))
    if is_short and yes_no_scores.takes_any_number(options):
        rest = np.delete(body.scores, at, axis=1)
        if body.values[:, at].min() <= 2 * rest[np.isfinite(rest)].max(initial=0):
            raise InputError(
                f"{path}: column {at + 1} could number the rows, or hold scores.\nIf it numbers them, pass "
                f"{option(id_column=at + 1)}. If it holds scores, pass {option(id_column='none')}."
            )
    return at


def _id_column(shape: Shape, body: FirstCells, options: ReadOptions) -> int | None:
    positions = shape.positions()
    if len(positions) < 2:
        return None
    first = int(positions[0])
    if options.present is not None:
        return first if first_cells.holds_ids(body, first, _name(shape, first), options.present) else None
    if _holds_ids(first, positions[1:], shape.columns, body, options):
        return first
    return next((at for at in positions.tolist() if _plainly_holds_ids(at, shape.columns, body)), None)


def _ids_beside(shape: Shape, body: FirstCells, others: list[int], options: ReadOptions) -> int | None:
    """Find the ids among the columns that --columns leaves out, of which a survey's export has dozens.

    A wrong column would merge respondents, so in doubt this returns None and the rows are numbered.
    """
    cells = {at: body.texts[:, at].tolist() for at in others}
    named = [at for at in others if shape.columns and ID_NAME.fullmatch(shape.columns[at].strip())]
    worded = [at for at in others if body.are_text[at] and not any(map(_DATE_OR_ADDRESS.search, cells[at]))]
    distinct = {at for at in others if all(cells[at]) and len(set(cells[at])) == len(cells[at])}
    mostly_distinct = {at for at in others if 2 * len(set(cells[at])) > len(cells[at])}
    best_first = [
        *(at for at in named if at in distinct and shape.columns[at].strip().lower().endswith("id")),
        *(at for at in (*named, *worded) if at == 0 and at in mostly_distinct),
        *(at for at in named if at in distinct),
        *(at for at in worded if at in distinct and options.sets_in == "rows"),
    ]
    if best_first:
        return best_first[0]
    # A broad pattern matches the ids too. But the user has chosen these columns as scores, so numbers count as ids only
    # under an id's name.
    at = _id_column(shape, body, options)
    return at if at is not None and (body.are_text[at] or ID_NAME.fullmatch(_name(shape, at))) else None


def _plainly_holds_ids(at: int, names: list[str], body: FirstCells) -> bool:
    """A column other than the first holds ids only if it is text, has an id's name or keeps leading zeros."""
    texts = body.texts[:, at].tolist()
    if len(set(texts)) < len(texts):
        return False
    if body.are_text[at]:
        return True
    if not are_distinct_wholes(body.values[:, at]) or np.isin(body.values[:, at], (0, 1)).all():
        return False
    has_name = bool(names and names[at] and ID_NAME.fullmatch(names[at]))
    return has_name or any(re.fullmatch(r"0\d+", text) for text in texts)


def _holds_ids(at: int, others: Array, names: list[str], body: FirstCells, options: ReadOptions) -> bool:
    """Numbers are ids if their name says so, or if they are unlike the scores beside them."""
    texts = body.texts[:, at].tolist()
    distinct = len(set(texts)) == len(texts)
    if body.are_text[at] or (distinct and len(texts) > 2 and body.unreadable[:, at].sum() > 1):
        return True
    values = body.values[:, at]
    are_bits = np.isin(values[~np.isnan(values)], (0, 1)).all()
    if names and ID_NAME.fullmatch(names[at].strip()) and (distinct or not are_bits):
        return True
    if are_bits or not are_distinct_wholes(values):
        return False
    scored = [each for each in others[~body.are_text[others]] if not (names and names[each] in totals.NAMES)]
    rest = body.scores[:, scored]
    rest = rest[np.isfinite(rest)]
    if not yes_no_scores.takes_any_number(options):
        return bool(np.isin(rest, (0, 1)).all())
    if len(texts) > 1 and set(texts) <= set(names[at + 1 :]):
        return True
    if len(texts) < 3 or body.has_zero_diagonal(at):
        return False
    top = rest.max(initial=0)
    beyond = values.min() > top or (top <= _TOP_OF_SCALES and values.max() > 2 * _TOP_OF_SCALES)
    fractions = 2 * (rest % 1 > 0).sum() > len(rest)
    repeats = len(texts) >= _ENOUGH_ROWS and 2 * len(np.unique(rest)) <= len(texts)
    counts_up = ascend(values) and (len(texts) >= _ENOUGH_ASCENDING or (np.diff(values) == 1).all())
    return bool(beyond or fractions or repeats or counts_up)


def _check(shape: Shape, body: FirstCells, path: str, options: ReadOptions) -> None:
    positions = shape.positions()
    if not len(positions):
        listing = option("ignore_columns") if options.columns is None else option("columns")
        raise InputError(
            f"{path} has no column of scores.\nCheck {option('delimiter')}, {option('id_column')} and {listing}."
        )
    worded = positions[body.are_text[positions]].tolist()
    if worded and options.present is None:
        shown = ", ".join(f"{_name(shape, at)!r:.40}" for at in worded[:5])
        known = chosen.side_positions(shape.columns, options.side_columns)
        lacking = "".join(f" It has no column {name!r}." for name in options.side_columns if name not in known)
        way_out = f"Drop the columns that are not part of the matrix with {option('ignore_columns')}."
        if options.columns is None:
            way_out = (
                f"Name a column of ids with {option('id_column')}, and drop the others with {option('ignore_columns')}."
            )
            way_out += f" Or choose the matrix's own columns with {option('columns')}, as in {option(columns='Q5_*')}."
        raise InputError(
            f"{path} has text such as {body.first_text(worded[0])!r:.40} in place of 1 and 0, in "
            f"{'column' if len(worded) == 1 else 'the columns'} {shown}.{lacking}\n"
            f"{way_out} If such text says yes, pass {option(present='any')}, or list the cells that count, as in "
            f"{option(present='AA,AB')}."
        )
    counted = Counter(shape.columns[at].strip() for at in positions if shape.columns)
    if repeated := [name for name, count in counted.items() if name and count > 1]:
        raise InputError(
            f"{path} has several columns named {repeated[0]!r:.40}.\n"
            f"Give each its own name, or drop some by position with {option('ignore_columns')}."
        )
    if options.cover_self and shape.columns and shape.numbers_rows:
        raise InputError(
            f"{path} names its columns but not its rows, as {option(cover_self=True)} needs.\n"
            f"Give it an {option('id_column')}."
        )


def _check_that_all_are_scores(shape: Shape, body: FirstCells, path: str, options: ReadOptions) -> None:
    odd = odd_columns.among(body, {at: _name(shape, at) for at in shape.positions().tolist()}, options)
    if not odd:
        return
    shown = ", ".join(f"{_name(shape, at)!r:.40}" for at in odd[:5]) + (" and more" if len(odd) > 5 else "")
    subject, them = (f"column {shown} is", "it") if len(odd) == 1 else (f"the columns {shown} are", "them")
    last = "end its list with none" if options.ignore_columns else f"pass {option(ignore_columns='none')}"
    raise InputError(
        f"{path}: {subject} unlike the others, and may describe the rows.\n"
        f"If so, name {them} in {option('ignore_columns')}. To count {them} like the others, {last}."
    )


def _name(shape: Shape, at: int) -> str:
    return shape.columns[at] if shape.columns else str(at + 1)
