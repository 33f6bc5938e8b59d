"""Open zip archives, within limits on what they may unpack to."""

import io
import zipfile
from typing import IO

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.streams import file_names

MAGIC = rb"PK\x03\x04|PK\x05\x06"
FREE_BYTES = 256 << 20
"""Any archive may unpack to this much."""
MOST_RATIO = 100
"""A larger archive may unpack to this many times its size.

Tables pack 3 to 30 times, and deflate at most about 1,000.
"""

_ENCRYPTED = 1
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
"""Python unpacks the other methods without a bound on each step's output."""


def opened(file: IO[bytes], path: str) -> zipfile.ZipFile:
    """Open an archive and check its sizes as its directory gives them. `zipfile` never yields more than those."""
    if not file.seekable():
        raise InputError(f"{path} is a zip archive, which cannot be read from a pipe.\nGive its path.")
    size = file.seek(0, io.SEEK_END)
    archive = zipfile.ZipFile(file)
    unpacked = sum(member.file_size for member in members(archive))
    if unpacked > max(FREE_BYTES, MOST_RATIO * size):
        raise InputError(
            f"{path} unpacks to {unpacked >> 20:,} MiB. The limit is {FREE_BYTES >> 20} MiB, or {MOST_RATIO} times "
            "the archive's size if that is more.\nIf you trust it, unpack it yourself."
        )
    for member in members(archive):
        if not 0 <= member.header_offset < size:
            raise zipfile.BadZipFile("a member lies outside the file")
        if member.flag_bits & _ENCRYPTED or member.compress_type not in _METHODS:
            raise InputError(f"{path}: {member.filename!r} is encrypted, or not packed by deflate.\nUnpack it first.")
    return archive


def members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """Return the files in the archive that some format may read."""
    return [member for member in archive.infolist() if file_names.is_data(member.filename, every_text=True)]


def only_member(archive: zipfile.ZipFile, path: str) -> zipfile.ZipInfo:
    """Return the one data file of an archive that is not read as a folder, because its name does not end in .zip."""
    found = [member for member in members(archive) if file_names.is_data(member.filename)]
    if len(found) != 1:
        raise InputError(
            f"{path} is a zip archive of {len(found):,} data files.\n"
            "To have it read as a folder, give it by a name that ends in .zip."
        )
    return found[0]
