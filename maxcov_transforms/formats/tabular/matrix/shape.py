"""Which columns of a matrix hold scores, and which one names the rows."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions
from maxcov_transforms.formats.reading.values import number_text, yes_no_scores
from maxcov_transforms.formats.tabular.matrix import blocks, first_cells
from maxcov_transforms.formats.tabular.matrix.blocks import Labels
from maxcov_transforms.formats.tabular.matrix.first_cells import FirstCells, are_distinct_wholes, ascend

NO_IDS = "none"
ID_NAME = re.compile(
    r"(?i)|#|(.*[\W_])?(id|name|no|nr|key|code|index|label)\.?|.*[a-z](?-i:I[Dd])|unnamed: 0|"
    r"(geo|resp|case|row)(id)?|respondent|person|user|customer|site|node|origin|from|sample|.+[/\\].+"
)
_TOTAL = re.compile(r"(?i)(grand |row )?(totals?|sum)")
_ATTRIBUTE = re.compile(r"(?i)(.*[\W_])?(age|year|zip|elevation|altitude|area|income|population|weight)([\W_].*)?")
_MOST_SPLIT_COLUMNS = 10_000
"""Each task carries the names, so a wider file is read by one."""
_ENOUGH_ROWS = 8
"""So many scores are rarely all different by chance, where other columns repeat theirs."""
_ENOUGH_ASCENDING = 5
_TOP_OF_SCALES = 10
_LEAST_ABSENT_SHARE = 0.3
"""More zeros than even a scale from 0 to 3 has by chance."""


@dataclass(frozen=True)
class Shape(Details):
    columns: list[str]
    """Their names; empty without a header."""
    roles: dict[str, int]
    """The position of the "id" column, if there is one."""
    width: int
    ignored: list[int]
    decimal_comma: bool
    sets_in: str | None

    @property
    def numbers_rows(self) -> bool:
        return not self.roles

    @property
    def nouns(self) -> tuple[str, str]:
        """What a set and an element are called."""
        row = self.columns[self.roles["id"]] if self.columns and self.roles else ""
        return blocks.nouns(self.sets_in, row if row.strip("_") == row else "")

    def positions(self) -> Array:
        """Of the columns of scores."""
        return np.setdiff1d(np.arange(self.width), np.array([*self.ignored, *self.roles.values()], np.int64))

    def labels(self) -> Labels:
        """Of the columns of scores. Without a header they are numbered, and the ids do not count as a column."""
        positions = self.positions()
        if self.columns:
            return Labels.of(Ragged.from_texts([self.columns[at].strip() or f"column {at + 1}" for at in positions]))
        return Labels.numbers(positions + (positions < self.roles.get("id", self.width)))


def find(names: list[str], body: FirstCells, path: str, options: ReadOptions, index: int | None = None) -> Shape:
    """`names` is empty without a header. `index` is a column that the file itself says has the ids."""
    listed = names or (body.texts[0].tolist() if len(body.texts) else [""] * body.width)
    ignored = header.listed_positions(path, listed, options.ignore_columns, bool(names))
    shape = Shape(names, {}, body.width, ignored, body.decimal_comma, options.sets_in)
    if options.id_column is None:
        at = _id_column(shape, body, options) if index is None or index in ignored else index
    elif options.id_column == NO_IDS and NO_IDS not in names:
        at = None
    else:
        at = header.position(path, listed, options.id_column, "--id-column", bool(names))
    if at is not None:
        shape = replace(shape, roles={"id": at})
    _check(shape, body, path, options)
    return shape


def completed(layout: Layout, shape: Shape, body: FirstCells, path: str, options: ReadOptions) -> Layout:
    splittable = layout.splittable and not shape.numbers_rows and shape.width <= _MOST_SPLIT_COLUMNS
    whole_sets = shape.numbers_rows and options.sets_in == "rows" and not options.cover_self
    layout = replace(layout, splittable=splittable, pairs=not whole_sets, details=shape)
    return layout.warned(*_doubts(shape, body, path, options))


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


def _plainly_holds_ids(at: int, names: list[str], body: FirstCells) -> bool:
    """A later column needs more than a first one: it is text, has an id's name, or keeps leading zeros."""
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
    rest = body.values[:, others[~body.are_text[others]]]
    rest = rest[np.isfinite(rest)]
    if not yes_no_scores.has_limit(options):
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
        raise InputError(f"{path} has no column of scores.\nCheck --delimiter, --id-column and --ignore-columns.")
    worded = positions[body.are_text[positions]].tolist()
    if worded and options.present is None:
        shown = ", ".join(f"{_name(shape, at)!r:.40}" for at in worded[:5])
        raise InputError(
            f"{path} has text such as {body.first_text(worded[0])!r:.40} in place of 1 and 0, in "
            f"{'column' if len(worded) == 1 else 'the columns'} {shown}.\n"
            "Name a column of ids with --id-column, and drop the others with --ignore-columns. If such text says "
            "yes, pass --present any, or list the cells that count, as in --present AA,AB."
        )
    counted = Counter(shape.columns[at].strip() for at in positions if shape.columns)
    if repeated := [name for name, count in counted.items() if name and count > 1]:
        raise InputError(
            f"{path} has several columns named {repeated[0]!r:.40}.\n"
            "Give each its own name, or drop some by position with --ignore-columns."
        )
    if options.cover_self and shape.columns and shape.numbers_rows:
        raise InputError(f"{path} names its columns but not its rows, as --cover-self needs.\nGive it an --id-column.")


