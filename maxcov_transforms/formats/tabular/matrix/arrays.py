"""Read a matrix in numpy's .npy format, perhaps compressed. Only its numbers are read: nothing is unpickled."""

import tokenize
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import compression, text
from maxcov_transforms.formats.reading.values import missing_codes, yes_no_scores
from maxcov_transforms.formats.tabular.matrix import blocks
from maxcov_transforms.formats.tabular.matrix.blocks import Block, Labels
from maxcov_transforms.wording import option

_CELLS_PER_BLOCK = 1 << 20


@dataclass(frozen=True)
class ArrayMatrix(Details):
    sets_in: str | None
    numbers_rows = True

    @property
    def nouns(self) -> tuple[str, str]:
        return blocks.nouns(self.sets_in)


class Stored(NamedTuple):
    """This is what the header of any .npy file says, whatever the array's shape and type."""

    shape: tuple[int, ...]
    by_columns: bool
    kind: Any


class Header(NamedTuple):
    """This describes a stored matrix as runs of consecutive cells, which are its rows or its columns."""

    runs: int
    run_length: int
    by_columns: bool
    """Each run is a column, as in Fortran's order, and not a row."""
    kind: Any

    @property
    def shape(self) -> tuple[int, int]:
        return (self.run_length, self.runs) if self.by_columns else (self.runs, self.run_length)

    def rows_of(self, split: Split, stream: IO[bytes], cells: int) -> Iterator[tuple[Array, Array]]:
        """Yield the numbers and the cells of the rows that start in the split, about `cells` cells at a time."""
        step = max(1, cells // max(1, self.shape[1]))
        if self.by_columns:
            # In Fortran's order a row has a cell in every run, so the array is read whole.
            for _, values in self.in_steps(max(1, self.runs), stream, split.path):
                for first in range(0, self.run_length, step):
                    yield np.arange(first, min(first + step, self.run_length)), values.T[first : first + step]
            return
        first, stop = 0, self.runs
        if split.start or split.stop is not None:
            top, row_bytes = stream.tell(), max(1, self.run_length * self.kind.itemsize)
            first = max(0, -((top - split.start) // row_bytes))
            stop = stop if split.stop is None else min(stop, -((top - split.stop) // row_bytes))
            stream.seek(top + first * row_bytes)
        yield from self._replace(runs=stop).in_steps(step, stream, split.path, first)

    def in_steps(self, step: int, stream: IO[bytes], path: str, start: int = 0) -> Iterator[tuple[Array, Array]]:
        """Yield the numbers and the cells of `step` runs at a time, from the stream that this header came from."""
        for first in range(start, self.runs, step):
            runs = np.arange(first, min(first + step, self.runs))
            size = len(runs) * self.run_length * self.kind.itemsize
            raw = stream.read(size)
            if len(raw) < size:
                raise InputError(f"{path}: the array is truncated.\nWrite it again.")
            yield runs, np.frombuffer(raw, self.kind).reshape(len(runs), self.run_length)


def describe(file: IO[bytes], start: bytes, path: str, options: ReadOptions) -> Layout | None:
    """Return the array's layout. For a file of another kind, return None and leave the file at its start."""
    packed = compression.detect(start, path) if options.format == "matrix" else None
    if packed:
        with compression.decompressed(file, packed, path) as stream:
            start = stream.read(len(npy.MAGIC_PREFIX))
        file.seek(0)
    if not start.startswith(npy.MAGIC_PREFIX):
        return None
    if options.format not in ("auto", "matrix"):
        raise InputError(
            f"{path} is a numpy array, not {options.format}.\n"
            f"Pass {option(format='matrix')} and {option('sets_in')}, or {option(format='vectors')}."
        )
    blocks.check_side(path, options)
    if options.header_given or (options.id_column, options.columns, options.ignore_columns) != (None, None, None):
        raise InputError(
            f"{path} is an array, so all of it is read.\nLeave out {option(header=True)}, {option('id_column')}, "
            f"{option('columns')} and {option('ignore_columns')}."
        )
    with compression.decompressed(file, packed, path) as stream:
        found = header_of(stream, path)
    whole_sets = found.by_columns == (options.sets_in == "columns") and not options.cover_self
    return Layout("matrix", packed, splittable=False, pairs=not whole_sets, details=ArrayMatrix(options.sets_in))


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Block]:
    with compression.decompressed(file, split.layout.compression, split.path) as stream:
        found = header_of(stream, split.path)
        if not found.run_length:
            return
        for runs, values in found.in_steps(max(1, _CELLS_PER_BLOCK // found.run_length), stream, split.path):
            yes_no_scores.check_codes(split.path, values, split.options, missing_codes.ENOUGH_CELLS if runs[0] else 0)
            across = np.arange(found.run_length)
            if found.by_columns:
                yield _block(values.T, across, runs, split, counts)
            else:
                yield _block(values, runs, across, split, counts)
        counts.lines = found.run_length if found.by_columns else found.runs


def _block(values: Array, rows: Array, columns: Array, split: Split, counts: RowCounts) -> Block:
    marks, bad = yes_no_scores.judge(yes_no_scores.Scores(values, np.zeros_like(values, np.bool_)), split.options)
    faults = Faults(rows, split, counts)

    def problem(row: int) -> str:
        column = bad[row].argmax()
        return yes_no_scores.problem(str(values[row, column]), str(columns[column] + 1), False, split.options)

    faults.mark(np.logical_or.reduce(bad, axis=1), problem)
    return Block(marks, Labels.numbers(rows + 1), Labels.numbers(columns + 1), rows, values).take(faults.sound_rows())


def stored_as(stream: IO[bytes], path: str) -> Stored:
    try:
        with warnings.catch_warnings(action="ignore"):
            major, _ = npy.read_magic(stream)
            return Stored(*(npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0)(stream))
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise InputError(f"{path}: the array is truncated or corrupt.\nWrite it again.") from None


def header_of(stream: IO[bytes], path: str) -> Header:
    shape, by_columns, kind = stored_as(stream, path)
    if len(shape) != 2 or min(shape) < 0 or kind.kind not in "biuf":
        raise InputError(
            f"{path} is an array of {kind} in the shape {shape}.\nSave numbers or booleans in two dimensions."
        )
    runs, run_length = shape[::-1] if by_columns else shape
    if run_length * kind.itemsize > text.MAX_LINE_BYTES:
        raise InputError(
            f"{path}: a row is longer than the limit of {text.MAX_LINE_BYTES >> 20} MiB.\nSave the transposed array."
        )
    return Header(runs, run_length, by_columns, kind)
