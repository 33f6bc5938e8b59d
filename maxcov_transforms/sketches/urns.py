"""Geometric urns for gains, exact linear counts, and what a set looks like inside a sketch."""

from dataclasses import dataclass, field

import numpy as np
from numpy import uint64

from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array

URN_BITS = 3
"""Eight urns for each doubling: the gains in one differ by at most an eighth."""
_COUNT_BITS = 10
LEAST_OF_A_BIN = 0.999
"""`rounded_up` adds at most a thousandth."""
_SIZE_BITS = 27


def _shifts(values: Array, bits: int) -> Array:
    """How many low bits to drop so that `bits` remain after the leading one."""
    return np.maximum(np.frexp(values.astype(np.float64))[1].astype(np.int64) - 1 - bits, 0)


def urn_of(gains: Array) -> Array:
    shifts = _shifts(gains, URN_BITS)
    return (shifts << URN_BITS) + (gains >> shifts)


def urn_ceiling(urn: int) -> int:
    """The largest gain in an urn."""
    shift = max((urn >> URN_BITS) - 1, 0)
    return ((urn - (shift << URN_BITS) + 1) << shift) - 1


def rounded_up(values: Array) -> Array:
    """Exact below 2,048, and at most 0.1% too high above. That bounds the bins of a histogram."""
    return values | ((1 << _shifts(values, _COUNT_BITS)) - 1)


def payloads(fingerprints: Array, sizes: Array) -> Array:
    """Contents and size as one sketch payload, so that only the same contents cancel."""
    capped = np.minimum(sizes, (1 << _SIZE_BITS) - 1).astype(np.uint64)
    return (fingerprints >> uint64(4 + _SIZE_BITS) << uint64(_SIZE_BITS)) | capped


def payload_sizes(payloads: Array) -> Array:
    return (payloads & uint64((1 << _SIZE_BITS) - 1)).astype(np.int64)


@dataclass
class Histogram:
    """A signed total for each of a few integers. Linear, so a delete cancels its insert."""

    values: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """Ascending."""
    counts: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """Never 0."""

    def update(self, values: Array, counts: Array) -> None:
        index = KeyIndex()
        bins = index.add(np.concatenate([self.values, values]).view(np.uint64))
        totals = np.zeros(len(index), np.int64)
        np.add.at(totals, bins, np.concatenate([self.counts, counts]))
        values = index.keys.view(np.int64)
        kept = np.flatnonzero(totals)
        kept = kept[np.argsort(values[kept])]
        self.values = values[kept]
        self.counts = totals[kept]

    def merge(self, other: "Histogram") -> None:
        self.update(other.values, other.counts)

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def sum_of_largest(self, k: int) -> int:
        """Of the k largest values, each taken as often as it was counted."""
        counts = np.maximum(self.counts[::-1], 0)
        taken = np.clip(min(k, int(counts.sum())) - (counts.cumsum() - counts), 0, counts)
        return sum(map(int.__mul__, self.values[::-1][taken > 0].tolist(), taken[taken > 0].tolist()))

    def dense(self, length: int) -> Array:
        totals = np.zeros(length, np.int64)
        totals[self.values] = self.counts
        return totals

    def to_fields(self) -> dict[str, Array]:
        return {"values": self.values, "counts": self.counts}

    @classmethod
    def from_fields(cls, fields: dict[str, Array]) -> "Histogram":
        return cls(**fields)
