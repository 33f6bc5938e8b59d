"""Signs that a file which no other format claims is not a set a line either.

`lines` accepts any text, so this is its only check. A warning that is often wrong is not read: each sign asks for
enough lines, or a clear enough shape, that sets rarely show it by chance.
"""

import re
from collections import Counter
from collections.abc import Callable
from itertools import pairwise

from maxcov_transforms.formats.detection import edge_ends, edge_signs, header_signs, matrix_signs
from maxcov_transforms.formats.detection.head import Head
from maxcov_transforms.formats.detection.sample import ENOUGH_ROWS, MOST_WORDS, NUMBER, Rows, Sample, Sign

_REPEATS = 15
_AMOUNT = r"\w+(?:\([\d.]+\)|\[[\d.]+\])|(?:0|[1-9]\d*):(?:\d|\d*\.\d+)"


def first_sign(head: Head) -> Sign | None:
    sample = Sample(head)
    return next(filter(None, (check(sample) for check in _CHECKS)), None)


def names_sets(head: Head) -> bool:
    """Most lines are `name: a b c`."""
    return Sample(head).share(r"^[^\s,;|][^,;|\t]{0,200}?(:(\s|$)|\s(=|[-=]+>)\s)") > 0.5


def has_one_word_lines(head: Head) -> bool:
    return all(len(row.split(None, 1)) == 1 for row in head.rows)


def has_signed_edges(head: Head) -> bool:
    """Two nodes and -1 on each line, which could also be SPMF's sets of two."""
    return len(head.rows) > 1 and all(re.fullmatch(r"\d+\s+\d+\s+-1", row) for row in head.rows)


def _edges(sample: Sample) -> Sign | None:
    advice = "For a graph, pass --format edges; perhaps --undirected"
    if sample.share(r"^\S+\s+\S+\s+\{('.*|\".*)?\}$") == 1:
        return Sign("is an edge list as networkx writes it", advice, plain=True)
    if edge_signs.looks_like_edges(sample.head, sample.below_title):
        plain_edges = Sign(f"has lines like {sample.rows[-1]!r:.60}, which look like edges", advice)
        return edge_ends.check(sample.head) or plain_edges
    return None


def _named(sample: Sample) -> Sign | None:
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
    if counts_up and len(rows) >= ENOUGH_ROWS and not edge_signs.ascend(rows):
        return Sign("starts each line with the next number", advice)
    words_then_numbers = all(map(str.isdecimal, others)) and not any(map(NUMBER.fullmatch, firsts))
    if words_then_numbers or _has_own_first_words(rows) or sample.share(r"^[^\t]+\t[^\t]* [^\t]*$") > 0.5:
        return Sign(f"starts each line with a word unlike the others, such as {firsts[0]!r:.30}", advice)
    return None


def _has_own_first_words(rows: Rows) -> bool:
    """No two first words are alike. Chance would not do that where the other words repeat so often."""
    seconds = [row[1] for row in rows if len(row) > 1]
    if len(seconds) - len(set(seconds)) >= _REPEATS:
        return not edge_signs.ascend(rows)
    counts = Counter(word for row in rows for word in row[1:])
    lone_share = sum(count == 1 for count in counts.values()) / counts.total()
    return lone_share < 0.5 and len(rows) >= 2 * ENOUGH_ROWS and not any(row[0] in counts for row in rows)


def _counted(sample: Sample) -> Sign | None:
    rows = sample.words[1:]
    varied = len(set(map(len, rows))) > 1
    if len(rows) >= 3 and varied and all(row[0] == str(len(row) - 1) or len(row) == MOST_WORDS for row in rows):
        return Sign("starts each line with the number of words that follow", "Take those out: `cut -d' ' -f2-`")
    if len(rows) >= 3 and varied and sample.share(r"^\d+\.\d+(\s+\d+)+$") > 0.75:
        return Sign("starts each line with a fraction, such as a cost", "Take those out: `cut -d' ' -f2-`")
    if len(rows) >= ENOUGH_ROWS and varied and sample.share(r"\s[0;.]$") == 1:
        return Sign(f"ends each line with {rows[0][-1]!r}", "If that only marks the end, take it out: `sed 's/ .$//'`")
    return None


def _features(sample: Sample) -> Sign | None:
    if len(sample.rows) > 1 and sample.share(r"^[-+]?[\d.,]+(\s+qid:\d+)?(\s+\d+:[-+\d.eE]+)+\s*(#.*)?$") > 0.9:
        advice = "For each row's features, keep their numbers alone: `sed -E 's/^[^ ]+ //; s/:[^ ]+//g'`"
        return Sign("looks like libsvm's `label index:value …`", advice)
    return None


def _cells(sample: Sample) -> Sign | None:
    if sample.share(r"^[^\t]+\thttps?://[^\t]+\t") > 0.5:
        return Sign("looks like gene sets", "Pass --format gmt")
    if sample.share(r"^(\[.*\]|\{.*\}|\(.*\)),?$") > 0.5:
        return Sign("has a list in brackets on each line", "Take out the brackets, and pass --format baskets")
    if sample.share(r"^[^\s:]+(::[^\s:]+){2,}$") == 1 and sample.share(r"\.py::") == 0:
        return Sign(
            "has rows of cells apart by `::`",
            "Pass --delimiter ::, --set-column and --element-column; perhaps --no-header",
        )
    if sample.share(r"^[^\s,;|]+( [^\s,;|]+){0,3}([,;|] ?[^\s,;|]+( [^\s,;|]+){0,3})+$") >= 0.1:
        return Sign("has lines whose words are joined by commas, semicolons or bars", "Pass --format baskets")
    if sample.share(r"\t") > 0.5 and sample.share(r"\t[^\t]*\S \S|\S \S[^\t]*\t") >= 0.1:
        return Sign("has cells apart by tabs, with spaces in them", "Pass --format baskets, or named")
    if sample.share(r'(^|\s)"[^"]+ [^"]+"(\s|$)') >= 0.25:
        return Sign("has words in quotes, which are split at their spaces", "Pass --format baskets --delimiter ' '")
    return None


def _marks(sample: Sample) -> Sign | None:
    """Words that are not elements, or are more than that."""
    if sample.share(r"\s#(\s|[A-Z]+:)") > 0.5:
        return Sign("has comments after its words, which are read as elements", "Take them out: `cut -d'#' -f1`")
    if sample.share(r"\s-1\s+-2(\s|$)") > 0.5:
        advice = "Take out the marks and whatever else is no item: `sed -E 's/ -[123]\\b//g'`"
        return Sign("has SPMF's marks -1 and -2 among other words than numbers", advice)
    if len(sample.rows) > 1 and sample.share(rf"^(?:{_AMOUNT})\s+(?:{_AMOUNT})(\s|$)") > 0.5:
        advice = "If the items alone count, take the amounts out: `sed -E 's/[:([][^ ]*//g'`"
        return Sign(f"has items with amounts, as in {sample.words[0][0]!r:.30}", advice)
    return None


def _hashtags(sample: Sample) -> Sign | None:
    if tags := re.search(r"(?m)^[ \t]*#\w+[ \t]+#\w.*", sample.head.text):
        advice = "If it is a set, take the # off each word: `tr -d '#'`"
        return Sign(f"has lines like {tags[0].strip()!r:.40}, which are skipped as comments", advice)
    return None


_CHECKS: tuple[Callable[[Sample], Sign | None], ...] = (
    _features,
    matrix_signs.check,
    _edges,
    _marks,
    _counted,
    _named,
    header_signs.check,
    _cells,
    _hashtags,
)
