"""Split cells that hold lists, either like `a; b` or as Python and JSON print them, like `['a', 'b']`."""

import ast
import json
import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array, helper, kernel
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.cells.cutting import starts_with
from maxcov_transforms.formats.reading.values import arrow_values, columns
from maxcov_transforms.formats.reading.values.arrow_values import Column
from maxcov_transforms.formats.reading.values.python_values import value_text

_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "newline": "\n", "\\n": "\n"}
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_PRINTED = rf"(?s)^(?:\[(?:{_QUOTED}|[^\[\]])*\]|\{{(?:{_QUOTED}|[^{{}}])*\}}|\((?:{_QUOTED}|[\d\s,.-])*\))$"
_CONSTRUCTOR = r"(?s)^(?:frozenset|set|array|c)(?:\(([\[{].*[\]}])\)|(\(.*\)))$"
_NUMPY_SCALAR = rf"np\.\w+\(({_QUOTED}|[^()]*)\)"
_MISSING = pa.array(["None", "null", "NULL", "nan", "NaN"], arrow_values.TEXT)
_COMMA = ord(",")
_BACKSLASH = ord("\\")


class _Items(NamedTuple):
    starts: Array
    stops: Array
    rows: Array


def split(column: Column, separator: str) -> tuple[Column, Array]:
    """Return the non-empty items of all cells, and the row of each."""
    words = columns.strings(column)
    printed = have_brackets(words)
    if printed.any():
        bare = pc.replace_substring_regex(
            pc.replace_substring_regex(words, _CONSTRUCTOR, r"\1\2"), _NUMPY_SCALAR, r"\1"
        )
        words = pc.if_else(printed, bare, words)
    texts = arrow_values.bytes_of(words)
    found = _Items(*np.empty((3, len(texts.values) + 1), np.int64))
    pattern = np.array(list(_NAMES.get(separator, separator).encode()), np.uint8)
    count = _split(texts.values, texts.offsets, printed, pattern, found)
    items = arrow_values.from_texts(Ragged.from_spans(texts.values, found.starts[:count], found.stops[:count]))
    items = columns.strings(items)
    rows = found.rows[:count]
    if printed.any():
        items = columns.strings(pc.if_else(printed[rows], _unquoted(items), items))
    filled = pc.binary_length(items).to_numpy() > 0
    return items.filter(filled), rows[filled]


def as_lists(texts: Column, separator: str | None) -> Column:
    """Split each text with no regard to brackets or quotes. Without a separator, white space separates the items."""
    if not separator:
        return pc.utf8_split_whitespace(texts)
    return pc.split_pattern(texts, _NAMES.get(separator, separator))


def have_brackets(words: Column) -> Array:
    """Marks the cells that lose their brackets when they are split."""
    return arrow_values.matches(words, _PRINTED) | arrow_values.matches(words, _CONSTRUCTOR)


def are_printed(words: Column) -> Array:
    """Marks the cells that hold a list as Python or JSON print it. `[draft]` is a name."""
    return arrow_values.matches(words, _PRINTED) & arrow_values.matches(words, r"""^.\s*['"]|,|^\[\]$""")


def _unquoted(items: Column) -> Column:
    quoted = arrow_values.matches(items, f"(?s)^(?:{_QUOTED})$")
    plain = pc.if_else(pc.is_in(items, _MISSING), None, items)
    plain = pc.if_else(quoted, pc.utf8_slice_codeunits(items, 1, -1), plain)
    escaped = quoted & arrow_values.matches(items, r"\\")
    distinct = items.filter(escaped).dictionary_encode()
    unescaped = pa.array(map(_unescaped, distinct.dictionary.to_pylist()), arrow_values.TEXT)
    return pc.replace_with_mask(plain, pa.array(escaped), unescaped.take(distinct.indices))


def _unescaped(literal: str) -> str | None:
    with suppress(ValueError):
        return value_text(json.loads(literal))
    with suppress(ValueError, SyntaxError), warnings.catch_warnings(action="ignore"):
        return value_text(ast.literal_eval(literal))
    return literal[1:-1]


@kernel
def _split(data: Array, offsets: Array, printed: Array, separator: Array, found: _Items) -> int:
    count = 0
    for row in range(len(printed)):
        at = offsets[row]
        stop = offsets[row + 1]
        if printed[row]:
            at += 1
            stop -= 1
        while at < stop:
            if data[at] <= 32 or (printed[row] and data[at] == _COMMA):
                at += 1
                continue
            found.starts[count] = at
            found.rows[count] = row
            if printed[row] and (data[at] == 34 or data[at] == 39):
                at = _after_quotes(data, at, stop)
            else:
                at = _next_separator(data, at, stop, separator, printed[row])
            found.stops[count] = at
            count += 1
            if starts_with(data, at, stop, separator):
                at += len(separator)
    return count


@helper
def _after_quotes(data: Array, start: int, stop: int) -> int:
    at = start + 1
    while at < stop and data[at] != data[start]:
        at += 2 if data[at] == _BACKSLASH else 1
    return min(at + 1, stop)


@helper
def _next_separator(data: Array, start: int, stop: int, separator: Array, comma_too: bool) -> int:
    at = start
    while at < stop:
        if comma_too and data[at] == _COMMA:
            return at
        if data[at] == separator[0] and starts_with(data, at, stop, separator):
            return at
        if (data[at] == 40 or data[at] == 91) and at > start + 1 and separator[0] > 32:
            at = _end_of_aside(data, at, stop)
        at += 1
    return stop


@helper
def _end_of_aside(data: Array, start: int, stop: int) -> int:
    """Brackets after a word, as in `Pets (cat, dog)`, are part of the item. One that is not closed ends at once."""
    closing = 41 if data[start] == 40 else 93
    at = start + 1
    while at < stop and data[at] != closing and data[at] != data[start]:
        at += 1
    return at if at < stop and data[at] == closing else start
