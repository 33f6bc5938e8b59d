"""The table of formats."""

from collections.abc import Iterator
from typing import IO

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.formats import events, gmt, jsonl, lines, orlib, packed, rail
from maxcov_transforms.formats.reading.layout import Format, RowCounts, Split
from maxcov_transforms.formats.tabular import known as tabular

FORMATS = tabular.FORMATS | {
    "lines": Format(lines.read),
    "jsonl": Format(jsonl.read, jsonl.describe, (*tabular.COLUMN_FLAGS, "upsert", "own_costs")),
    "events": Format(events.read, flags=("ids", "upsert")),
    "gmt": Format(gmt.read, flags=("upsert",)),
    "orlib": Format(orlib.read, orlib.describe, ("own_costs",), splittable=False),
    "rail": Format(rail.read, rail.describe, ("own_costs",), splittable=False),
    "packed": Format(packed.read, splittable=False),
}


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    return FORMATS[split.layout.format].read(file, split, counts)
