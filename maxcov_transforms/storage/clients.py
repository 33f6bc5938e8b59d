"""Choose the store for a path. Each store is set up once from Beam's options, and then keeps its connections."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from apache_beam.io.filesystems import FileSystems
from apache_beam.io.localfilesystem import LocalFileSystem
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.options.value_provider import RuntimeValueProvider

from maxcov_transforms.errors import InputError
from maxcov_transforms.storage.local import Local
from maxcov_transforms.storage.other import BeamFileSystem
from maxcov_transforms.storage.store import Store

LOCAL = Local()
_SCHEME = re.compile(r"([a-zA-Z][-a-zA-Z0-9+.]*)://")


@dataclass(eq=False)
class _Stores:
    options: Any = None
    by_scheme: dict[str, Store] = field(default_factory=dict)


_of_runs: list[_Stores] = []
"""Each run that this process drives has stores of its own."""
_of_process = _Stores()
"""A worker uses these stores, which follow the options that Beam has set for its process."""
_lock = threading.Lock()


def is_local(path: str) -> bool:
    return _SCHEME.match(path) is None


@contextmanager
def configured(options: dict[str, Any]) -> Iterator[None]:
    """Reach the stores with these pipeline options, or with the process's own if there are none.

    A driver cannot rely on Beam's global options, because each new pipeline overwrites them. They are restored on exit.
    """
    process_options = _options_of_process()
    runtime_options = RuntimeValueProvider.runtime_options
    stores = _Stores(PipelineOptions([], **options) if options else process_options)
    _of_runs.append(stores)
    try:
        yield
    finally:
        _of_runs.remove(stores)
        FileSystems.set_options(process_options)
        RuntimeValueProvider.set_runtime_options(runtime_options)


class _OptionsReceiver(LocalFileSystem):
    """Beam has no getter for the options of its file systems, but passes them to each file system that it creates."""

    def __init__(self, pipeline_options: Any) -> None:
        self.options = pipeline_options

    @classmethod
    def scheme(cls) -> str:
        return "maxcov-options"


def _options_of_process() -> Any:
    return FileSystems.get_filesystem(f"{_OptionsReceiver.scheme()}://").options


def store_of(path: str) -> Store:
    found = _SCHEME.match(path)
    if found is None:
        return LOCAL
    scheme = found[1]
    with _lock:
        stores = _current()
        if scheme not in stores.by_scheme:
            stores.by_scheme[scheme] = _connect(scheme, path, stores.options or PipelineOptions([]))
        return stores.by_scheme[scheme]


def _current() -> _Stores:
    if _of_runs:
        return _of_runs[-1]
    options = _options_of_process()
    if _of_process.options is not options:
        _of_process.options = options
        _of_process.by_scheme.clear()
    return _of_process


def _connect(scheme: str, path: str, options: Any) -> Store:
    try:
        if scheme == "s3":
            from maxcov_transforms.storage.s3 import S3

            return S3(path, options)
        if scheme == "gs":
            from maxcov_transforms.storage.gcs import Gcs

            return Gcs(path, options)
    except ImportError:
        extra = "aws" if scheme == "s3" else "gcp"
        raise InputError(f"{path}: the client for {scheme}:// is not installed. Install maxcov[{extra}].") from None
    return BeamFileSystem(path, options)
