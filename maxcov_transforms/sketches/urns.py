"""This module has the geometric urns for gains, an exact histogram, and the payload of a set in a sketch."""

from dataclasses import dataclass, field

import numpy as np
from numpy import uint64

from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array

URN_BITS = 3
"""There are eight urns for each doubling, so the gains in one urn differ by at most an eighth."""
_COUNT_BITS = 10
LEAST_OF_A_BIN = 0.999
"""`rounded_up` adds at most a thousandth."""
_SIZE_BITS = 27


def _shifts(values: Array, bits: int) -> Array:
    """Return how many low bits to drop so that `bits` remain after the leading one."""
    return np.maximum(np.frexp(values.astype(np.float64))[1].astype(np.int64) - 1 - bits, 0)


def urn_of(gains: Array) -> Array:
    shifts = _shifts(gains, URN_BITS)
    return (shifts << URN_BITS) + (gains >> shifts)


def urn_ceiling(urn: int) -> int:
    """Return the largest gain in an urn."""
    shift = max((urn >> URN_BITS) - 1, 0)
    return ((urn - (shift << URN_BITS) + 1) << shift) - 1


def rounded_up(values: Array) -> Array:
    """Round values up by at most 0.1%, which limits the size of a histogram. Values below 2,048 stay exact."""
    return values | ((1 << _shifts(values, _COUNT_BITS)) - 1)


def payloads(fingerprints: Array, sizes: Array) -> Array:
    """Pack each set's fingerprint and size into one payload, so that only equal contents cancel in a sketch."""
    capped = np.minimum(sizes, (1 << _SIZE_BITS) - 1).astype(np.uint64)
    return (fingerprints >> uint64(4 + _SIZE_BITS) << uint64(_SIZE_BITS)) | capped


def payload_sizes(payloads: Array) -> Array:
    return (payloads & uint64((1 << _SIZE_BITS) - 1)).astype(np.int64)


@dataclass
class Histogram:
    """A histogram has a signed count for each of a few integers. It is linear, so a delete cancels its insert."""

    values: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """The values are in ascending order."""
    counts: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """No count is 0."""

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
        """Sum the k largest values, taking each at most as often as it was counted."""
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