def _doubts(shape: Shape, body: FirstCells, path: str, options: ReadOptions) -> Iterator[str]:
    ids = body.texts[:, shape.roles["id"]].tolist() if shape.roles else []
    repeated = [name for name, count in Counter(ids).items() if name and count > 1]
    if repeated and options.id_column is None and not set(repeated) <= set(shape.columns):
        yield (
            f"{path}: column {_name(shape, shape.roles['id'])!r} is taken as the ids, so the rows with "
            f"{repeated[0]!r:.40} count as one.\nName it with --id-column, or drop it with --ignore-columns."
        )
    if options.present is not None:
        names = {at: _name(shape, at) for at in shape.positions().tolist()}
        yield from first_cells.doubts_about_present(body, names, path, options.present)
    if not yes_no_scores.has_limit(options):
        return
    scores = pa.array(body.texts[:, shape.positions()].ravel(), pa.string())
    yield from number_text.points_for_thousands(path, scores)
    are_numbers = bool(ids) and all(map(str.isdecimal, ids))
    if are_numbers and not shape.columns and options.id_column is None and len(ids) < _ENOUGH_ASCENDING:
        yield f"{path}: column {shape.roles['id'] + 1} is taken as the ids. If it holds scores, pass --id-column none."
    if total := next(filter(_TOTAL.fullmatch, ids), None):
        yield f"{path}: the row {total!r} is read as scores. If it sums up the others, take it out."
    if odd := _odd_columns(shape, body, options):
        yield f"{path}: column {_name(shape, odd[0])!r} is unlike the other scores. See --ignore-columns."


def _odd_columns(shape: Shape, body: FirstCells, options: ReadOptions) -> list[int]:
    """A total, an age among ratings, words among numbers, or whole numbers far above all the others."""
    positions = shape.positions()
    odd = np.array([bool(_TOTAL.fullmatch(_name(shape, at))) for at in positions])
    if len(body.texts) > 2 and len(positions) > 1:
        values = body.values[:, positions]
        tops = np.fmax.reduce(values, axis=0, initial=0)
        scale = np.median(tops)
        worded = np.array([text.isalpha() for text in body.texts[0, positions]]) & np.isin(values[0], (0, 1))
        odd |= worded & (scale > 1)
        large = _large_columns(values, tops)
        if _are_abundances(values[:, ~large], options):
            large &= [bool(_ATTRIBUTE.fullmatch(_name(shape, at))) for at in positions]
        odd |= large
    return positions[odd].tolist()


def _large_columns(values: Array, tops: Array) -> Array:
    scale = np.median(tops)
    large = (2 * (values > 2 * scale).sum(axis=0) > len(values)) & (1 <= scale <= _TOP_OF_SCALES)
    highest = int(tops.argmax())
    is_far = values[:, highest].min() > 2 * np.delete(tops, highest).max()
    large[highest] |= is_far and are_distinct_wholes(values[:, highest])
    return large


def _are_abundances(values: Array, options: ReadOptions) -> bool:
    """Amounts from zero up have no scale, so one column may dwarf the others, as a dominant species does."""
    present = values[values > 0]
    if options.at_least is None or len(present) == values.size or (present == 1).all():
        return False
    return bool((present >= options.at_least).all() or (values == 0).mean() >= _LEAST_ABSENT_SHARE)


def _name(shape: Shape, at: int) -> str:
    return shape.columns[at] if shape.columns else str(at + 1)
