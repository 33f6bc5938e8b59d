"""Find the column that names the places or the vectors, and hold rows with their ids."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.formats.raw.records import Columns
from maxcov_transforms.formats.reading.layout import Details, ReadOptions, Split
from maxcov_transforms.formats.reading.values import arrow_values, columns
from maxcov_transforms.formats.tabular.matrix.shape import ID_NAME, NO_IDS
from maxcov_transforms.wording import option

AMOUNT_NAMES = ("weight", "weights", "population", "pop", "people", "inhabitants", "residents", "demand")
_CODE_NAME = re.compile(r"(?i)zip|postcode|plz|fips|geoname_?id|__index(_level_0)?__")
_PLAINLY_ID = re.compile(r"(?i)(.*[\W_])?id|.*[a-z](?-i:I[Dd])|geoid|geonameid")
_LINK_OR_PROSE = re.compile(r"(?i)(.*[\W_])?(url|uri|link|href|website|desc|description|notes?|comments?)")


@dataclass(frozen=True)
class Rows:
    names: Ragged
    values: Array
    """This has a row of numbers for each name."""
    lines: Array

    def take(self, rows: Array) -> "Rows":
        return Rows(self.names.take(rows), self.values.take(rows, axis=0), self.lines[rows])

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
    """These details describe a file that the driver has made from the user's files."""

    columns: list[str]
    roles: dict[str, int]
    """`inspect` shows these columns and roles of the user's file."""
    bad_rows: int
    """This counts the rows that the driver has skipped. Only the first file that it makes has the count."""


def role(found: Columns, options: ReadOptions, taken: Collection[int]) -> dict[str, int]:
    """Choose the column of ids: the one that is named, or else the first of the likeliest ones."""
    if options.id_column == NO_IDS and NO_IDS not in found.names:
        return {}
    if options.id_column is not None:
        return {"set": found.position(options.id_column, id_flag(options))}
    free = (at for at in range(len(found.names)) if at not in (*taken, *found.lists))
    ranked = [(rank, at) for at in free if (rank := _rank(found, at)) is not None]
    return {"set": min(ranked)[1]} if ranked else {}


def id_flag(options: ReadOptions) -> str:
    is_for_sites = options.site_id_column is not None and options.site_id_column == options.id_column
    return option("site_id_column") if is_for_sites else option("id_column")


def _rank(found: Columns, at: int) -> int | None:
    """Rank a column by how plainly it holds ids. Lower is better, and None means that it holds none."""
    name = found.names[at].strip() if found.has_names else "?"
    cells = found.first_cells(at)
    are_distinct = bool(cells) and all(cells) and len(set(cells)) == len(cells)
    is_link = any("://" in cell for cell in cells) or bool(_LINK_OR_PROSE.fullmatch(name))
    is_named = bool(ID_NAME.fullmatch(name) or _CODE_NAME.fullmatch(name)) and any(cells)
    is_text = any(re.search(r"[^\d\s.,eE+-]", cell) for cell in cells)
    could_be_codes = all(map(str.isdecimal, cells)) and name.lower() not in AMOUNT_NAMES
    best_first = (
        are_distinct and at == 0 and (is_named or (is_text and not is_link)),
        are_distinct and bool(_PLAINLY_ID.fullmatch(name)),
        are_distinct and at == 0 and could_be_codes,
        # Repeats in this column are an error, which is better than an answer with ids that the user does not expect.
        at == 0 and is_named,
        are_distinct and is_named,
        are_distinct and is_text and not is_link,
        are_distinct and is_text,
    )
    return best_first.index(True) if any(best_first) else None


def numbered(numbers: Array, split: Split) -> Ragged:
    """Return the ids of rows that have none, from their 0-based numbers."""
    return columns.texts(arrow_values.joined(split.layout.line_prefix, pa.array(numbers + 1)))
