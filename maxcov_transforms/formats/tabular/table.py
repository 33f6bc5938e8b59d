"""Read the format `table`: a (set, element) pair in each row of delimited text, a workbook or Parquet."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import IO

import numpy as np
import pyarrow.compute as pc

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading import unused_ops
from maxcov_transforms.formats.reading.cells import cutting, delimited_text, first_row, header, plain_pairs, units
from maxcov_transforms.formats.reading.cells.header import Sample
from maxcov_transforms.formats.reading.layout import Delimited, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import arrow_values, columns, whole_numbers
from maxcov_transforms.formats.tabular import pairs, parquet, sheets, signs, workbook
from maxcov_transforms.formats.tabular.pairs import Extras, Piece

_GAF = re.compile(r"!g\w+-version:|![^\t\n]*\n(!.*\n|\n)*+([^\t\n]*\t){9}")
"""This matches the Gene Ontology's annotation files: a version, or other `!` lines above rows of many cells."""
_GAF_COMMENT = "!"
_NEGATION_COLUMNS = {r"!gpad?-version: *1": 2, r"!gpad?-version: *2": 1, "!gpi": None, "!": 3}
"""A file's first line tells which column holds `NOT`. The patterns match GPAD's two versions, GPI and GAF."""


@dataclass(frozen=True)
class TextColumns(Delimited):
    columns: list[str]
    roles: dict[str, int]
    width: int
    least_width: int
    """A row needs this many cells, and may omit the later ones."""
    extras: Extras = field(default_factory=Extras)
    comment: str = ""
    """Lines that start with this text are comments."""
    negation: int | None = None
    """`NOT` in this column says that the row's pair does not hold."""

    @property
    def numbers_rows(self) -> bool:
        return self.extras.numbered is not None


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout | None:
    first_lines = header.folded(head[:4096])
    _, own = pairs.from_folders(path, options, first_lines.__contains__)
    comment = _GAF_COMMENT if _GAF.match(head) else ""
    negation = None
    if comment:
        negation = next(at for start, at in _NEGATION_COLUMNS.items() if re.match(start, head))
        head = re.sub(f"(?m)^{comment}.*", "", head)
        has_no_header = re.match(r"\s*.*\t\w+:\d", head)  # An id such as GO:0005634 is no column's name.
        options = replace(options, header=False) if has_no_header else options
    # One column may be all that a file has, and its cells may hold spaces.
    may_be_spaced = len(header.requested(own)) > 1 or not (_has_both_sides(options) or re.search("[,;|\t]", head))
    found = header.sample(head, own, suffix, regular=True, spaces=may_be_spaced)
    if not found.rows:
        # This raises an error if the cause is a quote that is never closed.
        delimited_text.of_text(head, found.delimiter, whole_file=path, quoting=options.quotes is not False)
        return None
    return describe_rows(layout, found, path, options, comment, negation)


def describe_rows(
    layout: Layout, found: Sample, path: str, options: ReadOptions, comment: str = "", negation: int | None = None
) -> Layout:
    pairs.check_flags(options)
    in_folders, own = pairs.from_folders(path, options, lambda name: options.header and found.most_named({name}) > 0)
    top = _top_row(found, own)
    names = found.rows[top]
    if not _has_both_sides(options):
        raise InputError(header.undecided(path, names, matrix=signs.looks_like_matrix(found.rows, only_bits=False)))
    roles = header.positions(path, names, own, has_names=options.header)
    if not roles:
        raise InputError(
            f"{path}: the named columns are all folders in its path, and none is a column of the file. "
            f"{header.listing(names)}"
        )
    if options.header and not first_row.is_header_for(roles, found, top, path, own):
        return describe_rows(layout, found, path, replace(options, header=False), comment, negation)
    unused_ops.refuse_order(path, options)
    details = below_units(text_columns(found, top, roles, options), found, path, options)
    header.refuse_number_as_name(path, details.columns, roles, own)
    first_cells = {role: found.column(at, details.skip) for role, at in roles.items()}
    extras = Extras(in_folders, pairs.numbered_role(options))
    extras = extras.with_habits_of(first_cells, path, options, may_be_stored=layout.compression == workbook.XLSX)
    details = replace(
        details, extras=extras, comment=comment, negation=None if negation in roles.values() else negation
    )
    unused = {(options.header and name) or str(at + 1): at for at, name in enumerate(names) if at not in roles.values()}
    others = {name: found.column(at, details.skip) for name, at in islice(unused.items(), signs.MOST_OTHER_COLUMNS)}
    if name := unused_ops.among(others, path, options):
        details = replace(details, roles=roles | {unused_ops.ROLE: unused[name]})
    layout = replace(layout, splittable=layout.splittable and not details.numbers_rows, pairs=True, details=details)
    layout = whole_numbers.described(layout, {role: first_cells[role] for role in pairs.SIDES if role in roles})
    return signs.checked(layout, path, first_cells, others, options)


