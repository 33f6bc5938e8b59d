"""This module finds the connected components of a pool. No row holds elements of two components."""

from typing import NamedTuple

import numpy as np

from maxcov.offline.pool import Pool
from maxcov_transforms.batches.kernel import Array, inner, kernel


class Components(NamedTuple):
    number: int
    of_rows: Array
    of_elements: Array

    @classmethod
    def of(cls, pool: Pool) -> "Components":
        """Number the components in the order of their first elements. Empty rows belong to the first component."""
        roots = _roots(pool.sets.offsets, pool.sets.values, len(pool.keys))
        is_root = roots == np.arange(len(roots))
        of_elements = (is_root.cumsum() - 1)[roots]
        of_rows = np.zeros(len(pool), np.int64)
        filled = pool.sets.sizes > 0
        of_rows[filled] = of_elements[pool.sets.values[pool.sets.offsets[:-1][filled]]]
        return cls(max(1, int(is_root.sum())), of_rows, of_elements)

    def totals(self, rows: Array, amounts: Array) -> Array:
        """Sum the amounts of these rows for each component."""
        totals = np.zeros(self.number, np.int64)
        np.add.at(totals, self.of_rows[rows], amounts[rows])
        return totals


@kernel
def _roots(offsets: Array, numbers: Array, elements: int) -> Array:
    """Return the smallest element of each element's component, by union-find."""
    parents = np.arange(elements)
    for row in range(len(offsets) - 1):
        if offsets[row] < offsets[row + 1]:
            root = _root(parents, numbers[offsets[row]])
            for element in numbers[offsets[row] : offsets[row + 1]]:
                other = _root(parents, element)
                parents[max(root, other)] = min(root, other)
                root = min(root, other)
    for element in range(elements):
        parents[element] = parents[parents[element]]
    return parents


@inner
def _root(parents: Array, element: int) -> int:
    while parents[element] != element:
        parents[element] = parents[parents[element]]
        element = parents[element]
    return element
