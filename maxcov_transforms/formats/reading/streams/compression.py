"""Compressed files, told by their first bytes and read to their proper end."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import IO, Any

import zstandard

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.streams import archives
from maxcov_transforms.formats.reading.streams.read_ahead import ReadAhead

try:  # Three times as fast as zlib, on the processors that it is built for.
    from isal import igzip, isal_zlib
except ImportError:
    igzip = isal_zlib = None  # type: ignore[assignment]

_GZIP: Any = igzip or gzip
_INFLATE: Any = isal_zlib or zlib
SUFFIXES = {".gz": "gzip", ".bz2": "bzip2", ".xz": "xz", ".zst": "zstd", ".zstd": "zstd", ".zip": "zip"}
_MAGIC = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh\d(1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
    "zip": re.compile(archives.MAGIC),
}
_ZSTD_WINDOW_BYTES = 1 << 31
"""That of `zstd --long=31`, the largest that there is."""
_STEP_BYTES = {"bzip2": 16 << 10, "xz": 16 << 10, "zstd": 4 << 10}
"""Four bytes of zstd can unpack to 128 KiB, so its step yields at most 128 MiB."""
_PADDING = b"\0 \t\r\n"
"""What xz, tapes and editors put after a stream. No stream starts with one of these."""


def detect(head: bytes, path: str) -> str | None:
    for name, magic in _MAGIC.items():
        if magic.match(head):
            return name
    # Shorter than any compressed stream: a download that broke off at once, not an empty input.
    for suffix, name in SUFFIXES.items():
        if len(head) < 10 and path.lower().endswith(suffix):
            raise _broken(path, name, "truncated")
    return None


@contextmanager
def decompressed(file: IO[bytes], compression: str | None, path: str) -> Iterator[Any]:
    """The plain bytes of a file. A stream that is cut short or corrupt raises `InputError`."""
    if compression is None:
        yield file
        return
    with naming_faults(compression, path):
        yield _opened(file, compression, path)


@contextmanager
def decompressed_ahead(file: IO[bytes], compression: str | None, path: str) -> Iterator[Any]:
    """The same for reading all of it, which another thread then unpacks."""
    with decompressed(file, compression, path) as plain:
        if compression is None:
            yield plain
            return
        with ReadAhead(plain) as ahead:
            yield io.BufferedReader(ahead)


@contextmanager
def naming_faults(compression: str, path: str) -> Iterator[None]:
    try:
        yield
    except EOFError:
        raise _broken(path, compression, "truncated") from None
    except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError) as error:
        raise _broken(path, compression, f"truncated or corrupt ({error})") from None
    except (zlib.error, _INFLATE.error, lzma.LZMAError, gzip.BadGzipFile, zstandard.ZstdError) as error:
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
        return _GZIP.open(file)
    unpackers = {"bzip2": bz2.BZ2Decompressor, "xz": lzma.LZMADecompressor, "zstd": _ZstdFrame}
    return io.BufferedReader(_Streams(file, unpackers[compression], _STEP_BYTES[compression]))


class _Streams(io.RawIOBase):
    """Whole streams, one after another, and nothing else but padding.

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
    """With the interface of the standard library's unpackers. Arrow's refuses long windows."""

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
