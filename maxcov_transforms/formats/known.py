"""The table of formats."""

from collections.abc import Iterator
from typing import IO

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.formats import events, gmt, hgr, json_object, jsonl, lines, mtx, named, or_library, packed
from maxcov_transforms.formats.debezium import changes
from maxcov_transforms.formats.reading import neighbours
from maxcov_transforms.formats.reading.layout import Format, RowCounts, Split
from maxcov_transforms.formats.tabular import known as tabular
from maxcov_transforms.formats.traces import coverage, files, lcov

FORMATS = tabular.FORMATS | {
    "lines": Format(lines.read),
    "jsonl": Format(jsonl.read, jsonl.describe, jsonl.FLAGS, words=jsonl.words),
    "events": Format(events.read, flags=("ids", "upsert")),
    "gmt": Format(gmt.read, flags=("upsert",)),
    "orlib": Format(or_library.read_orlib, or_library.describe_orlib, ("own_costs",), splittable=False),
    "rail": Format(or_library.read_rail, or_library.describe_rail, ("own_costs",), splittable=False),
    "named": Format(named.read, named.describe, (*neighbours.FLAGS, "split_elements"), words=named.words),
    "json": Format(json_object.read, json_object.describe, neighbours.FLAGS, splittable=False, words=json_object.words),
    "mtx": Format(mtx.read, mtx.describe, (*neighbours.FLAGS, "sets_in", "at_least", "at_most"), splittable=False),
    "hgr": Format(hgr.read, hgr.describe, splittable=False),
    "files": Format(files.read, flags=("split_elements",), splittable=False, words=files.words),
    "lcov": Format(lcov.read, lcov.describe, ("set_column", "element_column"), splittable=False, words=lcov.words),
    "coverage": Format(coverage.read, coverage.describe, ("element_column",), splittable=False, words=coverage.words),
    "debezium": Format(
        changes.read,
        changes.describe,
        ("set_column", "element_column", "order_column", "upsert"),
        words=changes.words,
        revision=1,
    ),
    "packed": Format(packed.read, splittable=False),
}


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    return FORMATS[split.layout.format].read(file, split, counts)
