"""These tests are too long for the table in `rules`. The tests of columns and of JSON have modules of their own.

Each test here can stop a run. It therefore asks for enough lines, or a clear enough shape, that real sets rarely pass
it by chance.
"""

import re
from collections import Counter
from itertools import pairwise

from maxcov_transforms.formats.detection.columns import ascend
from maxcov_transforms.formats.detection.head import CUT_ROWS, ENOUGH_ROWS, MOST_WORDS, NUMBER, Head

_LCOV = re.compile(r"^(?:DA:\d+,|FN:\d+,|FNL:\d+,|end_of_record)", re.MULTILINE)
_PAIR = re.compile(r"\d+\s+\d+")
_METIS_SIZES = re.compile(
    r"(?:%.*\n)*+[ \t]*(?P<vertices>[0-9]{1,18})[ \t]+(?P<edges>[0-9]{1,18})"
    r"(?:[ \t]+(?P<weights>[01]{1,3})(?:[ \t]+(?P<vertex_weights>[0-9]{1,2}))?)?[ \t]*\n"
)
_TITLE = re.compile(
    r"((set|user|customer|transaction|basket|item|element|node|t)_?)?(id|name)s?|"
    r"(set|user|customer|transaction|basket|item|element|member|product|neighbou?r|gene)s?_?\d*",
    re.IGNORECASE,
)
_COMMENT = r"^(%|//|; |-- )"
_ENOUGH_SETS = 4
"""With this many sets, it is not chance if a number on the first line equals their count."""
_ENOUGH_LISTS = 100
"""This many lists in a row do not fit OR-Library's layout by chance."""
_REPEATS = 15
_EVIDENCE = 20
"""Where only the top of a file is seen, it takes this many edges that are listed from both ends."""


def is_lcov(head: Head) -> bool:
    return head.first_row.startswith(("TN:", "SF:")) and bool(_LCOV.search(head.text) or head.rows == ["TN:"])


def is_hmetis(head: Head) -> bool:
    return head.suffix == ".hgr" and head.options.format == "auto" and not head.first_row.startswith(("c", "p"))


def metis_neighbours(head: Head) -> tuple[int, int] | None:
    """Return the 1-based word at which a METIS line's neighbours start, and the step between them.

    Return None unless every neighbour of a vertex also lists that vertex.
    """
    sizes = _METIS_SIZES.match(head.text)
    if not sizes or head.options.format not in ("auto", "edges") or head.has_named_columns:
        return None
    has_size, has_weights, has_edge_weights = map(int, (sizes["weights"] or "").zfill(3))
    first = has_size + has_weights * int(sizes["vertex_weights"] or 1)
    step = 1 + has_edge_weights
    lines = [line for line in head.text[sizes.end() :].split("\n") if not line.startswith("%")]
    lists = [line.split()[first::step] for line in (lines if head.whole else lines[:CUT_ROWS])]
    if head.whole and sum(map(len, lists)) != 2 * int(sizes["edges"]):
        return None
    return (first + 1, step) if _is_undirected(lists[:CUT_ROWS], head) else None


def _is_undirected(lists: list[list[str]], head: Head) -> bool:
    neighbours = {str(vertex): set(each) for vertex, each in enumerate(lists, 1)}
    if any(vertex in each for vertex, each in neighbours.items()):
        return False
    returned = [
        vertex in neighbours[other] for vertex, each in neighbours.items() for other in each if other in neighbours
    ]
    has_metis_name = head.suffix in (".graph", ".metis") and len({len(each) for each in lists if each}) > 1
    return all(returned) and (has_metis_name or len(returned) >= (4 if head.whole else _EVIDENCE))


def has_signs(head: Head) -> bool:
    """Tell whether the first line, or most lines, start with a lone `+` or `-`."""
    signed = [row.split(None, 1)[0] in ("+", "-") for row in head.rows]
    return signed[0] or 2 * sum(signed) > len(signed)


def has_pairs(head: Head) -> bool:
    """Tell whether each line has two numbers, or numbers stand below a comment such as KONECT's."""
    below_comment = head.rows[0].startswith("%") and head.rows[-1].split()[0].isdecimal()
    return len(head.rows) > 1 and (below_comment or all(map(_PAIR.fullmatch, head.rows)))


def has_cells(head: Head) -> bool:
    """Tell whether the lines have cells so plainly that they cannot be sets of words."""
    rows = head.rows
    if 2 * sum(map(_is_separated, rows)) > len(rows):
        return True
    tabbed = len(rows) > 1 and "\t" in rows[0] and len({row.count("\t") for row in rows}) == 1
    return tabbed and (len(rows[0].split()) == 2 or any(" " in row for row in rows))


def _is_separated(row: str) -> bool:
    """Tell whether a row has delimiters, and cells of at most three words on average, unlike prose."""
    marks = row.count(",") + row.count(";") + row.count("|")
    return marks > 0 and len(row.split()) <= 3 * marks + 1


def has_names_and_tabs(head: Head) -> bool:
    lists = [re.fullmatch(r"[^\t]+\t\d+( \d+)*", row) for row in head.rows]
    return all(lists) and any(found and found[1] for found in lists)


