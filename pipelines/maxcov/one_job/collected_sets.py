"""The sets of a PCollection as files in the work directory, which each pass can read again."""

import secrets
from collections.abc import Iterator
from typing import Any

import apache_beam as beam
from apache_beam.transforms.window import GlobalWindows

from maxcov_transforms import storage
from maxcov_transforms.write_sets import as_change, as_json

_FILE_BYTES = 8 << 20

Written = tuple[str, bool]
"""A file's path, and whether any of its changes has an order."""


class Write(beam.DoFn):
    """Only the files that it emits are read, so those of a bundle that failed do no harm."""

    def __init__(self, folder: str) -> None:
        self._folder = folder

    def start_bundle(self) -> None:
        self._lines = bytearray()
        self._has_orders = False

    def process(self, item: Any) -> Iterator[Written]:
        change = as_change(item)
        self._has_orders |= change.order is not None
        self._lines += f"{as_json(change)}\n".encode()
        if len(self._lines) >= _FILE_BYTES:
            yield self._flushed()

    def finish_bundle(self) -> Iterator[Any]:
        if self._lines:
            yield GlobalWindows.windowed_value(self._flushed())

    def _flushed(self) -> Written:
        path = f"{self._folder}/data.{secrets.token_hex(8)}.jsonl"
        storage.write(path, [bytes(self._lines)])
        self._lines.clear()
        return path, self._has_orders
