"""Reading a stream in a thread of its own, so that unpacking and parsing go on at once."""

import io
import queue
import threading
from typing import IO, Any

BLOCK_BYTES = 1 << 20
_BLOCKS_AHEAD = 8
_POLL_SECONDS = 0.1


class ReadAhead(io.RawIOBase):
    """The thread starts with the third block, so a small file needs none. Its errors are raised in the reader."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._blocks: queue.Queue[bytes | Exception] = queue.Queue(_BLOCKS_AHEAD)
        self._ready = memoryview(b"")
        self._blocks_taken = 0
        self._ended = False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not len(self._ready) and not self._ended:
            self._ready = memoryview(self._next_block())
            self._ended = not len(self._ready)
        count = min(len(buffer), len(self._ready))
        buffer[:count] = self._ready[:count]
        self._ready = self._ready[count:]
        return count

    def _next_block(self) -> bytes:
        self._blocks_taken += 1
        if self._blocks_taken <= 2:
            return self._stream.read(BLOCK_BYTES)
        if self._blocks_taken == 3:
            threading.Thread(target=self._fill, daemon=True).start()
        block = self._blocks.get()
        if isinstance(block, Exception):
            self._ended = True
            raise block
        return block

    def _fill(self) -> None:
        try:
            while self._offer(block := self._stream.read(BLOCK_BYTES)) and block:
                pass
        except Exception as error:
            self._offer(error)

    def _offer(self, block: bytes | Exception) -> bool:
        """False once the reader has gone."""
        while not self.closed:
            try:
                self._blocks.put(block, timeout=_POLL_SECONDS)
                return True
            except queue.Full:
                continue
        return False
