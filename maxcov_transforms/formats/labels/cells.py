"""Read the labels that a split's rows give to the wanted sets."""

from collections.abc import Iterator
from dataclasses import replace
from typing import IO, NamedTuple

import numpy as np

from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.copying.picked import Numbering
from maxcov_transforms.formats.labels import layouts
from maxcov_transforms.formats.labels.layouts import LABEL
from maxcov_transforms.formats.raw import records, vectors
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.reading.values import columns, text_values, whole_numbers
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.formats.tabular import pairs
from maxcov_transforms.formats.tabular.matrix.frames import ParquetMatrix

_LONGEST = 100
"""A label has at most this many characters, since a cell may hold a whole document."""
_KEPT_BYTES = 4 * (_LONGEST + 1)


class Labelled(NamedTuple):
    """This holds the rows that name one of the wanted sets and have a label."""

    keys: Array
    texts: Ragged
    lines: Array
    are_deletes: Array
    orders: Array
    """These are as `columns.orders` gives them, or zeros if there is no order column."""


def read(file: IO[bytes], split: Split, numbering: Numbering, name: str, wanted: KeyIndex) -> Iterator[Labelled]:
    """Yield the labelled rows. A missing column and bad rows are skipped, so that a label never costs the answer."""
    if isinstance(split.layout.details, ParquetMatrix):
        numbering = replace(numbering, before=-split.layout.details.skip)
    try:
        layout = layouts.with_labels(file, split, name)
    except layouts.NoLabelsError:
        if (late := layouts.with_late_key(split, name)) is None:
            return
        layout = late
        file.seek(0)
    split = replace(split, layout=layout, options=replace(split.options, skip_bad_rows=True))
    pieces = vectors.pieces if split.options.format == "vectors" else records.numbered_pieces
    for (table, lines, faults), numbers in pieces(file, split, RowCounts()):
        keys = _keys(table["set"], split) if "set" in table else numbering.keys(numbers)
        rows = np.flatnonzero(faults.unmarked & (wanted.find(keys) >= 0))
        table.pop("vector", None)
        yield _labelled(keys[rows], pairs.taken(table, rows), lines[rows], split)


def shown(cell: str) -> str:
    """Return the label on one line, and with an ellipsis where it is cut."""
    label = " ".join(cell.split())
    is_cut = len(label) > _LONGEST or len(cell.encode()) >= _KEPT_BYTES
    return label.rstrip("\ufffd")[: _LONGEST - 1].rstrip() + "…" if is_cut else label


def _keys(ids: Column, split: Split) -> Array:
    if "set" in split.layout.dialect.whole_numbers:
        return text_keys(whole_numbers.without_zeros(columns.texts(ids)))
    return columns.keys(ids)[0]


def _labelled(keys: Array, table: pairs.Table, lines: Array, split: Split) -> Labelled:
    texts = text_values.of_columns([table[LABEL]])
    starts = texts.offsets[:-1]
    texts = Ragged.from_spans(texts.values, starts, starts + np.minimum(texts.sizes, _KEPT_BYTES))
    faults = Faults(lines, split, RowCounts())
    are_deletes = columns.signs(table["op"], faults) < 0 if "op" in table else np.zeros(len(keys), np.bool_)
    orders = np.zeros((len(keys), 2), np.int64)
    if "order" in table:
        orders = columns.orders(table["order"], faults, split.layout.details.extras.day_first)  # type: ignore[attr-defined]
    filled = np.flatnonzero(texts.sums(texts.values > ord(" ")))
    return Labelled(keys[filled], texts.take(filled), lines[filled], are_deletes[filled], orders[filled])
