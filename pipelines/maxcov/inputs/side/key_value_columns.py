"""Find which columns of a `key, value` table to read, and where its data starts."""

import re
from dataclasses import dataclass

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.tabular.matrix.shape import ID_NAME
from maxcov_transforms.wording import Placeholder, option

NUMBER = "^[-+−]?(\\d([\\d.,\xa0\u202f']| \\d{3})*|[.,]\\d+)([eE][-+]?\\d+)?$"
_FAILED_NUMBER = re.compile(r"|[-+]?(nan|inf|infinity)|n/?a|#n/a|null|none|\W*\d[\d\W]*[a-z]{0,2}\W*", re.IGNORECASE)
"""This matches failed numbers such as `$3` and `20ms`. A row with one of these is bad data, not a header."""
_OWNERS = ("element", "id", "item", "key", "set")


@dataclass(frozen=True)
class Kind:
    """A kind of side table, such as weights or costs, has the words that its messages use."""

    noun: str
    owner: str
    """This is the noun for the thing that has a weight or a cost."""
    if_negative: str = ""
    """This advice is added to the error for a negative amount."""
    is_number: bool = True
    flag: str = ""
    """This is the setting that names the column, unless that setting is called after the noun."""
    owner_column: str | None = None
    """The input has the owners in a column of this name, so this table may use the same name."""

    @property
    def columns_flag(self) -> str:
        return self.flag or option(f"{self.noun}_columns")

    @property
    def table_flag(self) -> str:
        return option(f"{self.noun}s")

    @property
    def advice(self) -> str:
        return f"Write {self.owner},{self.noun}, or name two columns of a wider table with {self.columns_flag}."

    def is_value(self, cell: str) -> bool:
        return bool(re.match(NUMBER, cell) if self.is_number else cell)

    def is_title(self, name: str) -> bool:
        others = (self.noun[0], "value") if self.is_number else ()
        return name.lower().removesuffix("s") in (self.noun, *others)


WEIGHTS = Kind("weight", "element", "Use 0 to ignore an element.")
COSTS = Kind("cost", "id", "Use 0 for a set that is free.")
GROUPS = Kind("group", "id", is_number=False)
SEGMENTS = Kind("segment", "element", is_number=False, flag=option("by"))


@dataclass(frozen=True)
class Positions:
    """These 0-based positions say where a table has its keys and its values."""

    owner: int = 0
    amount: int = 1
    width: int = 2
    first_line: int = 0
    """The data starts on this line."""


def among(names: list[str], wanted: tuple[str, str] | None, kind: Kind, source: str) -> Positions:
    """Find the columns in a table whose header is known to have these names."""
    if wanted is not None and not wanted[0]:
        amount = header.position(source, names, wanted[1], kind.columns_flag)
        return Positions(_plain_owner(names, amount, kind, source), amount, len(names))
    if wanted is not None:
        owner, amount = (header.position(source, names, name, kind.columns_flag) for name in wanted)
        if owner == amount:
            raise InputError(f"{kind.columns_flag} names one column of {source} twice. {header.listing(names)}")
        return Positions(owner, amount, len(names))
    if len(names) == 2:
        swapped = kind.is_title(names[0]) and not kind.is_title(names[1])
        return Positions(1, 0) if swapped else Positions()
    if _has_names(names, (kind.owner, kind.noun)):
        return among(names, (kind.owner, kind.noun), kind, source)
    raise InputError(f"{source} does not have two columns. {header.listing(names)}\n{kind.advice}")


def _plain_owner(names: list[str], amount: int, kind: Kind, source: str) -> int:
    """Find the column of keys. It is the only other column, or the only one named as in the input, or like an id."""
    others = [at for at in range(len(names)) if at != amount]
    for fitting in (
        others,
        [at for at in others if kind.owner_column and header.folded(names[at]) == header.folded(kind.owner_column)],
        [at for at in others if header.folded(names[at]) in _OWNERS],
        [at for at in others if ID_NAME.fullmatch(names[at])],
    ):
        if len(fitting) == 1:
            return fitting[0]
    example = option(weight_columns=Placeholder("ELEMENT,WEIGHT"))
    raise InputError(
        f"{source} does not show which column has the {kind.owner}s. {header.listing(names)}\n"
        f"Name both that column and the column of weights, as in {example}."
    )


def in_sample(found: header.Sample, wanted: tuple[str, str] | None, kind: Kind, path: str) -> Positions:
    """Find the columns from the first rows of a text file, which may have a header, and titles above that."""
    rows = [(line, row) for line, row in zip(found.lines, found.rows, strict=True) if not _is_comment(row, kind)]
    named = [name for name in wanted or (kind.owner, kind.noun) if name and not name.isdecimal()]
    for line, row in rows:
        if named and _has_names(row, named):
            return _below(found, line, wanted, kind, path)
        if len(row) >= found.width and any(map(kind.is_value, row[1:])):
            break  # This row is data, which a header further down would hide.
    if not rows:
        return Positions(first_line=found.skip)
    line, top = next((each for each in rows if not _is_title(each[1], found.width, kind)), rows[0])
    if wanted is None:
        positions = among(top, None, kind, path) if len(top) == 2 else Positions()
    else:
        positions = among(top, wanted, kind, path)
    if _is_header(top, positions, kind):
        return _below(found, line, wanted, kind, path)
    return Positions(positions.owner, positions.amount, positions.width, found.skip)


def _below(found: header.Sample, line: int, wanted: tuple[str, str] | None, kind: Kind, path: str) -> Positions:
    """Find the columns from the header on this line. The labels of a survey's export may follow it."""
    row = found.lines.index(line)
    names = found.rows[row]
    while len(names) > 2 and not names[-1]:
        names = names[:-1]
    positions = among(names, wanted, kind, path)
    return Positions(positions.owner, positions.amount, positions.width, found.line_after(row))


def _is_comment(row: list[str], kind: Kind) -> bool:
    return row[0].startswith("#") and not any(map(kind.is_value, row[1:]))


def _is_title(row: list[str], width: int, kind: Kind) -> bool:
    """Tell whether a row is a title: it has one cell, or fewer than the table has and no value among them."""
    filled = list(filter(None, row))
    if len(filled) == 1:
        return bool(row[0])
    return len(row) < width and not any(map(kind.is_value, filled))


def _is_header(row: list[str], positions: Positions, kind: Kind) -> bool:
    if len(row) <= max(positions.owner, positions.amount):
        return False
    owner = row[positions.owner]
    amount = row[positions.amount]
    if not kind.is_number:  # Any other header looks like data, until the sets are known.
        return not owner or (kind.is_title(amount) and owner.lower() in _OWNERS)
    if re.match(NUMBER, amount):
        # pandas writes a Series without a name under the header ",0".
        return row == ["", "0"]
    if kind.is_title(amount) or owner.lower() in _OWNERS:
        return True
    return not re.match(NUMBER, owner) and not _FAILED_NUMBER.fullmatch(amount)


def _has_names(row: list[str], names: tuple[str, str] | list[str]) -> bool:
    return set(map(header.folded, names)) <= set(map(header.folded, row))
