"""Read chosen columns from a file with a record in each row: delimited text, a workbook, Parquet, Arrow or JSON."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import IO, Any

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats import jsonl
from maxcov_transforms.formats.detection import head as heads
from maxcov_transforms.formats.detection import json_kinds
from maxcov_transforms.formats.raw import geojson, point_cells
from maxcov_transforms.formats.reading.cells import first_row, header, json_columns, quotes
from maxcov_transforms.formats.reading.layout import Delimited, Dialect, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import compression, encoding, json_arrays
from maxcov_transforms.formats.reading.values import columns, nested, text_values
from maxcov_transforms.formats.tabular import columnar, parquet, table, workbook
from maxcov_transforms.formats.tabular.pairs import Piece
from maxcov_transforms.wording import option

_SAMPLE_ROWS = 200
_HEADER_ROWS = 20
_BATCH_BYTES = 4 << 20
_LONGER_HEADS = (2 << 20, 16 << 20)


@dataclass(frozen=True)
class Columns:
    """This describes a file's columns to the reader of texts, places or vectors, which chooses among them."""

    path: str
    names: list[str]
    first_cells: Callable[[int], list[str]]
    has_names: bool = True
    lists: tuple[int, ...] = ()
    geometry: int | None = None
    """The file's format keeps its points in this column."""
    nested_names: Sequence[str] = ()
    """These are names such as `meta.url`. Their positions follow those of `names`, and only a setting chooses one."""
    kind: Callable[[int], Any] = lambda _: pa.string()
    """This gives a column's Arrow type. In JSON it is the type of the first values."""
    first_values: Callable[[int], columns.Column] = lambda _: pa.nulls(0)
    """This gives a column's first values with their type, if the format has types and they are cheap to fetch."""

    @property
    def all_names(self) -> list[str]:
        return [*self.names, *self.nested_names]

    @property
    def listing(self) -> str:
        return header.listing(self.all_names, self.has_names)

    def position(self, name: str, flag: str) -> int:
        return header.position(self.path, self.all_names, name, flag, self.has_names)

    def of_groups(self, options: ReadOptions, roles: dict[str, int]) -> dict[str, int]:
        """Return the roles of `--group-columns`. `roles` are those that are already chosen."""
        given = {role: name for role, name in header.requested(options).items() if header.is_group(role)}
        groups = {role: self.position(name, header.flag_of(role)) for role, name in given.items()}
        for name in (self.all_names[at] for at in groups.values()):
            if inner := next((path for path in self.nested_names if path.startswith(f"{name}.")), None):
                raise InputError(
                    f"{name!r} in {self.path} holds objects.\nName a field, as in {option(group_columns=inner)}."
                )
        if roles.get("set") in groups.values():
            raise InputError(
                f"{option('group_columns')} names the ids of {self.path}, so each set would be a group of its own.\n"
                f"Without {option('groups')}, name only the column of the groups."
            )
        return groups

    def first_named(self, *names: str) -> int | None:
        """Return the position of the column with the earliest of these names, in any letter case."""
        known = list(map(header.folded, self.names)) if self.has_names else []
        return next((known.index(name) for name in names if name in known), None)


Choice = Callable[[Columns], dict[str, int]]
"""A choice returns the column of each role, or raises an `InputError`."""


def is_binary(file: IO[bytes], path: str) -> bool:
    """Return whether the file is a workbook, Parquet or Arrow."""
    start = file.read(16)
    file.seek(0)
    return columnar.is_columnar(start, path) or workbook.is_workbook(file, start, path)


def is_json(head: str, suffix: str) -> bool:
    if suffix in json_kinds.SUFFIXES or json_arrays.START.match(head):
        return True
    with suppress(ValueError, RecursionError):
        return isinstance(json.loads(head.lstrip().partition("\n")[0]), dict)
    return False


def describe(file: IO[bytes], path: str, options: ReadOptions, choose: Choice) -> Layout | None:
    """Return the file's layout, or None if it holds no rows."""
    heads.refuse_pointer(file, path)
    start = file.read(16)
    file.seek(0)
    if workbook.is_workbook(file, start, path):
        found, layout = workbook.sample(file, path, options.sheet, "table", _named_columns(options))
        return _of_cells(layout, found, path, options, choose)
    if options.sheet is not None:
        raise InputError(f"{path} is no workbook, so it has no sheets.\nLeave out {option('sheet')}.")
    if columnar.is_columnar(start, path):
        return _of_parquet(file, path, choose)
    packed, suffix = heads.packing_and_suffix(file, path)
    head, name = heads.decoded(*heads.first_bytes(file, path, packed, options), path, options)
    if head.strip() in ("", "[]"):
        return None
    layout = Layout("table", packed, name, splittable=packed is None and name == "utf-8")
    if options.radius is not None and geojson.is_geojson(head):
        return _of_geojson(layout, head, path, choose)
    if options.format == "jsonl" or (options.format != "table" and is_json(head, suffix)):
        return _of_json(file, layout, head, path, choose)
    found = header.sample(
        head, options, suffix, regular=True, spaces=options.ngrams is None and options.format != "vectors"
    )
    layout = replace(layout, dialect=Dialect(bare_na=quotes.enclose_all_text(head)))
    return _of_cells(layout, found, path, options, choose)


