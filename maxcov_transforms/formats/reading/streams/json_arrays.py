"""Rewrite one JSON array of objects as JSON lines, so that it is read in pieces however large it is."""

import io
import re
from typing import IO, Any

import numpy as np

from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.errors import InputError

START = re.compile(r'\s*\[\s*(?:\{\s*["}]|\]\s*\Z)')
"""This matches the start of an array of objects, or an empty array."""
_QUOTE, _BACKSLASH, _COMMA, _SPACE, _LINE_FEED, _RETURN = b'"\\, \n\r'
_OPEN_ARRAY, _CLOSE_ARRAY, _OPEN_OBJECT, _CLOSE_OBJECT = b"[]{}"
_OUTSIDE_TEXT, _IN_TEXT, _AFTER_BACKSLASH = range(3)


class AsLines(io.RawIOBase):
    """Gives the array's item n as line n. Whoever parses the lines finds the faults within them."""

    def __init__(self, stream: IO[bytes], path: str) -> None:
        self._stream: Any = stream
        self._path = path
        self._depth = 0
        self._quoting = _OUTSIDE_TEXT

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._stream.readinto(buffer)
        if not count and self._depth:
            raise InputError(f"{self._path}: the JSON array does not end.\nCheck that the file is one whole document.")
        self._depth, self._quoting = _to_lines(np.frombuffer(buffer, np.uint8, count), self._depth, self._quoting)
        return count


def first_lines(head: str) -> str:
    """Rewrite the start of an array as lines. The last line may be cut short."""
    data = np.frombuffer(bytearray(head.encode(errors="replace")), np.uint8)
    _to_lines(data, 0, _OUTSIDE_TEXT)
    return data.tobytes().decode()


@kernel
def _to_lines(data: Array, depth: int, quoting: int) -> tuple[int, int]:
    """Turn what ends an item into a line feed, and the opening bracket and other line ends into spaces, in place."""
    for at in range(len(data)):
        byte = data[at]
        if quoting == _AFTER_BACKSLASH:
            quoting = _IN_TEXT
        elif byte == _QUOTE:
            quoting = _OUTSIDE_TEXT if quoting == _IN_TEXT else _IN_TEXT
        elif quoting == _IN_TEXT:
            if byte == _BACKSLASH:
                quoting = _AFTER_BACKSLASH
        elif byte in (_LINE_FEED, _RETURN):
            data[at] = _SPACE
        elif byte in (_OPEN_ARRAY, _OPEN_OBJECT):
            if depth == 0 and byte == _OPEN_ARRAY:
                data[at] = _SPACE
            depth += 1
        elif depth == 1 and byte == _COMMA:
            data[at] = _LINE_FEED
        elif depth > 0 and byte in (_CLOSE_ARRAY, _CLOSE_OBJECT):
            if depth == 1 and byte == _CLOSE_ARRAY:
                data[at] = _LINE_FEED
            depth -= 1
    return depth, quoting
