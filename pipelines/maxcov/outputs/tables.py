"""Build a result's tables with all their digits, and write the picks as CSV, Parquet, GeoJSON or Arrow."""

import csv
import io
import json
import operator
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

from maxcov.outputs import digits, labels
from maxcov.outputs.figures import Alternative, Pick, Place, ResultFigures, SelectionFigures, Size, as_record
from maxcov.outputs.phrases import encodable

TEXT_COLUMNS = ("id", "ids", "label", "labels", "stand_in", "stand_in_label", "segment", "pass")
COORDINATES = ("longitude", "latitude", "x", "y")
NO_SEGMENT = "(blank)"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")

Columns = dict[str, list[Any]]


def columns_of(result: SelectionFigures, of_existing: bool = False) -> Columns:
    """Return the columns that every table of the picks has, in their order."""
    picks = result.existing if of_existing else result.selected
    columns: Columns = {"rank": list(range(1, len(picks) + 1))}
    for name in ("id", "gain", "covered", "unique"):
        columns[name] = [getattr(pick, name) for pick in picks]
    if result.cost is not None and not of_existing:
        columns["cost"] = [pick.cost for pick in picks]
    if any(pick.loss is not None for pick in picks):
        columns["stand_in"] = [pick.stand_in for pick in picks]
        columns["loss"] = [pick.loss for pick in picks]
    if any(pick.serves is not None for pick in picks):
        columns["serves"] = [pick.serves for pick in picks]
    if isinstance(result, ResultFigures) and result.changes is not None and not of_existing:
        came = set(result.changes.came)
        columns["new"] = [pick.id in came for pick in picks]
    if known := labels.by_id(result):
        columns["label"] = [pick.label for pick in picks]
        if "stand_in" in columns:
            columns["stand_in_label"] = list(map(known.get, columns["stand_in"]))
    return columns | _coordinates(result, picks)


def others(result: SelectionFigures) -> dict[str, Columns]:
    """Return the result's tables other than the picks, by name."""
    tables = {}
    if isinstance(result, ResultFigures) and result.by_size:
        tables["by_size"] = _of_selections(result, result.by_size)
    if isinstance(result, ResultFigures) and result.alternatives:
        ranks = list(range(1, len(result.alternatives) + 1))
        tables["alternatives"] = {"rank": ranks} | _of_selections(result, result.alternatives)
        tables["occurrences"] = occurrences(result)
    if result.by_segment:
        tables["by_segment"] = of_segments(result)
    if result.existing:
        tables["existing"] = columns_of(result, of_existing=True)
    if result.left_out:
        tables["left_out"] = left_out(result)
    return tables


def occurrences(result: SelectionFigures) -> Columns:
    """Count the alternatives that each set occurs in. The table is empty without alternatives."""
    if not isinstance(result, ResultFigures) or not result.alternatives:
        return {}
    occurring = dict(Counter(chain.from_iterable(each.ids for each in result.alternatives)).most_common())
    shares = [times / len(result.alternatives) for times in occurring.values()]
    columns: Columns = {"id": list(occurring), "alternatives": list(occurring.values()), "share": shares}
    known = labels.by_id(result)
    return columns | ({"label": list(map(known.get, occurring))} if known else {})


def left_out(result: SelectionFigures) -> Columns:
    places = result.left_out or ()
    columns: Columns = {name: [getattr(place, name) for place in places] for name in ("id", "weight", "label")}
    return columns | _coordinates(result, places)


def labels_first(columns: Columns) -> Columns:
    """Put each column of labels before its column of ids, and drop one that has no label at all."""
    of_ids = {"id": "label", "ids": "labels", "stand_in": "stand_in_label"}
    names = (each for name in columns for each in (of_ids.get(name), name) if each in columns)
    return {name: columns[name] for name in names if name and (name not in of_ids.values() or any(columns[name]))}


def _coordinates(result: SelectionFigures, places: Sequence[Pick | Place]) -> Columns:
    if result._ground is None:
        return {}
    names = COORDINATES[:2] if result._ground.on_sphere else COORDINATES[2:]
    return {name: [place.location and place.location[at] for place in places] for at, name in enumerate(names)}


def _of_selections(result: SelectionFigures, rows: Sequence[Size | Alternative]) -> Columns:
    records = [as_record(row) | {"ids": list(row.ids)} for row in rows]
    columns = {name: [record[name] for record in records] for name, first in records[0].items() if first is not None}
    if known := labels.by_id(result):
        columns["labels"] = [[known.get(each, each) for each in row.ids] for row in rows]
    return columns


def of_segments(result: SelectionFigures) -> Columns:
    """Return the table of segments. A graded result has means in place of shares, since a value may be above 1."""
    segments = result.by_segment or ()
    measure = "mean_value" if result.graded else "share"

    def measured(parts: list[float]) -> list[float | None]:
        ratio = operator.truediv if result.graded else digits.share
        pairs = zip(parts, columns["full_coverage"], strict=True)
        return [float(ratio(part, whole)) if whole else None for part, whole in pairs]

    columns: Columns = {
        name: [getattr(each, name) for each in segments] for name in ("name", "coverage", "full_coverage")
    }
    columns[measure] = measured(columns["coverage"])
    if result.existing_coverage is not None:
        columns["existing_coverage"] = [each.existing_coverage or 0 for each in segments]
        columns[f"existing_{measure}"] = measured(columns["existing_coverage"])
    return columns


def meaning_of_segments(result: SelectionFigures) -> str:
    if result.graded:
        return "Each mean value is over all elements of its segment, also those that no pick serves."
    return "Each share is of its own segment."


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
    columns = {name: values for name, values in columns_of(result).items() if name not in COORDINATES}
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

    kinds = {"rank": "int64", "new": "bool", "cost": _kind_of_parts(result.cost)}
    kinds |= dict.fromkeys(TEXT_COLUMNS, "string") | dict.fromkeys(COORDINATES, "float64")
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
