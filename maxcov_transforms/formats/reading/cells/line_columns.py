"""Read a text file's lines as Arrow columns, for formats that take lines apart with Arrow's string functions."""

from collections.abc import Iterator
from typing import IO

import numpy as np
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import PADDING
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.cells import comments
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.reading.streams import text
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column, marks


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[tuple[Column, Array]]:
    """Yield for each chunk the trimmed lines that are neither blank nor comments, and their numbers."""
    for chunk in text.chunks(file, split, counts):
        comments.blank_out(chunk, split, counts)
        texts = pc.utf8_trim(columns.from_texts(with_their_ends(chunk)), " \t\r\n\xa0\ufeff")
        rows = np.flatnonzero(~marks(pc.equal(texts, "")))
        lines = rows + counts.lines
        counts.lines += len(texts)
        if len(rows):
            yield texts.take(rows), lines


def with_their_ends(chunk: Array) -> Ragged:
    """Return the lines of a chunk, each with its line end."""
    length = len(chunk) - PADDING
    if chunk[length - 1] != ord("\n"):
        length += 1
    feeds = chunk[: length + 1] == ord("\n")
    lone_returns = (chunk[:length] == ord("\r")) & ~feeds[1:]
    return Ragged(np.append(0, np.flatnonzero(feeds[:-1] | lone_returns) + 1), chunk[:length])
