"""Writing a result to files, each whole or not at all."""

import csv
import io
import os
from fnmatch import fnmatchcase
from typing import Any

from maxcov.result import Selection
from maxcov_transforms.errors import InputError, MaxcovError

_COLUMNS = ("rank", "id", "gain", "covered", "unique")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def check_destinations(output: str | None, report: str | None, inputs: list[str]) -> None:
    """Before the run, so that no work is lost to a typing mistake."""
    for flag, path, suffixes in (
        ("--output", output, (".json", ".csv", ".parquet")),
        ("--report", report, (".html", ".htm")),
    ):
        if path is None:
            continue
        if not path.lower().endswith(suffixes):
            raise InputError(f"{flag} {path}: the extension says what to write. Use {' or '.join(suffixes)}.")
        for pattern in (pattern for pattern in inputs if _would_read(pattern, path)):
            raise InputError(f"{flag} {path} would be read as part of the input {pattern}. Write it somewhere else.")
        folder = os.path.dirname(os.path.abspath(path))
        while not os.path.exists(folder):
            folder = os.path.dirname(folder)
        if "://" not in path and (os.path.isdir(path) or not os.path.isdir(folder) or not os.access(folder, os.W_OK)):
            raise InputError(f"{flag} {path} cannot be written. Give a file in a folder that you may write to.")


def _would_read(pattern: str, path: str) -> bool:
    """Whether this input file, folder or glob takes in the path, now or in the next run."""
    wanted, names = (
        (each if "://" in each else os.path.realpath(each)).rstrip("/").split("/") for each in (pattern, path)
    )
    if wanted == names:
        return True
    if any(name.startswith((".", "_")) and name not in wanted for name in names):
        return False
    if "**" in wanted:
        return fnmatchcase("/".join(names), "/".join(wanted).replace("**/", "*"))
    return names[: len(wanted)] == wanted or (len(names) == len(wanted) and all(map(fnmatchcase, names, wanted)))


def write(result: Selection, output: str | None, report: str | None) -> None:
    """The report goes first: a scheduler that sees the output may rely on both."""
    from maxcov_transforms import storage

    for path in filter(None, (report, output)):
        try:
            storage.write(path, [_content(result, path.lower().rpartition(".")[2])], durable=True)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise MaxcovError(f"{path} could not be written: {cause}. Any earlier file there is unchanged.") from None


def _content(result: Selection, suffix: str) -> bytes:
    if suffix == "json":
        return (result.to_json() + "\n").encode()
    if suffix == "csv":
        text = io.StringIO()
        rows = [
            (rank, guarded(pick.id), pick.gain, pick.covered, pick.unique)
            for rank, pick in enumerate(result.selected, 1)
        ]
        csv.writer(text, lineterminator="\n").writerows([_COLUMNS, *rows])
        return text.getvalue().encode()
    if suffix == "parquet":
        import pyarrow.parquet as pq

        file = io.BytesIO()
        pq.write_table(picks_table(result), file)
        return file.getvalue()
    from maxcov.outputs.report import page

    return page(result).encode()


def picks_table(result: Selection) -> Any:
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
