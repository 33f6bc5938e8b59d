"""Signs in a table's first rows that it is not meant as its flags say. Ordinary tables must show none."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.cells import lists
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import arrow_values, number_text, yes_no_scores
from maxcov_transforms.formats.reading.values.arrow_values import Column

AS_MATRIX = "--format matrix --sets-in rows (or columns)"
MOST_OTHER_COLUMNS = 12
_WIDE = 6
_ROWS_FOR_RANGES = 10
_LIST_ROWS = 500
_LIST_CHARACTERS = 2000
_LEAST_LISTED_SHARE = 0.1
_LEAST_MOVING_SHARE = 0.25
_LONG_LIST = 4
_ITEM_WORDS = 3
"""On average. Longer parts are prose."""
_ASIDE = re.compile(r"(?<=\w\w|\S )(\([^()\[\]{}]*\)|\[[^\[\]]*\])")
"""Brackets after a word, as in `Pets (cat, dog)`. R's `c(1, 2)` is a list."""
_OP_WORD = r"(?i)^(insert|add|create|delete|remove)(e?d)?$|^[-+]$"
_DELETE_WORD = r"(?i)^(delete|remove|-)"
_MIXED_CASE = r"^\S*[a-z][A-Z]\S*$"
_CODE = re.compile(rf"{_MIXED_CASE}|(?=.*\d)[\w:.-]+|.")
"""Such as `aBc`, `Ab3` and `A`. Letter case tells codes apart."""
_MOST_MIXED_NAMES = 4
_MOST_MIXED_SHARE = 0.2
"""With more names like `aBc` than both of these, a column holds codes, of which some look like words by chance."""


def about_pairs(path: str, table: dict[str, Column], others: dict[str, Column], options: ReadOptions) -> list[str]:
    """`table` has the first cells of each role as text, and `others` those of some unused columns by name."""
    found: list[str] = []
    for role, separator in (("set", options.split_sets), ("element", options.split_elements)):
        if role not in table:
            continue
        names = table[role]
        if separator is None:
            found += _lists(path, role, names)
        else:
            found += _split_asides(path, role, names, separator)
            names, _ = lists.split(names, separator)
        if pair := spellings_of_one_name(names):
            found.append(f"{path}: {pair} are read as two {role}s.\nIf they are one, spell them alike.")
    if "value" in table:
        found += number_text.points_for_thousands(path, table["value"])
    if "set" in table and "element" in table and others:
        found += _unused_columns(path, table, others)
    return found


