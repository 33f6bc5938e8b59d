"""Read GeoJSON features as rows with an id, properties and a point.

The features may be in a collection, in a list, or one on each line.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any

import numpy as np

from maxcov_transforms.errors import RowError
from maxcov_transforms.formats import jsonl
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.reading.streams import text
from maxcov_transforms.formats.tabular.pairs import Piece

GEOMETRY = "geometry"
_KIND = re.compile(r'"type"\s*:\s*"Feature(Collection)?"')
_GEOMETRY_KEY = re.compile(r'"geometry"\s*:\s*(\{|null)|"features"\s*:\s*\[')
_LIST = re.compile(r'\A\s*\[|"features"\s*:\s*\[')
_BETWEEN = re.compile(r"[\s,\x1e]*")
_ROWS_AT_ONCE = 1 << 16

Row = dict[str, Any]


@dataclass(frozen=True)
class Features(jsonl.JsonKeys):
    """The keys refer to the rows that this module makes, not to the file's own objects."""


def is_geojson(head: str) -> bool:
    return head.lstrip()[:1] in ("{", "[") and bool(_KIND.search(head) and _GEOMETRY_KEY.search(head))


def first_rows(head: str, count: int) -> list[Row]:
    found: list[Row] = []
    with suppress(RowError):  # The file's first bytes may end within a feature.
        found.extend(islice(_rows(head), count))
    return found


def pieces(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Piece]:
    keys = split.details(Features).keys
    rows = _rows(text.whole(file, split).decode())
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        lines = np.arange(len(some)) + counts.lines
        counts.lines += len(some)
        table = {role: jsonl.first_cells(some, key) for role, key in keys.items()}
        yield Piece(table, lines, Faults(lines, split, counts))


def _rows(document: str) -> Iterator[Row]:
    """Decode one feature at a time, since all of them together take many times the memory of their text."""
    decode = json.JSONDecoder().raw_decode
    in_list = _LIST.search(document)
    at = in_list.end() if in_list else 0
    count = 0
    while True:
        at = _BETWEEN.match(document, at).end()  # type: ignore[union-attr]
        if document[at : at + 1] == ("]" if in_list else ""):
            break
        try:
            feature, at = decode(document, at)
        except (ValueError, RecursionError) as error:
            problem = f"bad JSON: {getattr(error, 'msg', error)}.\nCheck that the file is one whole document."
            raise RowError(count, problem) from None
        count += 1
        yield _row(feature) if isinstance(feature, dict) else {}
    if in_list and _LIST.search(document, at):
        raise RowError(count, "a second collection of features starts here.\nSave each in a file of its own.")


def _row(feature: Row) -> Row:
    """Flatten a feature.

    A point becomes well-known text, and any other geometry its type, which the error then shows.
    """
    properties, geometry = (
        each if isinstance(each, dict) else {} for each in map(feature.get, ("properties", GEOMETRY))
    )
    kind, point = geometry.get("type"), geometry.get("coordinates")
    if kind == "MultiPoint" and isinstance(point, list) and len(point) == 1:
        kind, point = "Point", point[0]
    shape = f"POINT ({' '.join(map(str, point))})" if kind == "Point" and isinstance(point, list) else kind
    own = {"id": feature["id"]} if "id" in feature else {}
    return own | properties | {GEOMETRY: shape}
