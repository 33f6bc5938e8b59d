"""`--transpose`, as a step after any reader: each element becomes the set of those that hold it."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches import set_ids
from maxcov_transforms.batches.batch import ADD, Batch
from maxcov_transforms.batches.grouping import by_key
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.spellings import Spellings
from maxcov_transforms.errors import RowError
from maxcov_transforms.formats.reading.values import arrow_values, columns


def transposed(batches: Iterator[Batch], line_prefix: str = "") -> Iterator[Batch]:
    """Sets without names have to come from a whole file, so that their places are their lines."""
    spellings = Spellings()
    for batch in spellings.following(batches):
        for row in np.flatnonzero(batch.ops < 0)[:1]:
            raise RowError(int(batch.places[row]), "this deletes, and --transpose takes no deletes.\nLeave it out.")
        owners = np.repeat(np.arange(len(batch)), batch.sets.sizes)
        elements = batch.sets.values.astype(np.uint64, copy=False)
        sets, firsts = by_key(elements, text_keys(_names(batch, line_prefix))[owners])
        keys = elements[firsts]
        ops = np.full(len(sets), ADD, np.int8)
        yield Batch(sets, ops, batch.places[owners[firsts]], set_ids.ids_from_keys(keys), spellings.of(keys))


def _names(batch: Batch, line_prefix: str) -> Ragged:
    if batch.names is not None:
        return batch.names
    prefix, nothing = (pa.scalar(text, arrow_values.TEXT) for text in (line_prefix, ""))
    return columns.texts(pc.binary_join_element_wise(prefix, columns.strings(pa.array(batch.places + 1)), nothing))
