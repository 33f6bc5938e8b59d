"""What a run borrows from the process that calls it, and gives back as it was."""

from collections.abc import Iterator
from contextlib import contextmanager

from maxcov.running.progress import import_beam, levels_restored
from maxcov.settings import Settings
from maxcov_transforms.batches import cores


@contextmanager
def borrowed(settings: Settings) -> Iterator[None]:
    """Within this, `storage` follows the settings' Beam options, and Arrow the CPU quota. It may be nested."""
    import_beam()
    import pyarrow as pa
    from apache_beam.io.filesystems import FileSystems
    from apache_beam.options.value_provider import RuntimeValueProvider

    from maxcov_transforms import storage

    # Each pipeline overwrites the first two.
    file_system_options = FileSystems._pipeline_options
    runtime_options = RuntimeValueProvider.runtime_options
    arrow_threads = pa.cpu_count()
    try:
        cores.limit_arrow()
        with levels_restored(), storage.configured(dict(settings.beam)):
            yield
    finally:
        FileSystems.set_options(file_system_options)
        RuntimeValueProvider.runtime_options = runtime_options
        pa.set_cpu_count(arrow_threads)
