"""Work is sized by the cores and memory that this process may use, which in a container are less than the host's."""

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

import loky

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_WORTH_A_THREAD = 400_000
"""A thread gets at least this many entries of a simple loop. Starting it takes as long as a third of them."""


@cache
def available() -> int:
    """Count the cores that the process may run on, or fewer if its container has a CPU quota."""
    return loky.cpu_count()


def for_each(action: Callable[[Item], Outcome], items: Sequence[Item], threads: int = 0) -> list[Outcome]:
    """Map over the items in threads, by default one for each core. If several fail, the first one's error is raised."""
    threads = min(threads or available(), len(items))
    if threads < 2:
        return list(map(action, items))
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(action, items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def in_ranges(action: Callable[[int, int], Outcome], offsets: Any, least: int = 0) -> list[Outcome]:
    """Cut the rows into at most one range for each core, and call `action(first, stop)` on the ranges in parallel.

    The ranges have about the same number of entries, and at least `least` if there are several. The caller has to make
    sure that the outcome does not depend on where the cuts are.
    """
    entries = int(offsets[-1])
    count = min(available(), entries // max(least, _WORTH_A_THREAD))
    cuts = [bisect_left(offsets, entries * part // count) for part in range(1, count)]
    return for_each(lambda span: action(*span), list(pairwise([0, *cuts, len(offsets) - 1])))


def memory_bytes(root: Path = Path("/")) -> int:
    """Return the smallest of the machine's memory, the container's limit and the process's. `root` holds /proc."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_DATA, resource.RLIMIT_AS)]
    for group in _memory_groups(root):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # "max" is no limit.
                limits.append(int((group / name).read_text()))
    return min(limit for limit in limits if limit > 0)


def limit_arrow() -> None:
    """Limit Arrow's threads to the available cores. By itself, Arrow counts the host's."""
    import pyarrow as pa

    pa.set_cpu_count(min(pa.cpu_count(), available()))


def _memory_groups(root: Path) -> Iterator[Path]:
    """Yield the folders of the process's control groups and of all above them, since each may limit its memory.

    A container often has its own group mounted as the top one, and the deeper folders do not exist.
    """
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        # Version 2 of control groups has one tree for all controllers, and names none.
        _, controllers, path = membership.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            group = Path(path.lstrip("/"))
            for folder in (group, *group.parents):
                yield root / "sys/fs/cgroup" / controllers / folder
