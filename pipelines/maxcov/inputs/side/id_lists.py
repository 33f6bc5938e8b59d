"""Read the ids of --existing, --include, --exclude and --ids, which may be typed, in a list, or in a file."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterable
from typing import IO, Any

from maxcov.inputs import frames
from maxcov.inputs.finding import files
from maxcov.inputs.side import opening, written_lists
from maxcov.inputs.side.written_lists import IdOrList
from maxcov.outputs import workbook as our_workbook
from maxcov.outputs.tables import unguarded
from maxcov.result import Selection
from maxcov.settings import Typed
from maxcov_transforms import storage
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import delimited_text, header
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import encoding
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.tabular import workbook

_LIKE_A_PATH = re.compile(r"(?i)-|.*/.*|.*\.(txt|csv|tsv|(geo)?json|parquet|xlsx|ids|list|lst|dat|gz|bz2|xz|zst)")
_OUR_HEADER = "rank,id,"
_STORES = ("gs://", "s3://", "azfs://", "hdfs://")


class PathLikeId(str):
    """This id was typed after a flag and looks like a path. If it names no set, it is reported as a missing file."""


class FileOfIds(str):
    """This text is a path, even on a machine that has no such file."""


def read_ids(given: Any, named_encoding: str | None) -> list[str]:
    """Return the distinct ids in their order.

    A single string or path is read as it is on the command line. Strings in a list are always ids.
    """
    ids: list[str] = []
    doubtful: set[str] = set()
    for item in items(given):
        if names_a_file(item):
            ids += _ids_in_file(os.fspath(item), named_encoding)
        elif frames.is_frame(item):
            ids += _ids_in_frame(frames.Frame(item))
        elif isinstance(item, Typed):
            if _LIKE_A_PATH.fullmatch(item.strip()):
                doubtful.add(item.strip())
            ids += _typed_ids(item)
        elif isinstance(item, str):
            ids.append(item)
        else:
            ids += columns.strings(frames.names_from([item])).to_pylist()
    distinct: dict[str, str] = {}
    for written, name in zip(ids, as_names(ids), strict=True):
        if isinstance(written, IdOrList):
            name = line = IdOrList(name)
            line.parts, line.may_be_a_row = tuple(as_names(written.parts)), written.may_be_a_row
        distinct.setdefault(name, PathLikeId(name) if written.strip() in doubtful else name)
    return list(filter(None, distinct.values()))


def as_names(texts: Iterable[Any]) -> list[str]:
    """Normalise texts as the input's names are, so that one name means one set wherever it is written."""
    return columns.strings(
        columns.from_values([str(each) if isinstance(each, str) else each for each in texts])
    ).to_pylist()


def with_files_renamed(given: Any, rename: Callable[[str], str]) -> list[Any]:
    """Return the items as a plain list for `read_ids`, with `rename` applied to each path."""
    return [FileOfIds(rename(os.fspath(item))) if names_a_file(item) else item for item in items(given)]


def names_a_file(item: Any) -> bool:
    return isinstance(item, os.PathLike | FileOfIds) or (isinstance(item, Typed) and _is_file(item))


def items(given: Any) -> Iterable[Any]:
    if isinstance(given, Selection):
        return given.ids
    if isinstance(given, str):
        return [Typed(given)]
    if isinstance(given, os.PathLike | bytes) or frames.is_frame(given) or not isinstance(given, Iterable):
        return [given]
    return given


def _is_file(text: str) -> bool:
    if text.startswith(_STORES):
        return storage.exists(text)
    return os.path.isfile(text) or (text != "-" and files.is_pipe(text))


def _typed_ids(text: str) -> list[str]:
    if (listed := _in_brackets(text, repr(text[:60]))) is not None:
        return listed
    typed = delimited_text.of_text(text, ",")
    return [cell for row in range(len(typed)) for cell in typed.row(row)]


