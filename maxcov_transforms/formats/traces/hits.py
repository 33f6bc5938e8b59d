"""What lcov's and coverage.py's data have in common: tests, and the places in the source that they reached."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading import neighbours
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values.columns import Column


class Hits(NamedTuple):
    """A row for each test and place."""

    tests: Column
    sources: Column
    places: Column
    """Within the source file: a line, or a branch."""
    lines: Array
    """Of the input."""

    def elements(self) -> Column:
        return joined(self.sources, self.places, ":")


def joined(first: Column, second: Column, between: str) -> Column:
    kind = pa.large_string()
    return pc.binary_join_element_wise(first.cast(kind), second.cast(kind), pa.scalar(between, kind))


def wants_branches(options: ReadOptions, path: str) -> bool:
    if options.element_column not in (None, "lines", "branches"):
        raise InputError(f"{path} is coverage data, for which --element-column is `lines` or `branches`.")
    return options.element_column == "branches"


def nouns(branches: bool) -> tuple[str, str]:
    return "test", "line or branch" if branches else "line"


def batches(found: Iterable[Hits], split: Split, counts: RowCounts) -> Iterator[Batch]:
    for hits in found:
        yield neighbours.of_pairs(hits.tests, hits.elements(), hits.lines, split, counts)
