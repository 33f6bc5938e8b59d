"""Look in a table's first rows for signs that the settings misread it. An ordinary table must show none."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.cells import lists
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions
from maxcov_transforms.formats.reading.values import arrow_values, columns, yes_no_scores
from maxcov_transforms.formats.reading.values.arrow_values import Column
from maxcov_transforms.formats.tabular import letter_case
from maxcov_transforms.formats.tabular.pairs import Table
from maxcov_transforms.wording import either, option

AS_MATRIX = option(format="matrix", sets_in="rows") + either(" (or columns)", ' (or "columns")')
MOST_OTHER_COLUMNS = 12
_WIDE = 6
_ROWS_FOR_RANGES = 10
_LIST_ROWS = 500
_LIST_CHARACTERS = 2000
_LEAST_LISTED_SHARE = 0.1
_LEAST_MOVING_SHARE = 0.25
_LONG_LIST = 4
_ITEM_WORDS = 3
"""List items have at most this many words on average. Longer parts of a cell are prose."""
_ASIDE = re.compile(r"(?<=\w\w|\S )(\([^()\[\]{}]*\)|\[[^\[\]]*\])")
"""This matches brackets after a word, as in `Pets (cat, dog)`, but not R's list `c(1, 2)`."""
_FRACTION = r"^-?\d*\.\d*[1-9]\d*([eE][-+]?\d+)?$|^-?\d+[eE]-\d+$"
_LEAST_DIMENSIONS = 3
_LEAST_SIDE = 3
"""A smaller grid may be full by chance."""
_LONG_SIDE = 64
"""The first rows of a grid with such a side may end before its third set or element."""
_AS_PAIRS = f"If every row is a pair that counts, pass {option(value_column='none')}."


def checked(layout: Layout, path: str, table: Table, others: Table, options: ReadOptions) -> Layout:
    """Add refusals and warnings to the layout.

    `table` has the first cells of each role as text, and `others` has those of some unused columns by name.
    """
    for role, separator in (("set", options.split_sets), ("element", options.split_elements)):
        if role not in table:
            continue
        names = table[role]
        if role == "element" and _are_printed_vectors(names) and options.format == "auto":
            layout = layout.refused(as_vectors(path, "table"))
        if separator is not None:
            names, _ = lists.split(names, separator)
        elif f"split_{role}s" not in options.declined:
            layout = layout.refused(_lists(path, role, names))
        layout = letter_case.checked(layout, path, role, names)
    return with_values_checked(layout, path, table, others, options)


def with_values_checked(layout: Layout, path: str, table: Table, others: Table, options: ReadOptions) -> Layout:
    if not table.keys() >= {"set", "element"} or "value" in table or "value_column" in options.declined:
        return layout
    numbers = {name: yes_no_scores.of_column(column.slice(0, _LIST_ROWS)) for name, column in others.items()}
    numbers = {name: found for name, found in numbers.items() if not found.unreadable.any()}
    if any(map(_are_bits, numbers.values())):
        sides = [yes_no_scores.of_column(table[role].slice(0, _LIST_ROWS)) for role in ("set", "element")]
        if any(map(_are_bits, sides)) and _has_a_row_each(table) and len(table["set"]) > 2:
            return layout.refused(
                f"{path} has columns of 0 and 1, as a matrix does.\nIf it is one, pass {AS_MATRIX}. {_AS_PAIRS}"
            )
    variety = {name: len(np.unique(found.values)) for name, found in numbers.items()}
    if max(variety.values(), default=0) < 2:
        return layout
    name = max(variety, key=variety.__getitem__)
    refusal = (
        f"{path} has a row for every set and element, so every set would hold all.\nIf column {name!r} says which "
        f"pairs count, pass {option(value_column=name)}, with {option('at_least')} or {option('at_most')}. {_AS_PAIRS}"
    )
    sizes = [len(pc.unique(table[role])) for role in ("set", "element")]
    if not _has_every_pair(table["set"], table["element"], sizes):
        return layout
    if min(sizes) >= _LEAST_SIDE:
        return layout.refused(refusal)
    is_cut_short = max(sizes) >= _LONG_SIDE
    return replace(layout, remarks=replace(layout.remarks, if_sets_are_alike=refusal if is_cut_short else None))


def are_vectors(rows: Column) -> bool:
    """Return whether a column's lists are equally long and hold mostly fractions, as embeddings do."""
    rows = rows.slice(0, _LIST_ROWS).drop_null()
    sizes = set(arrow_values.list_sizes(rows).tolist()) - {0}
    if len(rows) < 2 or len(sizes) != 1 or sizes.pop() < _LEAST_DIMENSIONS:
        return False
    items = columns.strings(rows.flatten().slice(0, _LIST_CHARACTERS))
    items = items.filter(~arrow_values.matches(items, r"^-?0(\.0*)?$"))
    return bool(2 * arrow_values.matches(items, _FRACTION).sum() > len(items))


def as_vectors(path: str, format_name: str) -> str:
    return (
        f"{path} has equally long lists of fractions, as embeddings are.\nIf they are embeddings, pass "
        f"{option(format='vectors')}. If each number is an element, pass {option(format=format_name)}."
    )


