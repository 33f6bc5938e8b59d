"""What an algorithm is asked, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from maxcov.offline.greedy import NO_GOAL
from maxcov.settings import Settings
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.subsampling import Weighting


@dataclass(frozen=True)
class Problem:
    settings: Settings
    weighting: Weighting
    k: int
    """The most picks: the user's k, or the number of live sets if that is less."""
    goal: int = NO_GOAL
    """The coverage at which to stop."""
    included: Array = field(default_factory=lambda: np.zeros(0, np.uint64))
    excluded: Array = field(default_factory=lambda: np.zeros(0, np.uint64))

    @property
    def slack(self) -> float:
        """No set may add more than 1 + slack times what a pick adds. Subsampling needs its share of ε."""
        return self.settings.epsilon / (1 if self.weighting.stride == 1 else 2)


@dataclass(frozen=True)
class Answer:
    picks: Batch
    """In order, without elements."""
    value: int
    """Their coverage through the weighting."""
    bound: Callable[[int], float] = lambda k: np.inf
    """Proven, for any k."""
    amounts: tuple[Array, Array] | None = None
    """Each pick's exact gain and unique coverage, if the driver held the picks whole."""
    stride: int = 1
