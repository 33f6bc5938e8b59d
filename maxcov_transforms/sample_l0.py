"""Use ℓ0 sampling in your own pipelines."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import apache_beam as beam
import numpy as np

from maxcov_transforms.errors import MaxcovError
from maxcov_transforms.sketches.l0 import L0Sketch

_BUFFERED = 1 << 14
_BYTES_PER_SAMPLE = 4096


@dataclass
class _Accumulator:
    sketch: L0Sketch
    pending: list[tuple[int, int]] = field(default_factory=list)

    def flushed(self) -> L0Sketch:
        items, signs = np.array(self.pending, np.int64).reshape(-1, 2).T
        halves = (half.astype(np.uint64) for half in np.divmod(items, 1 << 32))
        self.sketch.update(np.zeros(len(items), np.int64), next(halves), next(halves), signs)
        self.pending = []
        return self.sketch


class SampleL0(beam.CombineFn):
    """Combine updates `(item, +1 or −1)` into a list of `count` distinct items. An item is from 0 to 2^63 − 1.

    The list is a uniform sample of the items whose updates do not add up to 0, or all of them if there are fewer.
    The sample depends on the seed and on the updates, not on their order or on the workers.
    """

    def __init__(self, count: int, seed: int = 0) -> None:
        if count < 1:
            raise ValueError(f"count must be at least 1, not {count}")
        self.count = count
        self.seed = seed

    def create_accumulator(self) -> _Accumulator:
        return _Accumulator(L0Sketch(max(self.count, 64) * _BYTES_PER_SAMPLE, self.seed))

    def add_input(self, accumulator: _Accumulator, update: tuple[int, int]) -> _Accumulator:
        if not 0 <= update[0] < 1 << 63 or update[0] % 1 or update[1] not in (1, -1):
            raise ValueError(f"{update!r} is not (an integer from 0 to 2^63 − 1, +1 or −1)")
        accumulator.pending.append(update)
        return self.compact(accumulator) if len(accumulator.pending) >= _BUFFERED else accumulator

    def compact(self, accumulator: _Accumulator) -> _Accumulator:
        accumulator.flushed().compact()
        return accumulator

    def merge_accumulators(self, accumulators: Iterable[_Accumulator]) -> _Accumulator:
        others = iter(accumulators)
        merged = next(others)
        for other in others:
            merged.sketch.merge(copy.deepcopy(other).flushed())
        return merged

    def extract_output(self, accumulator: _Accumulator) -> list[int]:
        sample = accumulator.flushed().sample(0)
        if len(sample.ids) < self.count and not sample.complete:
            raise MaxcovError("the sketch could not be decoded, which is rare. Run again with another seed.")
        return (sample.ids << np.uint64(32) | sample.payloads)[: self.count].tolist()

    def display_data(self) -> dict[str, Any]:
        return {"count": self.count, "seed": self.seed}
