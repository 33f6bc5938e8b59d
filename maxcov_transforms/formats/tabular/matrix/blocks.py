"""Some rows of a matrix, whatever file held them, and the batches that they give."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.batch import INSERT, Batch
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.layout import OnElements, ReadOptions, Split
from maxcov_transforms.formats.reading.rows import adding
from maxcov_transforms.formats.reading.values import columns, yes_no_scores
from maxcov_transforms.formats.reading.values.arrow_values import Column

OTHER_WAY = ", drop the column with --ignore-columns"


@dataclass(frozen=True)
class Labels:
    """The names of the rows or of the columns."""

    texts: Ragged
    keys: Array

    @classmethod
    def of(cls, texts: Ragged) -> "Labels":
        return cls(texts, text_keys(texts))

    @classmethod
    def numbers(cls, numbers: Array) -> "Labels":
        return cls(columns.texts(pa.array(numbers)), numbers.astype(np.uint64))

    def take(self, places: Array) -> "Labels":
        return Labels(self.texts.take(places), self.keys[places])


@dataclass(frozen=True)
class Block:
    marks: Array
    """[row, column] is true where the cell counts."""
    rows: Labels
    columns: Labels
    lines: Array
    """Of each row."""
    numbers: Array | None = None
    """Of all cells. They are needed only if the pairs get scores."""
    beside: Column | None = None
    """The cells of one more column, if the reader was asked for it."""

    def take(self, rows: Array) -> "Block":
        if len(rows) == len(self.lines):
            return self
        numbers = None if self.numbers is None else self.numbers[rows]
        beside = None if self.beside is None else columns.take(self.beside, rows)
        return Block(self.marks[rows], self.rows.take(rows), self.columns, self.lines[rows], numbers, beside)

    def transposed(self) -> "Block":
        lines = np.full(len(self.columns.keys), self.lines[0])
        return Block(self.marks.T, self.columns, self.rows, lines, None if self.numbers is None else self.numbers.T)


def check_side(path: str, options: ReadOptions) -> None:
    if options.sets_in not in ("rows", "columns"):
        raise InputError(
            f"{path} is a matrix. Say where the sets to pick from are:\n"
            "  --format matrix --sets-in rows      pick rows, to cover the columns\n"
            "  --format matrix --sets-in columns   pick columns, to cover the rows\n"
            "If its rows are embeddings, pass --format vectors."
        )


def nouns(sets_in: str | None, row: str = "") -> tuple[str, str]:
    return (row or "row", "column") if sets_in == "rows" else ("column", row or "row")


def batches(block: Block, split: Split) -> Iterator[Batch]:
    options = split.options
    if split.on_elements:
        _tell_elements(block, options, split.on_elements)
    if not len(block.lines):
        return
    turned = block.transposed() if options.sets_in == "columns" else block
    offsets = np.zeros(len(turned.lines) + 1, np.int64)
    elements = np.empty(np.count_nonzero(block.marks) + 1, np.uint64)
    _gather(turned.marks, turned.columns.keys, offsets, elements)
    scores = None
    if options.gives_scores:
        assert turned.numbers is not None
        scores = yes_no_scores.scores_of(turned.numbers[turned.marks], options)
    batch = adding(Ragged(offsets, elements[:-1]), turned.lines.copy(), turned.rows.texts, turned.rows.keys, scores)
    if not split.layout.pairs:  # No set of the block occurs again, so no shuffle is needed.
        batch = replace(batch, ops=np.full(len(batch), INSERT, np.int8))
    yield batch  # With its empty sets, which --include may name.
    if options.cover_self:
        for side in (block, block.transposed()):
            loops = Ragged(np.arange(len(side.lines) + 1), side.rows.keys)
            own = yes_no_scores.own_scores(len(loops), options)
            yield adding(loops, side.lines.copy(), side.rows.texts, side.rows.keys, own)


def _tell_elements(block: Block, options: ReadOptions, on_elements: OnElements) -> None:
    if options.cover_self:
        for side in (block.rows, block.columns):
            on_elements(side.keys, np.ones(len(side.keys), np.bool_))
    elif options.sets_in == "columns":
        on_elements(block.rows.keys, np.asarray(block.marks.any(axis=1)))
    else:
        on_elements(block.columns.keys, np.asarray(block.marks.any(axis=0)))


@kernel
def _gather(marks: Array, keys: Array, offsets: Array, elements: Array) -> None:
    """Each key is written and then kept or not, as a branch would be mispredicted. So `elements` has a spare place."""
    count = np.uint64(0)
    for row in range(marks.shape[0]):
        for column in range(marks.shape[1]):
            elements[count] = keys[column]
            count += np.uint64(marks[row, column])
        offsets[row + 1] = count
