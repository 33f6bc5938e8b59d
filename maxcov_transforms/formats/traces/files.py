"""`files`: a set a file, named by its path within the folder or zip archive. Its elements are its words."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

import numpy as np

from maxcov_transforms.batches.batch import Batch, without_repeats
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import RowError
from maxcov_transforms.formats.reading import archives, columns, compression, encoding, line_columns, text
from maxcov_transforms.formats.reading import words as spaced
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split

_ENCODING_BYTES = 1 << 16


@dataclass(frozen=True)
class FileName(Details):
    name: str
    """Within the folder that the user gave."""

    @property
    def nouns(self) -> tuple[str, str]:
        return "file", "word"


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    if split.layout.compression != "zip":
        yield _set(split.details(FileName).name, _keys(file, split), counts)
        return
    for name, stream, inner in _members(file, split):
        try:
            with compression.naming_faults("zip", split.path):
                keys = _keys(stream, inner)
        except RowError as error:
            raise error.in_file(f"{split.path}: {name}") from None
        yield _set(name, keys, counts)


def words(file: IO[bytes], layout: Layout, options: ReadOptions) -> list[str]:
    split = Split("", layout, options)
    streams = _members(file, split) if layout.compression == "zip" else [("", file, split)]
    for _, stream, inner in streams:
        for texts, _ in line_columns.read(stream, inner, RowCounts()):
            return line_columns.split_elements(texts, options.split_elements).flatten().to_pylist()
    return []


def _members(file: IO[bytes], split: Split) -> Iterator[tuple[str, IO[bytes], Split]]:
    """The name and stream of each file of an archive, and how to read it."""
    with compression.naming_faults("zip", split.path):
        archive = archives.opened(file, split.path)
        members = archives.members(archive)
        # Zipping a folder puts its name before each file's.
        folder = members[0].filename.partition("/")[0] + "/" if members else ""
        if not all(member.filename.startswith(folder) for member in members):
            folder = ""
        for member in members:
            with archive.open(member) as stream:
                found = encoding.detect(stream.read(_ENCODING_BYTES), split.options.encoding)
            layout = replace(split.layout, compression=None, encoding=found)
            with archive.open(member) as stream:
                yield member.filename.removeprefix(folder), stream, replace(split, layout=layout)


def _keys(file: IO[bytes], split: Split) -> list[Array]:
    counts = RowCounts()
    parts = []
    if separator := split.options.split_elements:
        for texts, _ in line_columns.read(file, split, counts):
            parts.append(columns.sets(line_columns.split_elements(texts, separator)).values)
        return parts
    for chunk in text.chunks(file, split, counts, plain_spaces=True):
        found = spaced.split_words(chunk)
        counts.lines += found.line_count
        parts.append(found.keys.values)
    return parts


def _set(name: str, parts: list[Array], counts: RowCounts) -> Batch:
    """A set's number takes the place of its line."""
    keys = np.concatenate([np.zeros(0, np.uint64), *parts])
    elements = without_repeats(Ragged(np.array([0, len(keys)]), keys))
    counts.lines += 1
    return Batch.of(elements, np.array([counts.lines - 1]), Ragged.from_texts([name]))
