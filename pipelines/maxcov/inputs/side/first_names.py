"""Find the names of a few rows in a long side table, for a message about them."""

from collections.abc import Iterable

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column


def among(positions: Iterable[Array], most: int, names: Iterable[Ragged]) -> Column:
    """Return the names of the first `most` rows among `positions`, which may come in any order.

    `names` has the names of all rows, in the order of the file.
    """
    first = np.zeros(0, np.int64)
    for some in positions:
        first = np.append(first, some)
        first = np.partition(first, most)[:most] if len(first) > most else first
    first.sort()
    found = [Ragged.from_texts([])]
    for chunk in names:
        if not len(first):
            break
        found.append(chunk.take(first[first < len(chunk)]))
        first = first[first >= len(chunk)] - len(chunk)
    return columns.from_texts(Ragged.concat(found))
