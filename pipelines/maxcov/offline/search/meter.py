"""Searches count their work, not their time. A unit is about one memory access, or a nanosecond."""

from maxcov.offline.pool import Pool

_IMPATIENCE = 2
"""A search gives up if it finds nothing better during its limit of work divided by this."""
_LARGE = 30_000
"""In a pool with fewer entries than this, a search gives up proportionally sooner."""
_CALL = 10_000
"""A call from Python to a kernel counts as this much work, including the arrays made on the way."""


class Meter:
    """A meter counts work. It runs out at a limit, or sooner if the search has long found nothing better."""

    def __init__(self, limit: int, patience: int | None = None) -> None:
        self.spent = 0
        self._limit = limit
        self._patience = limit if patience is None else patience
        self._end = min(limit, self._patience)

    @classmethod
    def for_pool(cls, pool: Pool, limit: int) -> "Meter":
        """Make a meter whose patience suits the size of the pool."""
        return cls(limit, limit * min(len(pool.sets.values), _LARGE) // (_LARGE * _IMPATIENCE))

    @property
    def left(self) -> int:
        return self._end - self.spent

    def spend(self, work: int) -> None:
        self.spent += int(work)

    def spend_on(self, pool: Pool, passes: int) -> None:
        """Count passes over the pool by numpy, which cannot count its own work."""
        self.spend(passes * (len(pool.sets.values) + 4 * len(pool) + len(pool.keys) + _CALL))

    def improved(self) -> None:
        """Note an improvement. It earns the search as much work again as has been spent, plus the patience."""
        self._end = min(self._limit, 2 * self.spent + self._patience)
