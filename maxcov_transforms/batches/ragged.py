"""A ragged array keeps rows of different lengths in two flat arrays, as the CSR format does."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from maxcov_transforms.batches.kernel import Array, kernel


@dataclass(frozen=True)
class Ragged:
    """Row i is `values[offsets[i]:offsets[i + 1]]`. Offsets are int64, from 0 to `len(values)`."""

    offsets: Array
    values: Array

    @classmethod
    def from_sizes(cls, sizes: Array, values: Array) -> "Ragged":
        offsets = np.zeros(len(sizes) + 1, np.int64)
        np.cumsum(sizes, out=offsets[1:])
        return cls(offsets, values)

    @classmethod
    def from_spans(cls, source: Array, starts: Array, stops: Array) -> "Ragged":
        """Copy the slices `source[starts[i]:stops[i]]`."""
        sizes = stops - starts
        copy = cls.from_sizes(sizes, np.empty(int(sizes.sum()), source.dtype))
        width = source.itemsize
        _copy_spans(source.view(np.uint8), starts * width, copy.offsets * width, copy.values.view(np.uint8))
        return copy

    @classmethod
    def from_texts(cls, texts: Sequence[str]) -> "Ragged":
        encoded = [text.encode(errors="surrogateescape") for text in texts]
        sizes = np.fromiter(map(len, encoded), np.int64, len(encoded))
        return cls.from_sizes(sizes, np.frombuffer(bytearray(b"".join(encoded)), np.uint8))

    @classmethod
    def concat(cls, parts: Sequence["Ragged"]) -> "Ragged":
        sizes = np.concatenate([part.sizes for part in parts])
        return cls.from_sizes(sizes, np.concatenate([part.values for part in parts]))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> Array:
        return self.values[self.offsets[row] : self.offsets[row + 1]]

    @property
    def sizes(self) -> Array:
        return self.offsets[1:] - self.offsets[:-1]

    def text(self, row: int) -> str:
        return self[row].tobytes().decode(errors="replace")

    def head(self, count: int) -> "Ragged":
        """Return the first rows, without copying them."""
        return Ragged(self.offsets[: count + 1], self.values[: self.offsets[count]])

    def take(self, rows: Array) -> "Ragged":
        return Ragged.from_spans(self.values, self.offsets[:-1][rows], self.offsets[1:][rows])

    def where(self, keep: Array) -> "Ragged":
        """Return the same rows with only the values that `keep` marks."""
        return Ragged.from_sizes(self.sums(keep), self.values[keep])

    def sums(self, amounts: Array) -> Array:
        """Return each row's int64 sum of `amounts`, which has one entry for each value."""
        return _row_sums(self.offsets, amounts)


@kernel
def _copy_spans(source: Array, starts: Array, offsets: Array, target: Array) -> None:
    for row in range(len(starts)):
        into = target[offsets[row] : offsets[row + 1]]
        span = source[starts[row] :]
        for i in range(len(into)):
            into[i] = span[i]


@kernel
def _row_sums(offsets: Array, amounts: Array) -> Array:
    sums = np.empty(len(offsets) - 1, np.int64)
    for row in range(len(sums)):
        span = amounts[offsets[row] : offsets[row + 1]]
        total = 0
        for i in range(len(span)):
            total += span[i]
        sums[row] = total
    return sums
