"""Turn some rows of a matrix into batches, whatever kind of file held them."""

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
from maxcov_transforms.wording import option

OTHER_WAY = f", drop the column with {option('ignore_columns')}"


@dataclass(frozen=True)
class Labels:
    """Labels are the names of the rows or of the columns, with their keys."""

    texts: Ragged
    keys: Array

    @classmethod
    def of(cls, texts: Ragged) -> "Labels":
        return cls(texts, text_keys(texts))

    @classmethod
    def numbers(cls, numbers: Array) -> "Labels":
        return cls(columns.texts(pa.array(numbers)), numbers.astype(np.uint64))

    def take(self, positions: Array) -> "Labels":
        return Labels(self.texts.take(positions), self.keys[positions])


@dataclass(frozen=True)
class Block:
    """A block holds some rows of a matrix."""

    marks: Array
    """`marks[row, column]` is true where the cell counts."""
    rows: Labels
    columns: Labels
    lines: Array
    """This has the line number of each row."""
    numbers: Array | None = None
    """This has the values of all cells. They are needed only if the pairs get scores."""
    beside: Column | None = None
    """This has the cells of one more column, if the reader was asked for one."""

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
            f"  {option(format='matrix', sets_in='rows')}      pick rows, to cover the columns\n"
            f"  {option(format='matrix', sets_in='columns')}   pick columns, to cover the rows\n"
            f"If its rows are embeddings, pass {option(format='vectors')}."
        )


def nouns(sets_in: str | None, row: str = "") -> tuple[str, str]:
    return (row or "row", "column") if sets_in == "rows" else ("column", row or "row")


def batches(block: Block, split: Split) -> Iterator[Batch]:
    options = split.options
    if split.on_elements:
        _tell_elements(block, options, split.on_elements)
    if not len(block.lines):
        return
    by_set = block.transposed() if options.sets_in == "columns" else block
    offsets = np.zeros(len(by_set.lines) + 1, np.int64)
    elements = np.empty(np.count_nonzero(block.marks) + 1, np.uint64)
    _gather(by_set.marks, by_set.columns.keys, offsets, elements)
    scores = None
    if options.gives_scores:
        assert by_set.numbers is not None
        scores = yes_no_scores.scores_of(by_set.numbers[by_set.marks], options)
    batch = adding(Ragged(offsets, elements[:-1]), by_set.lines.copy(), by_set.rows.texts, by_set.rows.keys, scores)
    if not split.layout.pairs:  # No set of the block occurs again, so no shuffle is needed.
        batch = replace(batch, ops=np.full(len(batch), INSERT, np.int8))
    yield batch  # Empty sets stay in the batch, since --include may name them.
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
    """List the keys of each row's marked cells.

    Every key is written, and then kept or overwritten, since a branch would be mispredicted. So `elements` needs one
    spare slot.
    """
    count = np.uint64(0)
    for row in range(marks.shape[0]):
        for column in range(marks.shape[1]):
            elements[count] = keys[column]
            count += np.uint64(marks[row, column])
        offsets[row + 1] = count
