"""Find a table's delimiter, its header row and the user's columns from its first rows."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import cutting, delimited_text
from maxcov_transforms.formats.reading.layout import Details, ReadOptions
from maxcov_transforms.formats.reading.values import arrow_values, text_values
from maxcov_transforms.wording import Placeholder, as_flags, as_keywords, either, option

_DELIMITERS = ",\t;|"
FOOTER = r"^(\(\d+( rows?( affected)?\))?|[-=]{3,})$"
"""This matches the first cell of the last line that a database prints below columns aligned with spaces."""
_ROWS = 200
_HEADER_ROWS = 20
_ROLES = ("set", "element", "op", "order", "value")
_GROUP = "group"
_QUALTRICS_IDS = re.compile(r"""\{['"]ImportId['"]:""")
_QUALTRICS_LABELS = {("StartDate", "Start Date"), ("ResponseId", "Response ID"), ("V1", "ResponseID")}
"""Each pair is a column's name and the label below it. They identify a Qualtrics export that has no row of ids."""
_LISTED_COLUMNS = 30
_SETTINGS_WIDTH = 46
_WHOLE_LIST = re.compile(r"(?s)\w*[\[{(].*[\]})]")


@dataclass(frozen=True)
class Sample:
    delimiter: str
    rows: list[list[str]]
    lines: list[int]
    skip: int
    """This is 1 if the file starts with a spreadsheet's `sep=;` line, and 0 otherwise."""
    head: delimited_text.Cells
    """These are all rows that were seen, of which `rows` are the first."""

    @classmethod
    def of(cls, head: delimited_text.Cells, delimiter: str, skip: int = 0) -> "Sample":
        rows = [head.row(number) for number in range(skip, min(len(head), _ROWS))]
        return cls(delimiter, rows, head.lines[skip:_ROWS].tolist(), skip, head)

    @property
    def width(self) -> int:
        return Counter(map(len, self.rows)).most_common(1)[0][0] if self.rows else 0

    def line_after(self, row: int) -> int:
        """Return the first line below a header in this row.

        A printed table's dashes, and Qualtrics' rows of labels and ids, count as part of the header.
        """
        names, *below = self.rows[row : row + 3]
        for distance, each in enumerate(below, 1):
            if any(map(_QUALTRICS_IDS.match, each)):
                return self.lines[row + distance] + 1
        if below and (is_rule(below[0]) or _QUALTRICS_LABELS.intersection(zip(names, below[0], strict=False))):
            row += 1
        return self.lines[row] + 1

    def column(self, position: int, first_line: int) -> arrow_values.Column:
        return arrow_values.from_texts(self.head.column(position)).filter(self.head.lines >= first_line)

    def most_named(self, names: set[str]) -> int:
        """Return the largest number of these case-folded names that one of the first rows has."""
        if not names:
            return 0
        return max((len(names & set(map(folded, row))) for row in self.rows[:_HEADER_ROWS]), default=0)


def sample(head: str, options: ReadOptions, suffix: str, regular: bool, spaces: bool = False) -> Sample:
    """Cut the head by the delimiter that fits the most rows.

    A row fits if it has several cells and, with `regular`, the most common width. With `spaces`, white space is tried
    where no other delimiter gives a table with the named columns.
    """
    declared = re.match(r'"?sep=(.)"?[\r\n]', head, re.IGNORECASE)
    wanted = {folded(name) for name in requested_names(options) if regular and options.header}

    def cut(delimiter: str) -> Sample:
        return Sample.of(
            delimited_text.of_text(head, delimiter, quoting=options.quotes is not False),
            delimiter,
            skip=1 if declared else 0,
        )

    def fit(each: Sample) -> tuple[int, int]:
        width = each.width
        several = [row for row in each.rows if len(row) > 1 and (not regular or len(row) == width)]
        if each.delimiter in cutting.SPACED:
            several = [row for row in several if not re.match(FOOTER, row[0])]
        if options.format == "vectors":  # A vector's own commas would give equally wide rows too.
            several = [row for row in several if any(map(_WHOLE_LIST.match, row))]
        return each.most_named(wanted), len(several)

    def merit(each: Sample) -> tuple[tuple[int, int], bool, bool]:
        within_cells = each.delimiter in (options.split_elements, options.split_sets)
        return fit(each), not within_cells, each.delimiter != "," or suffix == ".tsv"

    if options.delimiter:
        return cut(cutting.named(options.delimiter))
    if declared:
        return cut(declared[1] if declared[1] != '"' else ",")
    best = max(map(cut, "\t," if suffix == ".tsv" and not regular else _DELIMITERS), key=merit)
    names = {name for name in wanted if not name.isdecimal()}
    is_table = best.most_named(names) == len(names) if names else best.width > 1
    if not spaces or is_table:
        return best
    others = [cut(each) for each in (*cutting.SPACED, "::")]
    other = max(others, key=fit)
    if not names and options.format != "matrix" and fit(others[0]) == fit(others[1]):
        _refuse_two_widths(*others[:2])
    is_better = fit(other)[0] > fit(best)[0] if names else other.width > 1
    return other if is_better else best


def _refuse_two_widths(by_any_space: Sample, by_wide_spaces: Sample) -> None:
    if by_any_space.width != by_wide_spaces.width:
        raise InputError(
            f"rows like {'  '.join(by_wide_spaces.rows[-1])!r:.60} could have {by_any_space.width} cells or "
            f"{by_wide_spaces.width}.\nPass {option(delimiter='space')} if each space ends a cell, "
            f"or {option(delimiter='spaces')} if it takes two spaces."
        )


def requested(options: ReadOptions) -> dict[str, str]:
    """Return the column name or position that the user gave for each role."""
    names = {role: getattr(options, f"{role}_column") for role in _ROLES}
    groups = {f"{_GROUP} {number}": name for number, name in enumerate(options.group_columns, 1) if name}
    return {role: name for role, name in names.items() if name is not None} | groups


def is_group(role: str) -> bool:
    return role.startswith(_GROUP)


def flag_of(role: str) -> str:
    return option("group_columns") if is_group(role) else option(f"{role}_column")


def requested_names(options: ReadOptions) -> list[str]:
    """Return all names that the header may need. A text may be in several columns, or in one whose name has a comma."""
    several = listed(options.element_column) if options.ngrams else []
    return [*requested(options).values(), *several]


def listed(names: str | None) -> list[str]:
    """Split names that are separated by commas. A name that holds a comma is in quotes."""
    return list(filter(None, map(str.strip, next(csv.reader([" ".join((names or "").splitlines())]), []))))


def is_rule(row: list[str]) -> bool:
    return "---" in "".join(row) and all(re.fullmatch("[-=:+ ]*", cell) for cell in row)


def folded(name: str) -> str:
    return " ".join(name.casefold().split())


@runtime_checkable
class HasColumns(Protocol):
    """The details of any table have these properties."""

    @property
    def columns(self) -> list[str]:
        """Return the columns' names, or an empty list if there is no header."""

    @property
    def roles(self) -> dict[str, int]:
        """Return the 0-based column of each role, such as "set"."""


def header_row(found: Sample, options: ReadOptions) -> int:
    """Return the first row that has all the named columns, or else the first that is as wide as the data."""
    names = {folded(name) for name in requested(options).values() if not name.isdecimal()}
    for number, row in enumerate(found.rows if names else ()):
        if names <= set(map(folded, row)):
            return number
    width = found.width
    wide = (number for number, row in enumerate(found.rows) if len(row) >= width and sum(map(bool, row)) > 1)
    return next((number for number in wide if not found.rows[number][0].startswith("# ")), 0)


def positions(path: str, names: list[str], options: ReadOptions, has_names: bool = True) -> dict[str, int]:
    """Return the 0-based column of each requested role. An exact name beats one in another letter case."""
    found = {}
    # If one number can only be a name, as in a pandas header 0,1,2, the others are names too.
    numbers_are_names = has_names and any(
        name.isdecimal() and name in names and not 1 <= int(name) <= len(names) for name in requested(options).values()
    )
    for role, name in requested(options).items():
        if numbers_are_names and names.count(name) == 1:
            found[role] = names.index(name)
        else:
            found[role] = position(path, names, name, flag_of(role), has_names)
    if len(set(found.values())) < len(found):
        settings = either("flags", "settings")
        raise InputError(f"two of the column {settings} name one column of {path}. {listing(names, has_names)}")
    return found


def position(path: str, names: list[str], name: str, flag: str, has_names: bool = True) -> int:
    """Return the 0-based column that a setting gives by name or 1-based position. `flag` comes from `option`."""
    if name.isdecimal() and 1 <= int(name) <= len(names):
        return int(name) - 1
    known = names if has_names else []
    matches = [at for at, each in enumerate(known) if each == name.strip()]
    matches = matches or [at for at, each in enumerate(known) if folded(each) == folded(name)]
    if len(matches) == 1:
        return matches[0]
    cause = f"has {len(matches)} columns" if matches else "has no column"
    ways = "names or positions" if has_names else "positions"
    raise InputError(f"{path} {cause} {name!r}. {listing(names, has_names)}\nGive {flag} one of those {ways}.")


def listed_positions(path: str, names: list[str], given: str | None, has_names: bool = True) -> list[int]:
    """Return the 0-based columns of `--ignore-columns`, which lists names, positions and ranges such as 2-5."""
    found: set[int] = set()
    for name in [given.strip()] if given and given in names else listed(given):
        span = re.fullmatch(r"(\d+)-(\d+)", name)
        ends = sorted(span.groups(), key=int) if span and name not in names else [name, name]
        first, last = (position(path, names, end, option("ignore_columns"), has_names) for end in ends)
        found.update(range(first, last + 1))
    return sorted(found)


def passed_over(names: list[str], roles: dict[str, int], options: ReadOptions) -> str | None:
    """Return a number that was taken as a position although it is another column's name, or None."""
    given = requested(options)
    return next((given[role] for role in roles if given.get(role) in names and names[roles[role]] != given[role]), None)


def refuse_number_as_name(path: str, names: list[str], roles: dict[str, int], options: ReadOptions) -> None:
    number = passed_over(names, roles, options)
    if number and not options.header_given:
        raise InputError(
            f"{path}: column {number} could be that position, or the column of that name. {listing(names)}\n"
            f"Give the positions, counted from 1, and pass {option(header=True)}."
        )


def check_alike(files: dict[str, Details]) -> None:
    """Refuse positions that mean one column or row in the first file and another in a later one."""
    numbered = [path for path, each in files.items() if getattr(each, "numbers_rows", False)]
    # A check against a protocol is slow, and there may be many thousand files.
    files_with_roles = [(path, each) for path, each in files.items() if hasattr(each, "roles")]
    if numbered and len(files) > 1:
        raise InputError(
            f"the rows of {numbered[0]} have no ids, and their numbers would not tell them from another file's.\n"
            "Join the files, or give each a column of ids and name that column."
        )
    tables = [(path, each) for path, each in files_with_roles if isinstance(each, HasColumns) and each.columns]
    for path, other in tables[1:]:
        first_path, first = tables[0]
        names = list(map(folded, other.columns))
        for role, at in first.roles.items():
            name = folded(first.columns[at])
            there = other.roles.get(role)
            if name in names and there is not None and names[there] != name:
                raise InputError(
                    f"{first_path} and {path} have the column {first.columns[at]!r} in different places.\n"
                    f"Give {flag_of('element' if text_values.is_role(role) else role)} its name. "
                    f"If the files have no header, pass {option(header=False)}."
                )


def listing(names: list[str], has_names: bool = True) -> str:
    shown = [f"{at} {name!r:.40}" for at, name in enumerate(names[:_LISTED_COLUMNS], 1)]
    if len(names) > _LISTED_COLUMNS:
        shown.append("…")
    subject = "columns are" if has_names else "first row is"
    return f"Its {subject}: {', '.join(shown)}."


def undecided(path: str, names: list[str], text: bool = True, matrix: bool = False) -> str:
    """Return the message that lists the ways to read a table whose columns the user has not named."""
    column = Placeholder("COLUMN")
    pairs = "each row is a pair of a set and an element; give each column's name or number"
    if text:
        pairs += f", and {option(header=False)} if row 1 is data"
    readings = {}
    if matrix:
        by_rows = option(format="matrix", sets_in="rows")
        readings[by_rows + either("|columns", ' or "columns"')] = "a cell says whether a set holds an element"
    if any(re.fullmatch(r"lat(itude)?|y", folded(name)) for name in names):
        readings[option(format="points", radius=Placeholder("DISTANCE"))] = (
            "each row is a place, and covers those nearby"
        )
    readings[option(set_column=column, element_column=column)] = pairs
    if text:
        readings |= {
            option(format="baskets"): "each row is a set, and each cell an element",
            option(
                format="edges"
            ): f"each row is an edge of a graph; add {option(undirected=True)} if it goes both ways",
            option(format="lines"): "each line is a set, and only white space separates its elements",
        }
    lines = (f"\n  {_padded(settings)}{meaning}" for settings, meaning in readings.items())
    return f"{path} is a table. {listing(names, not text)}\nSay how to read it:" + "".join(lines)


def _padded(settings: str) -> str:
    return either(as_flags(settings).ljust(_SETTINGS_WIDTH), as_keywords(settings).ljust(_SETTINGS_WIDTH))
