"""Keep a list of records that spills into a temporary file, for data that the driver rereads and cannot hold."""

import mmap
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import IO

from maxcov.running.workdir import FULL_DISK
from maxcov_transforms.batches import records
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import MaxcovError

HELD_BYTES = 32 << 20


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # On a full disk, closing tries once more to write.
        file.close()


class Spool:
    """The first records stay in memory. The others are mapped, and take memory only while their arrays are in use."""

    def __init__(self) -> None:
        self._records: list[dict[str, Array] | range] = []
        self._bytes = 0

    @cached_property
    def _file(self) -> IO[bytes]:
        file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, _discard, file)
        return file

    def add(self, **arrays: Array) -> None:
        self._bytes += sum(array.nbytes for array in arrays.values())
        if self._bytes <= HELD_BYTES:
            self._records.append(arrays)
            return
        start = self._file.seek(-self._file.tell() % mmap.ALLOCATIONGRANULARITY, 1)
        try:
            self._file.writelines(records.pack(arrays))
            self._file.flush()
        except OSError as error:
            if error.errno not in FULL_DISK:
                raise
            raise MaxcovError(
                f"the disk is full: {error.strerror} in {tempfile.gettempdir()}, where a large side table is sorted.\n"
                "Free some space, or set TMPDIR to a folder on a larger disk. Earlier results are untouched."
            ) from None
        self._records.append(range(start, self._file.tell()))

    def __iter__(self) -> Iterator[dict[str, Array]]:
        for record in self._records:
            if isinstance(record, range):
                mapped = mmap.mmap(self._file.fileno(), len(record), offset=record.start, access=mmap.ACCESS_COPY)
                record = records.unpack(mapped)
            yield record
