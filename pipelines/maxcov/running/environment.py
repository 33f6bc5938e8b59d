"""A run changes some global settings of the process that calls it, and restores them afterwards."""

from collections.abc import Iterator
from contextlib import contextmanager

from maxcov.running.progress import import_beam, levels_restored
from maxcov.settings import Settings
from maxcov_transforms.batches import cores


@contextmanager
def borrowed(settings: Settings) -> Iterator[None]:
    """Make `storage` follow the settings' Beam options, and Arrow the CPU quota. Such blocks may be nested."""
    import_beam()
    import pyarrow as pa

    from maxcov_transforms import storage

    arrow_threads = pa.cpu_count()
    arrow_pool = pa.default_memory_pool()
    try:
        cores.limit_arrow()
        # Arrow's own allocator reserves a gigabyte, and under a limit on memory it then crashes.
        pa.set_memory_pool(pa.system_memory_pool())
        with levels_restored(), storage.configured(dict(settings.beam)):
            yield
    finally:
        pa.set_cpu_count(arrow_threads)
        pa.set_memory_pool(arrow_pool)
