"""Make the checks that need the layouts of all files of an input."""

import re

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.layout import Layout
from maxcov_transforms.formats.reading.values.text_values import TOKEN_IDS
from maxcov_transforms.formats.traces.lcov import Tracefile
from maxcov_transforms.wording import as_flags, option

_ONE_WORD_LINES = 5
"""A single file is refused if it has this many lines of one word. Fewer may well be sets of one element."""
_MOST_WARNINGS = 10
_PARTICULARS = re.compile(r"'[^\n]*'|\"[^\n]*\"|\d+")

Layouts = dict[str, Layout]


def check_together(layouts: Layouts) -> list[str]:
    """Refuse files that cannot be one input, and otherwise return the warnings about them."""
    signs = [layout.remarks for layout in layouts.values() if layout.remarks.refusal]
    # A file may be too short to show that it has columns, but only lines of other lengths show that it has none.
    lengths = {layout.remarks.words_per_line for layout in layouts.values()}
    are_alike = len(lengths) == 1 and 0 not in lengths
    clear = (each.refusal for each in signs if are_alike or len(signs) >= each.refused_from * len(layouts))
    if refusal := _one_word_files(layouts) or next(clear, None) or _one_word_lines(layouts) or _one_test(layouts):
        raise InputError(refusal)
    kinds = {_kind(layout): path for path, layout in layouts.items()}
    if len(kinds) > 1:
        seen = " and ".join(f"{path} looks like {name}" for name, path in kinds.items())
        raise InputError(
            f"the files differ in format: {seen}.\nGive files of one format, or name it with {option('format')}."
        )
    header.check_alike({path: layout.details for path, layout in layouts.items()})
    if not layouts:
        return ["the input has no sets. Check that it is the right one."]
    return _once_each([(path, text) for path, each in layouts.items() for text in each.remarks.warnings])


def unused_costs(layouts: Layouts) -> list[str]:
    """Return the warning for a run that looks for the fewest sets, although the input gives them costs."""
    for path, layout in layouts.items():
        if layout.remarks.unused_costs:
            return [f"{path} gives its sets costs, which are not used. To use them, pass {option(own_costs=True)}."]
    return []


def _kind(layout: Layout) -> str:
    has_token_ids = TOKEN_IDS in getattr(layout.details, "roles", getattr(layout.details, "keys", ()))
    return _kind_of_rows(layout) + f" with {TOKEN_IDS}" * has_token_ids


def _kind_of_rows(layout: Layout) -> str:
    if layout.format == "jsonl" and layout.pairs:
        return "jsonl of pairs"
    return "table without ids" if layout.format == "table" and not layout.pairs else layout.format


def _one_word_files(layouts: Layouts) -> str | None:
    counts = [each.remarks.first_lines * (each.remarks.words_per_line == 1) for each in layouts.values()]
    if len(counts) < 2 or not all(counts) or max(counts) == 1:
        return None
    return (
        f"each of the {len(counts):,} files has one word a line, so each set would have one element.\n"
        f"If a file is a set, pass {option(format='files')}. If a line is, pass {option(format='lines')}."
    )


def _one_word_lines(layouts: Layouts) -> str | None:
    if len(layouts) != 1:
        return None
    ((path, layout),) = layouts.items()
    if layout.remarks.words_per_line != 1 or layout.remarks.first_lines < _ONE_WORD_LINES:
        return None
    return (
        f"{path} has one word a line, so each set would have one element.\n"
        f"If a delimiter joins the elements, pass {option(format='baskets')} and {option('delimiter')}. "
        f"If not, pass {option(format='lines')}."
    )


def _one_test(layouts: Layouts) -> str | None:
    tracefiles = [each.details for each in layouts.values() if isinstance(each.details, Tracefile)]
    tests = {test for each in tracefiles for test in each.first_tests}
    if len(tests) != 1:
        return None
    if len(tracefiles) > 1:
        return (
            f"every tracefile names the test {tests.pop()!r}.\n"
            f"If each file is a test, pass {option(set_column='file')}. "
            f"If they are all one test, pass {option(set_column='TN')}."
        )
    if tracefiles[0].name in tests:
        return (
            f"{next(iter(layouts))} names no test, so it would be one set.\n"
            f"Give a TN: or a file for each test. If it is one test, pass {option(set_column='file')}."
        )
    return None


def _once_each(found: list[tuple[str, str]]) -> list[str]:
    """Keep only the first of the warnings that differ in nothing but their file, quoted text and numbers."""
    kinds: dict[str, list[str]] = {}
    for path, text in found:
        kinds.setdefault(_PARTICULARS.sub("", as_flags(text).replace(path, "")), []).append(text)
    shown = []
    for first, *others in list(kinds.values())[:_MOST_WARNINGS]:
        files = "1 more file" if len(others) == 1 else f"{len(others):,} more files"
        shown.append(f"{first} The same goes for {files}." if others else first)
    if len(kinds) > _MOST_WARNINGS:
        shown.append(f"{len(kinds) - _MOST_WARNINGS:,} more warnings about the input are left out.")
    return shown
