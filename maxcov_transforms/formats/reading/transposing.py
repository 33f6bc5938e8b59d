"""`--transpose`, as a step after any reader: each element becomes the set of those that hold it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.batch import REVALUE, Batch
from maxcov_transforms.batches.index import scored_by_key
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.spellings import Spellings
from maxcov_transforms.errors import RowError
from maxcov_transforms.formats.reading import rows
from maxcov_transforms.formats.reading.values import arrow_values, columns


def transposed(batches: Iterator[Batch], line_prefix: str = "") -> Iterator[Batch]:
    """Sets without names have to come from a whole file, so that their places are their lines."""
    spellings = Spellings()
    for batch in spellings.following(batches):
        for row in np.flatnonzero(batch.ops < 0)[:1]:
            raise RowError(int(batch.places[row]), "this deletes, and --transpose takes no deletes.\nLeave it out.")
        owners = np.repeat(np.arange(len(batch)), batch.sets.sizes)
        elements = batch.sets.values.astype(np.uint64, copy=False)
        sets, scores, firsts = scored_by_key(elements, text_keys(_names(batch, line_prefix))[owners], batch.scores)
        keys = elements[firsts]
        turned = rows.adding(sets, batch.places[owners[firsts]], spellings.of(keys), keys, scores)
        yield replace(turned, ops=np.full_like(turned.ops, REVALUE)) if (batch.ops == REVALUE).any() else turned


def _names(batch: Batch, line_prefix: str) -> Ragged:
    if batch.names is not None:
        return batch.names
    return columns.texts(arrow_values.joined(line_prefix, pa.array(batch.places + 1)))
