"""`--format auto`: a text file's format from its name and first lines. What could be two things is not guessed."""

import re

from maxcov_transforms.formats.reading.layout import ReadOptions

_BY_SUFFIX = {".gmt": "gmt", ".jsonl": "jsonl", ".ndjson": "jsonl"}
_AS_LINES = "  --format lines   a set a line"


def guess(rows: list[str], path: str, suffix: str, options: ReadOptions) -> tuple[str, str | None]:
    """The format, and a doubt about it. `rows` are the first lines that are not blank or comments, trimmed."""
    if suffix in _BY_SUFFIX or re.match(r'\{\s*"', rows[0]):
        return _BY_SUFFIX.get(suffix, "jsonl"), None
    if options.set_column or options.element_column or suffix in (".csv", ".tsv"):
        return "table", None
    words = [row.split(None, 40) for row in rows]
    signed = [row[0] in ("+", "-") for row in words]
    if signed[0] or _most(signed) or not options.ids:
        return "events", None
    if suffix == ".json" or re.match(r'\{$|\[$|\[\s*[\[{"]', rows[0]):
        return "lines", (
            f"{path} looks like one JSON document.\n"
            'Write an object a line, like {"id": "a", "elements": [1, 2]}. If it is plain text, pass --format lines.'
        )
    separated = [
        bool(re.search(r"[,;|]", row)) and len(row.split()) <= 3 * len(re.findall("[,;|]", row)) + 1 for row in rows
    ]
    tabbed = len(rows) > 1 and len({row.count("\t") for row in rows}) == 1 and "\t" in rows[0]
    pairs = [len(row) == 2 and all(map(str.isdecimal, row)) for row in words]
    if len(rows) > 1 and (
        all(pairs) or (rows[0].startswith("%") and [*pairs[-1:], words[-1][0].isdecimal()] != [False] * 2)
    ):
        return "lines", (
            f"{path} has lines like {rows[-1]!r:.40}, which could be two things. Say which:\n"
            f"  --format edges   a graph, or (set, element) pairs; perhaps --undirected\n{_AS_LINES}"
        )
    if _most(separated) or (tabbed and (len(words[0]) == 2 or any(" " in row for row in rows))):
        return "table", None
    if all(re.match(r"[-+][^\W\d]", row) for row in rows):
        return (
            "lines",
            f"{path} looks like events with no space after the sign.\nAdd the spaces, or pass --format lines.",
        )
    if pairs[0] and (name := _or_library(rows)):
        return "lines", f"{path} could be two things. Say which:\n  --format {name:8}OR-Library's layout\n{_AS_LINES}"
    return "lines", None


def _most(marks: list[bool]) -> bool:
    return 2 * sum(marks) > len(marks)


def _or_library(rows: list[str]) -> str | None:
    """The layout whose counts fit these lines, if there are enough of them to rule out chance."""
    words = " ".join(rows).split()
    if not all(word.isascii() and word.isdecimal() and len(word) < 19 for word in words):
        return None
    elements, sets, *rest = map(int, words)
    for name, at, costs, count, largest in (("rail", 0, 1, sets, elements), ("orlib", sets, 0, elements, sets)):
        records = 0
        while at + costs < len(rest) and all(
            1 <= item <= largest for item in rest[at + costs + 1 : at + costs + 1 + rest[at + costs]]
        ):
            at, records = at + costs + 1 + rest[at + costs], records + 1
            if records == 100 <= count or (records == count > 1 and at == len(rest)):
                return name
    return None
