"""This module handles the groups that rows name themselves.

A row has its groups' names as UTF-8, each once and followed by a zero byte.
"""

from collections.abc import Sequence

import numpy as np

from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.index import first_sights
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged

END = "\0"


def none(rows: int) -> Ragged:
    return Ragged(np.zeros(rows + 1, np.int64), np.zeros(0, np.uint8))


def one_each(groups: Ragged) -> Ragged:
    """Split the rows so that each name has a row of its own."""
    return Ragged(np.append(0, np.flatnonzero(groups.values == 0) + 1), groups.values)


def keys(groups: Ragged) -> Ragged:
    """Return the key of each name of each row."""
    names = one_each(groups)
    return Ragged(names.offsets.searchsorted(groups.offsets), text_keys(names))


def keys_of(names: Sequence[str]) -> Array:
    return text_keys(Ragged.from_texts([name + END for name in names]))


def united(groups: Ragged, owners: Array, count: int) -> Ragged:
    """Collect the distinct names of all rows that belong to each of `count` owners."""
    found = keys(groups)
    of_names = np.repeat(owners, found.sizes)
    kept = first_sights(hashing.mixed(found.values, np.uint64(0)) + of_names.astype(np.uint64))
    kept = kept[np.argsort(of_names[kept], kind="stable")]
    names = one_each(groups).take(kept)
    return Ragged(names.offsets[of_names[kept].searchsorted(np.arange(count + 1))], names.values)
