"""Read integers that were saved as floats. pandas writes `17.0` for 17 throughout a column that has one blank cell."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array, inlined, kernel
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.layout import Layout
from maxcov_transforms.formats.reading.values import arrow_values
from maxcov_transforms.formats.reading.values.arrow_values import Column

_WHOLE_OR_MISSING = r"^(-?\d+(\.0+)?|NA|nan|NaN|<NA>|NULL|null|None|)$"
_FRACTION = r"^-?\d+\.\d+$"


def fill(column: Column) -> bool:
    """Tell whether a column of text holds only whole numbers and missing values.

    Beside `1.1`, `1.0` is a version or a code, and has to stay as it is.
    """
    return bool(arrow_values.matches(pc.unique(column), _WHOLE_OR_MISSING).all())


def described(layout: Layout, first_cells: Mapping[str, Column]) -> Layout:
    """Record in the layout which roles have numbers that lose their `.0`, and which have codes that must keep it."""
    whole = tuple(role for role, column in first_cells.items() if fill(column))
    codes = tuple(
        role
        for role, column in first_cells.items()
        if role not in whole and arrow_values.matches(pc.unique(column), _FRACTION).any()
    )
    dialect = replace(layout.dialect, whole_numbers=whole)
    return replace(layout, dialect=dialect, remarks=replace(layout.remarks, codes=codes))


def among_words(layout: Layout, rows: list[list[str]]) -> Layout:
    """Check the words of `lines` too, since sets of integers may be a data frame's padded rows.

    Only a file whose first lines have such floats pays for the search in all its chunks.
    """
    words = [word for row in rows for word in row if "." in word]
    are_numbers = words and all(word.lstrip("-").replace(".", "", 1).isdecimal() for row in rows for word in row)
    return described(layout, {"element": pa.array(words, arrow_values.TEXT)}) if are_numbers else layout


def agreed(layouts: list[Layout]) -> list[Layout]:
    """Where one file has codes such as `1.0` and `1.1`, `1.0` has to stay the same code in all others."""
    codes = {role for layout in layouts for role in layout.remarks.codes}

    def kept(layout: Layout) -> Layout:
        whole = tuple(role for role in layout.dialect.whole_numbers if role not in codes)
        return replace(layout, dialect=replace(layout.dialect, whole_numbers=whole))

    return list(map(kept, layouts)) if codes else layouts


def of(role: str, texts: Ragged, layout: Layout) -> Ragged:
    """Return the cells of a role, without their `.0` if the layout says so."""
    return without_zeros(texts) if role in layout.dialect.whole_numbers else texts


def without_zeros(texts: Ragged) -> Ragged:
    if not (texts.values == ord(".")).any():
        return texts
    return Ragged.from_spans(texts.values, texts.offsets[:-1], _ends(texts.values, texts.offsets))


@kernel
def blank_out_zeros(data: Array) -> None:
    """Overwrite the `.0` of each whole number in a padded chunk with spaces, so that all words stay where they are."""
    start = 0
    for at in range(len(data)):
        if data[at] <= 32:
            data[end_of_integer(data, start, at) : at] = 32
            start = at + 1


@kernel
def _ends(data: Array, offsets: Array) -> Array:
    ends = np.empty(len(offsets) - 1, np.int64)
    for row in range(len(ends)):
        ends[row] = end_of_integer(data, offsets[row], offsets[row + 1])
    return ends


@inlined
def end_of_integer(data: Array, start: int, stop: int) -> int:
    """Return the position of the point if `data[start:stop]` is digits, a point and zeros, and `stop` otherwise."""
    point = stop - 1
    while point > start and data[point] == 48:
        point -= 1
    if not start < point < stop - 1 or data[point] != 46:
        return stop
    for at in range(start + (data[start] == 45 and point > start + 1), point):
        if not 48 <= data[at] <= 57:
            return stop
    return point
