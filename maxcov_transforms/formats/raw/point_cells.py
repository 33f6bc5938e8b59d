"""Parse cells that hold both coordinates: `POINT (8 50)`, `(50, 8)`, or a GeoJSON point."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats.reading.values import columns, number_text

_FIRST, _SECOND = (f"(?P<{name}>{number_text.PATTERN})" for name in ("first", "second"))
_EAST_FIRST = (
    rf"(?i)^(?:SRID=\d+;)?POINT ?Z?M? ?\(\s*{_FIRST}\s+{_SECOND}(?:\s+{number_text.PATTERN})*\s*\)$",
    rf"""^\{{[^\[]*["']coordinates["']\s*:\s*\[\s*{_FIRST}\s*,\s*{_SECOND}[^\[]*\}}$""",
)
"""Well-known text and GeoJSON put the longitude, or x, first."""
_PAIRS = (
    rf"(?:^|\s)\(\s*{_FIRST}°?\s*,\s*{_SECOND}°?\s*\)$",
    r"^(?P<first>[-+]?\d+\.\d+)\s*,\s*(?P<second>[-+]?\d+(?:\.\d+)?)$",
    r"^(?P<first>[-+]?\d+)(?:\s*,\s+)(?P<second>[-+]?\d+(?:\.\d+)?)$",
)
"""Portals of open data put an address before the brackets. Without brackets, `50,8` is one number."""
_NAMED_EAST_FIRST = re.compile(r"(?i)(lon|lng).*lat|\bx.?y\b")


def are_points(cells: list[str]) -> bool:
    """Return whether most of the cells that are not empty hold points."""
    filled = pa.array(list(filter(None, cells)), pa.large_string())
    return 2 * np.isfinite(parse(filled, True)[:, 0]).sum() > len(filled)


def has_longitudes_first(name: str, cells: list[str]) -> bool:
    """Plain pairs start with the latitude, unless the column's name or its numbers say otherwise."""
    first, second = np.abs(parse(pa.array(cells, pa.large_string()), True)).T
    return bool(_NAMED_EAST_FIRST.search(name)) or bool((first > 90).any() and not (second > 90).any())


def parse(words: columns.Column, pairs_start_east: bool) -> Array:
    """Return the longitude and latitude, or x and y, of each cell. Both are NaN if the cell is not a point."""
    values = np.full((len(words), 2), np.nan)
    for pattern in (*_EAST_FIRST, *_PAIRS):
        rest = np.flatnonzero(np.isnan(values[:, 0]))
        found = pc.extract_regex(words.take(rest), pattern)
        order = ("first", "second") if pairs_start_east or pattern in _EAST_FIRST else ("second", "first")
        values[rest] = np.column_stack([number_text.parse(pc.struct_field(found, name)) for name in order])
    return values
