"""Read a column in which the input describes its elements, as a `key, value` table.

Each file is read as it is for its sets, so the rows and their ids are the same. Headers, totals and skipped rows are
left out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc

from maxcov.inputs.finding.files import InputFile, line_prefixes
from maxcov.inputs.raw.dealing import Reading
from maxcov.inputs.side import key_values
from maxcov.inputs.side.key_value_columns import Kind
from maxcov.inputs.side.key_values import KeyValues, RawRows
from maxcov_transforms.batches.batch import LINE_BITS
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats import jsonl
from maxcov_transforms.formats.raw import places, records, row_ids, vectors
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import columns, decimal_marks
from maxcov_transforms.formats.tabular import pairs, workbook
from maxcov_transforms.formats.tabular.matrix import delimited, frames
from maxcov_transforms.formats.tabular.parquet import ParquetColumns
from maxcov_transforms.formats.tabular.table import TextColumns
from maxcov_transforms.wording import option

_ROLE = "weight"
"""The reader of places hands on the cells of this role, whatever they hold."""


class NoColumnError(InputError):
    """The input lacks the column, or has no rows that are elements. Another table may have it."""


def refusal(kind: Kind, name: str, cause: str = "its rows are not elements") -> NoColumnError:
    return NoColumnError(
        f"{kind.columns_flag} cannot take {name!r} from the input, since {cause}.\n"
        f"Give {option('weights')} a table with a row for each element, and with the column {name!r}."
    )


@dataclass(frozen=True)
class ElementFiles:
    """These are the files whose rows may be the elements."""

    files: Sequence[InputFile]
    options: ReadOptions
    layouts: Sequence[Layout] = ()
    """There is one for each file, but none for places and vectors, whose files are not in the catalogue."""

    def table(self, name: str, kind: Kind) -> KeyValues:
        """Return the column as a table. A missing column raises `NoColumnError` only when the rows are read."""

        def rows() -> RawRows:
            reading = Reading(self.files, line_prefixes(list(self.files)))
            for number, file in enumerate(self.files):
                with reading.opened(file) as stream:
                    if (split := self._split(number, stream, reading)) is None:
                        continue
                    found.parts[number] = file.shown, reading.unit(file)
                    for elements, cells, lines in _rows(stream, split, name, kind):
                        if kind.is_number and split.layout.compression == workbook.XLSX:
                            cells = _as_stored(cells)
                        yield elements, cells, lines + (number << LINE_BITS)

        found = KeyValues("the input" if len(self.files) != 1 else self.files[0].shown, "line", rows)
        return found

    def keys_of_vectors(self) -> Iterator[Array]:
        reading = Reading(self.files, line_prefixes(list(self.files)))
        for number, file in enumerate(self.files):
            with reading.opened(file) as stream:
                if split := self._split(number, stream, reading):
                    yield from (columns.keys(ids)[0] for ids, _, _ in _of_vectors(stream, split))

    def _split(self, number: int, stream: IO[bytes], reading: Reading) -> Split | None:
        """Return a split for the whole file, or None if the file holds no rows."""
        file = self.files[number]
        layout: Layout | None
        if self.layouts:
            layout = self.layouts[number]
        elif self.options.format == "points":
            layout = places.describe(stream, file.shown, self.options)
        else:
            layout = vectors.describe(stream, file.shown, self.options)[0]
        stream.seek(0)
        if layout is None or isinstance(layout.details, vectors.Blank):
            return None
        return Split(file.shown, reading.begin(file, layout), self.options)


def _rows(file: IO[bytes], split: Split, name: str, kind: Kind) -> RawRows:
    details, options = split.layout.details, split.options
    has_columns = isinstance(details, TextColumns | ParquetColumns)
    if options.format in ("points", "vectors"):
        if not has_columns and not isinstance(details, jsonl.JsonKeys):
            raise refusal(kind, name, f"{split.path} has no columns")
        split = _with_role(file, split, name, kind)
        return _of_places(file, split) if options.format == "points" else _of_vectors(file, split)
    if isinstance(details, delimited.TextMatrix | frames.ParquetMatrix) and options.sets_in == "columns":
        return _of_matrix(file, split, _position(split.path, details.columns, name, kind, details.width))
    if split.layout.format == "matrix" and options.sets_in == "columns":
        raise refusal(kind, name, "an array has no named columns")
    if split.layout.format != "table" or options.ngrams or not has_columns:
        raise refusal(kind, name)
    if options.undirected or options.cover_self:
        raise refusal(kind, name, "each row of a graph names two elements")
    return _of_pairs(file, split, name, kind)


def _position(path: str, names: list[str], name: str, kind: Kind, width: int = 0) -> int:
    try:
        return header.position(path, names or [""] * width, name, kind.columns_flag, bool(names))
    except InputError as error:
        raise NoColumnError(error.message) from None


def _with_role(file: IO[bytes], split: Split, name: str, kind: Kind) -> Split:
    """Return the split with the column added to those that are read."""
    details: Any = split.layout.details
    if isinstance(details, jsonl.JsonKeys):

        def roles_of(found: records.Columns) -> dict[str, int]:
            roles = {role: found.all_names.index(key) for role, key in details.keys.items()}
            return roles | {_ROLE: _position(split.path, found.all_names, name, kind)}

        described = records.describe(file, split.path, split.options, roles_of)
        assert described is not None
        file.seek(0)
        return replace(split, layout=replace(split.layout, details=described.details))
    at = _position(split.path, details.columns, name, kind, getattr(details, "width", 0))
    roles = {role: position for role, position in details.roles.items() if role != "vector"} | {_ROLE: at}
    return replace(split, layout=replace(split.layout, details=replace(details, roles=roles)))


def _of_matrix(file: IO[bytes], split: Split, position: int) -> RawRows:
    read = delimited.read if isinstance(split.layout.details, delimited.TextMatrix) else frames.read
    for block in read(file, split, RowCounts(), position):
        yield columns.from_texts(block.rows.texts), block.beside, block.lines


def _of_pairs(file: IO[bytes], split: Split, name: str, kind: Kind) -> RawRows:
    """Read the column from a table of pairs. Rows that delete a pair are left out."""
    details: Any = split.layout.details
    options = split.options
    role, separator = ("set", options.split_sets) if options.transpose else ("element", options.split_elements)
    has_column = set(map(header.folded, details.columns)).__contains__
    if in_folder := pairs.from_folders(split.path, ReadOptions(value_column=name), has_column)[0]:
        extras = replace(details.extras, folders=details.extras.folders | {_ROLE: in_folder["value"]})
        split = replace(split, layout=replace(split.layout, details=replace(details, extras=extras)))
    else:
        split = _with_role(file, split, name, kind)
    for table, lines, faults in records.pieces(file, split, RowCounts()):
        if role not in table or separator or columns.is_list(table[role].type):
            raise refusal(kind, name, "a row lists several elements")
        faults.leave_out(columns.texts(table[role]).sizes == 0)
        if options.skip_bad_rows:
            pairs.judged(table, faults, split, details.extras)
        if "op" in table:
            faults.leave_out(columns.signs(table["op"], Faults(lines, split, RowCounts())) < 0)
        sound = faults.sound_rows()
        yield columns.take(table[role], sound), columns.take(table[_ROLE], sound), lines[sound]


def _of_places(file: IO[bytes], split: Split) -> RawRows:
    for found, cells in places.read(file, split, RowCounts()):
        yield columns.from_texts(found.names), cells, found.lines


def _of_vectors(file: IO[bytes], split: Split) -> RawRows:
    """Read the column from a file of vectors. If no column is asked for, the ids take the place of its cells."""
    for (table, lines, faults), numbers in vectors.pieces(file, split, RowCounts()):
        ids = table["set"] if "set" in table else columns.from_texts(row_ids.numbered(numbers, split))
        faults.leave_out(columns.texts(ids).sizes == 0)
        sound = faults.sound_rows()
        yield columns.take(ids, sound), columns.take(table.get(_ROLE, ids), sound), lines[sound]


def _as_stored(cells: columns.Column) -> columns.Column:
    """Convert a workbook's cells to numbers, unless they were typed as text. Their decimal mark is not in doubt."""
    if decimal_marks.were_typed_as_text(cells):
        return cells
    return key_values.as_numbers(pc.if_else(pc.equal(cells, ""), pa.scalar(None, cells.type), cells))
