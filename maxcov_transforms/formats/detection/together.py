"""What only all the files of an input can show."""

import re

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.layout import Layout
from maxcov_transforms.formats.reading.streams import archives
from maxcov_transforms.formats.traces.lcov import Tracefile

_SUSPECT_SHARE = 0.1
"""Of the files. Fewer are put down to chance."""
_ONE_WORD_LINES = 5
"""Of a single file. Fewer may well be sets of one element."""
_MOST_WARNINGS = 10
_PARTICULARS = re.compile(r"'[^\n]*'|\"[^\n]*\"|\d+")

Layouts = dict[str, Layout]


def check_together(layouts: Layouts) -> list[str]:
    """Refuse files that cannot be one input. Returns the warnings about the others."""
    doubts = [layout.remarks.refusal for layout in layouts.values()]
    if doubts and all(doubts):
        raise InputError(doubts[0])
    kinds = {_kind(layout): path for path, layout in layouts.items()}
    if len(kinds) > 1:
        seen = " and ".join(f"{path} looks like {name}" for name, path in kinds.items())
        raise InputError(f"the files differ in format: {seen}.\nGive files of one format, or name it with --format.")
    header.check_alike({path: layout.details for path, layout in layouts.items()})
    return _warnings(layouts)


def unused_costs(layouts: Layouts) -> list[str]:
    """The warning for a run that looks for the fewest sets, where the input is about the cheapest."""
    for path, layout in layouts.items():
        if layout.remarks.unused_costs:
            return [f"{path} gives its sets costs, which are not used. To use them, pass --own-costs."]
    return []


def _kind(layout: Layout) -> str:
    if layout.format == "jsonl" and layout.pairs:
        return "jsonl of pairs"
    return "table without ids" if layout.format == "table" and not layout.pairs else layout.format


def _warnings(layouts: Layouts) -> list[str]:
    if not layouts:
        return ["the input has no sets. Check that it is the right one."]
    found = [(path, text) for path, each in layouts.items() for text in each.remarks.warnings]
    found += [(path, each.remarks.refusal) for path, each in layouts.items() if each.remarks.refusal]
    suspects = [(path, each.remarks.suspicion) for path, each in layouts.items() if each.remarks.suspicion]
    if len(suspects) >= _SUSPECT_SHARE * len(layouts):
        found += suspects
    about_all = _one_word_lines(layouts) + _one_test(layouts) + _notes(layouts)
    return about_all + _once_each(found)


def _one_word_lines(layouts: Layouts) -> list[str]:
    counts = [layout.remarks.one_word_lines for layout in layouts.values()]
    if not all(counts):
        return []
    if len(counts) > 1 and max(counts) > 1:
        return [
            f"each of the {len(counts):,} files has one word a line, so each set has one element.\n"
            "If a file is a set, pass --format files. --format lines ends this warning."
        ]
    explained = any(each.remarks.suspicion or each.remarks.warnings for each in layouts.values())
    if counts[0] >= _ONE_WORD_LINES and not explained:
        return [
            f"{next(iter(layouts))} has one word a line, so each set has one element.\n"
            "If a mark joins the elements, pass --format baskets and --delimiter. --format lines ends this warning."
        ]
    return []


def _one_test(layouts: Layouts) -> list[str]:
    tracefiles = [each.details for each in layouts.values() if isinstance(each.details, Tracefile)]
    tests = {test for each in tracefiles for test in each.first_tests}
    if len(tests) != 1:
        return []
    if len(tracefiles) > 1:
        return [f"every tracefile names the test {tests.pop()!r}. If each is a test, pass --set-column file."]
    if tracefiles[0].name in tests:
        return [f"{next(iter(layouts))} names no test, so it is one set. Give a TN: or a file for each test."]
    return []


def _notes(layouts: Layouts) -> list[str]:
    notes = [path for path in layouts if archives.NOTES.fullmatch(path.rpartition("/")[2])]
    if not notes or len(notes) == len(layouts):
        return []
    return [f"{notes[0]} is read as data too. If it is none, give a pattern that leaves it out."]


def _once_each(found: list[tuple[str, str]]) -> list[str]:
    """Of the warnings that differ only in their file and its particulars, the first."""
    kinds: dict[str, list[str]] = {}
    for path, text in found:
        kinds.setdefault(_PARTICULARS.sub("", text.replace(path, "")), []).append(text)
    shown = []
    for first, *others in list(kinds.values())[:_MOST_WARNINGS]:
        files = "1 more file" if len(others) == 1 else f"{len(others):,} more files"
        shown.append(f"{first} The same goes for {files}." if others else first)
    if len(kinds) > _MOST_WARNINGS:
        shown.append(f"{len(kinds) - _MOST_WARNINGS:,} more warnings about the input are left out.")
    return shown
