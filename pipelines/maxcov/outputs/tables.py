"""The picks as a table: CSV, Parquet or Arrow."""

import csv
import io
from typing import Any

from maxcov.outputs.figures import SelectionFigures

_COLUMNS = ("rank", "id", "gain", "covered", "unique")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def as_csv(result: SelectionFigures) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for rank, pick in enumerate(result.selected, 1):
        writer.writerow((rank, guarded(pick.id), pick.gain, pick.covered, pick.unique))
    return text.getvalue().encode()


def as_parquet(result: SelectionFigures) -> bytes:
    import pyarrow.parquet as pq

    file = io.BytesIO()
    pq.write_table(as_arrow(result), file)
    return file.getvalue()


def as_arrow(result: SelectionFigures) -> Any:
    import pyarrow as pa

    number = pa.int64() if isinstance(result.coverage, int) and result.coverage < 2**63 else pa.float64()
    schema = pa.schema(zip(_COLUMNS, (pa.int64(), pa.string(), number, number, number), strict=True))
    columns = [[getattr(pick, name) for pick in result.selected] for name in _COLUMNS[1:]]
    amounts = [
        [value if value is None or number == pa.int64() else float(value) for value in each] for each in columns[1:]
    ]
    return pa.table([range(1, len(result.selected) + 1), columns[0], *amounts], schema=schema)


def guarded(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell. A negative integer is harmless as it is."""
    harmless = text[:1] == "-" and text[1:].isdecimal()
    return "'" + text if text.startswith(_FORMULA_STARTS) and not harmless else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text
