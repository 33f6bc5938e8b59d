"""Open the members of a zip archive by path, like any other file: `data.zip//folder/name`."""

import io
import re
import zipfile
from contextlib import ExitStack
from functools import lru_cache
from typing import IO, Any

from maxcov_transforms import storage
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.streams import archives, compression

SEPARATOR = "//"
"""No normalised local path has a double slash, so a member is never mistaken for a file in a folder named `*.zip`."""
_MEMBER = re.compile(r"(.*?[^/]\.zip)//(.+)", re.IGNORECASE | re.DOTALL)
_LOCAL_HEADER_BYTES = 30


def open_bytes(path: str) -> IO[bytes]:
    """Open the archive member that the path names, or else the ordinary file at the path."""
    found = _MEMBER.fullmatch(path)
    if not found:
        return storage.open_bytes(path)
    archive, name = found.groups()
    member = (directory(archive, storage.describe(archive).version) or {}).get(name)
    if member is None:
        raise InputError(f"{path} is no longer in its archive. Run again once the archive is complete.")
    with ExitStack() as undo, compression.naming_faults("zip", path):
        file = undo.enter_context(storage.open_bytes(archive))
        stream = _Member(_unpacking(file, member), path)
        undo.pop_all()
    return io.BufferedReader(stream)


@lru_cache(maxsize=4)
def directory(archive: str, version: str) -> dict[str, zipfile.ZipInfo] | None:
    """Return the archive's data files by name, or None if the file is not a zip archive.

    The result is cached, because reading the directory can take as long as reading all the small members.
    """
    with storage.open_bytes(archive) as file, compression.naming_faults("zip", archive):
        if not re.match(archives.MAGIC, file.read(4)):
            return None
        return {member.filename: member for member in archives.members(archives.opened(file, archive))}


def _unpacking(file: IO[bytes], member: zipfile.ZipInfo) -> zipfile.ZipExtFile:
    """Open a member. `ZipFile.open` would have to read the directory again, or share one file among all threads."""
    file.seek(member.header_offset)
    header = file.read(_LOCAL_HEADER_BYTES)
    if len(header) < _LOCAL_HEADER_BYTES or not header.startswith(b"PK\x03\x04"):
        raise zipfile.BadZipFile("a member is not where the directory says")
    name_bytes = int.from_bytes(header[26:28], "little")
    extra_bytes = int.from_bytes(header[28:30], "little")
    file.seek(name_bytes + extra_bytes, io.SEEK_CUR)
    return zipfile.ZipExtFile(file, "r", member, close_fileobj=True)


class _Member(io.RawIOBase):
    """This stream adds the member's path to the errors that appear only while it is read."""

    def __init__(self, stream: zipfile.ZipExtFile, path: str) -> None:
        self._stream = stream
        self._path = path

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with compression.naming_faults("zip", self._path):
            return self._stream.readinto(buffer)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        with compression.naming_faults("zip", self._path):
            return self._stream.seek(offset, whence)

    def close(self) -> None:
        self._stream.close()
        super().close()
