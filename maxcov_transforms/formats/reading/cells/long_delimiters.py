"""Delimiters of several characters, and runs of white space. They become one byte before cells are cut."""

import numpy as np

from maxcov_transforms.batches.kernel import Array, helper, kernel
from maxcov_transforms.batches.keys import PADDING
from maxcov_transforms.errors import InputError

WHITE_SPACE = ""
"""Any run of spaces and tabs."""
ALIGNED = "  "
"""Two spaces or more, so that a cell may hold single ones."""
SPACED = (WHITE_SPACE, ALIGNED)
_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITE_SPACE, "spaces": ALIGNED}
MARK = 0xFF
"""No UTF-8 holds this byte."""
_QUOTE = ord('"')
_SPACE = ord(" ")
_TAB = ord("\t")


def named(given: str) -> str:
    if set(given) & set('"\r\n'):
        raise InputError(f"--delimiter {given!r} cannot hold a quote or a line end. Try `,`, `::`, `tab` or `space`.")
    return _NAMES.get(given, given)


def byte_of(delimiter: str) -> int:
    return ord(delimiter) if len(delimiter.encode()) == 1 else MARK


def as_one_byte(chunk: Array, delimiter: str) -> Array:
    """The padded chunk with `byte_of(delimiter)` for each delimiter outside quotes."""
    if byte_of(delimiter) != MARK:
        return chunk
    least_blanks = {WHITE_SPACE: 1, ALIGNED: 2}.get(delimiter, 0)
    marked = np.empty_like(chunk)
    size = _mark(chunk, len(chunk) - PADDING, np.array(list(delimiter.encode()), np.uint8), least_blanks, marked)
    marked[size : size + PADDING] = chunk[-PADDING:]
    return marked[: size + PADDING]


@kernel
def _mark(data: Array, length: int, pattern: Array, least_blanks: int, marked: Array) -> int:
    at = size = 0
    inside = False
    just_closed = False
    cell_is_empty = True
    while at < length:
        byte = data[at]
        if not inside and least_blanks and _is_blank(byte):
            stop = at + 1
            while _is_blank(data[stop]):
                stop += 1
            at_edge = cell_is_empty or ends_line(data[stop])
            separates = stop - at >= least_blanks or byte == _TAB
            at = stop
            if at_edge:
                continue
            byte = MARK if separates else _SPACE
        elif not inside and not least_blanks and byte == pattern[0] and starts_with(data, at, length, pattern):
            byte = MARK
            at += len(pattern)
        else:
            at += 1
        toggles = byte == _QUOTE and (cell_is_empty or inside or just_closed)
        just_closed = toggles and inside
        if toggles:
            inside = not inside
        if not inside and (byte == MARK or ends_line(byte)):
            cell_is_empty = True
        elif byte > _SPACE:
            cell_is_empty = False
        marked[size] = byte
        size += 1
    return size


@helper
def starts_with(data: Array, at: int, stop: int, pattern: Array) -> bool:
    same = 0
    while same < len(pattern) and at + same < stop and data[at + same] == pattern[same]:
        same += 1
    return same == len(pattern)


@helper
def _is_blank(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _TAB)


@helper
def ends_line(byte: int) -> bool:
    return byte == 10 or byte == 13
