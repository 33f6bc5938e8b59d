"""The store behind a path. Each is set up once for Beam's options, and then keeps its connections."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from apache_beam.io.filesystems import FileSystems
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.options.value_provider import RuntimeValueProvider

from maxcov_transforms.errors import InputError
from maxcov_transforms.storage.local import Local
from maxcov_transforms.storage.other import BeamFileSystem
from maxcov_transforms.storage.store import Store

LOCAL = Local()
_SCHEME = re.compile(r"([a-zA-Z][-a-zA-Z0-9+.]*)://")
_UNKNOWN = object()


@dataclass(eq=False)
class _Stores:
    options: Any = None
    by_scheme: dict[str, Store] = field(default_factory=dict)


_of_runs: list[_Stores] = []
"""Of the runs that this process drives."""
_of_process = _Stores()
"""On a worker, where Beam has set the options."""
_lock = threading.Lock()


def is_local(path: str) -> bool:
    return _SCHEME.match(path) is None


@contextmanager
def configured(options: dict[str, Any]) -> Iterator[None]:
    """Reach the stores with these pipeline options, or with the process's own if there are none.

    Beam's own global setting will not do for a driver: each new pipeline overwrites it. It is put back afterwards.
    """
    of_file_systems = _options_of_file_systems(_UNKNOWN)
    at_runtime = RuntimeValueProvider.runtime_options
    stores = _Stores(PipelineOptions([], **options) if options else _options_of_process())
    _of_runs.append(stores)
    try:
        yield
    finally:
        _of_runs.remove(stores)
        if of_file_systems is not _UNKNOWN:
            FileSystems.set_options(of_file_systems)
        RuntimeValueProvider.runtime_options = at_runtime


def _options_of_process() -> Any:
    """A worker sets both."""
    return _options_of_file_systems(None) or RuntimeValueProvider.runtime_options


def _options_of_file_systems(default: Any) -> Any:
    """Beam has a public way to set them, and none to get them."""
    return getattr(FileSystems, "_pipeline_options", default)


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
    if _of_process.options is not _options_of_process():
        _of_process.options = _options_of_process()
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
        raise InputError(f"{path}: no file system for this kind of path. Install maxcov[{extra}].") from None
    return BeamFileSystem(path, options)
