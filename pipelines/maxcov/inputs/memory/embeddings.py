"""Refuse lists of numbers that are embeddings and not sets."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.tabular import signs

_ROWS_THAT_TELL = 20

Item = tuple[Any, Any]


def refusing(items: Iterable[Item]) -> Iterator[Item]:
    """Yield each (id, set), but raise an error if the first sets are equally long lists of fractions."""
    items = iter(items)
    rows: list[list[float]] = []
    for item in islice(items, _ROWS_THAT_TELL):
        row = _floats(item[1])
        yield item
        if not row or (rows and len(row) != len(rows[0])):
            break
        rows.append(row)
    else:
        if rows and signs.are_vectors(pa.array(rows)):
            raise InputError(
                f"the sets are lists of {len(rows[0])} fractions such as {rows[0][0]:.6g}, as embeddings are.\n"
                'If they are, pass format="vectors". '
                "If the numbers are elements, give each list as a set, or its numbers as text."
            )
    yield from items


def _floats(elements: Any) -> list[float]:
    """Return a list of floats as it is, and [] for anything else. A Python set has no order, so it is not a vector."""
    if not isinstance(elements, list | tuple) and not hasattr(elements, "__array__"):
        return []
    if not len(elements) or not all(isinstance(each, float | np.floating) for each in elements):
        return []
    return list(map(float, elements))
