"""Writing a result to files, each whole or not at all."""

import os
from collections.abc import Callable, Iterable
from fnmatch import fnmatchcase
from typing import Any

from maxcov.outputs import tables
from maxcov.outputs.figures import SelectionFigures
from maxcov.outputs.report import page
from maxcov_transforms.errors import DamagedError, InputError, MaxcovError

_RENDERERS: dict[str, Callable[[SelectionFigures], bytes]] = {
    "json": lambda result: (result.to_json() + "\n").encode(),
    "csv": tables.as_csv,
    "parquet": tables.as_parquet,
    "geojson": tables.as_geojson,
    **dict.fromkeys(("html", "htm"), lambda result: page(result).encode()),
}


def check_names(output: str | None, report: str | None, has_places: bool) -> None:
    if output is not None and output.lower().endswith(".geojson") and not has_places:
        raise InputError(f"--output {output}: only places have a location to write. Use .json, .csv or .parquet.")
    for flag, path, suffixes in (
        ("--output", output, (".json", ".csv", ".parquet", ".geojson")),
        ("--report", report, (".html", ".htm")),
    ):
        if path is not None and not path.lower().endswith(suffixes):
            raise InputError(f"{flag} {path}: the extension says what to write. Use {' or '.join(suffixes)}.")


def check_destinations(output: str | None, report: str | None, inputs: list[str]) -> None:
    for flag, path in (("--output", output), ("--report", report)):
        if path is not None:
            check_destination(flag, path, inputs)


def check_destination(flag: str, path: str, inputs: list[str]) -> None:
    """Before the run, so that no work is lost to a typing mistake."""
    from maxcov_transforms import storage

    for pattern in inputs:
        if _would_read(pattern, path):
            raise InputError(f"{flag} {path} would be read as part of the input {pattern}. Write it somewhere else.")
    try:
        storage.check_writable(path)
    except InputError as error:
        raise InputError(f"{flag} {error}") from None


def check_apart(output: str | None, elements: str | None) -> None:
    if output is not None and elements is not None and _names_in(output) == _names_in(elements):
        raise InputError(f"--output and --output-elements are both {output}. Give each its own file.")


def _would_read(pattern: str, path: str) -> bool:
    """Whether this input file, folder or glob takes in the path, now or in the next run."""
    wanted = _names_in(pattern)
    names = _names_in(path)
    if wanted == names:
        return True
    if any(name.startswith((".", "_")) and name not in wanted for name in names):
        return False
    if "**" in wanted:
        return fnmatchcase("/".join(names), "/".join(wanted).replace("**/", "*"))
    if names[: len(wanted)] == wanted:
        return True
    return len(names) == len(wanted) and all(map(fnmatchcase, names, wanted))


def _names_in(path: str) -> list[str]:
    whole = path if "://" in path else os.path.realpath(path)
    return whole.rstrip("/").split("/")


def write(result: SelectionFigures, output: str | None, report: str | None) -> None:
    store(rendered(result, output, report))


def rendered(result: SelectionFigures, output: str | None, report: str | None) -> dict[str, bytes]:
    """By path. The report goes first: a scheduler that sees the output may rely on both."""
    return {path: _RENDERERS[path.lower().rpartition(".")[2]](result) for path in (report, output) if path}


def store(contents: dict[str, bytes]) -> None:
    for path, content in contents.items():
        store_pieces(path, [content])


def store_pieces(path: str, pieces: Iterable[Any]) -> None:
    from maxcov_transforms import storage

    try:
        storage.write(path, pieces, durable=True)
    except DamagedError:
        raise  # Of the work directory, which the pieces may come from.
    except (OSError, MaxcovError) as error:
        cause = getattr(error, "strerror", None) or str(error).removeprefix(f"{path}: ").rstrip(".")
        raise MaxcovError(f"{path} could not be written: {cause}. Any earlier file there is unchanged.") from None
