"""What lcov's and coverage.py's data have in common: tests, and the places in the source that they reached."""

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading import rows
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import arrow_values
from maxcov_transforms.formats.reading.values.columns import Column


def wants_branches(options: ReadOptions, path: str) -> bool:
    if options.element_column not in (None, "lines", "branches"):
        raise InputError(f"{path} is coverage data, for which --element-column is `lines` or `branches`.")
    return options.element_column == "branches"


def nouns(branches: bool) -> tuple[str, str]:
    return "test", "line or branch" if branches else "line"


def batch(tests: Column, sources: Column, places: Column, lines: Array, split: Split, counts: RowCounts) -> Batch:
    """A row for each test and place. That is a line or a branch of the source, whereas `lines` are the input's."""
    return rows.of_edges(tests, arrow_values.joined(sources, places, between=":"), lines, split, counts)
