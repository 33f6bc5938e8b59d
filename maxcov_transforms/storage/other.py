"""Reach the paths of Beam's other file systems, such as `hdfs://` and `azfs://`."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO, Any

from apache_beam.io.filesystem import CompressionTypes, FileSystem

from maxcov_transforms.errors import InputError, MissingError
from maxcov_transforms.storage import store
from maxcov_transforms.storage.store import Entry, Pieces, Store


class BeamFileSystem(Store):
    def __init__(self, path: str, options: Any) -> None:
        scheme = path.partition("://")[0]
        kinds = [kind for kind in FileSystem.get_all_subclasses() if kind.scheme() == scheme]
        if not kinds:
            raise InputError(f"{path}: Beam has no file system for this kind of path. Check the path, or install one.")
        try:
            self._system = kinds[0](pipeline_options=options)
        except (ValueError, ImportError) as error:
            raise InputError(f"{path}: {error}. Check Beam's options for this file system.") from None

    def describe(self, path: str) -> Entry:
        with self._translated(path):
            found = self._system.metadata(path)
            version = f"{found.size_in_bytes}:{found.last_updated_in_seconds}:{self._system.checksum(path)}"
        return Entry(path, found.size_in_bytes, version, found.last_updated_in_seconds or None)

    def listing(self, prefix: str) -> Iterator[Entry]:
        pattern = re.sub(r"[*?[]", r"[\g<0>]", prefix) + "**"
        matches = []
        with suppress(MissingError), self._translated(prefix):
            matches = self._system.match([pattern])[0].metadata_list
        for found in matches:
            with suppress(MissingError):
                yield self.describe(found.path)

    def open(self, path: str) -> IO[bytes]:
        with self._translated(path):
            return self._system.open(path, compression_type=CompressionTypes.UNCOMPRESSED)

    def read(self, path: str, start: int = 0, stop: int | None = None) -> bytes:
        with self.open(path) as file, self._translated(path):
            file.seek(start)
            return file.read() if stop is None else file.read(stop - start)

    def write(self, path: str, pieces: Pieces) -> None:
        content = b"".join(pieces)
        with (
            self._translated(path, has_to_exist=False),
            self._system.create(path, compression_type=CompressionTypes.UNCOMPRESSED) as file,
        ):
            file.write(content)

    def delete(self, paths: Sequence[str]) -> None:
        with suppress(MissingError), self._translated(paths[0]):
            self._system.delete(list(paths))

    def check_writable(self, path: str) -> None:
        """Check only that the file system can be reached, because Beam offers no test of the right to write."""
        with self._translated(path, has_to_exist=False):
            self._system.exists(path)

    @contextmanager
    def _translated(self, path: str, has_to_exist: bool = True) -> Iterator[None]:
        """Raise our errors. Each file system has its own, so after a failure this asks whether the file exists."""
        try:
            yield
        except Exception as error:
            absent = False
            with suppress(Exception):
                absent = has_to_exist and not self._system.exists(path)
            if absent:
                raise store.missing(path) from None
            if isinstance(error, PermissionError):
                raise store.denied(path, error) from None
            raise store.from_status(path, getattr(error, "status_code", None), error) from None
