"""The files that a result is written to: their names, and what goes into each."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import chain, combinations

from maxcov.outputs import tables
from maxcov.outputs.figures import SelectionFigures, json_pieces
from maxcov.outputs.phrases import encodable
from maxcov.outputs.report import page
from maxcov_transforms.errors import InputError

_RENDERERS: dict[str, Callable[[SelectionFigures], Iterable[bytes]]] = {
    "json": lambda result: map(str.encode, chain(json_pieces(result), "\n")),
    "csv": lambda result: [tables.as_csv(result)],
    "parquet": lambda result: [tables.as_parquet(result)],
    "geojson": lambda result: [tables.as_geojson(result)],
    **dict.fromkeys(("html", "htm"), lambda result: [encodable(page(result)).encode()]),
}


@dataclass(frozen=True)
class Outputs:
    output: str | None = None
    report: str | None = None

    @property
    def paths(self) -> list[str]:
        return list(filter(None, (self.output, self.report)))

    def by_flag(self, elements: str | None) -> dict[str, str]:
        """In the order in which they appear. A scheduler that sees --output may rely on the others."""
        paths = {"--output-elements": elements, "--report": self.report, "--output": self.output}
        return {flag: path for flag, path in paths.items() if path is not None}

    def __str__(self) -> str:
        return " and ".join(self.paths)


def check_names(output: str | None, report: str | None, has_places: bool) -> None:
    if output is not None and output.lower().endswith(".geojson") and not has_places:
        raise InputError(f"--output {output}: only places have a location to write. Use .json, .csv or .parquet.")
    for flag, path, suffixes in (
        ("--output", output, (".json", ".csv", ".parquet", ".geojson")),
        ("--report", report, (".html", ".htm")),
    ):
        if path is not None and not path.lower().endswith(suffixes):
            raise InputError(f"{flag} {path}: the extension says what to write. Use {' or '.join(suffixes)}.")


def check_apart(output: str | None, elements: str | None, report: str | None = None) -> None:
    for (flag, path), (other, its_path) in combinations(Outputs(output, report).by_flag(elements).items(), 2):
        if identity(path) == identity(its_path):
            raise InputError(f"{other} and {flag} are both {its_path}. Give each its own file.")


def identity(path: str) -> tuple[int, int] | str:
    """All paths of one file have the same, whether it exists yet or not."""
    if "://" in path:
        return path
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def rendered(result: SelectionFigures, path: str) -> Iterable[bytes]:
    return _RENDERERS[path.lower().rpartition(".")[2]](result)
