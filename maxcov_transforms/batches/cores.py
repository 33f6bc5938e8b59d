"""The cores and the memory that this process may use. In a container those are its limits, not the host's."""

import math
import os
import resource
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_WORTH_A_THREAD = 400_000
"""Entries of a simple loop. Starting a thread takes as long as a third of these."""


@cache
def available(root: Path = Path("/")) -> int:
    """The cores that the process may run on, or fewer if a control group limits its time. `root` holds /proc."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = [quota for group in _groups(root, "cpu") if (quota := _quota(group))]
    return min([allowed, *map(math.ceil, quotas)])


def for_each(action: Callable[[Item], Outcome], items: Sequence[Item], threads: int = 0) -> list[Outcome]:
    """`map` on that many threads, or one for each core. The first item's error is the one raised."""
    threads = min(threads or available(), len(items))
    if threads < 2:
        return list(map(action, items))
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(action, items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def in_ranges(action: Callable[[int, int], Outcome], offsets: Any, least: int = 0) -> list[Outcome]:
    """`action(first, stop)` for a range of rows on each core. The ranges are alike in entries, and have the `least`.

    The caller sees to it that the outcome does not depend on the ranges.
    """
    entries = int(offsets[-1])
    count = min(available(), entries // max(least, _WORTH_A_THREAD))
    cuts = [bisect_left(offsets, entries * part // count) for part in range(1, count)]
    return for_each(lambda span: action(*span), list(pairwise([0, *cuts, len(offsets) - 1])))


def memory_bytes(root: Path = Path("/")) -> int:
    """The least of the machine's memory, the container's limit and the process's own."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_DATA, resource.RLIMIT_AS)]
    for group in _groups(root, "memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # "max" is no limit.
                limits.append(int((group / name).read_text()))
    return min(limit for limit in limits if limit > 0)


def limit_arrow() -> None:
    """Arrow sizes its pool by the host's cores."""
    import pyarrow as pa

    pa.set_cpu_count(min(pa.cpu_count(), available()))


def _groups(root: Path, controller: str) -> Iterator[Path]:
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
        elif controller in controllers.split(","):
            mounts = [controllers, controller]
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
