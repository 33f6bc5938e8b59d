"""Finding a table's delimiter, its header row and the user's columns."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading import cells
from maxcov_transforms.formats.reading.layout import Details, ReadOptions

DELIMITERS = ",\t;|"
_SAMPLE_ROWS = 200


@runtime_checkable
class HasColumns(Protocol):
    """The details of a table."""

    @property
    def columns(self) -> list[str]:
        """Their names; empty without a header."""

    @property
    def roles(self) -> dict[str, int]:
        """The 0-based column of each role, such as "set"."""


@dataclass(frozen=True)
class Sample:
    """The first rows of a delimited file."""

    delimiter: str
    rows: list[list[str]]
    lines: list[int]
    skip: int
    """1 if the file starts with a spreadsheet's `sep=;` line."""

    @property
    def width(self) -> int:
        return Counter(map(len, self.rows)).most_common(1)[0][0] if self.rows else 0

    def line_after(self, row: int) -> int:
        return self.lines[row] + 1


def sample(head: str, options: ReadOptions, suffix: str, regular: bool) -> Sample:
    """Cut by the delimiter that explains most rows: as equally wide ones if `regular`, else as several cells."""
    declared = re.match(r'"?sep=(.)"?[\r\n]', head, re.IGNORECASE)
    given = {"tab": "\t", "\\t": "\t"}.get(options.delimiter or "", options.delimiter) or (declared and declared[1])
    if given and (len(given.encode()) != 1 or given in '"\r\n'):
        raise InputError(f"--delimiter {given!r} must be one ASCII character, or `tab`.")
    wanted = {_folded(name) for name in requested(options).values()}

    def cut(delimiter: str) -> Sample:
        found, skip = cells.of_text(head, delimiter), int(bool(declared))
        rows = range(skip, min(len(found), _SAMPLE_ROWS))
        return Sample(delimiter, [found.row(row) for row in rows], [int(found.lines[row]) for row in rows], skip)

    def merit(each: Sample) -> tuple[int, int, bool]:
        named = max((len(wanted & set(map(_folded, row))) for row in each.rows[:20]), default=0)
        several = [row for row in each.rows if len(row) > 1 and (not regular or len(row) == each.width)]
        return named if regular and options.header else 0, len(several), each.delimiter != "," or suffix == ".tsv"

    return cut(given) if given else max(map(cut, "\t," if suffix == ".tsv" and not regular else DELIMITERS), key=merit)


def requested(options: ReadOptions) -> dict[str, str]:
    """The user's name or position for each role."""
    names = (options.set_column, options.element_column, options.op_column, options.order_column)
    return {role: name for role, name in zip(("set", "element", "op", "order"), names, strict=True) if name is not None}


def header_row(found: Sample, options: ReadOptions) -> int:
    """The first row with all the named columns; failing that, the first that is as wide as the data."""
    names = {_folded(name) for name in requested(options).values() if not name.isdecimal()}
    for number, row in enumerate(found.rows if names else ()):
        if names <= set(map(_folded, row)):
            return number
    wide = (number for number, row in enumerate(found.rows) if len(row) >= found.width and sum(map(bool, row)) > 1)
    return next((number for number in wide if not found.rows[number][0].startswith("# ")), 0)


def positions(path: str, names: list[str], options: ReadOptions, has_names: bool = True) -> dict[str, int]:
    """The 0-based column of each requested role. An exact name beats one in another letter case."""
    found = {}
    # If one number can only be a name, as in a pandas header 0,1,2, the others are names too.
    numbers_are_names = has_names and any(
        name.isdecimal() and name in names and not 1 <= int(name) <= len(names) for name in requested(options).values()
    )
    for role, name in requested(options).items():
        matches = [at for at, each in enumerate(names) if has_names and each == name.strip()]
        matches = matches or [at for at, each in enumerate(names) if has_names and _folded(each) == _folded(name)]
        if name.isdecimal() and 1 <= int(name) <= len(names) and not (numbers_are_names and matches):
            matches = [int(name) - 1]
        if len(matches) != 1:
            cause = f"has {len(matches)} columns" if matches else "has no column"
            raise InputError(
                f"{path} {cause} {name!r}. {listing(names, has_names)}\n"
                f"Give --{role}-column one of those {'names or ' * has_names}positions."
            )
        found[role] = matches[0]
    if len(set(found.values())) < len(found):
        raise InputError(f"two of the column flags name one column of {path}. {listing(names, has_names)}")
    return found


def passed_over(names: list[str], roles: dict[str, int], options: ReadOptions) -> str | None:
    """A number that was taken as a position, although another column has it as its name."""
    return next(
        (name for role, name in requested(options).items() if name in names and names[roles[role]] != name), None
    )


def cautions(path: str, names: list[str], roles: dict[str, int], options: ReadOptions, pairs: bool) -> tuple[str, ...]:
    """Warnings where a table may not be read as its flags suggest."""
    found = []
    if number := passed_over(names, roles, options):
        found.append(f"{path}: column {number} is taken by position, from 1. It is not the column named {number!r}.")
    if pairs and "op" not in roles and (options.upsert or "order" in roles):
        found.append(f"{path}: every row adds a pair and none replaces another, because there is no --op-column.")
    return tuple(found)


def check_alike(files: dict[str, Details]) -> None:
    """Refuse positions that mean one column in the first file and another in a later one."""
    tables = [(path, each) for path, each in files.items() if isinstance(each, HasColumns) and each.columns]
    for path, other in tables[1:]:
        first_path, first = tables[0]
        names = list(map(_folded, other.columns))
        for role, at in first.roles.items():
            name = _folded(first.columns[at])
            there = other.roles.get(role)
            if name in names and there is not None and names[there] != name:
                raise InputError(
                    f"{first_path} and {path} have the column {first.columns[at]!r} in different places.\n"
                    f"Give --{role}-column its name. If the files have no header, pass --no-header."
                )


def listing(names: list[str], has_names: bool = True) -> str:
    shown = ", ".join(f"{at} {name!r:.40}" for at, name in enumerate(names[:30], 1)) + ", …" * (len(names) > 30)
    return f"Its {'columns are' if has_names else 'first row is'}: {shown}."


def undecided(path: str, names: list[str], text: bool = True) -> str:
    """The readings of a table whose columns the user has not named."""
    readings = ["--set-column COLUMN --element-column COLUMN   a (set, element) pair a row; a name or position"]
    if text:
        readings[0] += "; perhaps --no-header"
        readings += [
            "--format baskets                              a set a row, an element a cell",
            "--format edges                                a graph; perhaps --undirected",
            "--format lines                                a set a line, elements apart by white space only",
        ]
    return f"{path} is a table. {listing(names, not text)}\nSay how to read it:\n  " + "\n  ".join(readings)


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())
