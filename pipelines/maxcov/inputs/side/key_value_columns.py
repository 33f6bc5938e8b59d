"""Which columns of a `key, value` table to read, and where its data starts."""

import re
from dataclasses import dataclass

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.tabular.matrix.shape import ID_NAME

NUMBER = "^[-+−]?(\\d([\\d.,\xa0\u202f']| \\d{3})*|[.,]\\d+)([eE][-+]?\\d+)?$"
_FAILED_NUMBER = re.compile(r"|[-+]?(nan|inf|infinity)|n/?a|#n/a|null|none|\W*\d[\d\W]*[a-z]{0,2}\W*", re.IGNORECASE)
"""Such as `$3` and `20ms`. A row with one of these is bad data, not a header."""
_OWNERS = ("element", "id", "item", "key", "set")


@dataclass(frozen=True)
class Kind:
    """Weights, costs or groups, in the words that messages use."""

    noun: str
    owner: str
    """What has a weight or cost."""
    least: str = ""
    """The advice for a negative one."""
    is_number: bool = True
    flag: str = ""
    """The one that names its column, if that is not called after the noun."""
    owner_column: str | None = None
    """What the input calls the owners, and so perhaps this table too."""

    @property
    def columns_flag(self) -> str:
        return self.flag or f"--{self.noun}-columns"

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
SEGMENTS = Kind("segment", "element", is_number=False, flag="--by")


@dataclass(frozen=True)
class Places:
    """0-based."""

    owner: int = 0
    amount: int = 1
    width: int = 2
    first_line: int = 0
    """Of the data."""


def among(names: list[str], wanted: tuple[str, str] | None, kind: Kind, source: str) -> Places:
    """In a table whose columns are known to have these names."""
    if wanted is not None and not wanted[0]:
        amount = header.position(source, names, wanted[1], kind.columns_flag)
        return Places(_plain_owner(names, amount, kind, source), amount, len(names))
    if wanted is not None:
        owner, amount = (header.position(source, names, name, kind.columns_flag) for name in wanted)
        if owner == amount:
            raise InputError(f"{kind.columns_flag} names one column of {source} twice. {header.listing(names)}")
        return Places(owner, amount, len(names))
    if len(names) == 2:
        swapped = kind.is_title(names[0]) and not kind.is_title(names[1])
        return Places(1, 0) if swapped else Places()
    if _has_names(names, (kind.owner, kind.noun)):
        return among(names, (kind.owner, kind.noun), kind, source)
    raise InputError(f"{source} does not have two columns. {header.listing(names)}\n{kind.advice}")


def _plain_owner(names: list[str], amount: int, kind: Kind, source: str) -> int:
    """The only other column, or the only one that is called as in the input, or else as ids are."""
    others = [at for at in range(len(names)) if at != amount]
    for fitting in (
        others,
        [at for at in others if kind.owner_column and header.folded(names[at]) == header.folded(kind.owner_column)],
        [at for at in others if header.folded(names[at]) in _OWNERS],
        [at for at in others if ID_NAME.fullmatch(names[at])],
    ):
        if len(fitting) == 1:
            return fitting[0]
    raise InputError(
        f"{source} does not show which column has the {kind.owner}s. {header.listing(names)}\n"
        "Name that and the column of weights, as in --weight-columns ELEMENT,WEIGHT."
    )


def in_sample(found: header.Sample, wanted: tuple[str, str] | None, kind: Kind, path: str) -> Places:
    """In the first rows of a text file, which may have a header, and titles above that."""
    rows = [(line, row) for line, row in zip(found.lines, found.rows, strict=True) if not _is_comment(row, kind)]
    named = [name for name in wanted or (kind.owner, kind.noun) if name and not name.isdecimal()]
    for line, row in rows:
        if named and _has_names(row, named):
            return _below(found, line, wanted, kind, path)
        if len(row) >= found.width and any(map(kind.is_value, row[1:])):
            break  # No title, so a header further down would hide data.
    if not rows:
        return Places(first_line=found.skip)
    line, top = next((each for each in rows if not _is_title(each[1], found.width, kind)), rows[0])
    if wanted is None:
        places = among(top, None, kind, path) if len(top) == 2 else Places()
    else:
        places = among(top, wanted, kind, path)
    if _is_header(top, places, kind):
        return _below(found, line, wanted, kind, path)
    return Places(places.owner, places.amount, places.width, found.skip)


def _below(found: header.Sample, line: int, wanted: tuple[str, str] | None, kind: Kind, path: str) -> Places:
    """The header is on that line. The labels of a survey's export may follow it."""
    row = found.lines.index(line)
    names = found.rows[row]
    while len(names) > 2 and not names[-1]:
        names = names[:-1]
    places = among(names, wanted, kind, path)
    return Places(places.owner, places.amount, places.width, found.line_after(row))


def _is_comment(row: list[str], kind: Kind) -> bool:
    return row[0].startswith("#") and not any(map(kind.is_value, row[1:]))


def _is_title(row: list[str], width: int, kind: Kind) -> bool:
    """One cell, or fewer than the table has and no value among them."""
    filled = list(filter(None, row))
    if len(filled) == 1:
        return bool(row[0])
    return len(row) < width and not any(map(kind.is_value, filled))


def _is_header(row: list[str], places: Places, kind: Kind) -> bool:
    if len(row) <= max(places.owner, places.amount):
        return False
    owner = row[places.owner]
    amount = row[places.amount]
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