def looks_like_matrix(rows: list[list[str]], only_bits: bool) -> bool:
    """Equally long rows of scores, perhaps with names above and beside them."""
    body = [row[1:] for row in rows[1:] if len(row) == len(rows[-1])]
    if len(body) < max(1, 0.8 * (len(rows) - 1) - 2) or len(rows[-1]) < 3:
        return False
    found = yes_no_scores.of_texts(Ragged.from_texts([cell for row in body[-len(body) // 2 :] for cell in row]))
    if only_bits or _are_bits(found):
        return _are_bits(found)
    return found.unreadable.mean() <= 0.2 and _share_a_scale(found.values.reshape(-1, len(body[0])))


def _share_a_scale(values: Array) -> bool:
    """A few columns of numbers, such as `lat,lon`, are more often a table's. A matrix's have overlapping ranges."""
    rows, width = values.shape
    if width >= _WIDE or (width > 2 and rows < _ROWS_FOR_RANGES):
        return True
    return width > 2 and not np.fmax.reduce(np.fmin.reduce(values)) > np.fmin.reduce(np.fmax.reduce(values))


def _are_bits(found: yes_no_scores.Scores) -> bool:
    counts, bad = yes_no_scores.judge(found, ReadOptions())
    return bool(counts.any() and not counts.all() and not bad.any())


def _lists(path: str, role: str, column: Column) -> Iterator[str]:
    cells = pc.utf8_slice_codeunits(column.slice(0, _LIST_ROWS), 0, _LIST_CHARACTERS)
    if not arrow_values.matches(cells, r"""[;|,\n]|^[\[{(]|^\d+ \d+""").any():
        return
    distinct = [cell for cell in pc.unique(cells).to_pylist() if cell]
    if 2 * lists.are_printed(column.slice(0, _LIST_ROWS)).sum() > len(cells):
        separator = ","
    else:
        separator = next((each for each in ";|,\n " if _are_lists(distinct, each)), "")
    if separator:
        example = max(distinct, key=lambda cell: cell.count(separator))
        flag = {"\n": "newline", " ": "space"}.get(separator, f"'{separator}'")
        yield (
            f"{path}: cells like {example!r:.40} look like lists, but each is read as one {role}.\n"
            f"To split them, pass --split-{role}s {flag}."
        )


def _are_lists(cells: list[str], separator: str) -> bool:
    """The parts of a name, such as `Lee, A`, keep their number and their places. The items of lists do not."""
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


def _split_asides(path: str, role: str, column: Column, separator: str) -> Iterator[str]:
    first = column.slice(0, _LIST_ROWS)
    cells = pc.utf8_slice_codeunits(first.filter(~lists.are_printed(first)), 0, _LIST_CHARACTERS).to_pylist()
    if aside := next((each for cell in cells for each in _ASIDE.findall(cell) if separator in each), None):
        yield (
            f"{path}: --split-{role}s also cuts inside brackets, as in {aside!r:.40}.\n"
            f"If that is part of one {role}, take the {separator!r} out of it."
        )


def spellings_of_one_name(column: Column) -> str | None:
    """Two that differ only in letter case, spaces or how Unicode writes a letter, in a form that shows it."""
    names = pc.unique(column)
    plain = pc.replace_substring_regex(pc.utf8_normalize(names, "NFKD"), r"\p{Cf}", "")
    plain = pc.replace_substring_regex(plain, r"\s+", " ")
    groups = pc.utf8_lower(plain).dictionary_encode().indices.to_numpy()
    has_twin = np.bincount(groups)[groups] > 1
    if not has_twin.any():
        return None
    mixed = arrow_values.matches(names, _MIXED_CASE).sum()
    holds_codes = mixed > max(_MOST_MIXED_NAMES, _MOST_MIXED_SHARE * len(names))
    seen: dict[int, dict[str, str]] = defaultdict(dict)
    for at in np.flatnonzero(has_twin).tolist():
        name = names[at].as_py()
        letters = plain[at].as_py()
        earlier = seen[groups[at]]
        if letters in earlier:
            return f"{earlier[letters]!a:.60} and {name!a:.60}"
        for other in () if holds_codes else earlier.values():
            if not (_CODE.fullmatch(name) and _CODE.fullmatch(other)):
                return f"{other!r:.60} and {name!r:.60}"
        earlier[letters] = name
    return None


def _unused_columns(path: str, table: dict[str, Column], others: dict[str, Column]) -> Iterator[str]:
    if "op" not in table:
        for name, column in others.items():
            if _holds_ops(column):
                yield f"{path}: column {name!r} says insert or delete, but every row adds its pair. Pass --op-column."
    if "value" in table:
        return
    numbers = {name: yes_no_scores.of_column(column.slice(0, _LIST_ROWS)) for name, column in others.items()}
    numbers = {name: found for name, found in numbers.items() if not found.unreadable.any()}
    if not numbers:
        return
    if any(map(_are_bits, numbers.values())):
        sides = [yes_no_scores.of_column(table[role].slice(0, _LIST_ROWS)) for role in ("set", "element")]
        if any(map(_are_bits, sides)) and _has_a_row_each(table):
            yield f"{path} has columns of 0 and 1, as a matrix does. If it is one, pass {AS_MATRIX}."
            return
    varied = [name for name, found in numbers.items() if len(np.unique(found.values)) > 1]
    if varied and _has_every_pair(table["set"], table["element"]):
        yield (
            f"{path} starts with a row for every set and element, so every set would hold all.\n"
            f"If column {varied[-1]!r} says which pairs count, pass --value-column, with --at-least or --at-most."
        )


def _holds_ops(column: Column) -> bool:
    if not arrow_values.matches(column.slice(0, 1), _OP_WORD).any():
        return False
    deletes = arrow_values.matches(column, _DELETE_WORD)
    return bool(arrow_values.matches(column, _OP_WORD).all() and deletes.any() and not deletes.all())


def _has_a_row_each(table: dict[str, Column]) -> bool:
    """One side names the rows, or neither has more than a yes and a no."""
    distinct = max(len(pc.unique(table[role])) for role in ("set", "element"))
    return distinct == len(table["set"]) or distinct <= 2


def _has_every_pair(sets: Column, elements: Column) -> bool:
    """Once each. The rows may end inside one set or element, and a node may lack the pair with itself."""
    sizes = [len(pc.unique(side)) for side in (sets, elements)]
    if min(sizes) < 3 or len(sets) < (sizes[0] - 1) * (sizes[1] - 1):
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
