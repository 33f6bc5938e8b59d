"""Compressed files, told by their first bytes and read to their proper end."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from maxcov_transforms.errors import InputError

SUFFIXES = {".gz": "gzip", ".bz2": "bzip2", ".xz": "xz", ".zst": "zstd", ".zstd": "zstd"}
_MAGIC = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d(1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}


def detect(head: bytes, path: str) -> str | None:
    for name, magic in _MAGIC.items():
        if re.match(magic, head):
            return name
    # Shorter than any compressed stream: a download that broke off at once, not an empty input.
    for suffix, name in SUFFIXES.items():
        if path.lower().endswith(suffix) and len(head) < 10:
            raise _broken(path, name, "truncated")
    return None


@contextmanager
def decompressed(file: IO[bytes], compression: str | None, path: str) -> Iterator[Any]:
    """The plain bytes of a file. A stream that is cut short or corrupt raises `InputError`."""
    if compression is None:
        yield file
        return
    openers: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open, "zstd": _open_zstd}
    try:
        yield openers[compression](file)
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        if isinstance(error, EOFError) or "Truncated" in str(error):
            raise _broken(path, compression, "truncated") from None
        if isinstance(error, OSError) and not re.search("ZSTD|Invalid data stream|BadGzipFile", repr(error)):
            raise
        raise _broken(path, compression, f"corrupt ({error})") from None


def _open_zstd(file: IO[bytes]) -> IO[bytes]:
    """Arrow's reader reports a truncated frame, which the zstandard package's does not."""
    import pyarrow as pa

    return io.BufferedReader(pa.CompressedInputStream(pa.PythonFile(file, "r"), "zstd"))


def _broken(path: str, compression: str, how: str) -> InputError:
    return InputError(f"{path}: the {compression} file is {how}.\nDownload or write it again.")
