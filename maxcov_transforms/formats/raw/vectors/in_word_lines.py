"""Read the text files of GloVe, word2vec and fastText, which have a word and its numbers on each line.

The last two have a first line with the number of words and of dimensions.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import mode
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.detection import head as heads
from maxcov_transforms.formats.raw.vectors import in_columns
from maxcov_transforms.formats.reading.cells import line_columns
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import text
from maxcov_transforms.formats.reading.values import arrow_values, columns
from maxcov_transforms.formats.tabular.pairs import Piece
from maxcov_transforms.wording import option

_COUNTS = r"(\d+) (\d+) *\r?\n"
_FIRST_LINES = 20
_LEAST_DIMENSIONS = 2


@dataclass(frozen=True)
class WordLines(Details):
    dimensions: int
    has_counts: bool
    """The first line gives the number of words and of dimensions."""

    @property
    def columns(self) -> list[str]:
        return ["word", "numbers"]

    @property
    def roles(self) -> dict[str, int]:
        return {"set": 0, "vector": 1}


def describe(file: IO[bytes], layout: Layout, head: str, path: str, options: ReadOptions) -> tuple[Layout, int] | None:
    """Return the layout and the number of rows, or None if most of the first lines are not of this form."""
    counts = re.match(_COUNTS, head)
    lines = [line for line in head[counts.end() if counts else 0 :].split("\n") if line.strip()]
    rows = [line.split() for line in lines[:_FIRST_LINES]]
    fitting = [row for row in rows if len(row) > _LEAST_DIMENSIONS and all(map(heads.NUMBER.fullmatch, row[1:]))]
    if 2 * len(fitting) <= len(rows):
        return None
    if not counts and all(heads.NUMBER.fullmatch(row[0]) for row in fitting):
        raise InputError(
            f"{path} has only numbers, so the first of each line may be an id or part of the vector.\n"
            f'Save the vectors alone, as in numpy.save("vectors.npy", numpy.loadtxt({path!r})).'
        )
    if options.id_column is not None or options.element_column is not None or options.group_columns:
        raise InputError(
            f"{path} has a word and its numbers on each line, so it has no columns to name.\n"
            f"Leave out {option('id_column')}, {option('element_column')} and {option('group_columns')}."
        )
    layout = replace(layout, details=WordLines(int(counts[2]) if counts else mode(map(len, fitting)) - 1, bool(counts)))
    return layout, int(counts[1]) if counts else in_columns.scaled_up(len(lines), len(head.encode()), file, layout)


def as_binary(raw: bytes, path: str) -> str | None:
    """Return a refusal if these bytes start a file in word2vec's binary form."""
    if not re.match(_COUNTS.encode(), raw):
        return None
    return (
        f"{path} is in word2vec's binary form.\nSave it as text with gensim: "
        f'KeyedVectors.load_word2vec_format({path!r}, binary=True).save_word2vec_format("vectors.txt").'
    )


def pieces(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[tuple[Piece, Array]]:
    """Yield the words and their numbers. No line is a comment, since `#` is a word too."""
    details = split.details(WordLines)
    first_row = int(details.has_counts and not split.start)
    for chunk in text.chunks(file, split, counts):
        texts = pc.ascii_trim_whitespace(columns.from_texts(line_columns.with_their_ends(chunk)))
        rows = np.flatnonzero(columns.marks(pc.not_equal(texts, "")))
        rows = rows[rows + counts.lines >= first_row]
        lines = rows + counts.lines
        counts.lines += len(texts)
        if len(rows):
            yield _piece(texts.take(rows), details.dimensions, Faults(lines, split, counts), lines), lines


def _piece(texts: pa.Array, dimensions: int, faults: Faults, lines: Array) -> Piece:
    # A few of GloVe's words have spaces, so lines are cut from their ends.
    parts = pc.ascii_split_whitespace(texts, max_splits=dimensions, reverse=True)
    words = pc.list_element(parts, 0)
    problem = f"the vector has more numbers than others, which have {dimensions}.\nMend it"
    faults.mark(arrow_values.matches(words, r"\s-?\d+\.\d+(e-?\d+)?$"), problem)
    is_number = np.ones(len(parts.values), np.bool_)
    is_number[parts.offsets[:-1]] = False
    starts = parts.offsets.to_numpy() - np.arange(len(parts) + 1)
    return Piece(
        {"set": words, "vector": pa.LargeListArray.from_arrays(starts, parts.values.filter(is_number))}, lines, faults
    )
