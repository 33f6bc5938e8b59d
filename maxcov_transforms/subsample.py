"""Subsample the universe of elements in your own pipelines."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, compress
from typing import Any

import apache_beam as beam
import numpy as np

from maxcov_transforms.batches.change import as_change
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.sketches.subsampling import Weighting


@dataclass
class Subsample(beam.PTransform):
    """Turn `(id, elements)`, or rows with those fields, into `(id, list of the kept elements)`.

    Each element is kept with probability `rate`, in all sets or in none. With one seed, the sample at a lower rate
    is part of the sample at a higher one.
    """

    rate: float
    seed: int = 0

    def __post_init__(self) -> None:
        super().__init__()
        if not 0 < self.rate <= 1:
            raise ValueError(f"rate must be above 0 and at most 1, not {self.rate}")

    def expand(self, sets: Any) -> Any:
        return sets | beam.BatchElements(max_batch_size=4096) | beam.FlatMap(subsample, self.rate, self.seed)

    def display_data(self) -> dict[str, Any]:
        return {"rate": float(self.rate), "seed": self.seed}


def subsample(items: list[Any], rate: float, seed: int) -> Iterator[tuple[Any, list[Any]]]:
    sets = [_as_pair(item) for item in items]
    members = [list(elements) for _, elements in sets]
    keys, _ = columns.keys(columns.from_values(list(chain.from_iterable(members))))
    kept = Ragged.from_sizes(np.fromiter(map(len, members), np.int64), Weighting(seed=seed).fractions(keys) < rate)
    for row, (name, _) in enumerate(sets):
        yield name, list(compress(members[row], kept[row]))


def _as_pair(item: Any) -> tuple[Any, Any]:
    change = as_change(item)
    if change.op != "insert" or change.order is not None:
        raise InputError(f"{item!r:.200}: Subsample would lose its op and order. Give it (id, elements).")
    return change.id, change.elements
