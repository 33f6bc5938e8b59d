"""Narrow the layout by which a file's sets are read to one that gives only their ids and labels."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import IO, TypeVar

import pyarrow as pa

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.jsonl import JsonKeys
from maxcov_transforms.formats.raw import records
from maxcov_transforms.formats.raw.vectors import in_archives
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, Split
from maxcov_transforms.formats.reading.values import columns, text_values
from maxcov_transforms.formats.tabular.matrix.delimited import TextMatrix
from maxcov_transforms.formats.tabular.matrix.frames import ParquetMatrix
from maxcov_transforms.formats.tabular.pairs import Extras
from maxcov_transforms.formats.tabular.parquet import ParquetColumns
from maxcov_transforms.formats.tabular.table import TextColumns
from maxcov_transforms.wording import option

FLAG = option("label_column")
LABEL = text_values.TEXT
"""A label is read like a text, so it may be a list or a chat too."""
_SEVERAL = "a row lists several sets"
_WAY_OUT = f"Leave it out, or give the labels in a column of the table of {option('costs')} or {option('groups')}."

Value = TypeVar("Value")


class NoLabelsError(InputError):
    """A file has no such column, or its rows are not the sets. Another file may have the labels."""


def position(path: str, names: list[str], name: str, has_names: bool = True) -> int:
    try:
        return header.position(path, names, name, FLAG, has_names)
    except InputError as error:
        raise NoLabelsError(*error.args) from None


def with_labels(file: IO[bytes], split: Split, name: str) -> Layout:
    """Return a layout whose roles are the label, and "set", "op" and "order" where the file has those."""
    layout, options = split.layout, split.options
    if reason := _why_no_row_is_a_set(layout, options):
        raise _not_by_row(name, split.path, reason)
    if isinstance(layout.details, TextMatrix | ParquetMatrix):
        layout = _as_table(layout, layout.details)
    dialect = replace(layout.dialect, whole_numbers=tuple(_kept(dict.fromkeys(layout.dialect.whole_numbers), options)))
    layout = replace(layout, dialect=dialect, details=_details(file, replace(split, layout=layout), name))
    file.seek(0)
    return layout


def with_late_key(split: Split, name: str) -> Layout | None:
    """Return a layout for JSON whose first objects lack the key, since later ones may have it.

    Other files give None.
    """
    details = split.layout.details
    if not isinstance(details, JsonKeys) or _why_no_row_is_a_set(split.layout, split.options):
        return None
    late = JsonKeys({LABEL: name}, paths=(tuple(name.split(".")),))
    return replace(split.layout, details=_with_key(details, late, split.options))


def _why_no_row_is_a_set(layout: Layout, options: ReadOptions) -> str | None:
    if getattr(layout.details, "sets_in", None) == "columns":
        return "the sets are columns"
    if options.transpose and (options.ngrams or options.split_elements or layout.format == "matrix"):
        return f"{option(transpose=True)} makes each row part of several sets"
    return _SEVERAL if options.split_sets and not options.transpose else None


def _not_by_row(name: str, path: str, reason: str) -> NoLabelsError:
    return NoLabelsError(f"{option(label_column=name)}: in {path} {reason}, so no cell labels a set.\n{_WAY_OUT}")


def _as_table(layout: Layout, matrix: TextMatrix | ParquetMatrix) -> Layout:
    roles = {"set": matrix.roles["id"]} if matrix.roles else {}
    details: Details = ParquetColumns(matrix.columns, roles, lists=False)
    if isinstance(matrix, TextMatrix):
        details = TextColumns(matrix.delimiter, matrix.skip, matrix.columns, roles, matrix.width, matrix.least_width)
    whole = ("set",) if "id" in layout.dialect.whole_numbers else ()
    return replace(layout, format="table", details=details, dialect=replace(layout.dialect, whole_numbers=whole))


def _details(file: IO[bytes], split: Split, name: str) -> Details:
    details, options, path = split.layout.details, split.options, split.path
    match details:
        case TextColumns():
            if not details.columns and not (name.isdecimal() and 1 <= int(name) <= details.width):
                raise NoLabelsError(f"{path} has no header.\nGive {FLAG} a position from 1 to {details.width}.")
            at = position(path, details.columns, name) if details.columns else int(name) - 1
            roles = _kept(details.roles, options) | {LABEL: at}
            return replace(details, roles=roles, extras=_kept_extras(details.extras, options))
        case ParquetColumns():
            roles = _kept(details.roles, options)
            found = _described(file, split, name, details.columns[roles["set"]] if "set" in roles else None)
            names = [*details.columns, records.names_by_role(found)[LABEL]]
            return ParquetColumns(names, roles | {LABEL: len(names) - 1}, False, _kept_extras(details.extras, options))
        case JsonKeys():
            as_json = replace(split, options=replace(options, format="jsonl"))
            key = _described(file, as_json, name, _kept(details.keys, options).get("set")).details
            assert isinstance(key, JsonKeys)
            return _with_key(details, key, options)
        case in_archives.Archive():
            at = position(path, details.columns, name)
            # An array of labels has to pass the checks for ids: it has a value for each vector, and is not pickled.
            in_archives.describe(file, path, replace(options, id_column=str(at + 1)))
            return replace(details, roles=details.roles | {LABEL: at})
    cause = f"{path} is read as {split.layout.format}, and has no columns to take labels from"
    raise NoLabelsError(split.layout.remarks.refusal or f"{option(label_column=name)}: {cause}.\n{_WAY_OUT}")


def _described(file: IO[bytes], split: Split, name: str, ids: str | None) -> Layout:
    """Describe a Parquet or JSON file again, since a layout lists nested fields only if they are used."""
    found = records.describe(file, split.path, split.options, partial(_chosen, name, ids))
    assert found is not None
    return found


def _chosen(name: str, ids: str | None, found: records.Columns) -> dict[str, int]:
    if ids in found.all_names and columns.is_list(found.kind(found.all_names.index(ids))):
        raise _not_by_row(name, found.path, _SEVERAL)
    at = position(found.path, found.all_names, name)
    kind = found.kind(at)
    if not text_values.has_text(kind):
        inner = f"{found.all_names[at]}.{kind[0].name}" if pa.types.is_struct(kind) else None
        example = f", as in {option(label_column=inner)}" if inner else ""
        raise NoLabelsError(f"{found.all_names[at]!r} in {found.path} holds objects.\nName a field of text{example}.")
    return {LABEL: at}


def _with_key(details: JsonKeys, label: JsonKeys, options: ReadOptions) -> JsonKeys:
    return replace(
        details,
        keys=_kept(details.keys, options) | label.keys,
        paths=details.paths + label.paths,
        extras=_kept_extras(details.extras, options),
        texts_in_parts=label.texts_in_parts,
    )


def _kept(by_role: Mapping[str, Value], options: ReadOptions) -> dict[str, Value]:
    """Keep the roles that labels need. With --transpose, the column of elements names the sets."""
    renamed = {"element" if options.transpose else "set": "set", "op": "op", "order": "order"}
    return {renamed[role]: value for role, value in by_role.items() if role in renamed}


def _kept_extras(extras: Extras, options: ReadOptions) -> Extras:
    numbered = next(iter(_kept({extras.numbered or "": None}, options)), None)
    return replace(extras, folders=_kept(extras.folders, options), numbered=numbered)
