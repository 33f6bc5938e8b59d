"""Some inputs can name an element without putting it into a set, as a matrix does with a column of zeros.

Their readers report all elements that they see to `Split.on_elements`.
"""

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats.reading.layout import Layout, OnElements, ReadOptions

MOST_NUMBERED = 1 << 26
"""A sparse matrix that is wider than this has hashes as column numbers, and does not mean each one as an element."""
_NUMBERS_AT_ONCE = 1 << 18


def is_told(layout: Layout, options: ReadOptions) -> bool:
    if layout.format == "mtx":
        return not options.transpose and layout.details.elements <= MOST_NUMBERED  # type: ignore[attr-defined]
    if layout.format == "vectors":
        return not options.graded and layout.details.sites != layout.details.elements  # type: ignore[attr-defined]
    return layout.format in ("matrix", "points") or options.value_column is not None


def tell_numbered(on_elements: OnElements, are_held: Array, first: int) -> None:
    for start in range(0, len(are_held), _NUMBERS_AT_ONCE):
        part = are_held[start : start + _NUMBERS_AT_ONCE]
        on_elements(np.arange(first + start, first + start + len(part), dtype=np.uint64), part)
