"""Read a Parquet or Arrow table that has a pair in each row, or a set in each row of a list column."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import IO, Any

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.batch import ADD, Batch
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading import rows, unused_ops
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import arrow_values, columns, decimal_marks, nested
from maxcov_transforms.formats.tabular import pairs, signs
from maxcov_transforms.formats.tabular.columnar import first_rows, is_costly_to_sample, opened, read_columns
from maxcov_transforms.formats.tabular.pairs import Extras, Piece, Table

_SAMPLE_ROWS = 5000
_VECTOR_ROWS = 100


@dataclass(frozen=True)
class ParquetColumns(Details):
    columns: list[str]
    roles: dict[str, int]
    lists: bool
    """Each row is a whole set, with a list in the element column."""
    extras: Extras = field(default_factory=Extras)

    @property
    def numbers_rows(self) -> bool:
        return self.extras.numbered is not None


def names_for(schema: Any, roles: dict[str, int], path: str) -> list[str]:
    """Return the names of the file's columns, with the nested ones if a role uses one.

    Columns are read by name, so the name of each column in use has to be unique.
    """
    is_nested = any(at >= len(schema) for at in roles.values())
    names = nested.with_fields(schema).names if is_nested else schema.names
    for name in (names[at] for at in roles.values()):
        if names.count(name) > 1:
            raise InputError(f"{path} has several columns named {name!r}.\nGive each its own name.")
    return names


def describe(file: IO[bytes], path: str, options: ReadOptions, closely: bool = True) -> Layout:
    """Sampling a large row group fetches megabytes, so the caller sets `closely` for only one file of an input."""
    pairs.check_flags(options)
    with opened(file, path) as table:
        schema = nested.with_fields(table.schema_arrow)
        details = _details(table.schema_arrow, path, options)
        first_cells, others = _first_cells(table, details, closely)
        speaks_for_all = closely and is_costly_to_sample(table)
        has_vectors = options.format == "auto" and _has_vectors(table, details, closely)
    value = details.roles.get("value")
    is_number = value is not None and not decimal_marks.is_text(pa.nulls(0, schema.types[value]))
    details = replace(details, extras=details.extras.with_habits_of(first_cells, path, options, is_number))
    header.refuse_number_as_name(path, schema.names, details.roles, options)
    if not details.lists:
        unused_ops.refuse_order(path, options)
    if name := unused_ops.among(others, path, options):
        details = replace(details, roles=details.roles | {unused_ops.ROLE: schema.names.index(name)})
    layout = Layout(
        "table",
        splittable=not details.numbers_rows,
        pairs=not details.lists or "set" in details.roles | details.extras.folders,
        details=details,
    )
    layout = layout.refused(signs.as_vectors(path, "table") if has_vectors else None)
    layout = signs.checked(layout, path, first_cells, others, options)
    return replace(layout, remarks=replace(layout.remarks, refused_from=0)) if speaks_for_all else layout


def _has_vectors(table: Any, details: ParquetColumns, closely: bool) -> bool:
    if not details.lists:
        return False
    field = nested.with_fields(table.schema_arrow).field(details.roles["element"])
    if not pa.types.is_floating(field.type.value_type):
        return False
    return any(map(signs.are_vectors, first_rows(table, [field.name], _VECTOR_ROWS, at_any_cost=closely)))


def _details(schema: Any, path: str, options: ReadOptions) -> ParquetColumns:
    in_folders, own = pairs.from_folders(path, options, set(map(header.folded, schema.names)).__contains__)
    whole = nested.with_fields(schema)
    roles = header.positions(path, whole.names, own)
    lists = [at for at, kind in enumerate(whole.types) if columns.is_list(kind)]
    free = [at for at in range(len(schema)) if at not in roles.values()]
    if all(map(header.is_group, roles | in_folders)) and len(set(free) & set(lists)) == 1 and len(free) <= 2:
        roles |= dict(zip(("element", "set"), sorted(free, key=lambda at: at not in lists), strict=False))
    as_lists = roles.get("element") in lists and roles.get("set") not in lists and pairs.is_plain(options)
    numbered = None if "set" in roles and "element" in roles else pairs.numbered_role(options)
    known = {role for role in (*roles, *in_folders, numbered) if role and not header.is_group(role)}
    if not roles or not (known >= set(pairs.SIDES) or (as_lists and known == {"element"})):
        numeric = [kind for kind in schema.types if pa.types.is_primitive(kind) and not pa.types.is_temporal(kind)]
        raise InputError(header.undecided(path, schema.names, text=False, matrix=len(schema) > 2 <= len(numeric)))
    return ParquetColumns(names_for(schema, roles, path), roles, as_lists, Extras(in_folders, numbered))


def _first_cells(table: Any, details: ParquetColumns, closely: bool) -> tuple[Table, Table]:
    """Return the first cells as text: those in use by role, and those of some unused columns by name.

    If the file is not sampled, the first table is empty and the columns of the second have no cells.
    """
    schema = nested.with_fields(table.schema_arrow)
    known = islice(schema, len(details.columns))
    plain = [field.name for field in known if _is_plain(field.type) and schema.names.count(field.name) == 1]
    used = {role: details.columns[at] for role, at in details.roles.items() if details.columns[at] in plain}
    names = [*used.values(), *[name for name in plain if name not in used.values()][: signs.MOST_OTHER_COLUMNS]]
    # A fault in a column that is used is reported when the file is read, and one in another column does no harm.
    with suppress(pa.ArrowInvalid):
        if used and (found := first_rows(table, names, _SAMPLE_ROWS, at_any_cost=closely or "order" in used)):
            cells = dict(zip(names, map(columns.strings, found), strict=True))
            return {role: cells.pop(name) for role, name in used.items()}, cells
    return {}, {name: pa.array([], arrow_values.TEXT) for name in names[len(used) :]}


def _is_plain(kind: Any) -> bool:
    if pa.types.is_dictionary(kind):
        return _is_plain(kind.value_type)
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    return is_number or kind in (pa.bool_(), pa.string(), pa.large_string(), pa.string_view())


def has_a_list_a_row(layout: Layout, options: ReadOptions) -> bool:
    """Return whether each row has an id and a list. The rows of one id add up, but most ids have only one row."""
    details = layout.details
    if not isinstance(details, ParquetColumns) or options.upsert:
        return False
    return details.lists and details.roles.keys() == {"set", "element"} and not details.extras.folders


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    details = split.details(ParquetColumns)
    for piece in pieces(file, split, counts):
        if not details.lists:
            yield from pairs.batches(piece, split, counts, details.extras)
            continue
        batch = rows.of_sets(columns.sets(piece.table["element"]), *piece, day_first=details.extras.day_first)
        if "set" in piece.table and "op" not in piece.table and not split.options.upsert:
            # As with pairs, the rows of one id add up.
            batch = replace(batch, ops=np.full(len(batch), ADD, np.int8))
        yield piece.faults.sound(batch)


def pieces(file: IO[bytes], split: Split, counts: RowCounts, most_bytes: int | None = None) -> Iterator[Piece]:
    details = split.details(ParquetColumns)
    names = [details.columns[at] for at in details.roles.values()]
    for found, lines in read_columns(file, split, counts, names, most_bytes):
        table = dict(zip(details.roles, found, strict=True))
        yield Piece(details.extras.added_to(table, lines), lines, Faults(lines, split, counts))
