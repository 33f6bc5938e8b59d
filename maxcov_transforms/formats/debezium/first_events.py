"""Check the first events of a change log for signs that the answer would be wrong, or could be."""

import json
import shlex
from collections.abc import Iterator
from typing import Any

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats import jsonl
from maxcov_transforms.formats.debezium import decimals
from maxcov_transforms.formats.debezium.envelopes import SIDES
from maxcov_transforms.formats.reading.cells.json_columns import at
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.tabular.letter_case import spellings_of_one_name
from maxcov_transforms.wording import option


def check(path: str, events: list[Any], pair: tuple[str, str], options: ReadOptions) -> None:
    tables = _fields_by_table(events)
    first = next(iter(tables), "")
    for other in (name for name, fields in tables.items() if fields != tables[first]):
        one_table = shlex.quote(f"(.payload? // .) | select(.source.table? == {json.dumps(first)})")
        raise InputError(
            f"{path} holds changes of the tables {first!r} and {other!r}, which have different fields.\n"
            f"To read one of them, pass the file through `jq -c {one_table}`. "
            "To read them as one, pass it through `jq -c '(.payload? // .) | del(.source.table)'`."
        )
    for name in pair:
        if _loses_value(events, name) and not options.skip_bad_rows:
            raise InputError(
                f"{path} has a delete with null for {name!r}, where the row had a value, so the pair that it removes "
                "is not known.\nSQL Server keeps no old values of text and ntext: change the column to varchar or "
                f"nvarchar. To leave such pairs in their sets, pass {option(skip_bad_rows=True)}."
            )


def doubts(events: list[Any], pair: tuple[str, str], has_schemas: bool) -> Iterator[str]:
    """Yield warnings, to each of which the caller prefixes the file's name."""
    tables = list(_fields_by_table(events))
    if len(tables) > 1:
        yield (
            f"holds changes of the tables {tables[0]!r} and {tables[1]!r}, which have the same fields and are read "
            "as parts of one.\nIf they are not, give each a topic of its own."
        )
    for name in pair:
        values = [value for event in events for side in SIDES if (value := at(event, (side, name)))]
        if not has_schemas and decimals.look_encoded(values):
            yield (
                f"has values like {values[0]!r} in {name!r}, which are read as text but look like base64 decimals.\n"
                "To get the numbers, set decimal.handling.mode to string, or value.converter.schemas.enable to true."
            )
        if both := spellings_of_one_name(jsonl.first_cells([{name: value} for value in values], name).drop_null()):
            yield f"has {both} in {name!r}, which are read as two.\nIf they are one, spell them alike."


def _fields_by_table(events: list[Any]) -> dict[str, set[str]]:
    """Collect each table's fields from the new rows, since an old row may hold only its primary key."""
    tables: dict[str, set[str]] = {}
    for event in events:
        if (table := at(event, ("source", "table"))) is not None and isinstance(event.get("after"), dict):
            tables.setdefault(str(table), set()).update(event["after"])
    return tables


def _loses_value(events: list[Any], name: str) -> bool:
    """Tell whether SQL Server gives null for this field in the delete of a row that it last showed with a value."""
    rows: list[dict[str, Any]] = []
    for event in events:
        old, new = (event.get(side) for side in SIDES)
        if event["op"] == "d" and at(event, ("source", "connector")) == "sqlserver":
            last: dict[str, Any] = next((row for row in reversed(rows) if row | {name: None} == old), {})
            if last.get(name) is not None:
                return True
        elif isinstance(new, dict):
            rows.append(new)
    return False
