"""`--format auto`: a text file's format from its name and first lines. What could be two things is not guessed."""

import re

from maxcov_transforms.formats.detection import signs
from maxcov_transforms.formats.detection.head import Head
from maxcov_transforms.formats.reading.layout import ReadOptions

_BY_SUFFIX = {".gmt": "gmt", ".jsonl": "jsonl", ".ndjson": "jsonl"}
_AS_LINES = "  --format lines   a set a line"
_ENOUGH_LISTS = 100
"""So many in a row do not fit OR-Library's layout by chance."""


def guess(head: Head, options: ReadOptions) -> tuple[str, str | None]:
    """The format, and a doubt about it. The text of a doubt is part of the key of the file's shards."""
    rows = head.rows
    if head.suffix in _BY_SUFFIX or re.match(r'\{\s*"', rows[0]):
        return _BY_SUFFIX.get(head.suffix, "jsonl"), None
    if options.set_column or options.element_column or head.suffix in (".csv", ".tsv"):
        return "table", None
    words = [row.split(None, 40) for row in rows]
    signed = [row[0] in ("+", "-") for row in words]
    if signed[0] or _most(signed) or not options.ids:
        return "events", None
    if head.suffix == ".json" or re.match(r'\{$|\[$|\[\s*[\[{"]', rows[0]):
        return "lines", (
            f"{head.path} looks like one JSON document.\n"
            'Write an object a line, like {"id": "a", "elements": [1, 2]}. If it is plain text, pass --format lines.'
        )
    if _has_pairs(words):
        return "lines", (
            f"{head.path} has lines like {rows[-1]!r:.40}, which could be two things. Say which:\n"
            f"  --format edges   a graph, or (set, element) pairs; perhaps --undirected\n{_AS_LINES}"
        )
    if _has_cells(rows):
        return _delimited(head)
    if all(re.match(r"[-+][^\W\d]", row) for row in rows):
        advice = "Add the spaces, or pass --format lines."
        return "lines", f"{head.path} looks like events with no space after the sign.\n{advice}"
    if _is_pair(words[0]) and (name := _or_library(rows)):
        readings = f"  --format {name:8}OR-Library's layout\n{_AS_LINES}"
        return "lines", f"{head.path} could be two things. Say which:\n{readings}"
    return "lines", None


def _most(marks: list[bool]) -> bool:
    return 2 * sum(marks) > len(marks)


def _is_pair(row: list[str]) -> bool:
    return len(row) == 2 and all(map(str.isdecimal, row))


def _has_pairs(words: list[list[str]]) -> bool:
    """Two numbers on each line, or numbers below a comment such as KONECT's."""
    below_comment = words[0][0].startswith("%") and words[-1][0].isdecimal()
    return len(words) > 1 and (below_comment or all(map(_is_pair, words)))


def _has_cells(rows: list[str]) -> bool:
    if _most(list(map(_is_separated, rows))):
        return True
    tabbed = len(rows) > 1 and "\t" in rows[0] and len({row.count("\t") for row in rows}) == 1
    return tabbed and (len(rows[0].split()) == 2 or any(" " in row for row in rows))


def _is_separated(row: str) -> bool:
    """With cells of at most three words on average, unlike prose."""
    marks = row.count(",") + row.count(";") + row.count("|")
    return marks > 0 and len(row.split()) <= 3 * marks + 1


def _delimited(head: Head) -> tuple[str, str | None]:
    """A table, unless its commas belong to something else."""
    if signs.names_sets(head):
        return "lines", f"{head.path} has a name before each list, as in {head.rows[0]!r:.40}.\nPass --format named."
    if all(re.fullmatch(r"\S+\s+\S+\s+\{.*\}", row) for row in head.rows):
        return (
            "lines",
            f"{head.path} is an edge list as networkx writes it.\nPass --format edges; perhaps --undirected.",
        )
    lists = [re.fullmatch(r"[^\t]+\t\d+( \d+)*", row) for row in head.rows]
    if all(lists) and any(found and found[1] for found in lists):
        return "lines", f"{head.path} has a name and a tab before each list of numbers.\nPass --format named."
    return "table", None


def _or_library(rows: list[str]) -> str | None:
    """The layout whose counts fit these lines, if there are enough of them to rule out chance."""
    words = " ".join(rows).split()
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
    """Each has `costs` numbers, a length, and that many numbers from 1 to `largest`."""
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
