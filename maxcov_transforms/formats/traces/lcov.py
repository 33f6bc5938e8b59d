"""Read tracefiles in the format `lcov`.

A test is the set of the lines that it ran. It is named by its `TN:`, or else by its file.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.reading.cells import line_columns
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column, marks
from maxcov_transforms.formats.traces import hits
from maxcov_transforms.formats.traces.files import FileName
from maxcov_transforms.wording import option

_LINE = r"^DA:\s*(?P<place>\d+)\s*,\s*(?P<count>-?\d[\d.eE+]*)\s*(?:,.*)?$"
_BRANCH = r"^BRDA:\s*(?P<place>\d+,.*),\s*(?P<count>-|-?\d[\d.eE+]*)$"
_NEVER = r"^(-.*|0+(\.0*)?)$"
_END = "end_of_record"


@dataclass(frozen=True)
class Tracefile(FileName):
    branches: bool
    first_tests: list[str]
    """These are up to two tests that the first lines name. The list is empty if the user has said what names a test."""

    @property
    def nouns(self) -> tuple[str, str]:
        return hits.nouns(self.branches)


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    assert isinstance(layout.details, FileName)
    if options.set_column not in (None, "TN", "file"):
        raise InputError(f"{path} is an lcov tracefile, for which {option('set_column')} is `TN` or `file`.")
    name = layout.details.name
    given = sorted({test.strip() or name for test in re.findall(r"(?m)^TN:(.*)", head)}) or [name]
    tests = [] if options.set_column else given
    return replace(layout, pairs=True, details=Tracefile(name, hits.wants_branches(options, path), tests[:2]))


class _Latest:
    """Tracks the value of the last line with one of the tags, which may lie in an earlier chunk."""

    def __init__(self, tags: tuple[str, ...]) -> None:
        self._tags = tags
        self.value = ""

    def of_each(self, texts: Column) -> Column:
        tagged = np.logical_or.reduce([marks(pc.starts_with(texts, tag)) for tag in self._tags])
        found = pc.replace_substring_regex(texts.filter(tagged), r"^[^:]*:?\s*", "", max_replacements=1)
        values = pa.concat_arrays([pa.array([self.value], pa.large_string()), found])
        self.value = values[-1].as_py()
        return pa.DictionaryArray.from_arrays(tagged.cumsum(), values)


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    details = split.details(Tracefile)
    test = _Latest(("TN:",))
    source = _Latest(("SF:", "KF:", _END))
    kinds = {"DA:": _LINE, "BRDA:": _BRANCH} if details.branches else {"DA:": _LINE}
    for texts, lines in line_columns.read(file, split, counts):
        tests = test.of_each(texts)
        sources = source.of_each(texts)
        faults = Faults(lines, split, counts)
        faults.mark(~marks(pc.match_substring_regex(texts, rf"^([A-Z]+:|{_END}$)")), "this is no lcov line.\nRemove it")
        reached = [_reached(texts, sources, tag, pattern, faults) for tag, pattern in kinds.items()]
        faults.sound_rows()
        for rows, places in reached:
            names = columns.strings(tests.take(rows))
            unnamed = marks(pc.equal(names, "")) | (split.options.set_column == "file")
            names = pc.if_else(unnamed, details.name, names)
            yield hits.batch(names, columns.strings(sources.take(rows)), places, lines[rows], split, counts)
    if source.value and not split.options.skip_bad_rows:
        problem = f"the last record has no {_END}.\nCheck that the file is whole, or pass {option(skip_bad_rows=True)}."
        raise RowError(counts.lines - 1, problem)


def _reached(texts: Column, sources: Column, tag: str, pattern: str, faults: Faults) -> tuple[Array, Column]:
    """Return the rows with this tag whose count is above zero, and the line or branch that each one names."""
    rows = np.flatnonzero(marks(pc.starts_with(texts, tag)))
    found = pc.extract_regex(texts.take(rows), pattern)
    in_record = marks(pc.not_equal(sources.dictionary, ""))[sources.indices.to_numpy()[rows]]
    sound = marks(found.is_valid()) & in_record
    bad = np.zeros(len(texts), np.bool_)
    bad[rows[~sound]] = True
    faults.mark(bad, f"{tag} needs a line number and a count, and an SF: above it.\nMend it")
    ran = sound & ~marks(pc.match_substring_regex(found.field("count"), _NEVER))
    return rows[ran], found.field("place").filter(ran)
