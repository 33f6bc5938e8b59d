"""How `--memory` is spent."""

import math
from dataclasses import dataclass

from maxcov_transforms.batches import cores
from maxcov_transforms.errors import InputError
from maxcov_transforms.sketches.diverse_candidates import BYTES_PER_CANDIDATE

LEAST_BYTES = 64 << 10
ENTRIES_PER_SET = 4
"""What a set in the pool costs beside its elements."""
DEFAULT_BYTES = 256 << 20
_BYTES_PER_ENTRY = 16
_BYTES_PER_KEY = 80
_BYTES_PER_COVERED = 120
_MOST_COVERED = 1 << 28
_MACHINE_SHARE = 0.5
"""The most of the machine's or the container's memory that a run takes without being told to."""


@dataclass(frozen=True)
class MemoryLimits:
    memory: int

    def __post_init__(self) -> None:
        if self.memory < LEAST_BYTES:
            raise InputError(
                f"--memory is {self.memory:,} bytes, too little for any run. "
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
        """(Set, element) pairs in the pool: 4 bytes by set and 4 by element, for half of the memory."""
        return min(self.memory // _BYTES_PER_ENTRY, 1 << 30)

    @property
    def keys(self) -> int:
        """Distinct elements in the pool and the covered set: about 40 bytes each, for the other half."""
        return min(self.memory // _BYTES_PER_KEY, 1 << 29)

    @property
    def covered(self) -> int:
        """The most that the picks may cover before the universe is subsampled. The rest is for other sets."""
        return min(self.memory // _BYTES_PER_COVERED, _MOST_COVERED)

    @property
    def residual(self) -> int:
        """The pairs of the open elements. Searching them takes several copies."""
        return self.entries // 3

    @property
    def distinct(self) -> int:
        """The largest universe that is counted exactly. Every bundle counts on its own, and merging copies them."""
        return min(self.memory // 512, 1 << 23)

    def grown_for(self, covered: int) -> "MemoryLimits":
        """Doubled until it holds that many covered elements. Only whether that is refused depends on the machine."""
        memory = self.memory
        while memory // _BYTES_PER_COVERED < covered:
            memory *= 2
        available = cores.memory_bytes()
        if memory > available * _MACHINE_SHARE or covered > _MOST_COVERED:
            raise InputError(
                f"the picks cover {covered:,} elements or more, which takes {size_text(memory)}. That is over half "
                f"of the {size_text(available)} that this machine has.\n"
                f"Give --memory {size_text(memory)} to try all the same, or ask for fewer picks or a larger --epsilon."
            )
        return MemoryLimits(memory)

    @staticmethod
    def needed_for(covered: float, entries: float = 0, keys: float = 0) -> str:
        amounts = ((covered, _BYTES_PER_COVERED), (entries, _BYTES_PER_ENTRY), (keys, _BYTES_PER_KEY))
        return size_text(max(math.ceil(amount + 1) * each for amount, each in amounts))


def size_text(size: int) -> str:
    """A value for `--memory` of at least `size` bytes."""
    unit, name = (1 << 20, "M") if size > 1 << 20 else (1 << 10, "K")
    return f"{-(-size // unit)}{name}"