def _in_brackets(text: str, source: str) -> list[str] | None:
    printed = written_lists.of_printed(text)
    try:
        listed = written_lists.of_json(text, source)
    except InputError:
        if printed is None:
            raise
        return printed
    return printed if listed is None else listed


def _ids_in_file(path: str, named_encoding: str | None) -> list[str]:
    """Read one id a line, a list, a result of maxcov, or the column "id" of a CSV file, Parquet file or workbook."""
    with opening.opened(path) as file:
        if opening.is_parquet(file):
            with opening.parquet(file, path) as table:
                return _ids_in_parquet(table, path)
        if opening.is_workbook(file, path):
            return _ids_in_workbook(file, path)
        text = opening.whole_text(file, path, named_encoding)
        if text.startswith(_OUR_HEADER):
            return _ids_in_our_csv(file, text, path)
    listed = _in_brackets(text, path)
    return _ids_in_text(text, path) if listed is None else listed


def _ids_in_our_csv(file: IO[bytes], text: str, path: str) -> list[str]:
    """Read the ids from the file itself, since `text` has lost any carriage returns that are part of an id."""
    file.seek(0)
    stored = file.read().decode("utf-8-sig", errors="replace")
    rows = csv.DictReader(io.StringIO(stored if encoding.plain(stored) == text else text, newline=""), restval="")
    try:
        return [unguarded(row["id"]) for row in rows]
    except csv.Error as error:
        raise InputError(f"{path}, line {rows.line_num}: {error}.\nGive the picks as .json or .parquet.") from None


def _no_id_column(source: str, names: list[str]) -> InputError:
    return InputError(
        f"{source} has no column 'id'. {header.listing(names)}\nRename the column that holds the ids to 'id'."
    )


def _ids_in_frame(frame: frames.Frame) -> list[str]:
    if "id" not in frame.names:
        raise _no_id_column("the data frame of ids", frame.names)
    return columns.strings(frame.column(frame.names.index("id"))).to_pylist()


def _ids_in_parquet(table: Any, path: str) -> list[str]:
    names = table.schema_arrow.names
    if "id" not in names:
        raise _no_id_column(path, names)
    return columns.strings(table.read(["id"])["id"].combine_chunks()).to_pylist()


def _ids_in_workbook(file: IO[bytes], path: str) -> list[str]:
    """Read the ids from the sheet of the picks, or else from the only sheet that has a column of ids."""
    try:
        found, layout = workbook.sample(file, path, our_workbook.PICKS, "table")
    except InputError:
        found, layout = workbook.sample(file, path, None, "table", ["id"])
    first = found.rows[0] if found.rows else []
    names = [name.lower() for name in first]
    if "id" not in names:
        raise _no_id_column(path, first)
    pieces = workbook.read(file, Split(path, layout, ReadOptions()), RowCounts(), len(names), empty_rows=False)
    cells = [cell for piece in pieces for cell in columns.from_texts(piece.column(names.index("id"))).to_pylist()]
    return [our_workbook.id_in(cell, path) for cell in cells[1:]]


def _ids_in_text(text: str, path: str) -> list[str]:
    found = header.sample(text, ReadOptions(), "", regular=True)
    names = [name.lower() for name in found.rows[0]] if found.rows else []
    if "id" in names and (len(names) > 1 or path.lower().endswith(".csv")):
        column = delimited_text.of_text(text, found.delimiter).column(names.index("id"))
        return list(map(unguarded, columns.from_texts(column).to_pylist()[1 + found.skip :]))
    is_table = found.width > 1 and len(found.rows) > 1 and found.rows[0][-1] != ""
    if is_table and path.lower().endswith((".csv", ".tsv")):
        raise _no_id_column(path, found.rows[0])
    has_quotes = found.width == 1 and (text.startswith('"') or '\n"' in text)
    if path.lower().endswith((".csv", ".tsv")) and (has_quotes or (found.width > 1 and found.delimiter == "\t")):
        return columns.from_texts(delimited_text.of_text(text, "\t").texts).to_pylist()
    return written_lists.of_lines(text)
