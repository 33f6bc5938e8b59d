"""Which column names the places or the vectors, and the rows that have been read with their ids."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.formats.raw.records import Columns
from maxcov_transforms.formats.reading.layout import Details, ReadOptions
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.tabular.matrix.shape import ID_NAME, NO_IDS

AMOUNT_NAMES = ("weight", "weights", "population", "pop", "people", "inhabitants", "residents", "demand")
_CODE_NAME = re.compile(r"(?i)zip|postcode|plz|fips|geoname_?id|__index(_level_0)?__")


@dataclass(frozen=True)
class Rows:
    names: Ragged
    values: Array
    """A row of numbers for each."""
    lines: Array

    def take(self, rows: Array) -> "Rows":
        return Rows(self.names.take(rows), self.values[rows], self.lines[rows])

    @classmethod
    def concat(cls, parts: Sequence["Rows"]) -> "Rows":
        values, lines = (np.concatenate([getattr(part, name) for part in parts]) for name in ("values", "lines"))
        return cls(Ragged.concat([part.names for part in parts]), values, lines)

    def to_fields(self) -> Fields:
        return {"name_offsets": self.names.offsets, "names": self.names.values, "values": self.values}

    @classmethod
    def from_fields(cls, stored: Fields) -> "Rows":
        return cls(Ragged(stored["name_offsets"], stored["names"]), stored["values"], np.arange(len(stored["values"])))


@dataclass(frozen=True)
class Made(Details):
    """Of a file that the driver has made of the user's."""

    columns: list[str]
    roles: dict[str, int]
    """Both are for `inspect` to show."""
    bad_rows: int
    """That the driver has skipped, if this is the first such file."""


def role(found: Columns, options: ReadOptions, taken: Collection[int]) -> dict[str, int]:
    """As in a matrix: the first column if it can hold ids, or else a later one that plainly does."""
    if options.id_column == NO_IDS and NO_IDS not in found.names:
        return {}
    if options.id_column is not None:
        return {"set": found.position(options.id_column, "--id-column")}
    for at in (each for each in range(len(found.names)) if each not in (*taken, *found.lists)):
        name = found.names[at].strip() if found.has_names else "?"
        cells = found.first_cells(at)
        are_distinct = all(cells) and len(set(cells)) == len(cells)
        is_named = bool(ID_NAME.fullmatch(name) or _CODE_NAME.fullmatch(name)) and any(cells)
        is_text = any(re.search(r"[^\d\s.,eE+-]", cell) for cell in cells)
        could_be_codes = all(map(str.isdecimal, cells)) and name.lower() not in AMOUNT_NAMES
        if (at == 0 and is_named) or (are_distinct and cells and (is_named or is_text or (at == 0 and could_be_codes))):
            return {"set": at}
    return {}


def numbered(first: int, count: int) -> Ragged:
    """The ids of rows that have none. `first` is the number of those before them."""
    return columns.texts(pa.array(np.arange(first + 1, first + count + 1)))
