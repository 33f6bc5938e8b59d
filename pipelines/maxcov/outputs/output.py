"""Check the names of a result's files, and choose what goes into each."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, combinations, product

from maxcov.outputs import id_lines, tables, workbook
from maxcov.outputs.figures import SelectionFigures, json_pieces
from maxcov.outputs.phrases import encodable
from maxcov.outputs.report import page
from maxcov.settings import Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.wording import option

_RENDERERS: dict[str, Callable[[SelectionFigures], Iterable[bytes]]] = {
    "json": lambda result: map(str.encode, chain(json_pieces(result), "\n")),
    "csv": lambda result: [tables.as_csv(result)],
    "parquet": lambda result: [tables.as_parquet(result)],
    "geojson": lambda result: [tables.as_geojson(result)],
    "xlsx": lambda result: [workbook.as_xlsx(result)],
    "txt": lambda result: [id_lines.as_text(result)],
    **dict.fromkeys(("html", "htm"), lambda result: [encodable(page(result)).encode()]),
}
_OF_RESULTS = (".json", ".csv", ".parquet", ".xlsx", ".txt", ".geojson")
_OF_REPORTS = (".html", ".htm")


@dataclass(frozen=True)
class Outputs:
    results: tuple[str, ...] = ()
    """These are the paths of --output."""
    report: str | None = None

    @property
    def paths(self) -> list[str]:
        return list(filter(None, (*self.results, self.report)))

    def by_flag(self, settings: Settings) -> list[tuple[str, str]]:
        """Return each output's setting, as `option` spells it, and its path, in the order of publishing.

        --output comes last, so a scheduler that sees the last such file can rely on all the others.
        """
        paths = of_rows(settings) | {option("output_elements"): settings.output_elements, option("report"): self.report}
        named = [(flag, path) for flag, path in paths.items() if path is not None]
        return named + [(option("output"), path) for path in self.results]


def of_rows(settings: Settings) -> dict[str, str]:
    """Return the paths that rows are copied to, by their settings as `option` spells them."""
    paths = {option("output_rest"): settings.output_rest, option("output_rows"): settings.output_rows}
    return {flag: path for flag, path in paths.items() if path is not None}


def is_folder(path: str) -> bool:
    """Tell whether a path for rows means a folder.

    A name with an extension is one file, and so is a device or a pipe.
    """
    if path.endswith("/") or os.path.isdir(path):
        return True
    is_special = os.path.exists(path) and not os.path.isfile(path)
    is_bucket = "://" in path and "/" not in path.partition("://")[2]
    return is_bucket or not (os.path.splitext(path)[1] or is_special)


def folders_of(settings: Settings) -> dict[str, str]:
    return {flag: path for flag, path in of_rows(settings).items() if is_folder(path)}


def is_within(path: str, folder: str) -> bool:
    inner, outer = (each.rstrip("/") if "://" in each else os.path.realpath(each) for each in (path, folder))
    return f"{inner}/".startswith(f"{outer}/")


def check_names(outputs: Outputs, has_places: bool) -> None:
    for path in outputs.results:
        check_name(f"{option('output')} {path}", has_places, _OF_RESULTS)
    if outputs.report is not None:
        check_name(f"{option('report')} {outputs.report}", has_places, _OF_REPORTS)


def check_name(shown: str, has_places: bool, suffixes: tuple[str, ...] = _OF_RESULTS + _OF_REPORTS) -> None:
    """Refuse an extension that cannot be written. `shown` is the path, perhaps with its setting in front."""
    name = shown.lower()
    if not name.endswith(suffixes):
        raise InputError(f"{shown}: the extension says what to write. Use {' or '.join(suffixes)}.")
    if name.endswith(".geojson") and not has_places:
        raise InputError(f"{shown}: only places have a location to write. Use .json, .csv or .parquet.")
    if name.endswith(".xlsx"):
        workbook.require_openpyxl(shown)


def check_apart(outputs: Outputs, settings: Settings) -> None:
    written = outputs.by_flag(settings)
    for (flag, path), (other, its_path) in combinations(written, 2):
        if identity(path) == identity(its_path):
            raise InputError(f"{other} and {flag} are both {its_path}. Give each its own file.")
    others = written + ([(option("work_dir"), str(settings.work_dir))] if settings.work_dir else [])
    for (flag, folder), (other, path) in product(folders_of(settings).items(), others):
        if other != flag and is_within(path, folder):
            raise InputError(
                f"{other} {path} is within {flag} {folder}, which holds only rows. Put it outside that folder."
            )


def identity(path: str) -> tuple[int, int] | str:
    """Return a value that all paths of one file share, whether the file exists yet or not."""
    if "://" in path:
        return path
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def rendered(result: SelectionFigures, path: str) -> Iterator[bytes]:
    """Yield the file's bytes. Rendering is lazy, so that an error is reported as a failure to write this file."""
    yield from _RENDERERS[path.lower().rpartition(".")[2]](result)
