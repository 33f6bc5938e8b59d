"""What a run borrows from the process that calls it, and gives back as it was."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from maxcov.running.progress import import_beam, levels_restored
from maxcov.settings import Settings
from maxcov_transforms.batches import cores

_NOT_FOR_LOCAL_JOBS = ("apache_beam.io.gcp.bigquery", "bson", "pandas", "pyarrow.parquet", "torch")


@contextmanager
def borrowed(settings: Settings) -> Iterator[None]:
    """Within this, `storage` follows the settings' Beam options, and Arrow the CPU quota. It may be nested."""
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


def import_less_of_beam() -> None:
    """For a process of our own that runs its jobs itself. Beam does without these, and later imports still work."""
    absent = [name for name in _NOT_FOR_LOCAL_JOBS if name not in sys.modules]
    sys.modules.update(dict.fromkeys(absent))  # type: ignore[arg-type]
    try:
        import_beam()
    finally:
        for name in absent:
            del sys.modules[name]
