"""A seeded k-means on the sphere, and the nearest of its centroids.

Unit vectors are rounded to whole numbers so small that float32 holds every sum of their products exactly. So BLAS may
add in any order, and the cells are the same on any processor.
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
"""No rounded vector is longer, so no sum is above 2^24."""
_ROUNDS = 8
_ROWS_AT_ONCE = 4096


def rounded(values: Array) -> Array:
    """int16. Rounding makes a vector at most √width / 2 longer."""
    values = np.require(values, requirements=["C", "W"])
    scales = (_LENGTH - 1 - np.sqrt(values.shape[1]) / 2) / np.sqrt(cosines.squares_of(values))
    return np.rint(values * scales.astype(values.dtype)[:, None]).astype(np.int16)


def closest(rows: Array, others: Array, count: int) -> Array:
    """For each of the `rounded` rows, the numbers of so many of the others, from the closest on."""
    found = np.empty((len(rows), min(count, len(others))), np.int32)
    left, right = (np.divide(each, _LENGTH, dtype=np.float32) for each in (rows, others))
    for first, products in tiles(left, right, _LENGTH):
        _highest(products, found[first : first + len(products)])
    return found


@kernel
def _highest(products: Array, found: Array) -> None:
    """A tie goes to the lower number."""
    count = found.shape[1]
    candidates = np.empty(products.shape[1] + 1, np.int64)
    maxima = room_for_groups(products.shape[1], count)
    for row in range(len(products)):
        bar = np.float32(threshold_from_groups(products[row], maxima, count))
        keys = candidates[: at_least(products[row], bar, candidates)]
        for at, other in enumerate(keys):
            keys[at] = np.int64(products[row, other] * -(_LENGTH**2)) << 32 | other
        keys.sort()
        for at in range(count):
            found[row, at] = keys[at] & 0xFFFFFFFF


@dataclass(frozen=True)
class Train(PlainScan):
    """Its one task has the sample. It stores at most so many `centroids`."""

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
        """Random rows. Copies of one would leave all their cells but one empty, so the first round drops those."""
        draws = [fractions(keys, self.choice.seed, "centroids") for _, keys in parts]
        bar = np.sort(np.concatenate(draws))[: self.cells][-1]
        return np.concatenate([rows[draw <= bar] for (rows, _), draw in zip(parts, draws, strict=True)])


@kernel
def _add_up(rows: Array, homes: Array, sums: Array) -> None:
    for row in range(len(rows)):
        into, numbers = sums[homes[row, 0]], rows[row]
        for at in range(len(numbers)):
            into[at] += numbers[at]