def text_columns(found: Sample, top: int, roles: dict[str, int], options: ReadOptions) -> TextColumns:
    names = found.rows[top]
    skip = found.line_after(top) if options.header else found.lines[top]
    least_width = 1 + max([*roles.values(), *(at for at, name in enumerate(names) if name)])
    return TextColumns(found.delimiter, skip, names if options.header else [], roles, len(names), least_width)


def below_units(details: TextColumns, found: Sample, path: str, options: ReadOptions) -> TextColumns:
    if not details.columns:
        return details
    return replace(details, skip=units.first_line_of_data(found, details.skip, path, options))


def _has_both_sides(options: ReadOptions) -> bool:
    return {*header.requested(options), pairs.numbered_role(options)} >= set(pairs.SIDES)


def _top_row(found: Sample, options: ReadOptions) -> int:
    """Return the index of the header, or without a header that of the first row which is not a comment."""
    if options.header:
        return header.header_row(found, options)
    is_comment = [
        row[0].startswith("# ") or (row[0] == "#" and found.delimiter in cutting.SPACED) for row in found.rows
    ]
    return is_comment.index(False) if not all(is_comment) else len(found.rows) - 1


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    if isinstance(split.layout.details, parquet.ParquetColumns):
        yield from parquet.read(file, split, counts)
        return
    details = split.details(TextColumns)
    for found in sheets.plain_or_cut(file, split, counts, _plain_shape(split), details.width):
        if isinstance(found, list):
            yield from found
        else:
            yield from pairs.batches(_piece(found, split, counts), split, counts, details.extras)


def _plain_shape(split: Split) -> plain_pairs.Shape | None:
    details = split.details(TextColumns)
    roles = details.roles
    if set(roles) != set(pairs.SIDES) or not pairs.is_plain(split.options) or not sheets.has_plain_cells(split):
        return None
    if details.extras != Extras() or details.comment or roles["set"] == roles["element"]:
        return None
    name = details.columns[roles["set"]] if details.columns else ""
    return plain_pairs.Shape(ord(details.delimiter), roles["set"], roles["element"], details.skip, details.width, name)


def pieces(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Piece]:
    """Yield the split's rows. An empty row is marked as left out but stays, so later rows get the right numbers."""
    for found in sheets.read(file, split, counts, split.details(TextColumns).width, empty_rows=True):
        yield _piece(found, split, counts)


def _piece(found: delimited_text.Cells, split: Split, counts: RowCounts) -> Piece:
    details = split.details(TextColumns)
    faults = found.faults(split, counts)
    faults.leave_out(np.diff(found.texts.offsets[found.rows]) == 0)
    texts = {role: found.column(at) for role, at in details.roles.items()}
    table = {role: columns.from_texts(whole_numbers.of(role, each, split.layout)) for role, each in texts.items()}
    if names := details.columns:
        # Files that were joined end to end repeat their header.
        repeats = [pc.equal(column, names[details.roles[role]]) for role, column in table.items()]
        faults.leave_out(np.logical_and.reduce([each.to_numpy(zero_copy_only=False) for each in repeats]))
    if details.delimiter in cutting.SPACED and split.layout.compression != workbook.XLSX:
        faults.leave_out(arrow_values.matches(columns.from_texts(found.column(0)), header.FOOTER))
    if details.comment:
        faults.leave_out(arrow_values.matches(columns.from_texts(found.column(0)), f"^{details.comment}"))
    if details.negation is not None:
        faults.leave_out(arrow_values.matches(columns.from_texts(found.column(details.negation)), r"(^|\|)NOT(\||$)"))
    found.mark_widths(faults, details.least_width, details.width, details.delimiter)
    return Piece(details.extras.added_to(table, found.lines), found.lines, faults)
