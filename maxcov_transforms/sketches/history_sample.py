"""This sample keeps all events of the sets whose ids hash lowest, so that the driver can check their histories."""

from dataclasses import replace

from maxcov_transforms.batches import records, runs
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array


class HistorySample:
    """The sample starts with one set in `stride`, and halves its share of the sets to stay within `room` events.

    Its final share is the largest that fits, whatever the order of the updates and merges.
    """

    def __init__(self, room: int, seed: int, stride: int = 1) -> None:
        self._room = room
        self._seed = seed
        self._ranks_below = runs.RANKS // stride
        self._pieces: list[Batch] = []
        self._count = 0

    @property
    def events(self) -> Batch:
        """Return the sampled events, which have fingerprints in place of their elements."""
        return Batch.concat(self._pieces)

    def update(self, events: Batch, prints: Array) -> None:
        self._add(replace(events.without_elements(), prints=prints, costs=None))

    def merge(self, other: "HistorySample") -> None:
        if other._ranks_below < self._ranks_below:
            self._thin(other._ranks_below)
        self._add(other.events)

    def _add(self, events: Batch) -> None:
        self._pieces.append(self._sampled(events))
        self._count += len(self._pieces[-1])
        while self._count > self._room:
            self._thin(self._ranks_below // 2)

    def _thin(self, ranks_below: int) -> None:
        self._ranks_below = ranks_below
        self._pieces = list(map(self._sampled, self._pieces))
        self._count = sum(map(len, self._pieces))

    def _sampled(self, events: Batch) -> Batch:
        return events.where(runs.ranks_of(events.set_ids, self._seed) <= self._ranks_below - 1)

    def to_fields(self) -> records.Fields:
        return {"room": self._room, "seed": self._seed, "below": self._ranks_below, "events": self.events.to_arrays()}

    @classmethod
    def from_fields(cls, stored: records.Fields) -> "HistorySample":
        sample = cls(stored["room"], stored["seed"])
        sample._ranks_below = stored["below"]
        sample._pieces = [Batch.from_arrays(stored["events"])]
        sample._count = len(sample._pieces[0])
        return sample
