"""pandas writes 17 as `17.0`. Such an id means the integer if the input's names are integers."""

import re
from collections.abc import Callable, Sequence
from functools import cache, partial

import pyarrow as pa
import pyarrow.compute as pc

from maxcov.inputs.packing.catalogue import Catalogue
from maxcov_transforms.formats.reading.values import arrow_values, columns, decimal_marks, whole_numbers
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.job.shards import load_shard

_WITH_ZEROS = re.compile(r"(-?[0-9]+)\.0+")


def integer_of(label: str) -> str | None:
    """Return `17` for `17.0`, and None for an id that is not written like that."""
    found = _WITH_ZEROS.fullmatch(label)
    return found[1] if found else None


def plain(names: Column, input_has_integers: Callable[[], bool]) -> Column:
    """Drop the `.0` from the names, or return the very same column if nothing changes.

    The input is looked at only if the column has such names.
    """
    if not decimal_marks.is_text(names):
        return names
    written = columns.texts(names)
    without = whole_numbers.without_zeros(written)
    if len(without.values) == len(written.values) or not input_has_integers():
        return names
    return columns.from_texts(without)


def are_integers(names: Column) -> bool:
    """Tell whether a sample of the input's names is all integers. Beside `1.1` or `beta`, `1.0` is a version."""
    return len(names) > 0 and whole_numbers.fill(names) and not pc.any(pc.match_substring(names, ".")).as_py()


def of_elements(first_elements: Callable[[], Sequence[str]]) -> Callable[[], bool]:
    """Return a function that tells whether the input's elements are integers. It looks only on its first call."""
    return cache(lambda: are_integers(pa.array(first_elements(), pa.string())))


def of_sets(catalogue: Catalogue) -> Callable[[Column], Column]:
    """Return a function that applies `plain` to the ids of sets. The input has to be parsed already."""

    @cache
    def sets_are_integers() -> bool:
        first = next(filter(len, map(load_shard, catalogue.shards())), None)
        return first is None or first.names is None or are_integers(arrow_values.from_texts(first.names))

    return partial(plain, input_has_integers=sets_are_integers)
