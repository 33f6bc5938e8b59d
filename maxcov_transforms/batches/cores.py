"""How many cores this process may keep busy. In a container that is its CPU quota, not the host's count."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def available(root: Path = Path("/")) -> int:
    """The cores that the process may run on, or fewer if a control group limits its time. `root` holds /proc."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = [quota for group in _groups(root) if (quota := _quota(group))]
    return min([allowed, *map(math.ceil, quotas)])


def limit_arrow() -> None:
    """Arrow sizes its pool by the host's cores."""
    import pyarrow as pa

    pa.set_cpu_count(min(pa.cpu_count(), available()))


def _groups(root: Path) -> Iterator[Path]:
    """The folders of the process's control groups and of all above them, since each of those limits it.

    A container often has its own group mounted as the top one, and the deeper folders do not exist.
    """
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if not controllers:
            mounts = [""]  # Version 2 has one tree for all controllers.
        elif "cpu" in controllers.split(","):
            mounts = [controllers, "cpu"]
        else:
            continue
        group = Path(path.lstrip("/"))
        for mount in mounts:
            for folder in (group, *group.parents):
                yield root / "sys/fs/cgroup" / mount / folder


def _quota(group: Path) -> float | None:
    """In cores. No limit is written as "max" in version 2, and as -1 in version 1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            words = " ".join((group / name).read_text() for name in names).split()
            time, period = map(int, words)
            if time > 0:
                return time / period
    return None
