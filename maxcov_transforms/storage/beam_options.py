"""The pipeline options that Beam keeps for its whole process. Each new pipeline overwrites them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from apache_beam.io.filesystems import FileSystems
from apache_beam.options.value_provider import RuntimeValueProvider

_UNKNOWN = object()


def of_process() -> Any:
    """A worker sets both."""
    return _of_file_systems(None) or RuntimeValueProvider.runtime_options


@contextmanager
def preserved() -> Iterator[None]:
    of_file_systems = _of_file_systems(_UNKNOWN)
    at_runtime = RuntimeValueProvider.runtime_options
    try:
        yield
    finally:
        if of_file_systems is not _UNKNOWN:
            FileSystems.set_options(of_file_systems)
        RuntimeValueProvider.runtime_options = at_runtime


def _of_file_systems(default: Any) -> Any:
    """Beam has a public way to set them, and none to get them."""
    return getattr(FileSystems, "_pipeline_options", default)
