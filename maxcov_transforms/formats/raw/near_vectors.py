"""`vectors`: some rows of a block, each with the rows of all blocks whose cosine with it is at least the threshold.

BLAS adds in an order that depends on the processor. So its products only sort out the clear cases, and those within its
worst error of the threshold are worked out again, in doubles and in one order.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import IO

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.raw.row_ids import Made, Rows
from maxcov_transforms.formats.reading.layout import RowCounts, Split

_TIE = 1e-12
"""A cosine this little below the threshold counts, so that rounding does not part a vector from its copy."""
_CELLS_PER_BATCH = 1 << 21


@dataclass(frozen=True)
class Strip(Made):
    """Some rows of the block that is the task's file."""

    blocks: int = 0
    start: int = 0
    stop: int = 0
    nouns = ("vector", "neighbour")


@dataclass(frozen=True)
class Block:
    rows: Rows

    @cached_property
    def units(self) -> Array:
        values = self.rows.values.astype(np.float32, copy=False)
        lengths = np.sqrt(np.einsum("ij,ij->i", values, values, dtype=np.float64))
        return values / lengths.astype(np.float32)[:, None]


def block_path(folder: str, number: int) -> str:
    return f"{folder}/data.{number}"


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    strip = split.details(Strip)
    assert split.options.at_least is not None and split.load is not None
    counts.bad_rows += strip.bad_rows
    counts.lines = strip.stop - strip.start
    own = Block(Rows.from_fields(split.load(split.path)).take(np.arange(strip.start, strip.stop)))
    bits = []
    key_parts = []
    for number in range(strip.blocks):
        other = Block(Rows.from_fields(split.load(block_path(split.path.rpartition("/")[0], number))))
        key_parts.append(text_keys(other.rows.names))
        bits.append(np.packbits(_are_near(own, other, split.options.at_least), axis=1))
    keys = np.concatenate([np.pad(part, (0, -len(part) % 8)) for part in key_parts])
    step = max(1, _CELLS_PER_BATCH // len(keys))
    for start in range(0, counts.lines, step):
        marks = np.unpackbits(np.hstack([part[start : start + step] for part in bits]), axis=1).view(np.bool_)
        owners, near = np.divmod(np.flatnonzero(marks), len(keys))
        rows = np.arange(start, start + len(marks))
        sets = Ragged.from_sizes(np.bincount(owners, minlength=len(rows)), keys[near])
        yield Batch.of(sets, rows, own.rows.names.take(rows))


def _are_near(own: Block, other: Block, threshold: float) -> Array:
    cosines = own.units @ other.units.T
    error = (own.units.shape[1] + 16) * float(np.finfo(np.float32).eps)
    marks = cosines >= threshold - error
    unsure = np.flatnonzero(marks & (cosines < threshold + error))
    rows, others = np.divmod(unsure, marks.shape[1])
    marks[rows, others] = _cosines(own.rows.values, other.rows.values, rows, others) >= threshold - _TIE
    return marks


@kernel
def _cosines(left: Array, right: Array, rows: Array, others: Array) -> Array:
    cosines = np.empty(len(rows))
    for pair in range(len(rows)):
        product = first_square = second_square = 0.0
        for at in range(left.shape[1]):
            first = np.float64(left[rows[pair], at])
            second = np.float64(right[others[pair], at])
            product += first * second
            first_square += first * first
            second_square += second * second
        cosines[pair] = product / np.sqrt(first_square * second_square)
    return cosines
