"""Map each format's name to its reader and the settings that it uses."""

from collections.abc import Iterator
from typing import IO

from maxcov_transforms.batches import records
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.formats import events, gmt, hgr, json_object, jsonl, lines, mtx, named, or_library
from maxcov_transforms.formats.debezium import changes
from maxcov_transforms.formats.raw import genotypes, near_places, near_vectors, places, texts, vectors
from maxcov_transforms.formats.reading import rows, transposing
from maxcov_transforms.formats.reading.layout import Format, RowCounts, Split
from maxcov_transforms.formats.tabular import known as tabular
from maxcov_transforms.formats.traces import coverage, files, lcov


def _read_packed(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    """Read one batch that the driver has stored to hand in-memory sets to a job. Users never see these files."""
    yield Batch.from_arrays(records.unpack(bytearray(file.read())))


FORMATS = tabular.FORMATS | {
    "lines": Format(lines.read, flags=("comments",)),
    "jsonl": Format(jsonl.read, jsonl.describe, jsonl.FLAGS),
    "events": Format(events.read, flags=("ids", "upsert", "comments")),
    "gmt": Format(gmt.read, flags=("upsert",)),
    "orlib": Format(or_library.read_orlib, or_library.describe_orlib, ("own_costs",), splittable=False),
    "rail": Format(or_library.read_rail, or_library.describe_rail, ("own_costs",), splittable=False),
    "named": Format(named.read, named.describe, (*rows.GRAPH_FLAGS, "split_elements", "comments")),
    "json": Format(json_object.read, json_object.describe, rows.GRAPH_FLAGS, splittable=False),
    "mtx": Format(mtx.read, mtx.describe, (*rows.GRAPH_FLAGS, "sets_in", "at_least", "at_most"), splittable=False),
    "hgr": Format(hgr.read, hgr.describe, splittable=False),
    "files": Format(files.read, flags=("split_elements", "comments"), splittable=False),
    "lcov": Format(lcov.read, lcov.describe, ("set_column", "element_column"), splittable=False),
    "coverage": Format(coverage.read, coverage.describe, ("element_column",), splittable=False),
    "debezium": Format(changes.read, changes.describe, ("set_column", "element_column", "order_column", "upsert")),
    "vcf": Format(genotypes.read, genotypes.describe, ("set_column",)),
    "points": Format(near_places.read, flags=places.FLAGS, splittable=False),
    "vectors": Format(near_vectors.read, flags=vectors.FLAGS, splittable=False),
    "packed": Format(_read_packed, splittable=False),
}


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    options = split.options
    batches = (texts.read if options.ngrams else FORMATS[split.layout.format].read)(file, split, counts)
    # The driver makes the files of these formats itself, and has already transposed them.
    if options.transpose and split.layout.format not in ("packed", "points", "vectors"):
        return transposing.transposed(batches, split.layout.line_prefix)
    return batches
