"""Hold the rows of --weights as the user gave them. A long list is kept in temporary files, and read piece by piece."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from maxcov.inputs.side import amounts, first_names, float_ids, table_sort
from maxcov.inputs.side.spool import Spool
from maxcov.running.workdir import WorkDir
from maxcov_transforms.batches import tables
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.formats.tabular.matrix import totals

_CHUNK_ROWS = 1 << 18
_ENOUGH_FOR_A_TOTAL = 4
"""Among fewer weights than this, one may well be the sum of the others by chance."""
_ROUNDING = 0.005


class Stretch(NamedTuple):
    """A stretch has the weights of one part of the stored table."""

    number: int
    spread_keys: Array
    given: Array
    """These are the weights as the user gave them, in float64."""
    positions: Array
    """This is the position of each element's first row, among all rows of the file."""

    @property
    def keys(self) -> Array:
        return tables.unspread(self.spread_keys)


OfRows = Callable[[Stretch], Array]


class Listed:
    """This lists each element once, without a row of totals.

    Two weights for one raise `TwoValuesError` with their lines.
    """

    def __init__(self, chunks: Iterable[amounts.Rows], default: float) -> None:
        self.default = float(default)
        self._chunks = Spool()
        self._stretches = Spool()
        self.distinct = 0
        """Unlike `count`, this includes a row of totals."""
        try:
            for rows in table_sort.one_for_each_key(self._keeping(chunks)):
                self._stretches.add(**rows._asdict())
                self.distinct += len(rows.keys)
        except table_sort.TwoValuesError as error:
            raise table_sort.TwoValuesError(*map(self._line_at, error.args)) from None
        self._totals = np.zeros(0, np.uint64)
        self._totals = self._keys_of_totals()
        self.count = self.distinct - len(self._totals)

    @property
    def is_large(self) -> bool:
        return self.count > table_sort.MOST_HELD

    def stretches(self) -> Iterator[Stretch]:
        number = 0
        for stored in self._stretches:
            rows = table_sort.Rows(**stored)
            if len(self._totals):
                rows = rows.take(~np.isin(rows.keys, tables.spread(self._totals)))
            if len(rows.keys):
                yield Stretch(number, *rows)
                number += 1

    def in_file_order(self, of_rows: OfRows, kind: type) -> Array:
        """Return the values of all rows as one array in the order of the file. The list must not be large."""
        positions = np.concatenate([np.zeros(0, np.int64), *(each.positions for each in self.stretches())])
        return np.concatenate([np.zeros(0, kind), *map(of_rows, self.stretches())])[np.argsort(positions)]

    def by_stretch(self, in_file_order: Array) -> OfRows:
        """Undo `in_file_order`: return a function that gives each stretch its part of the array."""
        positions = self.in_file_order(lambda stretch: stretch.positions, np.int64)
        by_position = np.zeros(positions.max(initial=0) + 1, in_file_order.dtype)
        by_position[positions] = in_file_order
        return lambda stretch: by_position[stretch.positions]

    def given_for(self, keys: Array, default: float | None = None) -> Array:
        """Return the keys' weights as float64. An unlisted key gets `default`, or else the list's own default."""
        given = np.full(len(keys), self.default if default is None else default)
        wanted = tables.spread(keys)
        order = np.argsort(wanted)
        wanted = wanted[order]
        for stretch in self.stretches():
            known = stretch.spread_keys
            span = slice(wanted.searchsorted(known[0]), wanted.searchsorted(known[-1], "right"))
            rows = known.searchsorted(wanted[span])
            is_listed = known[rows] == wanted[span]
            given[order[span][is_listed]] = stretch.given[rows[is_listed]]
        return given

    def has(self, keys: Array) -> Array:
        return ~np.isnan(self.given_for(keys, np.nan))

    def stored(self, values: OfRows, work: WorkDir) -> tables.Table:
        """Store the values as a table, under `tables.spread` of the elements' keys."""
        return tuple(table_sort.stored(each.spread_keys, values(each), "weights", work) for each in self.stretches())

    def first_names(self, marks: OfRows, most: int) -> Column:
        """Return the names of the first marked rows, in the order of the file."""
        positions = (stretch.positions[marks(stretch)] for stretch in self.stretches())
        return first_names.among(positions, most, (Ragged(each["offsets"], each["names"]) for each in self._chunks))

    def spelled(self) -> Iterator[tuple[Array, Ragged]]:
        """Yield the keys and their names, in the order of the file and with its repeats."""
        for chunk in self._chunks:
            rows = np.flatnonzero(~np.isin(chunk["keys"], self._totals))
            yield chunk["keys"][rows], Ragged(chunk["offsets"], chunk["names"]).take(rows)

    def for_elements(self, has_integers: Callable[[], bool]) -> "Listed":
        """Read `17.0` as 17 if the input's elements are integers.

        A table that has both spellings means two elements.
        """
        if all(float_ids.plain(rows.names, has_integers) is rows.names for rows in self._as_read()):
            return self

        def respelled(rows: amounts.Rows) -> amounts.Rows:
            names = float_ids.plain(rows.names, has_integers)
            return amounts.Rows(names, columns.keys(names)[0], rows.amounts, rows.lines)

        with suppress(table_sort.TwoValuesError):
            plain = Listed(map(respelled, self._as_read()), self.default)
            if plain.distinct == self.distinct:
                return plain
        return self

    def _keeping(self, chunks: Iterable[amounts.Rows]) -> Iterator[table_sort.Rows]:
        done = 0
        for rows in chunks:
            for start in range(0, len(rows.keys), _CHUNK_ROWS):
                span = slice(start, start + _CHUNK_ROWS)
                keys, given, names = rows.keys[span], rows.amounts[span], columns.texts(rows.names[span])
                self._chunks.add(
                    keys=keys, given=given, lines=rows.lines[span], offsets=names.offsets, names=names.values
                )
                yield table_sort.Rows(tables.spread(keys), given, np.arange(done, done + len(keys)))
                done += len(keys)

    def _as_read(self) -> Iterator[amounts.Rows]:
        for chunk in self._chunks:
            names = columns.from_texts(Ragged(chunk["offsets"], chunk["names"]))
            yield amounts.Rows(names, chunk["keys"], chunk["given"], chunk["lines"])

    def _line_at(self, position: int) -> int:
        for chunk in self._chunks:
            if position < len(chunk["lines"]):
                break
            position -= len(chunk["lines"])
        return int(chunk["lines"][position])

    def _keys_of_totals(self) -> Array:
        """Return the keys of the rows that have a name such as "Total" and are the sum of the others."""
        keys = totals.keys()
        given = self.given_for(keys, np.nan)
        is_listed = ~np.isnan(given)
        if not is_listed.any() or self.distinct - is_listed.sum() < _ENOUGH_FOR_A_TOTAL:
            return keys[:0]
        with np.errstate(over="ignore", invalid="ignore"):
            others = sum(each.given[~totals.are_named(each.keys)].sum() for each in self.stretches())
            return keys[(given > 0) & np.isclose(given, others, rtol=_ROUNDING, atol=0)]
