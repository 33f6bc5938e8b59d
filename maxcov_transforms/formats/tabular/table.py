"""`table`: a (set, element) pair a row, in delimited text or Parquet."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pyarrow.compute as pc

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading import cells, columns, header, rows
from maxcov_transforms.formats.reading.layout import Delimited, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.tabular import parquet


@dataclass(frozen=True)
class TextColumns(Delimited):
    columns: list[str]
    roles: dict[str, int]
    width: int
    least_width: int
    """Cells after these may be left off."""


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout | None:
    found = header.sample(head, options, suffix, regular=True)
    if not found.rows:
        return layout if '"' in head else None  # Reading it will name the quote that is never closed.
    top = header.header_row(found, options) if options.header else 0
    while not options.header and top + 1 < len(found.rows) and found.rows[top][0].startswith("# "):
        top += 1
    names = found.rows[top]
    if options.set_column is None or options.element_column is None:
        raise InputError(header.undecided(path, names))
    roles = header.positions(path, names, options, has_names=options.header)
    warnings = layout.warnings
    by_position = all(name.isdecimal() for name in header.requested(options).values())
    if options.header and by_position and _looks_like_data(found, top, roles):
        warnings += (f"{path}: line {found.lines[top] + 1} is taken as the header. If it is data, pass --no-header.",)
    warnings += header.cautions(path, names if options.header else [], roles, options, pairs=True)
    details = TextColumns(
        found.delimiter,
        skip=found.line_after(top) if options.header else found.lines[top],
        columns=names if options.header else [],
        roles=roles,
        width=len(names),
        least_width=1 + max(*roles.values(), *(at for at, name in enumerate(names) if name)),
    )
    return replace(layout, pairs=True, details=details, warnings=warnings)


def _looks_like_data(found: header.Sample, top: int, roles: dict[str, int]) -> bool:
    names = found.rows[top]
    below = [row for row in found.rows[top + 1 :] if len(row) == len(names)]
    return any(names[at].isdecimal() or any(row[at] == names[at] for row in below) for at in roles.values())


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    details = split.layout.details
    if isinstance(details, parquet.ParquetColumns):
        yield from parquet.read(file, split, counts)
        return
    delimiter = details.delimiter if isinstance(details, Delimited) else ","
    for found in cells.read(file, split, counts, delimiter):
        if len(found):
            yield _batch(found, split, counts)


def _batch(found: cells.Cells, split: Split, counts: RowCounts) -> Batch:
    details = split.details(TextColumns)
    faults = found.faults(split, counts)
    widths = found.widths
    table = {role: columns.from_texts(found.column(at)) for role, at in details.roles.items()}
    if names := details.columns:
        # Files that were joined end to end repeat their header.
        repeats = [pc.equal(column, names[details.roles[role]]) for role, column in table.items()]
        faults.leave_out(np.logical_and.reduce([each.to_numpy(zero_copy_only=False) for each in repeats]))
    wrong = widths < details.least_width
    if widths.max() > details.width:
        wrong |= Ragged(found.rows, found.texts.sizes).sums(found.filled_from(details.width)) > 0
    advice = f"Mend the row, and quote any cell with {details.delimiter!r} in it"
    faults.mark(wrong, lambda row: f"the table has {details.width} columns, but this row has {widths[row]}.\n{advice}")
    return rows.of_pairs(table, found.lines, faults)
