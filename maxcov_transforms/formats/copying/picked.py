"""Find the rows of a split that name a picked set, by comparing the keys of the ids that the user sees."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import keys_of, text_keys
from maxcov_transforms.formats import known as formats
from maxcov_transforms.formats.raw import records, texts
from maxcov_transforms.formats.raw.vectors import in_word_lines
from maxcov_transforms.formats.reading.cells import lists
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.reading.values import arrow_values, columns
from maxcov_transforms.formats.tabular import parquet
from maxcov_transforms.formats.tabular.matrix import arrays

Named = Iterator[tuple[Array, Array]]
"""Each item has the keys of some rows' ids, and those rows' lines."""


@dataclass(frozen=True)
class Numbering:
    """This gives ids such as `part.txt:17` to a split's rows if they have none of their own."""

    prefix: str = ""
    before: int = 0
    """The file's earlier splits have this many rows."""

    def keys(self, numbers: Array) -> Array:
        counted = pa.array(numbers + self.before + 1)
        return columns.keys(arrow_values.joined(self.prefix, counted) if self.prefix else counted)[0]


class Picked:
    """This reads the ids of a split only as far as the copier has come, so it holds few of them at a time."""

    def __init__(
        self,
        reopened: Callable[[], AbstractContextManager[IO[bytes]]],
        split: Split,
        numbering: Numbering,
        picks: Array,
    ) -> None:
        """`picks` are sorted keys."""
        self._split = split
        self._numbering = numbering
        self._picks = picks
        self._named = _named(reopened, split, numbering)
        self._waiting = np.zeros(0, np.int64)
        self._last_line = -1

    def among(self, lines: Array) -> Array:
        """Mark the picked rows among those that start on these lines. The lines have to ascend from call to call."""
        layout = self._split.layout
        if layout.format == "files":
            return self._are_picks(keys_of([texts.name_of(layout)]))
        # A matrix numbers the rows of each file from 1, without a prefix.
        if isinstance(layout.details, arrays.ArrayMatrix):
            return self._are_picks(Numbering().keys(lines))
        if _goes_by_lines(self._split):
            return self._are_picks(self._numbering.keys(lines))
        while self._last_line < lines[-1] and (found := next(self._named, None)):
            keys, their_lines = found
            self._waiting = np.append(self._waiting, their_lines[self._are_picks(keys)])
            self._last_line = their_lines.max(initial=self._last_line)
        marks = np.isin(lines, self._waiting)
        self._waiting = self._waiting[self._waiting > lines[-1]]
        return marks

    def _are_picks(self, keys: Array) -> Array:
        if not len(self._picks):
            return np.zeros(len(keys), np.bool_)
        return self._picks.take(self._picks.searchsorted(keys), mode="clip") == keys


def _goes_by_lines(split: Split) -> bool:
    """Return whether a row's id follows from its line, so that nothing has to be parsed."""
    details = split.layout.details
    if isinstance(details, parquet.ParquetColumns):
        return "set" not in (*details.roles, *details.extras.folders, details.extras.numbered)
    return split.layout.format in ("lines", "vectors")


def _named(reopened: Callable[[], AbstractContextManager[IO[bytes]]], split: Split, numbering: Numbering) -> Named:
    with reopened() as file:
        if split.layout.format in ("table", "jsonl"):
            yield from _of_records(file, split, numbering)
            return
        # The other formats that can be copied give each line a row of its own in a batch.
        for batch in formats.read(file, split, RowCounts()):
            yield numbering.keys(batch.places) if batch.names is None else text_keys(batch.names), batch.places


def _of_records(file: IO[bytes], split: Split, numbering: Numbering) -> Named:
    """Read the ids as a column, since a batch would merge the rows of one set, and n-grams are expensive to make."""
    details = split.layout.details
    if isinstance(details, parquet.ParquetColumns) and "set" in details.roles:
        only_ids = replace(details, roles={"set": details.roles["set"]})
        split = replace(split, layout=replace(split.layout, details=only_ids))
    pieces = in_word_lines.pieces if isinstance(details, in_word_lines.WordLines) else records.numbered_pieces
    for (table, lines, faults), numbers in pieces(file, split, RowCounts()):
        rows = faults.sound_rows()
        if "set" not in table:
            yield numbering.keys(numbers[rows]), lines[rows]
            continue
        ids = columns.take(table["set"], rows)
        if columns.is_list(ids.type) or split.options.split_sets:
            ids, owners = (
                columns.items(ids) if columns.is_list(ids.type) else lists.split(ids, split.options.split_sets or "")
            )
            rows = rows[owners]
        keys, are_filled = columns.keys(ids)
        yield keys[are_filled], lines[rows[are_filled]]
