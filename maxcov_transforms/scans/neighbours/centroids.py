"""Train centroids by a seeded spherical k-means, and find each vector's nearest centroids.

Unit vectors are scaled and rounded to integers so small that float32 holds every sum of their products exactly. So BLAS
may add in any order, and the cells are the same on any processor.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from maxcov_transforms.batches import cosines
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.scans.neighbours.filters import at_least, room_for_groups, threshold_from_groups
from maxcov_transforms.scans.neighbours.products import tiles
from maxcov_transforms.scans.neighbours.sides import Choice, fractions
from maxcov_transforms.scans.scan import PlainScan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import Task

_LENGTH = 1 << 12
"""No rounded vector is longer than this, so no sum is above 2^24."""
_ROUNDS = 8
_ROWS_AT_ONCE = 4096


def rounded(values: Array) -> Array:
    """Scale the vectors and round them to int16.

    The scale allows for rounding, which adds up to √width / 2 to a length.
    """
    values = np.require(values, requirements=["C", "W"])
    scales = (_LENGTH - 1 - np.sqrt(values.shape[1]) / 2) / np.sqrt(cosines.squares_of(values))
    return np.rint(values * scales.astype(values.dtype)[:, None]).astype(np.int16)


def closest(rows: Array, others: Array, count: int) -> Array:
    """For each row, return the numbers of the `count` closest others, closest first. All must come from `rounded`."""
    found = np.empty((len(rows), min(count, len(others))), np.int32)
    left, right = (np.divide(each, _LENGTH, dtype=np.float32) for each in (rows, others))
    for first, products in tiles(left, right, _LENGTH):
        _highest(products, found[first : first + len(products)])
    return found


@kernel
def _highest(products: Array, found: Array) -> None:
    """Write the columns of each row's highest products into `found`. A tie goes to the lower column."""
    count = found.shape[1]
    candidates = np.empty(products.shape[1] + 1, np.int64)
    maxima = room_for_groups(products.shape[1], count)
    for row in range(len(products)):
        threshold = np.float32(threshold_from_groups(products[row], maxima, count))
        keys = candidates[: at_least(products[row], threshold, candidates)]
        for at, other in enumerate(keys):
            keys[at] = np.int64(products[row, other] * -(_LENGTH**2)) << 32 | other
        keys.sort()
        for at in range(count):
            found[row, at] = keys[at] & 0xFFFFFFFF


@dataclass(frozen=True)
class Train(PlainScan):
    """Train and store at most `cells` centroids. The job has one task, which reads the whole sample."""

    choice: Choice
    cells: int

    def run(self, task: Task, batches: Iterator[Batch], found: Summaries) -> Iterator[Fields]:
        parts = [(rounded(each.values), each.keys) for each in self.choice.of_task(task, _ROWS_AT_ONCE)]
        with cosines.one_blas_thread():
            centroids = self._first(parts)
            for _ in range(_ROUNDS):
                sums = np.zeros(centroids.shape, np.int64)
                for rows, _ in parts:
                    _add_up(rows, closest(rows, centroids, 1), sums)
                are_used = np.count_nonzero(sums, axis=1) > 0
                # Vectors that cancel each other leave a cell without a direction.
                centroids = rounded(sums[are_used].astype(np.float64)) if are_used.any() else centroids
        yield {"centroids": centroids}

    def _first(self, parts: list[tuple[Array, Array]]) -> Array:
        """Choose random rows as the first centroids.

        Duplicates among them get empty cells, which the first round drops.
        """
        draws = [fractions(keys, self.choice.seed, "centroids") for _, keys in parts]
        threshold = np.sort(np.concatenate(draws))[: self.cells][-1]
        return np.concatenate([rows[draw <= threshold] for (rows, _), draw in zip(parts, draws, strict=True)])


@kernel
def _add_up(rows: Array, cells: Array, sums: Array) -> None:
    for row in range(len(rows)):
        into, numbers = sums[cells[row, 0]], rows[row]
        for at in range(len(numbers)):
            into[at] += numbers[at]
