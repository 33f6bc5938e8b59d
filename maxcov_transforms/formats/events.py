"""Read the format `events`, in which `+ ID ELEMENT...` inserts a set and `- ID ELEMENT...` deletes it.

With `--no-ids` the lines have no ID.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import numpy as np

from maxcov_transforms.batches import set_ids
from maxcov_transforms.batches.batch import DELETE, INSERT, Batch, without_repeats
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.cells import words
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.reading.streams import text


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    named = split.options.ids
    fields = "ID ELEMENT..." if named else "ELEMENT..."
    advice = f"Write `+ {fields}` or `- {fields}`"
    for raw in text.chunks(file, split, counts, checked=False):
        chunk = words.prepared(raw, split, counts)
        found = words.split_words(chunk, counts, leading=2 if named else 1, comments=b"", narrow=True)
        starts = found.spans[..., 0]
        stops = found.spans[..., 1]
        signs = chunk[starts[:, 0]]
        sets = without_repeats(found.keys)
        signed = (stops[:, 0] - starts[:, 0] == 1) & ((signs == ord("+")) | (signs == ord("-")))
        complete = stops[:, 1] > starts[:, 1] if named else sets.sizes > 0
        ops = np.where(signs == ord("+"), INSERT, DELETE).astype(np.int8)
        names = Ragged.from_spans(chunk, starts[:, 1], stops[:, 1]) if named else None
        batch = Batch.of(sets, found.lines, names, ops)
        if not named:
            batch = replace(batch, ids=set_ids.polynomial_ids(sets, split.options.seed))
        faults = Faults(batch.places, split, counts)
        faults.mark(~signed, f"the line does not start with `+` or `-` and a space.\n{advice}")
        faults.mark(~complete, f"nothing follows the sign.\n{advice}")
        yield faults.sound(batch)