def _are_printed_vectors(column: Column) -> bool:
    first = column.slice(0, _ROWS_FOR_RANGES)
    if not arrow_values.matches(first, r"(?s)^[\[{(]\s*-?\.?\d.*\.").all():
        return False
    return are_vectors(pc.split_pattern_regex(pc.utf8_trim(first, "[](){} "), r"[\s,]+"))


def looks_like_matrix(rows: list[list[str]], only_bits: bool) -> bool:
    """Return whether these are equally long rows of scores, perhaps with names above and beside them."""
    body = [row[1:] for row in rows[1:] if len(row) == len(rows[-1])]
    if len(body) < max(1, 0.8 * (len(rows) - 1) - 2) or len(rows[-1]) < 3:
        return False
    found = yes_no_scores.of_texts(Ragged.from_texts([cell for row in body[-len(body) // 2 :] for cell in row]))
    if only_bits or _are_bits(found):
        return _are_bits(found)
    return found.unreadable.mean() <= 0.2 and _share_a_scale(found.values.reshape(-1, len(body[0])))


def _share_a_scale(values: Array) -> bool:
    """Return whether the columns' ranges overlap, as in a matrix. Those of a table, such as `lat,lon`, seldom do."""
    rows, width = values.shape
    if width >= _WIDE or (width > 2 and rows < _ROWS_FOR_RANGES):
        return True
    return width > 2 and not np.fmax.reduce(np.fmin.reduce(values)) > np.fmin.reduce(np.fmax.reduce(values))


def _are_bits(found: yes_no_scores.Scores) -> bool:
    counts, bad = yes_no_scores.judge(found, ReadOptions())
    return bool(counts.any() and not counts.all() and not bad.any())


def _lists(path: str, role: str, column: Column) -> str | None:
    cells = pc.utf8_slice_codeunits(column.slice(0, _LIST_ROWS), 0, _LIST_CHARACTERS)
    if not arrow_values.matches(cells, r"""[;|,\n]|^[\[{(]|^\d+ \d+""").any():
        return None
    distinct = [cell for cell in pc.unique(cells).to_pylist() if cell]
    if 2 * lists.are_printed(column.slice(0, _LIST_ROWS)).sum() > len(cells):
        separator = ","
    else:
        separator = next((each for each in ";|,\n " if _are_lists(distinct, each)), "")
    if not separator:
        return None
    example = max(distinct, key=lambda cell: cell.count(separator))
    setting = f"split_{role}s"
    as_lists = option(**{setting: {"\n": "newline", " ": "space"}.get(separator, separator)})
    if separator == ",":
        as_lists = either(f"{option(setting)} ','", as_lists)  # A bare comma would look like part of the sentence.
    return (
        f"{path}: cells like {example!r:.40} look like lists.\n"
        f"To split them, pass {as_lists}. If each is one {role}, pass {option(**{setting: 'none'})}."
    )


def _are_lists(cells: list[str], separator: str) -> bool:
    """Tell lists from names such as `Lee, A`, whose parts are always equally many and keep their positions."""
    cells = [_ASIDE.sub(lambda aside: aside[0].replace(separator, ""), cell) for cell in cells]
    split = [[item.strip() for item in cell.split(separator) if item.strip()] for cell in cells]
    several = [items for items in split if len(items) > 1]
    if len(several) < max(2, _LEAST_LISTED_SHARE * len(cells)):
        return False
    items = [item for each in several for item in each]
    lengths_vary = len(set(map(len, split))) > 1
    mostly_several = 2 * len(several) >= len(cells)
    are_long = len(items) >= _LONG_LIST * len(several)
    if separator == " ":
        return lengths_vary and mostly_several and all(map(str.isdecimal, items)) and max(map(len, split)) > _LONG_LIST
    if all(re.fullmatch(r"[-+]?\d{1,3}(,\d{3})+(\.\d+)?|[^,]*", cell) for cell in cells) and separator == ",":
        return False
    moving = {each[0] for each in split if each} & {item for each in several for item in each[1:]}
    moving |= {each[0] for each in split if len(each) == 1}
    if sum(item in moving for item in items) >= _LEAST_MOVING_SHARE * len(items) and (lengths_vary or separator != ","):
        return True
    are_short = sum(len(item.split()) for item in items) <= _ITEM_WORDS * len(items)
    return lengths_vary and mostly_several and are_short and (are_long or separator != ",")


def _has_a_row_each(table: Table) -> bool:
    """Return whether one of the two columns names the rows, or neither has more than two values."""
    distinct = max(len(pc.unique(table[role])) for role in ("set", "element"))
    return distinct == len(table["set"]) or distinct <= 2


def _has_every_pair(sets: Column, elements: Column, sizes: list[int]) -> bool:
    """Return whether every pair of a set and an element occurs exactly once.

    The sample may end in the middle of one set or element, and a node may lack the pair with itself.
    """
    if len(sets) < (sizes[0] - 1) * (sizes[1] - 1):
        return False
    found = set(zip(sets.to_pylist(), elements.to_pylist(), strict=True))
    if len(found) < len(sets):
        return False
    nodes = {name for name, _ in found} & {element for _, element in found}
    if len(nodes) == min(sizes):
        found |= {(node, node) for node in nodes}
    for side in (0, 1):
        partners = Counter(pair[side] for pair in found)
        if sum(count < sizes[1 - side] for count in partners.values()) <= 1:
            return True
    return False
