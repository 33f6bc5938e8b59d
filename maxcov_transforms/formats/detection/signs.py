"""Signs that a file which no other format claims is not a set a line either.

`lines` accepts any text, so this is its only check. A warning that is often wrong is not read: each sign asks for
enough lines, or a clear enough shape, that sets rarely show it by chance.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from maxcov_transforms.formats.detection import edge_signs
from maxcov_transforms.formats.detection.head import Head
from maxcov_transforms.formats.reading import decimals

_ROWS = 200
_WORDS = 500
_CHARACTERS = 2000
_ENOUGH_ROWS = 10
"""For a shape that a few short sets could have by chance."""
_NUMBER = re.compile(decimals.PATTERN)
_BIT = re.compile(r"[01](\.0*)?(e[-+]?0+)?|true|false|yes|no", re.IGNORECASE)
_TITLE = re.compile(
    r"((set|user|customer|transaction|basket|item|element|node|t)_?)?(id|name)s?|"
    r"(set|user|customer|transaction|basket|item|element|member|product|neighbou?r|gene)s?_?\d*",
    re.IGNORECASE,
)
_MATRIX = "--format matrix --sets-in rows (or columns)"


class Sign(NamedTuple):
    seen: str
    """Follows the file's name."""
    advice: str
    plain: bool = False
    """The reading as sets is plainly wrong."""


@dataclass(frozen=True)
class _Sample:
    head: Head

    @cached_property
    def rows(self) -> list[str]:
        return [row[:_CHARACTERS] for row in self.head.rows[:_ROWS]]

    @cached_property
    def words(self) -> list[list[str]]:
        return [row.split(None, _WORDS)[:_WORDS] for row in self.head.rows[:_ROWS]]

    def share(self, pattern: str) -> float:
        return sum(map(bool, map(re.compile(pattern).search, self.rows))) / len(self.rows)


def first_sign(head: Head) -> Sign | None:
    sample = _Sample(head)
    return next(filter(None, (check(sample) for check in _CHECKS)), None)


def names_sets(head: Head) -> bool:
    """Most lines are `name: a b c`."""
    return _Sample(head).share(r"^[^\s,;|][^,;|\t]{0,200}?(:(\s|$)|\s=\s)") > 0.5


def has_one_word_lines(head: Head) -> bool:
    return all(len(row.split(None, 1)) == 1 for row in head.rows)


def has_signed_edges(head: Head) -> bool:
    """Two nodes and -1 on each line, which could also be SPMF's sets of two."""
    return len(head.rows) > 1 and all(re.fullmatch(r"\d+\s+\d+\s+-1", row) for row in head.rows)


def _matrix(sample: _Sample) -> Sign | None:
    """Equally long rows, perhaps with names above and beside them."""
    rows = sample.words
    if len(rows) < 2 or len(rows[-1]) < 3 or any(len(row) != len(rows[-1]) for row in rows[1:]):
        return None
    as_wide = len(rows[0]) == len(rows[1])
    if len(rows) == 2 and not as_wide:
        return None
    is_data = len(rows) == 2 or all(map(_BIT.fullmatch, rows[0][1:]))
    body = rows if as_wide and is_data else rows[1:]
    cells = {cell for row in body for cell in row[1:]}
    if all(map(_BIT.fullmatch, cells)):
        plain = len(rows[-1]) > 3 or all(_BIT.fullmatch(row[0]) for row in body)
        if plain or not edge_signs.has_weights(body):
            return Sign("has equally long rows of 0 and 1, as a matrix does", f"Pass {_MATRIX}", plain)
    if len(rows[-1]) <= edge_signs.MOST_WIDTH and edge_signs.has_weights(body):
        return None
    if len(rows) < 3 or not all(map(_NUMBER.fullmatch, cells)):
        return None
    fractions = 2 * sum(not cell.lstrip("-").isdecimal() for cell in cells) > len(cells)
    repeats = 4 * sum(len(set(row)) for row in body) <= 3 * len(body) * len(body[0])
    if fractions or repeats or _has_zero_diagonal(rows) or _has_zero_diagonal(body):
        return Sign("has equally long rows of scores or distances", f"Pass {_MATRIX}, with --at-least or --at-most")
    return None


def _has_zero_diagonal(rows: list[list[str]]) -> bool:
    """The rows may start with a name."""
    diagonals = ([row[at : at + 1] for at, row in enumerate(rows, start)] for start in (0, 1))
    return len(rows) >= 3 and [["0"]] * len(rows) in diagonals


def _edges(sample: _Sample) -> Sign | None:
    advice = "For a graph, pass --format edges; perhaps --undirected"
    if sample.share(r"^\S+\s+\S+\s+\{('.*|\".*)?\}$") == 1:
        return Sign("is an edge list as networkx writes it", advice, plain=True)
    if edge_signs.looks_like_edges(sample.head, sample.words):
        return Sign(f"has lines like {sample.rows[-1]!r:.60}, which look like edges", advice)
    return None


