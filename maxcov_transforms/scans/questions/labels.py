"""These are the request and the result of the job that finds some sets' labels. `job.labels` does the work."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from maxcov_transforms.batches.index import first_sights
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.summaries import Summaries


class Offers(NamedTuple):
    """These are possible labels for the sets with these keys.

    For each set, the one with the lowest row of `ranks` wins.
    """

    keys: Array
    ranks: Array
    texts: Ragged


@dataclass
class BestLabels:
    """This keeps one label for each set.

    New offers wait until they outnumber the kept ones, so each is rarely sorted.
    """

    _parts: list[Offers] = field(default_factory=list)
    _waiting: int = 0

    def add(self, offers: Offers) -> None:
        if len(offers.keys):
            self._parts.append(offers)
            self._waiting += len(offers.keys)
            if self._waiting >= len(self._parts[0].keys):
                self._settle()

    def merge(self, other: "BestLabels") -> None:
        for offers in other._parts:
            self.add(offers)

    def by_key(self) -> dict[int, str]:
        self._settle()
        return {key: best.texts.text(row) for best in self._parts for row, key in enumerate(best.keys.tolist())}

    def to_fields(self) -> Fields:
        self._settle()
        return {"parts": [[keys, ranks, texts.offsets, texts.values] for keys, ranks, texts in self._parts]}

    @classmethod
    def from_fields(cls, stored: Fields) -> "BestLabels":
        return cls([Offers(keys, ranks, Ragged(offsets, values)) for keys, ranks, offsets, values in stored["parts"]])

    def _settle(self) -> None:
        if not self._waiting:
            return
        keys = np.concatenate([part.keys for part in self._parts])
        ranks = np.concatenate([part.ranks for part in self._parts])
        order = np.lexsort(ranks.T[::-1])
        best = order[first_sights(keys[order])]
        self._parts = [Offers(keys[best], ranks[best], Ragged.concat([part.texts for part in self._parts]).take(best))]
        self._waiting = 0


@dataclass
class Labels(Summaries):
    best: BestLabels = field(default_factory=BestLabels)


@dataclass(frozen=True)
class FindLabels(Scan[Labels]):
    column: str
    keys: Array
    """These are the keys of the ids as the user sees them."""
    is_log: bool
    """In a log, a set's latest insert gives its label. Otherwise its first row does."""

    def blank(self) -> Labels:
        return Labels()


SCANS = (FindLabels,)
