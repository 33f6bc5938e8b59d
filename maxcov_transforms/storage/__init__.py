"""Files on any of Beam's file systems. Local files take a shortcut: they are mapped, and replaced atomically."""

import mmap
import os
import secrets
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import IO, Any

from apache_beam.io.filesystem import CompressionTypes
from apache_beam.io.filesystems import FileSystems

from maxcov_transforms.batches import packing
from maxcov_transforms.errors import DamagedError

Pieces = Iterable[bytes | memoryview]


def is_local(path: str) -> bool:
    return FileSystems.get_scheme(path) is None


def exists(path: str) -> bool:
    return os.path.exists(path) if is_local(path) else FileSystems.exists(path)


def open_bytes(path: str) -> IO[bytes]:
    return FileSystems.open(path, compression_type=CompressionTypes.UNCOMPRESSED)


def write(path: str, pieces: Pieces, durable: bool = False) -> None:
    """Write a file that appears whole or not at all. An object store's upload does that by itself."""
    if not is_local(path):
        with FileSystems.create(path, compression_type=CompressionTypes.UNCOMPRESSED) as upload:
            upload.write(b"".join(pieces))
        return
    folder, name = os.path.split(os.path.abspath(path))
    os.makedirs(folder, exist_ok=True)
    draft = os.path.join(folder, f".{name[:200]}.{secrets.token_hex(4)}.tmp")
    try:
        with open(draft, "wb") as file:
            file.writelines(pieces)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        os.replace(draft, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise


def read(path: str) -> Any:
    """A whole file that maxcov stored, as a private buffer that kernels accept."""
    try:
        with open_bytes(path) as file:
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY) if is_local(path) else bytearray(file.read())
    except (OSError, ValueError) as error:
        if isinstance(error, ValueError) or not FileSystems.exists(path):
            raise DamagedError("missing or empty", path) from None
        raise


def checksum(pieces: Pieces) -> int:
    crc = 0
    for piece in pieces:
        crc = zlib.crc32(piece, crc)
    return crc


def save(path: str, fields: Mapping[str, Any], sealed: bool = True) -> int:
    """Store packed fields and return their size. The last four bytes are a CRC-32, or zero if not `sealed`."""
    pieces = packing.pack(fields)
    write(path, [*pieces, (checksum(pieces) if sealed else 0).to_bytes(4, "little")])
    return sum(map(len, pieces))


def load(path: str, check: bool = True) -> dict[str, Any]:
    buffer = read(path)
    if check and checksum([memoryview(buffer)[:-4]]) != int.from_bytes(buffer[-4:], "little"):
        raise DamagedError("not what its checksum says", path)
    try:
        return packing.unpack(buffer)
    except DamagedError as error:
        raise DamagedError(error.problem, path) from None
