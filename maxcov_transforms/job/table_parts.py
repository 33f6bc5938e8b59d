"""Open the parts of a stored table. Each look-up maps its part again, so that the memory is freed afterwards."""

import mmap
import tempfile
import threading
import weakref
from functools import lru_cache

from maxcov_transforms import storage
from maxcov_transforms.batches import records
from maxcov_transforms.batches.tables import Columns, Part

_COPIES_KEPT = 128
"""Each copy is an open file of about 16 MB in the temporary folder."""
_CHECKS_KEPT = 1 << 16
_downloading = threading.Lock()


def opened(part: Part) -> Columns:
    if storage.is_local(part.path):
        _check(part.path)
        return Columns.from_fields(storage.load(part.path, check=False))
    with _downloading:  # All threads want the same parts.
        copy = _copy_of(part.path)
    return Columns.from_fields(records.unpack(mmap.mmap(copy.file.fileno(), 0, access=mmap.ACCESS_COPY)))


@lru_cache(_CHECKS_KEPT)
def _check(path: str) -> None:
    storage.check_seal(storage.read(path), path)


class _Copy:
    """Keep a local copy of a part that is on a store, so that it is not downloaded again for every batch.

    The copy is a file without a name, so it cannot be left behind.
    """

    def __init__(self, path: str) -> None:
        content = storage.read(path)
        storage.check_seal(content, path)
        self.file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self.file.close)
        self.file.write(content)
        self.file.flush()


_copy_of = lru_cache(_COPIES_KEPT)(_Copy)
