"""Signs that a file's first lines are no sets: a comment, a header, or the numbers of sets and elements."""

import re

from maxcov_transforms.formats.detection.sample import ENOUGH_ROWS, NUMBER, Rows, Sample, Sign

_TITLE = re.compile(
    r"((set|user|customer|transaction|basket|item|element|node|t)_?)?(id|name)s?|"
    r"(set|user|customer|transaction|basket|item|element|member|product|neighbou?r|gene)s?_?\d*",
    re.IGNORECASE,
)
_COMMENT = r"^(%|//|; |-- )"
_ADVICE = "If it is no set, put # before it"
_ENOUGH_SETS = 4
"""For a first number that equals their count to be no chance."""


def check(sample: Sample) -> Sign | None:
    first, *rest = sample.words
    if len(rest) < 2:
        return None
    starts = f"starts with {sample.rows[0]!r:.40}"
    if re.match(_COMMENT, sample.rows[0]) and sample.share(_COMMENT) < 0.5:
        return Sign(f"{starts}, which looks like a comment", _ADVICE)
    others = {word for row in rest for word in row}
    if _names_columns(first, rest, others):
        return Sign(f"{starts}, which looks like a table's header", "Name two columns: --set-column, --element-column")
    numeric = all(map(str.isdecimal, others))
    words_above_numbers = numeric and not all(map(NUMBER.fullmatch, first))
    titles = all(map(_TITLE.fullmatch, first)) and others.isdisjoint(first) and not any(map(_TITLE.fullmatch, others))
    if words_above_numbers or titles:
        return Sign(f"{starts}, which looks like a header", _ADVICE)
    if _gives_sizes(sample):
        return Sign(f"{starts}, which looks like a header of sizes", "Put # before each line that is no set")
    return None


def _names_columns(first: list[str], rest: Rows, others: set[str]) -> bool:
    """Words that never come again, above columns whose own words do."""
    if len(first) < 3 or len(rest) < ENOUGH_ROWS or any(len(row) != len(first) for row in rest):
        return False
    if not others.isdisjoint(first) or any(word[-1].isdecimal() for word in first[:1]):
        return False
    repeating = [3 * len(set(column)) <= len(rest) for column in zip(*rest, strict=True)]
    return 2 * sum(repeating) >= len(repeating)


def _gives_sizes(sample: Sample) -> bool:
    """The number of sets, perhaps with that of the elements, on the first line or on the first two."""
    words = sample.words
    top = 2 if len(words[0]) == len(words[1]) == 1 else 1
    given = [word for row in words[:top] for word in row]
    if len(given) > 3 or not all(word.isdecimal() and len(word) < 19 for word in given):
        return False
    sizes = [int(word) for word in given[:2]]
    sets = len(sample.head.all_rows) - top
    elements = [word for row in words[top:] for word in row]
    if not all(word.isdecimal() and len(word) < 19 for word in elements):
        return sample.head.whole and sets >= 2 and sets in sizes
    if len(sizes) == 1:
        return sample.head.whole and sets >= _ENOUGH_SETS and sizes[0] == sets and len(words[1]) > 1
    largest = max(map(int, elements))
    counts = [count for count, most in (sizes, sizes[::-1]) if largest <= most]
    if sample.head.whole:
        return sets >= _ENOUGH_SETS and sets in counts
    rarely_as_short = all(len(row) > len(words[0]) for row in words[top:])
    return rarely_as_short and any(count > sets for count in counts)
