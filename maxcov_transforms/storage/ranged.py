"""An object in a store as a seekable file, which downloads little more than is read."""

import io
from collections.abc import Callable
from typing import Any

FIRST_READ_BYTES = 1 << 16
_LEAST_FETCH_BYTES = 5 << 16
"""Detection looks at 256 KiB, and should get them in one request."""
_MOST_FETCH_BYTES = 8 << 20
"""Enough for the wait for a request to be small beside its transfer."""


class RangedFile(io.RawIOBase):
    """Each request that goes on from the last one fetches four times as much."""

    def __init__(self, fetch: Callable[[int, int], bytes], size: Callable[[], int]) -> None:
        self._fetch = fetch
        self._ask_size = size
        self._size: int | None = None
        self._position = 0
        self._block = b""
        self._block_start = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_CUR:
            offset += self._position
        elif whence == io.SEEK_END:
            if self._size is None:
                self._size = self._ask_size()
            offset += self._size
        self._position = max(0, offset)
        return self._position

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer).cast("B")
        if self._size is not None and self._position >= self._size:
            return 0
        if not 0 <= self._position - self._block_start < len(self._block):
            self._fetch_block(len(target))
        start = self._position - self._block_start
        piece = memoryview(self._block)[start : start + len(target)]
        target[: len(piece)] = piece
        self._position += len(piece)
        return len(piece)

    def _fetch_block(self, wanted: int) -> None:
        length = max(wanted, _LEAST_FETCH_BYTES)
        if self._position == self._block_start + len(self._block):
            length = max(length, min(4 * len(self._block), _MOST_FETCH_BYTES))
        self._block = self._fetch(self._position, self._position + length)
        self._block_start = self._position
        if 0 < len(self._block) < length:
            self._size = self._position + len(self._block)
