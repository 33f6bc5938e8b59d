"""Decide whether a `#` among words starts a comment or is part of a hashtag."""

import re
from dataclasses import replace

import numpy as np

from maxcov_transforms.batches.kernel import Array, bytes_between, helper, kernel, trailing_zeros
from maxcov_transforms.batches.keys import PADDING
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.reading.layout import Dialect, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.wording import option

EITHER = f"Pass {option(comments=True)} if it starts a comment, or {option(comments=False)} if it is data."
TAG = r"(?:\w|[^\x00-\x7f])"
"""This matches the character after the `#` of a hashtag."""

_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 1 << 16
_TAGGED = re.compile(f"#{TAG}")
_TOP_COMMENTS = re.compile(r"\A(?:\s*#(?!\w+: ).*\n)*\s*# .*\n")
"""A block of comments may have lines without a space after the mark, as networkx's has. `#tea: ann` is a row."""
_END_COMMENT = re.compile(r"\s#(\s.*)?$")
_TAG_AFTER_NUMBERS = re.compile(rf"^[\d\s]*\d\s+#{TAG}")
_NUMBERS = re.compile(r"[\d\s:.,;+-]*")
_BEFORE_ELEMENTS = {"named": re.compile(r"^(.*?:\s|\S+)"), "events": re.compile(r"^\S+\s+\S+")}
_MARK = ord("#")
_IN_TAG = np.array([bool(re.match(TAG, chr(byte))) for byte in range(256)])


def described(layout: Layout, head: str, path: str, options: ReadOptions) -> Layout:
    """Return the layout with the meaning of `#` that the user's setting or the first lines give."""
    if options.comments is not None:
        dialect = Dialect(hashtag_rows=not options.comments, end_comments=options.comments)
    elif layout.format == "files" and "#" not in head and len(head) < _SAMPLE_CHARACTERS:
        dialect = Dialect(end_comments=False)  # A folder may hold a million such files.
    else:
        lines = below_those_on_top(head[:_SAMPLE_CHARACTERS]).split("\n")
        tagged = [line for line in map(str.strip, lines) if _TAGGED.match(line)]
        plain = [line for line in map(str.strip, lines[:_SAMPLE_LINES]) if line and line[0] != "#"]
        is_only_on_top = not tagged and re.search(rf"(?m)^\s*#{TAG}", head[:_SAMPLE_CHARACTERS])
        are_rows = not is_only_on_top and _are_rows(tagged, plain, layout.format, path)
        dialect = Dialect(hashtag_rows=are_rows, end_comments=_has_end_comments(plain, layout.format, path))
    return replace(layout, dialect=dialect)


def may_be_rows(head: str, options: ReadOptions) -> bool:
    """Tell whether a text in which every line starts with `#` may hold data."""
    if options.comments is not None:
        return not options.comments
    is_said = options.format in ("edges", "named", "files")
    return bool(re.search(rf"(?m)^\s*#{TAG}" + ("" if is_said else rf".*\s#{TAG}"), below_those_on_top(head)))


def below_those_on_top(head: str) -> str:
    return _TOP_COMMENTS.sub("", head)


def without_those_at_ends(head: str, options: ReadOptions) -> str:
    """Drop the comments at the ends of lines, so that detection can look at the lines' shape."""
    if options.comments is False or "#" not in head:
        return head
    return re.sub(r"(?m)[ \t]#.*" if options.comments else r"(?m)[ \t]#([ \t].*)?$", "", head)


def _are_rows(tagged: list[str], plain: list[str], format_name: str, path: str) -> bool:
    """Tell whether the lines that start with a hashtag are data, which they are if they are shaped like the others."""
    if format_name == "events" or (plain and all(_NUMBERS.fullmatch(line.split()[0]) for line in plain)):
        return False
    if format_name == "lines":  # Any words have the shape of a set, so it takes hashtags among the elements.
        return any(re.search(rf"\s#{TAG}", line) for line in tagged + plain)
    if format_name == "named" or any(len(line.split()) > 1 for line in plain):
        return True
    longer = [line for line in tagged if plain and len(line.split()) > 1]
    if longer and len(longer) < len(tagged):
        raise InputError(f"{path} has hashtags, and also the line {longer[0]!r:.40}, which starts with #.\n{EITHER}")
    return not longer


def _has_end_comments(plain: list[str], format_name: str, path: str) -> bool | None:
    """Tell whether a lone `#` within a line starts a comment, or return None if that is unclear.

    It does if it follows numbers, or is in most lines. Elsewhere it may be an element.
    """
    if format_name == "files":
        return False
    if before := _BEFORE_ELEMENTS.get(format_name):
        plain = [before.sub("", line) for line in plain]
    tagged = next(filter(_TAG_AFTER_NUMBERS.match, plain), None)
    if tagged and all(_NUMBERS.fullmatch(line.partition("#")[0]) for line in plain):
        raise InputError(f"{path} has # after its numbers, as in {tagged.strip()!r:.40}.\n{EITHER}")
    follow_numbers = all(_NUMBERS.fullmatch(_END_COMMENT.sub("", line)) for line in plain)
    follow_most = 2 * sum(bool(re.search(r"\s#\s+\S", line)) for line in plain) > max(2, len(plain))
    return True if plain and (follow_numbers or follow_most) else None


def at_starts(texts: Ragged, marks: str) -> tuple[Array, Array]:
    """Return masks of the texts that start with one of the marks, and of those whose second byte fits a hashtag."""
    padded = np.append(texts.values, np.zeros(2, np.uint8))
    first, second = padded[texts.offsets[:-1]], padded[texts.offsets[:-1] + 1]
    return (texts.sizes > 0) & np.isin(first, list(marks.encode())), (texts.sizes > 1) & _IN_TAG[second]


def blank_out(chunk: Array, split: Split, counts: RowCounts) -> None:
    """Turns the comments of a chunk into spaces, so that every other word stays where it is."""
    given = split.options.comments
    if given is False:
        return
    dialect = split.layout.dialect
    ends = dialect.end_comments
    at = _blank_out(chunk, len(chunk) - PADDING, dialect.hashtag_rows, given is None, ends is True, ends is None)
    if at >= 0:
        line = counts.lines + len(chunk[: at + 1].tobytes().splitlines()) - 1
        raise RowError(line, f"a lone # follows the line's first words.\n{EITHER}")


@kernel
def _blank_out(data: Array, length: int, first_tags: bool, later_tags: bool, at_ends: bool, is_unclear: bool) -> int:
    """Return the position of a `#` whose meaning is unclear, or −1."""
    at = 0
    while at < length:
        marks = bytes_between(data, at, _MARK, _MARK)
        at += trailing_zeros(marks)
        if not marks or at >= length:
            continue
        before = at - 1
        while before >= 0 and data[before] <= 32 and not _ends_line(data[before]):
            before -= 1
        if before < 0 or _ends_line(data[before]):
            is_comment = not (first_tags and _IN_TAG[data[at + 1]])
        else:
            is_mark = before < at - 1 and (data[at + 1] <= 32 or not later_tags)
            if is_mark and is_unclear:
                return at
            is_comment = is_mark and at_ends
        while is_comment and not _ends_line(data[at]):
            data[at] = 32
            at += 1
        at += 1
    return -1


@helper
def _ends_line(byte: np.uint8) -> bool:
    return byte == 10 or byte == 13
