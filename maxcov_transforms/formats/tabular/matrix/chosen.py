"""Find the columns that --columns and --ignore-columns list by name, position, range, or pattern such as `Q5_*`."""

import re
from collections.abc import Iterable
from contextlib import suppress
from fnmatch import fnmatchcase

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.wording import option

_NO_OTHERS = re.compile(r"(^|,)\s*none\s*$")
"""A `none` at the end of --ignore-columns says that all other columns hold scores."""
_WILDCARD = re.compile(r"[*?[]")
_NO_ANSWERS = re.compile(r"(?i).*(\d_TEXT|\d_DO|_DO_\d+)")
"""Beside the answers, Qualtrics exports what people typed under "Other", and the order in which they saw the items."""
_ASKS_FOR_THOSE = re.compile(r"(?i)(?<![a-z])(TEXT|DO)(?![a-z])")


def to_ignore(options: ReadOptions, names: list[str]) -> tuple[str | None, bool]:
    """Return the list of --ignore-columns without a final `none`, and whether it had one."""
    if options.ignore_columns is None or "none" in names or not _NO_OTHERS.search(options.ignore_columns):
        return options.ignore_columns, False
    return _NO_OTHERS.sub("", options.ignore_columns) or None, True


def ignored(path: str, names: list[str], given: str | None, has_names: bool = True) -> set[int]:
    items = _items(given, names)
    return {at for item in items for at in _positions(path, names, item, option("ignore_columns"), has_names)}


def wanted(path: str, names: list[str], given: str, has_names: bool = True) -> set[int]:
    """Return the positions that --columns lists.

    A pattern skips Qualtrics' columns that hold no answers, unless it has the word `TEXT` or `DO` in it.
    """
    found: set[int] = set()
    for item in _items(given, names):
        own = _positions(path, names, item, option("columns"), has_names)
        if _is_pattern(item, names) and not _ASKS_FOR_THOSE.search(item):
            own = [at for at in own if not _NO_ANSWERS.fullmatch(names[at])] or own
        found.update(own)
    return found


def side_positions(names: list[str], side_columns: Iterable[str], has_names: bool = True) -> dict[str, int]:
    """Return the positions of those `side_columns` that the file has. The others may be in another table."""
    found = {}
    for name in side_columns:
        with suppress(InputError):
            found[name] = header.position("", names, name, "", has_names)
    return found


def are_named_outright(given: str | None, names: list[str]) -> bool:
    """Return whether the list has no pattern. A pattern may catch a column that the user has not thought of."""
    return given is not None and not any(_is_pattern(item, names) for item in _items(given, names))


def are_in(row: list[str], given: str | None) -> bool:
    """Return whether a row that may be the header has a column for each name and pattern of the list."""
    items = [item for item in _items(given, row) if item.strip("0123456789- ")]
    return bool(items) and all(not _is_unknown(item, row) or _matching(item, row) for item in items)


def _items(given: str | None, names: list[str]) -> list[str]:
    return [given.strip()] if given and given in names else header.listed(given)


def _is_unknown(item: str, names: list[str]) -> bool:
    return header.folded(item) not in map(header.folded, names)


def _is_pattern(item: str, names: list[str]) -> bool:
    return bool(_WILDCARD.search(item)) and _is_unknown(item, names)


def _matching(pattern: str, names: list[str]) -> list[int]:
    """Return the positions of the matching names. Letter case is ignored only if no name matches exactly."""
    exact = [at for at, name in enumerate(names) if fnmatchcase(name, pattern)]
    return exact or [at for at, name in enumerate(names) if fnmatchcase(header.folded(name), header.folded(pattern))]


def _positions(path: str, names: list[str], item: str, flag: str, has_names: bool) -> list[int]:
    if not _is_pattern(item, names):
        span = re.fullmatch(r"(\d+)-(\d+)", item)
        ends = sorted(span.groups(), key=int) if span and item not in names else [item, item]
        first, last = (header.position(path, names, end, flag, has_names) for end in ends)
        return list(range(first, last + 1))
    if has_names and (found := _matching(item, names)):
        return found
    way_out = "a pattern that matches some of those names" if has_names else "positions, such as 2-9"
    raise InputError(
        f"{path} has no column that matches {item!r}. {header.listing(names, has_names)}\nGive {flag} {way_out}."
    )
