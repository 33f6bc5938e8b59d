"""lcov's and coverage.py's data both give tests, and the lines or branches of the source that they reached."""

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading import rows
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import arrow_values
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.wording import option


def wants_branches(options: ReadOptions, path: str) -> bool:
    if options.element_column not in (None, "lines", "branches"):
        raise InputError(f"{path} is coverage data, for which {option('element_column')} is `lines` or `branches`.")
    return options.element_column == "branches"


def nouns(branches: bool) -> tuple[str, str]:
    return "test", "line or branch" if branches else "line"


def batch(tests: Column, sources: Column, places: Column, lines: Array, split: Split, counts: RowCounts) -> Batch:
    """Make a pair of each test and the place that it reached.

    `places` are lines or branches of the source code, whereas `lines` are those of the input file.
    """
    return rows.of_edges(tests, arrow_values.joined(sources, places, between=":"), lines, split, counts)