def or_library(head: Head) -> str | None:
    """Return the OR-Library format whose counts fit these lines, if there are enough lines to rule out chance."""
    if not _PAIR.fullmatch(head.rows[0]):
        return None
    words = " ".join(head.rows).split()
    if not all(word.isascii() and word.isdecimal() and len(word) < 19 for word in words):
        return None
    elements, sets, *rest = map(int, words)
    if _are_lists(rest, count=sets, costs=1, largest=elements):
        # Rising costs, 1 1 1 … 2 2 2 …, fit this layout too.
        costs = rest[:sets]
        return "orlib" if len(costs) >= _ENOUGH_LISTS and costs == sorted(costs) else "rail"
    if _are_lists(rest[sets:], count=elements, costs=0, largest=sets):
        return "orlib"
    return None


def _are_lists(numbers: list[int], count: int, costs: int, largest: int) -> bool:
    """Tell whether these are lists that each have `costs` numbers, a length, and that many from 1 to `largest`."""
    at = 0
    found = 0
    while at + costs < len(numbers):
        start = at + costs + 1
        at = start + numbers[at + costs]
        if not all(1 <= item <= largest for item in numbers[start:at]):
            return False
        found += 1
        if found == _ENOUGH_LISTS <= count or (found == count > 1 and at == len(numbers)):
            return True
    return False


def has_one_mark(head: Head) -> bool:
    """Tell whether the rows have a name and then ticks, as in a matrix whose cells for no are blank."""
    marks = [word for row in head.words[1:] for word in row[1:]]
    return len(marks) > len(head.words) and len(set(marks)) == 1 and any(len(row) > 2 for row in head.words[1:])


def has_comment_on_top(head: Head) -> bool:
    return len(head.rows) > 2 and bool(re.match(_COMMENT, head.rows[0])) and head.share(_COMMENT) < 0.5


def has_header(head: Head) -> bool:
    first, *rest = head.words
    others = {word for row in rest for word in row}
    words_above_numbers = all(map(str.isdecimal, others)) and not all(map(NUMBER.fullmatch, first))
    titles = all(map(_TITLE.fullmatch, first)) and not any(map(_TITLE.fullmatch, others))
    return len(rest) > 1 and (words_above_numbers or titles)


def has_sizes_on_top(head: Head) -> bool:
    """Tell whether the first one or two lines give the number of sets, and perhaps the number of elements."""
    words = head.words
    if len(words) < 3:
        return False
    top = 2 if len(words[0]) == len(words[1]) == 1 else 1
    given = [word for row in words[:top] for word in row]
    if len(given) > 3 or not all(word.isdecimal() and len(word) < 19 for word in given):
        return False
    sizes = [int(word) for word in given[:2]]
    sets = len(head.all_rows) - top
    elements = [word for row in words[top:] for word in row]
    if not all(word.isdecimal() and len(word) < 19 for word in elements):
        return head.whole and sets >= 2 and sets in sizes
    if len(sizes) == 1:
        return head.whole and sets >= _ENOUGH_SETS and sizes[0] == sets and len(words[1]) > 1
    largest = max(map(int, elements))
    counts = [count for count, most in (sizes, sizes[::-1]) if largest <= most]
    if head.whole:
        return sets >= _ENOUGH_SETS and sets in counts
    rarely_as_short = all(len(row) > len(words[0]) for row in words[top:])
    return rarely_as_short and any(count > sets for count in counts)


def has_own_first_words(head: Head) -> bool:
    """Tell whether the lines' first words are all distinct, and either count up or are unlike the other words."""
    rows = head.words
    firsts = [row[0] for row in rows]
    others = Counter(word for row in rows for word in row[1:])
    if len(rows) < 3 or not others or len(set(firsts)) < len(firsts):
        return False
    prefix = _prefix_of_count(firsts)
    if prefix and not any(word.startswith(prefix) for word in others):
        return True
    if all(map(str.isdecimal, others)) and not any(map(NUMBER.fullmatch, firsts)):
        return True
    seconds = [row[1] for row in rows if len(row) > 1]
    if (prefix is not None and len(rows) >= ENOUGH_ROWS) or len(seconds) - len(set(seconds)) >= _REPEATS:
        return not ascend(rows)
    lone_share = sum(count == 1 for count in others.values()) / others.total()
    return lone_share < 0.5 and len(rows) >= 2 * ENOUGH_ROWS and others.keys().isdisjoint(firsts)


def _prefix_of_count(words: list[str]) -> str | None:
    """Return `S` for S1, S2, S3, or None if the words do not count up."""
    parts = [found for word in words if (found := re.fullmatch(r"(\D*)([0-9]{1,18})", word))]
    counts_up = all(a[1] == b[1] and int(a[2]) + 1 == int(b[2]) for a, b in pairwise(parts))
    return parts[0][1] if counts_up and len(parts) == len(words) else None


def is_ragged(head: Head) -> bool:
    return len(head.words) > 3 and len(set(map(len, head.words[1:]))) > 1


def starts_lines_with_counts(head: Head) -> bool:
    return all(row[0] == str(len(row) - 1) or len(row) == MOST_WORDS for row in head.words[1:])