def _named(sample: _Sample) -> Sign | None:
    advice = "If that is the set's name, pass --format named"
    rows = sample.words
    if names_sets(sample.head):
        return Sign(f"has a name before each line's words, as in {sample.rows[0]!r:.40}", "Pass --format named")
    if sample.head.suffix == ".adjlist" or re.match(r"#.*\n# GMT \w{3} ", sample.head.text):
        return Sign("looks like networkx's adjacency list", "Pass --format named; perhaps --undirected")
    if len(rows) < 3 or max(map(len, rows)) < 2:
        return None
    if sample.share(r"^[^:\s]+:[^:\s]+(\s[^:]*)?$") == 1:
        return Sign("has a word and a colon before each line's words", advice)
    firsts = [row[0] for row in rows]
    others = {word for row in rows for word in row[1:]}
    if len(set(firsts)) < len(firsts):
        return None
    numbered = [re.fullmatch(r"(\D*)([0-9]{1,18})", first) for first in firsts]
    prefixes = {each[1] if each else None for each in numbered}
    prefix = prefixes.pop() if len(prefixes) == 1 else None
    counts_up = prefix is not None and all(int(b[2]) == int(a[2]) + 1 for a, b in pairwise(filter(None, numbered)))
    if counts_up and prefix and not any(word.startswith(prefix) for word in others):
        return Sign(f"starts its lines with {firsts[0]!r:.20}, {firsts[1]!r:.20} and so on", advice)
    if counts_up and len(rows) >= _ENOUGH_ROWS and not edge_signs.ascend(rows):
        return Sign("starts each line with the next number", advice)
    words_then_numbers = all(map(str.isdecimal, others)) and not any(map(_NUMBER.fullmatch, firsts))
    if words_then_numbers or sample.share(r"^[^\t]+\t[^\t]* [^\t]*$") > 0.5:
        return Sign(f"starts each line with a word unlike the others, such as {firsts[0]!r:.30}", advice)
    return None


def _counted(sample: _Sample) -> Sign | None:
    rows = sample.words[1:]
    varied = len(set(map(len, rows))) > 1
    if len(rows) >= 3 and varied and all(row[0] == str(len(row) - 1) or len(row) == _WORDS for row in rows):
        return Sign("starts each line with the number of words that follow", "Take those out: `cut -d' ' -f2-`")
    return None


def _features(sample: _Sample) -> Sign | None:
    if len(sample.rows) > 1 and sample.share(r"^[-+]?[\d.,]+(\s+qid:\d+)?(\s+\d+:[-+\d.eE]+)+\s*(#.*)?$") > 0.9:
        advice = "For each row's features, keep their numbers alone: `sed -E 's/^[^ ]+ //; s/:[^ ]+//g'`"
        return Sign("looks like libsvm's `label index:value …`", advice)
    return None


def _header(sample: _Sample) -> Sign | None:
    first, *rest = sample.words
    if len(rest) < 2:
        return None
    advice = "If it is no set, put # before it"
    if sample.rows[0].startswith(("%", "//", "; ", "-- ")) and sample.share(r"^(%|//|; |-- )") < 0.5:
        return Sign(f"starts with {sample.rows[0]!r:.40}, which looks like a comment", advice)
    others = {word for row in rest for word in row}
    numeric = all(map(str.isdecimal, others))
    words_above_numbers = numeric and not all(map(_NUMBER.fullmatch, first))
    titles = all(map(_TITLE.fullmatch, first)) and others.isdisjoint(first) and not any(map(_TITLE.fullmatch, others))
    if words_above_numbers or titles or (numeric and _gives_sizes(sample, others)):
        return Sign(f"starts with {sample.rows[0]!r:.40}, which looks like a header", advice)
    return None


def _gives_sizes(sample: _Sample, elements: set[str]) -> bool:
    """The first line has the numbers of sets and of elements."""
    first = sample.words[0]
    if len(first) not in (2, 3) or not all(word.isdecimal() and len(word) < 19 for word in (*first, *elements)):
        return False
    sets = len(sample.head.all_rows) - 1
    largest = max(map(int, elements))
    sizes = [int(word) for word in first[:2]]
    if sample.head.whole:
        return sets >= 4 and any(count == sets and largest <= most for count, most in (sizes, sizes[::-1]))
    rarely_as_short = all(len(row) > len(first) for row in sample.words[1:])
    return rarely_as_short and any(count > sets and largest <= most for count, most in (sizes, sizes[::-1]))


def _cells(sample: _Sample) -> Sign | None:
    if sample.share(r"^[^\t]+\thttps?://[^\t]+\t") > 0.5:
        return Sign("looks like gene sets", "Pass --format gmt")
    if sample.share(r"^(\[.*\]|\{.*\}|\(.*\)),?$") > 0.5:
        return Sign("has a list in brackets on each line", "Take out the brackets, and pass --format baskets")
    if sample.share(r"^[^\s:]+(::[^\s:]+){2,}$") == 1 and sample.share(r"\.py::") == 0:
        return Sign("has rows of cells apart by `::`", "Pass --delimiter ::, --set-column and --element-column")
    if sample.share(r"^[^\s,;|]+( [^\s,;|]+){0,3}([,;|] ?[^\s,;|]+( [^\s,;|]+){0,3})+$") >= 0.1:
        return Sign("has lines whose words are joined by commas, semicolons or bars", "Pass --format baskets")
    if sample.share(r"\t") > 0.5 and sample.share(r"\t[^\t]*\S \S|\S \S[^\t]*\t") >= 0.1:
        return Sign("has cells apart by tabs, with spaces in them", "Pass --format baskets, or named")
    if sample.share(r'(^|\s)"[^"]+ [^"]+"(\s|$)') >= 0.25:
        return Sign("has words in quotes, which are split at their spaces", "Pass --format baskets --delimiter ' '")
    if sample.share(r"^[01]{8,}$") == 1 and len(set(map(len, sample.rows))) == 1 < len(sample.rows):
        return Sign("has equally long strings of 0 and 1", f"Put spaces between the digits, and pass {_MATRIX}")
    return None


_CHECKS: tuple[Callable[[_Sample], Sign | None], ...] = (_features, _matrix, _edges, _counted, _named, _header, _cells)
