"""Recognise compressed files by their first bytes, and unpack them to their proper end."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import IO, Any

import zstandard
from isal import igzip, isal_zlib

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.streams import archives

BLOCK_BYTES = 1 << 20
_BLOCKS_AHEAD = 4
SUFFIXES = {".gz": "gzip", ".bz2": "bzip2", ".xz": "xz", ".zst": "zstd", ".zstd": "zstd", ".zip": "zip"}
_MAGIC = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh\d(1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
    "zip": re.compile(archives.MAGIC),
}
_CORRUPTION_ERRORS: Any = (zlib.error, isal_zlib.error, lzma.LZMAError, gzip.BadGzipFile, zstandard.ZstdError)
_ZSTD_WINDOW_BYTES = 1 << 31
"""This is the window of `zstd --long=31`, which is the largest."""
_STEP_BYTES = {"bzip2": 16 << 10, "xz": 16 << 10, "zstd": 4 << 10}
"""This much input is unpacked at a time. Four bytes of zstd can give 128 KiB, so its step yields at most 128 MiB."""
_PADDING = b"\0 \t\r\n"
"""xz, tapes and editors put these bytes after a stream. No stream starts with one of them."""


def detect(head: bytes, path: str) -> str | None:
    for name, magic in _MAGIC.items():
        if magic.match(head):
            return name
    # No compressed stream is this short, so the file is a download that broke off, and not an empty input.
    for suffix, name in SUFFIXES.items():
        if len(head) < 10 and path.lower().endswith(suffix):
            raise _broken(path, name, "truncated")
    return None


@contextmanager
def decompressed(file: IO[bytes], compression: str | None, path: str) -> Iterator[Any]:
    """Yield a stream of the file's plain bytes. If the file is cut short or corrupt, reading raises `InputError`."""
    if compression is None:
        yield file
        return
    with naming_faults(compression, path):
        yield _opened(file, compression, path)


@contextmanager
def decompressed_ahead(file: IO[bytes], compression: str | None, path: str) -> Iterator[Any]:
    """Like `decompressed`, but for reading a whole file: another thread unpacks it while the caller parses."""
    if compression is None:
        yield file
    else:
        with decompressed(file, compression, path) as plain, ThreadPoolExecutor(1) as thread:
            yield io.BufferedReader(_ReadAhead(plain, thread))


@contextmanager
def naming_faults(compression: str, path: str) -> Iterator[None]:
    try:
        yield
    except EOFError:
        raise _broken(path, compression, "truncated") from None
    except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError) as error:
        raise _broken(path, compression, f"truncated or corrupt ({error})") from None
    except _CORRUPTION_ERRORS as error:
        if "Dictionary mismatch" in str(error):
            raise InputError(f"{path} was packed with a zstd dictionary.\nUnpack it with `zstd -d -D`.") from None
        raise _broken(path, compression, f"corrupt ({error})") from None
    except OSError as error:
        if "Invalid data stream" not in str(error):
            raise
        raise _broken(path, compression, f"corrupt ({error})") from None


def _opened(file: IO[bytes], compression: str, path: str) -> Any:
    if compression == "zip":
        archive = archives.opened(file, path)
        return archive.open(archives.only_member(archive, path))
    if compression == "gzip":
        return igzip.open(file)
    unpackers = {"bzip2": bz2.BZ2Decompressor, "xz": lzma.LZMADecompressor, "zstd": _ZstdFrame}
    return io.BufferedReader(_Streams(file, unpackers[compression], _STEP_BYTES[compression]))


class _ReadAhead(io.RawIOBase):
    """Reads the next blocks of a stream in another thread. That thread's errors are raised in the reader.

    gzip comes here too. isal's own `igzip_threaded` can report the end of a file too early, which would lose sets.
    """

    def __init__(self, stream: IO[bytes], thread: Executor) -> None:
        # A generator ends at its first error, so a damaged stream is not read again.
        blocks = (block for block in iter(partial(stream.read, BLOCK_BYTES), b""))
        self._request_block = partial(thread.submit, next, blocks, b"")
        first = next(blocks, b"")
        self._ready = io.BytesIO(first)
        # A file that ends within its first block needs no thread.
        self._ahead = deque(self._request_block() for _ in range(_BLOCKS_AHEAD) if len(first) == BLOCK_BYTES)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if (count := self._ready.readinto(buffer)) or not self._ahead:
            return count
        self._ahead.append(self._request_block())
        self._ready = io.BytesIO(self._ahead.popleft().result())
        return self._ready.readinto(buffer)


class _Streams(io.RawIOBase):
    """Unpacks whole streams one after another, and allows nothing but padding between or after them.

    The libraries' own readers take a later stream that they cannot start, or a truncated zstd frame, for the end.
    """

    def __init__(self, file: IO[bytes], new_unpacker: Callable[[], Any], step_bytes: int) -> None:
        self._read_step = partial(file.read, step_bytes)
        self._new_unpacker = new_unpacker
        self._unpacker = new_unpacker()
        self._ready = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (count := self._ready.readinto(buffer)):
            packed = b""
            if self._unpacker.eof:
                if not (packed := self._after_padding()):
                    return 0
                self._unpacker = self._new_unpacker()
            elif self._unpacker.needs_input and not (packed := self._read_step()):
                raise EOFError
            self._ready = io.BytesIO(self._unpacker.decompress(packed, len(buffer)))
        return count

    def _after_padding(self) -> bytes:
        steps = chain([self._unpacker.unused_data], iter(self._read_step, b""))
        return next(filter(None, (step.lstrip(_PADDING) for step in steps)), b"")


class _ZstdFrame:
    """Unpacks one zstd frame, with the interface of the standard library's unpackers. Arrow's refuses long windows."""

    needs_input = True
    eof = False
    unused_data = b""

    def __init__(self) -> None:
        self._frame = zstandard.ZstdDecompressor(max_window_size=_ZSTD_WINDOW_BYTES).decompressobj()

    def decompress(self, packed: bytes, _most_bytes: int) -> bytes:
        plain = self._frame.decompress(packed)
        self.eof = self._frame.eof
        self.unused_data = self._frame.unused_data
        return plain


def _broken(path: str, compression: str, how: str) -> InputError:
    return InputError(f"{path}: the {compression} file is {how}.\nDownload or write it again.")
