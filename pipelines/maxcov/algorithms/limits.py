"""Divide `--memory` among the things that the driver holds."""

import math
from dataclasses import dataclass

from maxcov_transforms.batches import cores
from maxcov_transforms.errors import InputError
from maxcov_transforms.sketches.diverse_candidates import BYTES_PER_CANDIDATE
from maxcov_transforms.wording import option

LEAST_BYTES = 64 << 10
ENTRIES_PER_SET = 4
"""A set takes this many entries of the pool in addition to one for each of its elements."""
DEFAULT_BYTES = 256 << 20
_BYTES_PER_ENTRY = 16
_BYTES_PER_KEY = 80
_BYTES_PER_COVERED = 120
_MOST_COVERED = 1 << 28
_MACHINE_SHARE = 0.5
"""Without --memory, a run takes at most this share of the machine's or the container's memory."""


@dataclass(frozen=True)
class MemoryLimits:
    memory: int

    def __post_init__(self) -> None:
        if self.memory < LEAST_BYTES:
            raise InputError(
                f"{option('memory')} is {self.memory:,} bytes, too little for any run. "
                f"Give at least {size_text(LEAST_BYTES)}; the default is 256M."
            )

    @property
    def sketch_bytes(self) -> int:
        return min(self.memory // 16, 128 << 20)

    @property
    def diverse_candidates(self) -> int:
        return min(self.sketch_bytes // BYTES_PER_CANDIDATE, 1 << 16)

    @property
    def entries(self) -> int:
        """Return how many entries, or (set, element) pairs, the pool may hold.

        Each takes 4 bytes by set and 4 by element, and together they get half of the memory.
        """
        return min(self.memory // _BYTES_PER_ENTRY, 1 << 30)

    @property
    def keys(self) -> int:
        """Return how many distinct elements the pool and the cover may hold.

        At about 40 bytes each, they get the other half.
        """
        return min(self.memory // _BYTES_PER_KEY, 1 << 29)

    @property
    def covered(self) -> int:
        """Return how many elements the picks may cover before the universe is sampled.

        The other `keys` are for other sets.
        """
        return min(self.memory // _BYTES_PER_COVERED, _MOST_COVERED)

    @property
    def residual(self) -> int:
        """Return how many pairs of open elements fit. A search over them takes several copies."""
        return self.entries // 3

    @property
    def distinct(self) -> int:
        """Return the largest universe that is counted exactly.

        Each bundle counts on its own, and merging copies the counts.
        """
        return min(self.memory // 512, 1 << 23)

    def grown_for(self, covered: int) -> "MemoryLimits":
        """Double the memory until it holds this many covered elements.

        The result does not depend on the machine. Only whether it is refused does.
        """
        memory = self.memory
        while memory // _BYTES_PER_COVERED < covered:
            memory *= 2
        available = cores.memory_bytes()
        if memory > available * _MACHINE_SHARE or covered > _MOST_COVERED:
            raise InputError(
                f"the picks cover {covered:,} elements or more, which takes {size_text(memory)} of memory. "
                f"That is over half of the {size_text(available)} that this machine has.\n"
                f"Give {option(memory=size_text(memory))} to try anyway, "
                f"or ask for fewer picks or a larger {option('epsilon')}."
            )
        return MemoryLimits(memory)

    @staticmethod
    def needed_for(covered: float, entries: float = 0, keys: float = 0) -> str:
        """Return the value of --memory that holds these amounts."""
        amounts = ((covered, _BYTES_PER_COVERED), (entries, _BYTES_PER_ENTRY), (keys, _BYTES_PER_KEY))
        return size_text(max(math.ceil(amount + 1) * each for amount, each in amounts))


def size_text(size: int) -> str:
    """Return a value for --memory that is at least `size` bytes."""
    unit, name = (1 << 20, "M") if size > 1 << 20 else (1 << 10, "K")
    return f"{-(-size // unit)}{name}"
