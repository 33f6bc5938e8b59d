"""Read vectors from the files that hold them. `near_vectors` makes the sets.

Each kind of file gives pieces of a table, with the vectors in the column "vector". `cells` turns those into arrays.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.detection import head as heads
from maxcov_transforms.formats.raw import records, row_ids
from maxcov_transforms.formats.raw.row_ids import Rows
from maxcov_transforms.formats.raw.vectors import cells, in_archives, in_arrays, in_columns, in_word_lines
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import encoding
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.tabular.pairs import Piece

FLAGS = ("at_least", "id_column", "element_column", "header", "delimiter", "quotes", "sheet")
_STRAY_SHARE = 0.02
"""A file with a smaller share of unreadable bytes is damaged text, and gets a message that names the line."""


@dataclass(frozen=True)
class Blank(Details):
    """This marks a file without rows, such as Spark writes for an empty partition."""


def describe(file: IO[bytes], path: str, options: ReadOptions) -> tuple[Layout, int]:
    """Return the file's layout and its number of rows, which is estimated from the size for text and Arrow."""
    heads.refuse_pointer(file, path)
    found = in_archives.describe(file, path, options) or in_arrays.describe(file, path, options)
    if not found and not records.is_binary(file, path):
        found = in_word_lines.describe(file, *_head(file, path, options), path, options)
    return found or in_columns.describe(file, path, options) or (Layout("vectors", details=Blank()), 0)


def _head(file: IO[bytes], path: str, options: ReadOptions) -> tuple[Layout, str]:
    """Return the layout and first lines of a file that has to be text, since it is in no known binary format."""
    packed, _ = heads.packing_and_suffix(file, path)
    raw, whole = heads.first_bytes(file, path, packed, options)
    text = raw.decode(encoding.detect(raw, options.encoding), errors="replace")
    if heads.is_binary(text) and text.count("\0") + text.count("\ufffd") > _STRAY_SHARE * len(text):
        raise InputError(in_word_lines.as_binary(raw, path) or in_arrays.without_header(path))
    head, name = heads.decoded(raw, whole, path, options)
    return Layout("table", packed, name, splittable=packed is None and name == "utf-8"), head


def pieces(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[tuple[Piece, Array]]:
    """Yield each piece with its rows' 0-based numbers. If the rows have no ids, these count from the file's start."""
    match split.layout.details:
        case Blank():
            return iter(())
        case in_archives.Archive():
            return in_archives.pieces(file, split, counts)
        case in_word_lines.WordLines():
            return in_word_lines.pieces(file, split, counts)
    return (in_arrays if split.layout.format == "vectors" else in_columns).pieces(file, split, counts)


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Rows]:
    """Yield the vectors, as float32 where that loses nothing.

    Lines count from the split's start, as in every format. A row without an id is named by its number in the file.
    """
    width = getattr(split.layout.details, "dimensions", 0)
    for (table, lines, faults), numbers in pieces(file, split, counts):
        values = cells.scaled(cells.as_numbers(table["vector"], width, faults, split.path), faults)
        names = columns.texts(table["set"]) if "set" in table else row_ids.numbered(numbers, split)
        faults.mark(names.sizes == 0, "the vector has no id.\nGive it one")
        sound = faults.sound_rows()
        if len(sound):
            width = values.shape[1]
            rows = Rows(names, values, lines)
            yield rows if len(sound) == len(lines) else rows.take(sound)
