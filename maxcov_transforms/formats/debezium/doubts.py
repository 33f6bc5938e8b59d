"""What the first events of a log show that could make the answer wrong."""

from collections.abc import Iterator
from typing import Any

from maxcov_transforms.formats import jsonl
from maxcov_transforms.formats.debezium import decimals
from maxcov_transforms.formats.debezium.envelopes import SIDES
from maxcov_transforms.formats.reading.cells.json_columns import at
from maxcov_transforms.formats.reading.values import spellings


def about(events: list[Any], pair: tuple[str, str], has_schemas: bool) -> Iterator[str]:
    """Each follows the file's name."""
    tables = sorted({str(table) for event in events if (table := at(event, ("source", "table"))) is not None})
    if len(tables) > 1:
        yield f"holds changes of the tables {tables[0]!r} and {tables[1]!r}, which are read as one."
    if shared := _shared_pair(events, pair):
        yield (
            f"has two rows with the pair {shared:.60}. A delete of either removes the pair.\n"
            "If rows get deleted or changed, capture a table that has each pair once."
        )
    for name in pair:
        values = [value for event in events for side in SIDES if (value := at(event, (side, name)))]
        if not has_schemas and decimals.look_encoded(values):
            yield (
                f"has values like {values[0]!r} in {name!r}, which are read as text but look like base64 decimals.\n"
                "To get the numbers, set decimal.handling.mode to string, or value.converter.schemas.enable to true."
            )
        if both := spellings.of_one_name(jsonl.first_cells([{name: value} for value in values], name).drop_null()):
            yield f"has {both} in {name!r}, which are read as two.\nIf they are one, spell them alike."
        if _loses_value(events, name):
            yield (
                f"has a delete with null for {name!r}, where the row had a value. Such a delete removes no pair.\n"
                "SQL Server keeps no old values of text and ntext: change the column to varchar or nvarchar."
            )


def _shared_pair(events: list[Any], pair: tuple[str, str]) -> str | None:
    """One that two different rows hold at the same time."""

    def shown(row: dict[str, Any]) -> str:
        return repr(tuple(map(row.get, pair)))

    rows: dict[str, Any] = {}
    for event in events:
        old, new = (event.get(side) for side in SIDES)
        if isinstance(old, dict):
            rows.pop(shown(old), None)
        if not isinstance(new, dict) or new.get(pair[1]) is None or event["op"] == "d":
            continue
        if rows.setdefault(shown(new), new) != new and event["op"] != "u":
            return shown(new)
    return None


def _loses_value(events: list[Any], name: str) -> bool:
    """Whether SQL Server deletes a row that it last showed with a value in this field, and gives null for it."""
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
