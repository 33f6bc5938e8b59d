"""Read and write files, whether they are local or on an object store.

A failure is a `MissingError`, a `DeniedError` or an `UnavailableError`, whatever the store. A bucket that does not
exist is a plain `InputError`, and a full disk stays an `OSError`.
"""

import os
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import IO, Any, TypeVar

from maxcov_transforms.batches import cores, records
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.errors import DamagedError, MissingError
from maxcov_transforms.storage.clients import LOCAL, is_local, store_of
from maxcov_transforms.storage.clients import configured as configured
from maxcov_transforms.storage.store import Entry, Pieces

CHECKSUM_BYTES = 4
_REQUESTS_AT_ONCE = 8
"""The clients for S3 and GCS each keep ten connections open, and this stays below that."""

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def describe(path: str) -> Entry:
    return store_of(path).describe(path)


def exists(path: str) -> bool:
    if is_local(path):
        return os.path.exists(path)
    try:
        describe(path)
    except MissingError:
        return False
    return True


def listing(prefix: str) -> Iterator[Entry]:
    """Yield the files, at any depth, whose paths start with the prefix. A store lists a thousand per request."""
    return store_of(prefix).listing(prefix)


def open_bytes(path: str) -> IO[bytes]:
    """Open a seekable file. On a store, a missing file may raise its error only at the first read."""
    return store_of(path).open(path)


def read_range(path: str, start: int, stop: int) -> bytes:
    """Read a range in one request. The result is shorter than the range only at the end of the file."""
    return store_of(path).read(path, start, stop) if start < stop else b""


def write(path: str, pieces: Pieces) -> None:
    """Write a file that appears whole or not at all. Users' files go through `drafts` instead."""
    store_of(path).write(path, pieces)


def check_writable(path: str) -> None:
    store_of(path).check_writable(path)


def delete(paths: Sequence[str]) -> None:
    """Delete files of one bucket or file system, in as few requests as it allows. Missing files are ignored."""
    if paths:
        store_of(paths[0]).delete(paths)


def for_each(action: Callable[[Item], Outcome], items: Sequence[Item], remote: bool) -> list[Outcome]:
    """Apply the action to each item. If `remote`, several run at a time, because they mostly wait for a store."""
    return cores.for_each(action, items, _REQUESTS_AT_ONCE if remote else 1)


def read(path: str) -> Any:
    """Read a whole file that maxcov stored, into a private writable buffer that numba's kernels accept."""
    try:
        buffer = LOCAL.mapped(path) if is_local(path) else bytearray(store_of(path).read(path))
    except MissingError:
        buffer = bytearray()
    if not len(buffer):
        raise DamagedError("missing or empty", path)
    return buffer


def checksum(pieces: Pieces) -> int:
    crc = 0
    for piece in pieces:
        crc = zlib.crc32(piece, crc)
    return crc


def check_seal(buffer: Any, path: str) -> None:
    content = memoryview(buffer)[:-CHECKSUM_BYTES]
    if not len(content) or checksum([content]) != int.from_bytes(buffer[-CHECKSUM_BYTES:], "little"):
        raise DamagedError("not what its checksum says", path)


def save(path: str, fields: Mapping[str, Any], sealed: bool = True) -> int:
    """Store the fields and return their size in bytes. The file ends with a CRC-32, or with zero if not `sealed`."""
    pieces = records.pack(fields)
    seal = checksum(pieces) if sealed else 0
    write(path, [*pieces, seal.to_bytes(CHECKSUM_BYTES, "little")])
    return sum(map(len, pieces))


def load(path: str, check: bool = True) -> Fields:
    buffer = read(path)
    if check:
        check_seal(buffer, path)
    try:
        return records.unpack(buffer)
    except DamagedError as error:
        raise DamagedError(error.problem, path) from None
