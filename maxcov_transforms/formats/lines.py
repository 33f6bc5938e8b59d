"""Read the format `lines`, which has a set on each line and white space between the elements.

SPMF's dialect of it is read too.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from maxcov_transforms.batches.batch import Batch, without_repeats
from maxcov_transforms.batches.keys import PADDING, keys_of
from maxcov_transforms.formats.reading.cells import line_columns, words
from maxcov_transforms.formats.reading.layout import Details, RowCounts, Split
from maxcov_transforms.formats.reading.streams import text


@dataclass(frozen=True)
class Spmf(Details):
    spmf: bool = True


def is_spmf(rows: list[str]) -> bool:
    """Tell whether the rows have only numbers, and either SPMF's header lines or an end mark on every line.

    The test is strict because `@alice` and -1 can be data.
    """
    data = [row for row in rows if not row.startswith(("@", "%"))]
    if not all(re.fullmatch(r"(?:(?:\d+|-[12])(?:\s+|$))+", row) for row in data):
        return False
    has_header = any(re.match(r"@(CONVERTED_FROM_\w+|[A-Z_]+=)", row) for row in rows)
    return has_header or (bool(data) and data == rows and all(row.endswith(("-1", "-2")) for row in data))


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    spmf = isinstance(split.layout.details, Spmf)
    for raw in text.chunks(file, split, counts, checked=False):
        first_line = counts.lines
        chunk = words.prepared(raw, split, counts)
        found = words.split_words(chunk, counts, comments=b"@%" if spmf else b"", narrow=True)
        sets = found.keys.where(~np.isin(found.keys.values, keys_of(["-1", "-2"]))) if spmf else found.keys
        if split.on_chunk:
            starts = (
                found.starts if chunk is raw else line_columns.with_their_ends(raw).offsets[found.lines - first_line]
            )
            split.on_chunk(starts, len(raw) - PADDING)
        yield Batch.of(without_repeats(sets), found.lines)
