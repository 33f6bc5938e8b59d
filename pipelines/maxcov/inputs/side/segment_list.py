"""Read each element's segment for --by from a column of the input or of --weights, into a stored table."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from maxcov.inputs import frames
from maxcov.inputs.finding import files
from maxcov.inputs.side import float_ids, table_sort, weights
from maxcov.inputs.side.element_columns import ElementFiles, NoColumnError
from maxcov.inputs.side.key_value_columns import SEGMENTS
from maxcov.inputs.side.key_values import KeyValues
from maxcov.outputs.phrases import shortened, some
from maxcov.running.workdir import WorkDir
from maxcov.settings import Settings
from maxcov_transforms.batches import tables
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.wording import option

MOST_SEGMENTS = 1000
"""Nobody reads a longer table, and more values mostly mean that a column of ids or amounts was named by mistake."""
_NUMBER = re.compile(r"((?:^-)?\d+(?:[.,]\d+)?)")
_THOUSANDS = re.compile(r"(?<=\d),(?=\d{3}\b)")


@dataclass(frozen=True)
class Segments:
    names: list[str]
    """The names are indexed by number. The first is empty, and stands for each element that the table lacks."""
    table: tables.Table
    """The table has each element's segment number, under `tables.spread` of its key."""
    is_complete: bool
    """The table has just the elements that the input names."""

    def in_order(self) -> list[int]:
        """Order the segments as people do: 9 before 10, `Wave 9` before `Wave 10`, and the empty name last."""

        def rank(number: int) -> tuple[object, ...]:
            parts = _NUMBER.split(_THOUSANDS.sub("", self.names[number]).casefold())
            by_value = [float(part.replace(",", ".")) if at % 2 else part for at, part in enumerate(parts)]
            return not number, by_value, self.names[number]

        return sorted(range(len(self.names)), key=rank)


def can_be_in_weights(settings: Settings) -> bool:
    """Tell whether --weights may have the column. A pipe can be read only once, and a mapping has no columns."""
    given = settings.weights
    return not files.is_pipe(os.fspath(given)) if isinstance(given, str | os.PathLike) else frames.is_frame(given)


def read(settings: Settings, own: ElementFiles, work: WorkDir, has_integers: Callable[[], bool]) -> Segments:
    """`has_integers` tells whether the input's elements are integers, so that `17.0` in --weights is 17."""
    with ExitStack() as stack:
        listed, is_own = opened(settings, own, stack)
        names, table = _stored(listed, str(settings.by), lambda: not is_own and has_integers(), work)
    return Segments(names, table, is_complete=is_own and not settings.cover_self)


def opened(settings: Settings, own: ElementFiles, stack: ExitStack) -> tuple[KeyValues, bool]:
    """Return the table that has the column, and whether that table is the input. The `stack` closes it."""
    assert settings.by is not None
    listed = own.table(settings.by, SEGMENTS)
    if not can_be_in_weights(settings):
        return listed, True
    try:
        next(listed.rows(), None)
        return listed, True
    except NoColumnError as error:
        why_not = error.message.splitlines()[0]
    try:
        listed = weights.other_column(settings, settings.by, SEGMENTS, stack)
        next(listed.rows(), None)
    except InputError as error:
        raise InputError(f"{why_not}\n{error.message}") from None
    return listed, False


def _stored(
    listed: KeyValues, column: str, has_integers: Callable[[], bool], work: WorkDir
) -> tuple[list[str], tables.Table]:
    numbers = {"": 0}

    def numbered(cells: Column) -> Column:
        if pa.types.is_nested(cells.type):
            raise InputError(
                f"{column!r} in {listed.source} holds lists or objects.\nGive {option('by')} a column of names."
            )
        encoded = columns.strings(cells).dictionary_encode()
        own = [numbers.setdefault(name, len(numbers)) for name in encoded.dictionary[: MOST_SEGMENTS + 2].to_pylist()]
        if len(numbers) > MOST_SEGMENTS + 1:
            examples = some([shortened(name) for name in list(numbers)[1:4]])
            raise InputError(
                f"{column!r} in {listed.source} has over {MOST_SEGMENTS:,} different values, such as {examples}.\n"
                f"Give {option('by')} a column with few values, such as age groups in place of dates of birth."
            )
        return np.array(own, np.int64)[encoded.indices.to_numpy()]

    def chunks() -> Iterator[table_sort.Rows]:
        for elements, cells, lines in listed.rows():
            keys, named = columns.keys(float_ids.plain(elements, has_integers))
            yield table_sort.Rows(tables.spread(keys), numbered(cells), lines).take(named)

    try:
        stretches = table_sort.one_for_each_key(chunks())
        table = tuple(table_sort.stored(each.keys, each.values, "segments", work) for each in stretches)
    except table_sort.TwoValuesError as error:
        line, earlier = error.args
        raise listed.repeated(line, earlier, repr(column), "Give all its rows the same one.") from None
    return list(numbers), table
