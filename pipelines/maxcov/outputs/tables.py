"""The picks as a table: CSV, Parquet or Arrow."""

import csv
import io
import json
from collections.abc import Iterable
from typing import Any

from maxcov.outputs.figures import ResultFigures, SelectionFigures
from maxcov.outputs.phrases import encodable

TEXT_COLUMNS = ("id", "ids", "stand_in", "pass")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def columns_of(result: SelectionFigures) -> dict[str, list[Any]]:
    """Every table of the picks has these, in this order."""
    columns: dict[str, list[Any]] = {"rank": list(range(1, len(result.selected) + 1))}
    for name in ("id", "gain", "covered", "unique"):
        columns[name] = [getattr(pick, name) for pick in result.selected]
    if result.cost is not None:
        columns["cost"] = [pick.cost for pick in result.selected]
    if any(pick.loss is not None for pick in result.selected):
        columns["stand_in"] = [pick.stand_in for pick in result.selected]
        columns["loss"] = [pick.loss for pick in result.selected]
    if any(pick.serves is not None for pick in result.selected):
        columns["serves"] = [pick.serves for pick in result.selected]
    if isinstance(result, ResultFigures) and result.changes is not None:
        came = set(result.changes.came)
        columns["new"] = [pick.id in came for pick in result.selected]
    return columns


def as_csv(result: SelectionFigures) -> bytes:
    columns = columns_of(result)
    for name in columns.keys() & TEXT_COLUMNS:
        columns[name] = [guarded(label or "") for label in columns[name]]
    rows = [columns, *zip(*columns.values(), strict=True)]
    return encodable("".join(map(_csv_line, rows))).encode()


def _csv_line(cells: Iterable[Any]) -> str:
    # The writer quotes a carriage return only if its own lines end with one.
    line = io.StringIO()
    csv.writer(line, lineterminator="\r\n").writerow(cells)
    return line.getvalue().removesuffix("\r\n") + "\n"


def as_geojson(result: SelectionFigures) -> bytes:
    columns = columns_of(result)
    is_on_sphere = result._ground is not None and result._ground.on_sphere
    features = []
    for pick, *cells in zip(result.selected, *columns.values(), strict=True):
        assert pick.location is not None
        east, north = pick.location
        point = {"type": "Point", "coordinates": [east - 360 if is_on_sphere and east > 180 else east, north]}
        features.append({"type": "Feature", "geometry": point, "properties": dict(zip(columns, cells, strict=True))})
    return (json.dumps({"type": "FeatureCollection", "features": features}) + "\n").encode()


def as_parquet(result: SelectionFigures) -> bytes:
    import pyarrow.parquet as pq

    file = io.BytesIO()
    pq.write_table(as_arrow(result), file)
    return file.getvalue()


def as_arrow(result: SelectionFigures) -> Any:
    import pyarrow as pa

    kinds = {"rank": "int64", "id": "string", "stand_in": "string", "new": "bool", "cost": _kind_of_parts(result.cost)}
    kinds["serves"] = _kind_of_parts(sum(pick.serves or 0 for pick in result.selected))
    arrays = {}
    for name, values in columns_of(result).items():
        kind = kinds.get(name, _kind_of_parts(result.coverage))
        if kind == "float64":
            values = [None if value is None else float(value) for value in values]
        elif kind == "string":
            values = [value and encodable(value) for value in values]
        arrays[name] = pa.array(values, pa.type_for_alias(kind))
    return pa.table(arrays)


def _kind_of_parts(total: float | None) -> str:
    return "int64" if isinstance(total, int) and total < 2**63 else "float64"


def guarded(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell. A negative integer is harmless as it is."""
    harmless = text[:1] == "-" and text[1:].isdecimal()
    return "'" + text if text.startswith(_FORMULA_STARTS) and not harmless else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text
