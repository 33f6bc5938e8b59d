"""Some columns of a file with a record a row, whether it is delimited text, a workbook, Parquet or JSON lines."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import IO

import pyarrow as pa

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats import jsonl
from maxcov_transforms.formats.detection import head as heads
from maxcov_transforms.formats.detection import json_kinds
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import json_arrays
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.tabular import parquet, table, workbook
from maxcov_transforms.formats.tabular.pairs import Piece

_SAMPLE_ROWS = 200
_HEADER_ROWS = 20
_BATCH_BYTES = 4 << 20


@dataclass(frozen=True)
class Columns:
    """What a form chooses its columns from."""

    path: str
    names: list[str]
    first_cells: Callable[[int], list[str]]
    has_names: bool = True
    lists: tuple[int, ...] = ()
    is_json: bool = False

    @property
    def listing(self) -> str:
        return header.listing(self.names, self.has_names)

    def position(self, name: str, flag: str) -> int:
        return header.position(self.path, self.names, name, flag, self.has_names)

    def first_named(self, *names: str) -> int | None:
        """In any letter case. An earlier one of these names goes first."""
        known = list(map(header.folded, self.names)) if self.has_names else []
        return next((known.index(name) for name in names if name in known), None)


Choice = Callable[[Columns], dict[str, int]]
"""Gives the column of each role, or raises an `InputError`."""


def is_binary(file: IO[bytes], path: str) -> bool:
    """A workbook or Parquet."""
    start = file.read(16)
    file.seek(0)
    return parquet.is_parquet(start, path) or workbook.is_workbook(file, start, path)


def is_json(head: str, suffix: str) -> bool:
    if suffix in json_kinds.SUFFIXES or json_arrays.START.match(head):
        return True
    with suppress(ValueError, RecursionError):
        return isinstance(json.loads(head.lstrip().partition("\n")[0]), dict)
    return False


def describe(file: IO[bytes], path: str, options: ReadOptions, choose: Choice) -> Layout | None:
    """None if the file holds no rows."""
    start = file.read(16)
    file.seek(0)
    if workbook.is_workbook(file, start, path):
        found, layout = workbook.sample(file, path, options.sheet, "table")
        return _of_cells(layout, found, path, options, choose)
    if options.sheet is not None:
        raise InputError(f"{path} is no workbook, so it has no sheets.\nLeave out --sheet.")
    if parquet.is_parquet(start, path):
        return _of_parquet(file, path, choose)
    packed, suffix = heads.packing_and_suffix(file, path)
    head, name = heads.decoded(*heads.first_bytes(file, path, packed, options), path, options)
    if head.strip() in ("", "[]"):
        return None
    layout = Layout("table", packed, name, splittable=packed is None and name == "utf-8")
    if options.format == "jsonl" or (options.format != "table" and is_json(head, suffix)):
        return _of_json(layout, head, path, choose)
    found = header.sample(head, options, suffix, regular=True, spaces=options.ngrams is None)
    return _of_cells(layout, found, path, options, choose)


def pieces(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Piece]:
    if isinstance(split.layout.details, parquet.ParquetColumns):
        return parquet.pieces(file, split, counts, _BATCH_BYTES)
    if isinstance(split.layout.details, jsonl.JsonKeys):
        return jsonl.pieces(file, split, counts)
    return table.pieces(file, split, counts)


def names_by_role(layout: Layout) -> dict[str, str]:
    details = layout.details
    if isinstance(details, jsonl.JsonKeys):
        return details.keys
    assert isinstance(details, header.HasColumns)
    return {role: details.columns[at] if details.columns else str(at + 1) for role, at in details.roles.items()}


def _chosen(found: Columns, choose: Choice) -> dict[str, int]:
    roles = choose(found)
    if len(set(roles.values())) < len(roles):
        raise InputError(f"two of the column flags name one column of {found.path}. {found.listing}")
    return roles


def _of_cells(layout: Layout, found: header.Sample, path: str, options: ReadOptions, choose: Choice) -> Layout | None:
    """The header is the first row that has the columns which the form wants. Rows above it are titles."""
    if not found.rows:
        return None

    def below(top: int) -> table.TextColumns:
        names = found.rows[top]
        skip = found.line_after(top) if options.header else found.lines[top]
        seen = Columns(path, names, lambda at: found.column(at, skip)[:_SAMPLE_ROWS].to_pylist(), options.header)
        return table.text_columns(found, top, _chosen(seen, choose), options)

    likely = header.header_row(found, options)
    try:
        return replace(layout, details=below(likely))
    except InputError:
        for top in range(min(len(found.rows), _HEADER_ROWS)) if options.header else ():
            with suppress(InputError):
                return replace(layout, details=below(top))
        raise


def _of_parquet(file: IO[bytes], path: str, choose: Choice) -> Layout:
    with parquet.opened(file, path) as opened:
        schema = opened.schema_arrow

        def first_cells(at: int) -> list[str]:
            if pa.types.is_nested(schema.types[at]):
                return []
            first = parquet.first_rows(opened, [schema.names[at]], _SAMPLE_ROWS, at_any_cost=True)
            return columns.strings(first[0]).to_pylist() if first else []

        lists = tuple(at for at, kind in enumerate(schema.types) if columns.is_list(kind))
        roles = _chosen(Columns(path, schema.names, first_cells, lists=lists), choose)
    parquet.check_distinct(schema.names, roles, path)
    return Layout("table", details=parquet.ParquetColumns(schema.names, roles, lists=False))


def _of_json(layout: Layout, head: str, path: str, choose: Choice) -> Layout:
    in_array = bool(json_arrays.START.match(head))
    objects = jsonl.first_objects(json_arrays.first_lines(head) if in_array else head)[:_SAMPLE_ROWS]
    # A record may be longer than the head.
    names = list(dict.fromkeys([key for each in objects for key in each] or jsonl.KEY.findall(head)))
    seen = Columns(path, names, lambda at: jsonl.first_cells(objects, names[at]).to_pylist(), is_json=True)
    roles = _chosen(seen, choose)
    details = jsonl.JsonKeys({role: names[at] for role, at in roles.items()}, in_array=in_array)
    return replace(layout, format="jsonl", details=details, splittable=layout.splittable and not in_array)
