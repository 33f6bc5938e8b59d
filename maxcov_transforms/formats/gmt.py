"""Read gene sets in the format `gmt`.

A line has a name, a description and the members, separated by tabs. Quotes are part of the text.
"""

from collections.abc import Iterator
from typing import IO

from maxcov_transforms.batches.batch import Batch, without_repeats
from maxcov_transforms.formats.reading.cells import delimited_text
from maxcov_transforms.formats.reading.layout import RowCounts, Split


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    for found in delimited_text.read(file, split, counts, "\t", quoting=False):
        names = found.column(0)
        faults = found.faults(split, counts)
        one_cell = found.widths < 2
        first_bytes = found.texts.values[found.texts.offsets[found.rows[:-1]]]
        faults.leave_out(one_cell & (first_bytes == ord("#")))
        faults.mark(one_cell, "the line has no tab.\nWrite a name, a description and the members, separated by tabs")
        faults.leave_out(names.sizes == 0, count_as_empty=True)
        yield Batch.of(without_repeats(found.sets_from(2)), found.lines, names).take(faults.sound_rows())
