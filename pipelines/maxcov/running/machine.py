"""How much memory this process may have."""

import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")


def memory_bytes() -> int:
    """The least of the machine's memory, the container's limit and the process's own."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_DATA, resource.RLIMIT_AS)]
    for path in _limit_files():
        with suppress(OSError, ValueError):  # "max" is no limit.
            limits.append(int(path.read_text()))
    return min(limit for limit in limits if limit > 0)


def _limit_files() -> Iterator[Path]:
    """Of this process's control groups and of those above them, in version 2 and version 1."""
    groups = [Path()]
    with suppress(OSError):
        groups += [Path(line.partition(":/")[2]) for line in OWN_CGROUPS.read_text().splitlines()]
    for group in groups:
        for folder in (group, *group.parents):
            yield CGROUPS / folder / "memory.max"
            yield CGROUPS / "memory" / folder / "memory.limit_in_bytes"
