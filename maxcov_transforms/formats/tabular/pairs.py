"""Turn a table's columns into batches for any kind of file: filter by value, split lists and mirror edges."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading import rows
from maxcov_transforms.formats.reading.cells import group_cells, header, lists
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import arrow_values, columns, dates, yes_no_scores
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.wording import option

Table = dict[str, Column]
"""A table maps each role, which is what a column is used for, to that column's cells.

It has "set" and "element", and perhaps "op", "order", "groups" and "value". `judged` replaces "value" by "score".
"""

SIDES = ("set", "element")
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class Extras:
    """These are the details of a layout that few tables need."""

    folders: dict[str, str] = field(default_factory=dict)
    """This maps a role to its value where the name of a Hive folder gives that value."""
    numbered: str | None = None
    """This role has no column, so the line numbers stand for it."""
    day_first: bool | None = None
    decimal_mark: str | None = None
    """This is the decimal mark of the values, or None if the first rows show none."""

    def with_habits_of(self, sample: Table, path: str, options: ReadOptions, may_be_stored: bool) -> "Extras":
        """Record how the first rows write dates and numbers. `may_be_stored` is as in `decimal_marks.of`."""
        found = self
        if "order" in sample and "op" in sample:
            found = replace(found, day_first=dates.day_comes_first(sample["order"]))
        if "value" in sample:
            mark = yes_no_scores.settle_values(path, sample["value"], options, may_be_stored)
            found = replace(found, decimal_mark=mark)
        return found

    def added_to(self, table: Table, lines: Array) -> Table:
        added = {
            role: pa.repeat(pa.scalar(value, arrow_values.TEXT), len(lines)) for role, value in self.folders.items()
        }
        if self.numbered:
            added[self.numbered] = pa.array(lines + 1)
        return group_cells.merged(table | added)


class Piece(NamedTuple):
    """A piece holds some rows of a table, with their line numbers and their faults."""

    table: Table
    lines: Array
    faults: Faults


def check_flags(options: ReadOptions) -> None:
    if yes_no_scores.has_limit(options) and options.value_column is None:
        raise InputError(
            f"{option('at_least')} and {option('at_most')} need numbers.\nName their {option('value_column')}, or pass "
            f"{option(format='matrix')}. For places, pass {option(format='points')} and a {option('radius')}."
        )
    if options.graded and options.value_column is None:
        raise InputError(
            f"{option(graded=True)} needs a value for each pair.\nName their {option('value_column')}, or pass "
            f"{option(format='matrix')}. For places, pass a {option('radius')}."
        )
    if "" in (options.split_elements, options.split_sets):
        raise InputError(
            f"{option('split_elements')} and {option('split_sets')} need the text between the items, such as ';'."
        )
    if options.cover_self and options.op_column is not None:
        raise InputError(
            f"{option(cover_self=True)} cannot tell when a node is gone.\nLeave it out, and list each node's own pair."
        )


def numbered_role(options: ReadOptions) -> str | None:
    """Return the role that row numbers stand for. With only a column of lists, each row is a set or an element."""
    if options.set_column is None and options.split_elements and not options.split_sets:
        return "set"
    if options.element_column is None and options.split_sets and not options.split_elements:
        return "element"
    return None


def from_folders(
    path: str, options: ReadOptions, has_column: Callable[[str], bool]
) -> tuple[dict[str, str], ReadOptions]:
    """Return the value of each role that names a Hive `key=value` folder, and the options that are left for the file.

    `has_column` takes a name as `header.folded` gives it. A column of the file wins over a folder of the same name.
    """
    parts = [folder.partition("=") for folder in path.split("/")[:-1]]
    values = {header.folded(unquote(key)): unquote(value) for key, equals, value in parts if equals}
    found = {}
    for role, name in header.requested(options).items():
        key = header.folded(name)
        if key in values and not has_column(key):
            found[role] = "" if values[key] == _HIVE_NULL else values[key]
    unset: dict[str, Any] = {f"{role}_column": None for role in found if not header.is_group(role)}
    unset["group_columns"] = tuple(
        "" if role in found else name for role, name in header.requested(options).items() if header.is_group(role)
    )
    return found, replace(options, **unset)


def is_plain(options: ReadOptions) -> bool:
    """Return whether each row is exactly one pair, with nothing to filter, split or mirror."""
    reshaping = (options.value_column, options.split_elements, options.split_sets)
    return reshaping == (None, None, None) and not options.undirected and not options.cover_self


def batches(piece: Piece, split: Split, counts: RowCounts, extras: Extras) -> Iterator[Batch]:
    table, lines, faults = piece
    separators = {"set": split.options.split_sets or "", "element": split.options.split_elements or ""}
    listed = [role for role in SIDES if separators[role] or columns.is_list(table[role].type)]
    if is_plain(split.options) and not listed:
        yield rows.of_pairs(table, lines, faults, extras.day_first)
        return
    for role in SIDES:
        if role not in listed:
            faults.leave_out(pc.binary_length(columns.strings(table[role])).to_numpy() == 0, count_as_empty=True)
    table, counting = judged(table, faults, split, extras)
    origins = faults.sound_rows()
    table = taken(table, origins)
    for role in listed:
        cells = table.pop(role)
        items, owners = columns.items(cells) if columns.is_list(cells.type) else lists.split(cells, separators[role])
        table = taken(table, owners) | {role: items}
        origins = origins[owners]
    yield from of_sound_rows(table, lines[origins], counting[origins], split, counts, extras.day_first)


def judged(table: Table, faults: Faults, split: Split, extras: Extras) -> tuple[Table, Array]:
    """Return the table with scores in place of its values, if they are needed, and a mask of the rows that count.

    A delete always counts. So does every row of a graded log, since a row that is worth nothing removes its pair.
    """
    options = split.options
    table = dict(table)
    counting = np.ones(len(table["set"]), np.bool_)
    if "value" in table:
        counting, numbers = yes_no_scores.judge_column(table.pop("value"), extras.decimal_mark, faults, split)
        if options.gives_scores:
            table["score"] = pa.array(
                yes_no_scores.scores_of(numbers, options), mask=~counting if "op" in table else None
            )
    if "op" in table:
        counting = counting | (columns.signs(table["op"], faults) < 0) | options.graded
    return table, counting


def of_sound_rows(
    table: Table, lines: Array, counting: Array, split: Split, counts: RowCounts, day_first: bool | None = None
) -> Iterator[Batch]:
    """Yield the batches of rows without faults. With `cover_self`, a node covers itself even if no row of it counts."""

    def batch(pairs: Table, line_numbers: Array) -> Batch:
        return rows.of_pairs(pairs, line_numbers, Faults(line_numbers, split, counts), day_first)

    if split.on_elements:
        is_graph = split.options.undirected or split.options.cover_self
        for role in SIDES if is_graph else ("set" if split.options.transpose else "element",):
            keys, filled = columns.keys(table[role])
            split.on_elements(keys[filled], counting[filled] | split.options.cover_self)
    kept = np.flatnonzero(counting)
    edges = taken(table, kept)
    yield batch(edges, lines[kept])
    if split.options.undirected:
        others = {role: column for role, column in edges.items() if role != "groups"}
        yield batch(others | {"set": edges["element"], "element": edges["set"]}, lines[kept])
    if split.options.cover_self:
        for role in SIDES:
            own = yes_no_scores.own_scores(len(lines), split.options)
            yield rows.of_edges(table[role], table[role], lines, split, counts, own).with_each_pair_once()


def taken(table: Table, kept: Array) -> Table:
    if all(len(column) == len(kept) for column in table.values()) and (np.diff(kept) == 1).all():
        return dict(table)
    return {role: columns.take(column, kept) for role, column in table.items()}
