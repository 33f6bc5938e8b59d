"""Stop parsing a compressed file whose shards would fill the disk.

A limit on the compression ratio would not work, because an ordinary change log can compress 900 to 1.
"""

import shutil
from typing import IO

from maxcov_transforms import storage
from maxcov_transforms.errors import NoRoomError
from maxcov_transforms.formats.reading.layout import Split

_TRUSTED_PART = 20
"""A file's start may compress better than the rest, so it is judged once its shards take 1/20 of the free space."""


class DiskWatch:
    """A watch estimates whether the shards that one task has yet to write will fit on the disk."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._file: IO[bytes] | None = None
        self._path = ""
        self._stored = 0

    def follow(self, file: IO[bytes], split: Split) -> None:
        """Note that the next shards come from this file."""
        is_watched = split.layout.compression in ("gzip", "bzip2", "xz", "zstd") and storage.is_local(self._folder)
        self._file = file if is_watched else None
        self._path = split.path
        self._stored = 0

    def check(self, shard_bytes: int) -> None:
        """Count a shard that was just stored, and raise `NoRoomError` if the rest of the file will not fit."""
        if self._file is None or self._file.closed:
            return
        self._stored += shard_bytes
        free = shutil.disk_usage(self._folder).free
        if self._stored * _TRUSTED_PART < free:
            return
        read = max(1, self._file.tell())
        to_come = self._stored * (storage.describe(self._path).size - read) // read
        if max(to_come, shard_bytes) > free:
            raise NoRoomError(self._path, read, self._stored, free + self._stored)
