"""What is to be uploaded, as a file that a client can measure and read again after a failed try."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from maxcov_transforms.storage.store import Pieces

ONE_REQUEST_BYTES = 32 << 20
"""More than a shard. Anything larger waits on disk and is sent in parts."""


class KeptOpen:
    """For a client that closes what it has sent, even if it failed."""

    def __init__(self, file: IO[bytes]) -> None:
        self.read = file.read
        self.seek = file.seek
        self.tell = file.tell

    def close(self) -> None:
        pass


@contextmanager
def spooled(pieces: Pieces) -> Iterator[tuple[IO[bytes], int]]:
    """The file and its size."""
    with tempfile.SpooledTemporaryFile(ONE_REQUEST_BYTES) as file:
        for piece in pieces:
            file.write(piece)
        size = file.tell()
        file.seek(0)
        yield file, size
