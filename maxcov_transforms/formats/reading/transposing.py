"""Apply `--transpose` after any reader, so that each element becomes the set of the sets that hold it."""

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
from maxcov_transforms.wording import option


def transposed(batches: Iterator[Batch], line_prefix: str = "") -> Iterator[Batch]:
    """Swap sets and elements. Sets without names must come from a whole file, since their line numbers name them."""
    spellings = Spellings()
    for batch in spellings.following(batches):
        for row in np.flatnonzero(batch.ops < 0)[:1]:
            problem = f"this deletes, and {option('transpose')} takes no deletes.\nLeave out {option('transpose')}."
            raise RowError(int(batch.places[row]), problem)
        owners = np.repeat(np.arange(len(batch)), batch.sets.sizes)
        elements = batch.sets.values.astype(np.uint64, copy=False)
        sets, scores, firsts = scored_by_key(elements, text_keys(_names(batch, line_prefix))[owners], batch.scores)
        keys = elements[firsts]
        swapped = rows.adding(sets, batch.places[owners[firsts]], spellings.of(keys), keys, scores)
        yield replace(swapped, ops=np.full_like(swapped.ops, REVALUE)) if (batch.ops == REVALUE).any() else swapped


def _names(batch: Batch, line_prefix: str) -> Ragged:
    if batch.names is not None:
        return batch.names
    return columns.texts(arrow_values.joined(line_prefix, pa.array(batch.places + 1)))
