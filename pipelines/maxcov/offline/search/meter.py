"""Counted work. A unit is about one memory access, or a nanosecond."""

from maxcov.offline.pool import Pool

_IMPATIENCE = 2
"""A search gives up after this part of its work without a better selection."""
_LARGE = 30_000
"""In a pool with fewer entries it gives up that much sooner."""
_CALL = 10_000
"""The work of getting from Python to a kernel and back, with the arrays made on the way."""


class Meter:
    """Work that runs out at a limit, or sooner if the search has long found nothing better."""

    def __init__(self, limit: int, patience: int | None = None) -> None:
        self.spent = 0
        self._limit = limit
        self._patience = limit if patience is None else patience
        self._end = min(limit, self._patience)

    @classmethod
    def for_pool(cls, pool: Pool, limit: int) -> "Meter":
        """With the patience that the pool's size deserves."""
        return cls(limit, limit * min(len(pool.sets.values), _LARGE) // (_LARGE * _IMPATIENCE))

    @property
    def left(self) -> int:
        return self._end - self.spent

    def spend(self, work: int) -> None:
        self.spent += int(work)

    def spend_on(self, pool: Pool, passes: int) -> None:
        """For work in numpy, which cannot count for itself."""
        self.spend(passes * (len(pool.sets.values) + 4 * len(pool) + len(pool.keys) + _CALL))

    def improved(self) -> None:
        """What took long to find earns as long again."""
        self._end = min(self._limit, 2 * self.spent + self._patience)
