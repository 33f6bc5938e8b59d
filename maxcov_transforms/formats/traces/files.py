"""Read the format `files`, in which each file is the set of its words.

A set's id is the file's path within the folder or zip archive.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from maxcov_transforms.batches.batch import Batch, without_repeats
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import PADDING
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.cells import line_columns, lists
from maxcov_transforms.formats.reading.cells import words as spaced
from maxcov_transforms.formats.reading.layout import Details, RowCounts, Split
from maxcov_transforms.formats.reading.streams import text
from maxcov_transforms.formats.reading.values import columns

_SMALL_BYTES = 1 << 16


@dataclass(frozen=True)
class FileName(Details):
    name: str
    """This is the file's path within the folder that the user gave."""

    @property
    def nouns(self) -> tuple[str, str]:
        return "file", "word"


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    keys = np.concatenate([np.zeros(0, np.uint64), *_keys(file, split)])
    elements = without_repeats(Ragged(np.array([0, len(keys)]), keys))
    counts.lines = 1
    yield Batch.of(elements, np.zeros(1, np.int64), Ragged.from_texts([split.details(FileName).name]))


def _keys(file: IO[bytes], split: Split) -> list[Array]:
    counts = RowCounts()
    parts = []
    if separator := split.options.split_elements:
        for texts, _ in line_columns.read(file, split, counts):
            parts.append(columns.sets(lists.as_lists(texts, separator)).values)
        return parts
    for chunk in _small_and_plain(file, split) or text.chunks(file, split, counts, checked=False):
        parts.append(spaced.split_words(spaced.prepared(chunk, split, counts), counts, comments=b"").keys.values)
    return parts


def _small_and_plain(file: IO[bytes], split: Split) -> list[Array] | None:
    """Return a small ASCII file as one chunk, or None for any other file. A folder may hold a million such files."""
    if split.layout.compression or split.layout.encoding != "utf-8" or not file.seekable():
        return None
    raw = file.read(_SMALL_BYTES)
    if len(raw) < _SMALL_BYTES and raw.isascii() and b"\0" not in raw:
        return [np.frombuffer(bytearray(raw + b"\n" * PADDING), np.uint8)]
    file.seek(0)
    return None
