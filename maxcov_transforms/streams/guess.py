"""A single-pass algorithm runs once for each guess v of the best coverage, OPT."""

from dataclasses import dataclass

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array


@dataclass(frozen=True)
class Plan:
    algorithm: str
    k: int
    sets: int
    """This is m, the number of sets in the stream."""
    epsilon: float
    seed: int
    alpha: int
    beta: int
    room: int
    """All guesses together may store at most this many elements."""


class Guess:
    """A guess sees the sets through a sample with the given stride. Its gains are counted in sampled elements."""

    def __init__(self, plan: Plan, optimum: float, stride: int) -> None:
        self.plan = plan
        self.optimum = optimum
        self.stride = stride
        self.covered = KeyIndex()
        self.picks: list[Batch] = []
        self.gains: list[int] = []
        self.peak_within_batch = 0

    @property
    def share(self) -> float:
        """Return v / k, in sampled elements."""
        return self.optimum / self.stride / self.plan.k

    @property
    def picks_left(self) -> int:
        return self.plan.k - len(self.gains)

    @property
    def estimate(self) -> int:
        return len(self.covered) * self.stride

    @property
    def stored(self) -> int:
        return len(self.covered)

    def feed(self, batch: Batch, position: int) -> None:
        """Process a batch, which comes after `position` earlier sets."""
        raise NotImplementedError

    def finish(self) -> None:
        pass

    def pick(self, rows: Batch, gains: list[int], keys: Array) -> None:
        self.picks.append(rows.detached())
        self.gains += gains
        self.covered.add(keys)
