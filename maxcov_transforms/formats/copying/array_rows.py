"""Copy rows of an array in numpy's .npy format, keeping its type."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats.copying.copier import Copier, Form, Write
from maxcov_transforms.formats.reading.streams import compression
from maxcov_transforms.formats.tabular.matrix import arrays

_CELLS_AT_ONCE = 1 << 20


class ArrayRows(Copier):
    def rows(self) -> Iterator[tuple[Any, Array]]:
        with self._opened() as (stream, found):
            first = 0
            for _, values in found.rows_of(self.split, stream, _CELLS_AT_ONCE):
                yield values, np.arange(len(values)) + first
                first += len(values)

    @contextmanager
    def writing(self, out: IO[bytes], form: Form) -> Iterator[Write]:
        kind, width = self._row_type
        count = 0

        def write_header() -> None:
            npy.write_array_header_1_0(out, {"descr": kind, "fortran_order": False, "shape": (count, width)})

        def write(values: Array, marks: Array) -> None:
            nonlocal count
            out.write(values[marks].tobytes())
            count += int(marks.sum())

        write_header()
        yield write
        # numpy pads the header so that the number of rows can grow in place.
        out.seek(0)
        write_header()

    def columns(self) -> object:
        return self._row_type

    @cached_property
    def _row_type(self) -> tuple[str, int]:
        with self._opened() as (_, found):
            return found.kind.str, found.shape[1]

    @contextmanager
    def _opened(self) -> Iterator[tuple[IO[bytes], arrays.Header]]:
        self.file.seek(0)
        with compression.decompressed(self.file, self.split.layout.compression, self.split.path) as stream:
            yield stream, arrays.header_of(stream, self.split.path)