def pieces(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Piece]:
    if isinstance(split.layout.details, parquet.ParquetColumns):
        return parquet.pieces(file, split, counts, _BATCH_BYTES)
    if isinstance(split.layout.details, geojson.Features):
        return geojson.pieces(file, split, counts)
    if isinstance(split.layout.details, jsonl.JsonKeys):
        return jsonl.pieces(file, split, counts)
    return table.pieces(file, split, counts)


def numbered_pieces(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[tuple[Piece, Array]]:
    """Yield each piece with its rows' 0-based numbers in the split. A bad row is counted, and the header is not."""
    details = split.layout.details
    first_line = details.skip if isinstance(details, Delimited) and not split.start else 0
    before = 0
    for piece in pieces(file, split, counts):
        are_rows = piece.lines >= first_line
        yield piece, before + np.cumsum(are_rows) - 1
        before += int(are_rows.sum())
    counts.unnumbered_lines = counts.lines - before


def names_by_role(layout: Layout) -> dict[str, str]:
    details = layout.details
    if isinstance(details, jsonl.JsonKeys):
        return details.keys
    assert isinstance(details, header.HasColumns)
    return {role: details.columns[at] if details.columns else str(at + 1) for role, at in details.roles.items()}


def _named_columns(options: ReadOptions) -> list[str]:
    given = (options.latitude_column, options.longitude_column, options.x_column, options.y_column)
    return [*header.requested_names(options), *filter(None, given)]


def _chosen(found: Columns, choose: Choice) -> dict[str, int]:
    roles = choose(found)
    if len(set(roles.values())) < len(roles):
        raise InputError(f"two of the column flags name one column of {found.path}. {found.listing}")
    return roles


def _of_cells(layout: Layout, found: header.Sample, path: str, options: ReadOptions, choose: Choice) -> Layout | None:
    if not found.rows:
        return None
    details = _text_columns(found, path, options, choose)
    return replace(layout, details=table.below_units(details, found, path, options))


def _text_columns(found: header.Sample, path: str, options: ReadOptions, choose: Choice) -> table.TextColumns:
    """Take the first row that has the wanted columns as the header. Rows above it are titles."""

    def from_row(top: int, has_names: bool) -> table.TextColumns:
        skip = found.line_after(top) if has_names else found.lines[top]
        seen = Columns(path, found.rows[top], partial(_first_cells, found, skip), has_names)
        return table.text_columns(found, top, _chosen(seen, choose), replace(options, header=has_names))

    likely = header.header_row(found, options)
    try:
        by_position = from_row(likely, has_names=False)
    except InputError:
        if not options.header:
            raise
        # Only names can show the columns, so there has to be a header.
        for top in [likely, *range(min(len(found.rows), _HEADER_ROWS))]:
            with suppress(InputError):
                return from_row(top, has_names=True)
        return from_row(likely, has_names=True)
    roles = by_position.roles
    # A header such as pandas' `,text` has too few names to be the likely one.
    top = likely - 1 if likely and _has_only(found.rows[likely - 1], roles.get("text")) else likely
    if options.header and (options.header_given or _has_header(found, top, roles, path)):
        if "text" in roles:
            header.refuse_number_as_name(path, found.rows[top], roles | {"element": roles["text"]}, options)
        return from_row(top, has_names=True)
    # A narrower row above the data is a title or a row that lacks cells, and to drop it would be a guess.
    top = next(at for at, row in enumerate(found.rows) if at == likely or not row[0].startswith("# "))
    return replace(by_position, skip=found.lines[top])


def _has_only(row: list[str], position: int | None) -> bool:
    """Return whether only this cell is filled. The first column never counts, since a title would stand there."""
    return bool(position) and [at for at, cell in enumerate(row) if cell] == [position]


def _first_cells(found: header.Sample, first_line: int, at: int) -> list[str]:
    return found.column(at, first_line)[:_SAMPLE_ROWS].to_pylist()


def _has_header(found: header.Sample, top: int, roles: dict[str, int], path: str) -> bool:
    if found.line_after(top) > found.lines[top] + 1:
        return True
    used = [at for role, at in roles.items() if role not in ("set", "weight")]
    first, *below = found.rows[top:]
    if "vector" in roles:
        return not re.match(r"\w*[\[{(]", first[roles["vector"]])
    if "text" not in roles and not first_row.has_numbered_columns(first):
        # Coordinates are numbers in each row of data, so the other columns could only mislead.
        first, *below = ([_as_number(row[at]) for at in used] for row in [first, *below] if len(row) > max(used))
        verdict = first != ["1"] * len(used) and (first_row.is_header(first, below, range(len(used))) or None)
    else:
        verdict = first_row.is_header(first, below, used)
    if verdict is None:
        raise first_row.unclear(path, found.lines[top], found.rows[top])
    return verdict


def _as_number(cell: str) -> str:
    """Return "1" for a coordinate or a point, however it is spelled, and any other cell unchanged."""
    return "1" if re.fullmatch(r"[-+−]?[\d.,]+([eE][-+]?\d+)?", cell) or point_cells.are_points([cell]) else cell


def _of_parquet(file: IO[bytes], path: str, choose: Choice) -> Layout:
    with columnar.opened(file, path) as opened:
        own = opened.schema_arrow
        schema = nested.with_fields(own)

        def first_cells(at: int) -> list[str]:
            if pa.types.is_nested(schema.types[at]):
                return []
            first = columnar.first_rows(opened, [schema.names[at]], _SAMPLE_ROWS, at_any_cost=True)
            return columns.strings(first[0]).to_pylist() if first else []

        def first_values(at: int) -> columns.Column:
            first = columnar.first_rows(opened, [schema.names[at]], _SAMPLE_ROWS, at_any_cost=False)
            return first[0] if first else pa.nulls(0)

        seen = Columns(
            path,
            own.names,
            first_cells,
            lists=tuple(at for at, kind in enumerate(schema.types) if columns.is_list(kind)),
            nested_names=schema.names[len(own) :],
            kind=schema.types.__getitem__,
            first_values=first_values,
        )
        roles = _chosen(seen, choose)
    return Layout("table", details=parquet.ParquetColumns(parquet.names_for(own, roles, path), roles, lists=False))


def _first_objects(file: IO[bytes], head: str, path: str, layout: Layout, in_array: bool) -> jsonl.Objects:
    """Return the first whole objects, reading on if a long chat fills `head`. Only a whole object shows its keys."""
    for size in _LONGER_HEADS:
        if objects := jsonl.first_objects(json_arrays.first_lines(head) if in_array else head):
            return objects[:_SAMPLE_ROWS]
        file.seek(0)
        with compression.decompressed(file, layout.compression, path) as stream:
            head = encoding.plain(stream.read(size).decode(layout.encoding, errors="replace"))
    return jsonl.first_objects(json_arrays.first_lines(head) if in_array else head)[:_SAMPLE_ROWS]


def _of_json(file: IO[bytes], layout: Layout, head: str, path: str, choose: Choice) -> Layout:
    in_array = bool(json_arrays.START.match(head))
    objects = _first_objects(file, head, path, layout, in_array)
    # If the first object is longer than all that was read, its keys are taken from the text.
    names = list(dict.fromkeys([key for each in objects for key in each] or jsonl.KEY.findall(head)))
    if not objects and head.count("\n") > 1 and not in_array:
        raise InputError(
            f"{path}, line 1: bad JSON: this is no whole object, nor is any of the next lines.\n"
            "Give one object a line, as `jq -c` writes them, or one array of objects with nothing above it."
        )
    within = nested.in_objects(objects)
    paths = [*((name,) for name in names), *within.values()]

    def first_cells(at: int) -> list[str]:
        return jsonl.first_cells(jsonl.with_fields(objects, [paths[at]]), ".".join(paths[at])).to_pylist()

    @cache
    def first_values(at: int) -> columns.Column:
        return nested.from_python([json_columns.at(each, paths[at]) for each in objects])

    def kind(at: int) -> Any:
        return first_values(at).type

    seen = Columns(path, names, first_cells, nested_names=list(within), kind=kind, first_values=first_values)
    roles = _chosen(seen, choose)
    keys = {role: seen.all_names[at] for role, at in roles.items()}
    in_parts = any(pa.types.is_nested(kind(at)) for role, at in roles.items() if text_values.is_role(role))
    details = jsonl.JsonKeys(keys, in_array=in_array, paths=jsonl.paths_of(keys, within), texts_in_parts=in_parts)
    return replace(layout, format="jsonl", details=details, splittable=layout.splittable and not in_array)


def _of_geojson(layout: Layout, head: str, path: str, choose: Choice) -> Layout:
    objects = geojson.first_rows(head, _SAMPLE_ROWS)
    names = [*dict.fromkeys(key for each in objects for key in each if key != geojson.GEOMETRY), geojson.GEOMETRY]
    seen = Columns(path, names, lambda at: jsonl.first_cells(objects, names[at]).to_pylist(), geometry=len(names) - 1)
    details = geojson.Features({role: names[at] for role, at in _chosen(seen, choose).items()}, in_array=True)
    return replace(layout, format="jsonl", details=details, splittable=False)
