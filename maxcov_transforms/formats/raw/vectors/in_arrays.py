"""Read vectors from the rows of a .npy array, perhaps compressed."""

from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.lib import format as npy

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.raw.vectors import cells
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import compression
from maxcov_transforms.formats.tabular import workbook
from maxcov_transforms.formats.tabular.matrix import arrays
from maxcov_transforms.formats.tabular.matrix.shape import NO_IDS
from maxcov_transforms.formats.tabular.pairs import Piece
from maxcov_transforms.wording import option

_NUMBERS_AT_ONCE = 1 << 20


def describe(file: IO[bytes], path: str, options: ReadOptions) -> tuple[Layout, int] | None:
    """Return the layout and the number of rows. For a file of another kind, return None and leave it at its start."""
    start = file.read(16)
    file.seek(0)
    if workbook.is_workbook(file, start, path):
        return None
    packed = compression.detect(start, path)
    with compression.decompressed(file, packed, path) as stream:
        is_array = stream.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX
    file.seek(0)
    if not is_array:
        return None
    if options.id_column not in (None, NO_IDS) or options.element_column is not None or options.group_columns:
        raise InputError(
            f"{path} is an array, so it has no columns to name.\n"
            f"Leave out {option('id_column')}, {option('element_column')} and {option('group_columns')}."
        )
    with compression.decompressed(file, packed, path) as stream:
        found = header_of(stream, path)
    return Layout("vectors", packed, splittable=packed is None and not found.by_columns), found.shape[0]


def without_header(path: str) -> str:
    return (
        f"{path} is binary, but no .npy, .npz, Parquet or Arrow file.\n"
        "A raw memory map does not tell its type or its width. Give it a header, as in "
        f'numpy.save("vectors.npy", numpy.memmap({path!r}, "float32", "r").reshape(-1, WIDTH)). '
        "Load any other file with the library that wrote it, and save the array with numpy.save."
    )


def header_of(stream: IO[bytes], path: str) -> arrays.Header:
    found = arrays.header_of(stream, path)
    if not found.shape[1]:
        raise InputError(f"{path} has rows without numbers.\nSave a row of numbers for each vector.")
    return found


def pieces(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[tuple[Piece, Array]]:
    with compression.decompressed(file, split.layout.compression, split.path) as stream:
        yield from of_stream(stream, split, counts)


def of_stream(stream: IO[bytes], split: Split, counts: RowCounts) -> Iterator[tuple[Piece, Array]]:
    for numbers, values in header_of(stream, split.path).rows_of(split, stream, _NUMBERS_AT_ONCE):
        lines = np.arange(len(values)) + counts.lines
        counts.lines += len(lines)
        yield Piece({"vector": cells.of_array(values)}, lines, Faults(lines, split, counts)), numbers
