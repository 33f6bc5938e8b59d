"""The ids of --include, --exclude and --ids: typed, in a list, or in a file."""

import json
import os
import re
from collections.abc import Callable, Iterable
from typing import Any

from maxcov.inputs.finding import files
from maxcov.inputs.memory import frames
from maxcov.inputs.side import opening
from maxcov.outputs.tables import unguarded
from maxcov.result import Selection
from maxcov.settings import Typed
from maxcov_transforms import storage
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import delimited_text, header
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import columns

_LIKE_A_PATH = re.compile(r"-|.*/.*|.*\.(txt|csv|tsv|json|parquet|ids|list|lst|dat|gz|bz2|xz|zst)", re.IGNORECASE)
_STORES = ("gs://", "s3://", "azfs://", "hdfs://")


class PathLikeId(str):
    """Typed after a flag, and not a file. If it is no set either, it is a file that is missing."""


class FileOfIds(str):
    """A path, even where no such file is to be seen."""


def read_ids(given: Any, named_encoding: str | None) -> list[str]:
    """Distinct ids in their order. A string or path alone is read as on the command line; strings in a list are ids."""
    ids: list[str] = []
    doubtful: set[str] = set()
    for item in _items(given):
        if _names_a_file(item):
            ids += _ids_in_file(os.fspath(item), named_encoding)
        elif isinstance(item, Typed):
            if _LIKE_A_PATH.fullmatch(item.strip()):
                doubtful.add(item.strip())
            typed = delimited_text.of_text(item, ",")
            ids += [cell for row in range(len(typed)) for cell in typed.row(row)]
        elif isinstance(item, str):
            ids.append(item)
        else:
            ids += columns.strings(frames.names_from([item])).to_pylist()
    distinct = dict.fromkeys(filter(None, map(str.strip, ids)))
    return [PathLikeId(each) if each in doubtful else each for each in distinct]


def with_files_renamed(given: Any, rename: Callable[[str], str]) -> list[Any]:
    """The same ids for `read_ids`, as a plain list."""
    return [FileOfIds(rename(os.fspath(item))) if _names_a_file(item) else item for item in _items(given)]


def _names_a_file(item: Any) -> bool:
    return isinstance(item, os.PathLike | FileOfIds) or (isinstance(item, Typed) and _is_file(item))


def _items(given: Any) -> Iterable[Any]:
    if isinstance(given, Selection):
        return given.ids
    if isinstance(given, str):
        return [Typed(given)]
    if isinstance(given, os.PathLike | bytes) or not isinstance(given, Iterable):
        return [given]
    return given


def _is_file(text: str) -> bool:
    if text.startswith(_STORES):
        return storage.exists(text)
    return os.path.isfile(text) or (text != "-" and files.is_pipe(text))


def _ids_in_file(path: str, named_encoding: str | None) -> list[str]:
    """An id a line; or a result that maxcov wrote; or a CSV or Parquet file with a column "id"."""
    with opening.opened(path) as file:
        if opening.is_parquet(file):
            with opening.parquet(file, path) as table:
                return _ids_in_parquet(table, path)
        text = opening.whole_text(file, path, named_encoding)
    if text.lstrip().startswith("{") and '"selected"' in text:
        return _ids_in_result(text, path)
    return _ids_in_text(text, path)


def _ids_in_parquet(table: Any, path: str) -> list[str]:
    names = table.schema_arrow.names
    if "id" not in names:
        raise InputError(f"{path} has no column 'id'. {header.listing(names)}")
    return columns.strings(table.read(["id"])["id"].combine_chunks()).to_pylist()


def _ids_in_result(text: str, path: str) -> list[str]:
    try:
        return [pick["id"] for pick in json.loads(text)["selected"]]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not a whole result of maxcov. Give a file with an id a line.") from None


def _ids_in_text(text: str, path: str) -> list[str]:
    found = header.sample(text, ReadOptions(), "", regular=True)
    names = [name.lower() for name in found.rows[0]] if found.rows else []
    if "id" in names and (len(names) > 1 or path.lower().endswith(".csv")):
        column = delimited_text.of_text(text, found.delimiter).column(names.index("id"))
        return list(map(unguarded, columns.from_texts(column).to_pylist()[1 + found.skip :]))
    if path.lower().endswith((".csv", ".tsv")):
        if found.width > 1:
            raise InputError(f"{path} has no column 'id'. {header.listing(found.rows[0])}\nName the column of ids so.")
        if text.startswith('"') or '\n"' in text:
            return columns.from_texts(delimited_text.of_text(text, "\t").column(0)).to_pylist()
    return text.split("\n")
