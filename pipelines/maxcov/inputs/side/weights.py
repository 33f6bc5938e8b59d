"""Read the weights of elements, and convert them to whole numbers of a common unit."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from maxcov.inputs.finding import files
from maxcov.inputs.packing.dataset import Dataset
from maxcov.inputs.side import amounts, holders, key_values, own_columns
from maxcov.inputs.side.key_value_columns import WEIGHTS, Kind
from maxcov.inputs.side.key_values import KeyValues
from maxcov.inputs.side.spool import Spool
from maxcov.inputs.side.table_sort import TwoValuesError
from maxcov.inputs.side.weight_list import Listed, OfRows, Stretch
from maxcov.running.jobs import Jobs
from maxcov.running.workdir import WorkDir
from maxcov.settings import Settings
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.scans.survey import holders_of
from maxcov_transforms.sketches import units
from maxcov_transforms.sketches.subsampling import StoredWeights, Weights
from maxcov_transforms.wording import option

_UNLISTED_ELEMENTS = 1 << 30

_Used = Callable[[], Iterable[tuple[Array, Array]]]
"""Such a function yields pieces of weights as float64, with how often each can count in one coverage."""


class Uses(NamedTuple):
    """This says how often each listed weight can count in a coverage, and how often the default weight can."""

    listed: OfRows
    unlisted: float

    def at_depth(self, depth: int) -> "Uses":
        return self._replace(listed=lambda stretch: self.listed(stretch).clip(max=min(depth, 2**62)))

    def up_to(self, heaviest: float, default: float) -> "Uses":
        """Return the uses with those of all weights above `heaviest` set to 0."""
        return Uses(lambda each: self.listed(each) * (each.given <= heaviest), self.unlisted * (default <= heaviest))


def read(settings: Settings) -> Listed:
    wanted = own_columns.wanted(settings, "weight_columns")
    with ExitStack() as stack:
        table = amounts.Table.of(_opened(settings, wanted, WEIGHTS, stack), WEIGHTS, settings.decimal)
        listed = _listed(table, settings.default_weight)
    if not listed.distinct and isinstance(settings.weights, str | os.PathLike):
        raise InputError(f"{table.source} has no weights.\nCheck the file, or leave out {option('weights')}.")
    return listed


def of_the_input(settings: Settings, found: KeyValues) -> Listed:
    """Read the weights from a column of the input. An empty cell is an error, unless --default-weight is given."""

    def filled() -> key_values.RawRows:
        for names, cells, lines in found.rows():
            rows = np.flatnonzero(columns.texts(cells).sizes)
            yield columns.take(names, rows), columns.take(cells, rows), lines[rows]

    has_default = "default_weight" in dict(settings.written)
    table = amounts.Table.of(replace(found, rows=filled) if has_default else found, WEIGHTS, settings.decimal)
    table.if_blank = f" Or say what elements with an empty cell weigh, as in {option(default_weight=0)}."
    return _listed(table, settings.default_weight)


def other_column(settings: Settings, name: str, kind: Kind, stack: ExitStack) -> KeyValues:
    """Open another column of the table of --weights, keyed by the same elements. The `stack` closes it."""
    elements, _ = own_columns.wanted(settings, "weight_columns") or ("", "")
    return _opened(settings, (elements, name), kind, stack)


def live_holders(listed: Listed, weights: Weights, dataset: Dataset[Any], jobs: Jobs) -> Uses:
    """Count the live sets that hold each element. The survey has done that already, unless the weights are stored."""
    if weights.stored is None:
        counts = holders_of(dataset.survey, weights)
        return Uses(listed.by_stretch(counts[:-1]), int(counts[-1]))
    found = holders.count(dataset, jobs, weights.stored.table)
    return Uses(lambda stretch: found.of(stretch.number, len(stretch.given)), found.unlisted)


def for_any_input(listed: Listed, depth: int, work: WorkDir) -> Weights:
    each = float(min(depth, _UNLISTED_ELEMENTS))
    return in_units(listed, Uses(lambda stretch: np.full(len(stretch.given), each), each * _UNLISTED_ELEMENTS), work)


def in_units(listed: Listed, uses: Uses, work: WorkDir) -> Weights:
    """Convert the weights to the unit with the fewest decimals that lose nothing, or else the most that fit.

    A weight that is never used becomes 0.
    """

    def used() -> Iterator[tuple[Array, Array]]:
        yield from ((stretch.given, uses.listed(stretch)) for stretch in listed.stretches())
        yield np.array([listed.default]), np.array([uses.unlisted])

    unit = _unit(used)
    unit = replace(unit, default=int(_whole(np.array([listed.default]), np.array([uses.unlisted]), unit)[0]))
    extremes: list[int] = []
    sums: list[int] = []

    def whole(stretch: Stretch) -> Array:
        found = _whole(stretch.given, uses.listed(stretch), unit)
        if heaviest := int(found.max()):
            extremes.extend([int(found[found > 0].min()), heaviest])
            sums.append(int(found.sum()))
        return found

    if not listed.is_large:
        keys = listed.in_file_order(lambda stretch: stretch.keys, np.uint64)
        return replace(unit, keys=keys, amounts=listed.in_file_order(whole, np.int64))
    table = listed.stored(whole, work)
    return replace(unit, stored=StoredWeights(table, min(extremes, default=0), max(extremes, default=0), sum(sums)))


def of_some(listed: Listed, keys: Array, uses: Array) -> Weights:
    """Do what `in_units` does, for some distinct keys that the driver holds. No other element counts."""
    given = listed.given_for(keys)
    unit = _unit(lambda: [(given, uses)])
    return replace(unit, keys=keys, amounts=_whole(given, uses, unit))


def total(listed: Listed, marks: OfRows) -> float:
    """Add up the marked weights."""

    def used() -> Iterator[tuple[Array, Array]]:
        for stretch in listed.stretches():
            given = stretch.given[marks(stretch)]
            yield given, np.ones(len(given))

    unit = _unit(used)
    return unit.shown(sum(int(_whole(given, uses, unit).sum()) for given, uses in used()))


def totals_by_number(pieces: Iterable[tuple[Array, Array]], count: int, times: int) -> tuple[Array, list[float]]:
    """Return how many weights have each number, and `times` their sum.

    Each piece has weights, and for each weight a number below `count`.
    """
    spool = Spool()
    for given, numbers in pieces:
        spool.add(given=given, numbers=numbers)
    unit = _unit(lambda: ((each["given"], np.ones(len(each["given"]))) for each in spool))
    sizes, sums = np.zeros((2, count), np.int64)
    for each in spool:
        sizes += np.bincount(each["numbers"], minlength=count)
        np.add.at(sums, each["numbers"], units.whole(each["given"], unit.decimals))
    return sizes, [unit.shown(each * times) for each in sums.tolist()]


def _unit(used: _Used) -> Weights:
    """Choose the unit, and return it as `Weights` that have only their decimals and their excess."""
    with np.errstate(over="ignore"):
        most_coverage = sum(float((given * uses)[uses > 0].sum()) for given, uses in used())
    if not math.isfinite(most_coverage):
        raise InputError("the weights add up to more than a float holds. Scale them down.")
    most = units.finest(most_coverage)
    fewest = max((units.fewest(given[uses > 0], min(0, most), most) for given, uses in used()), default=0)
    if fewest <= most:
        return Weights(default=0, decimals=fewest)
    excess = sum(int(uses[(uses > 0) & units.are_rounded(given, most)].sum()) for given, uses in used())
    return Weights(default=0, decimals=most, excess=excess)


def _whole(given: Array, uses: Array, unit: Weights) -> Array:
    return units.whole(np.where(uses > 0, given, 0), unit.decimals)


def _listed(table: amounts.Table, default: float) -> Listed:
    try:
        return Listed(table, default)
    except TwoValuesError as error:
        raise table.repeated(*error.args) from None


def _opened(settings: Settings, wanted: tuple[str, str] | None, kind: Kind, stack: ExitStack) -> KeyValues:
    if settings.format == "points" and not _is_in_parts(settings.weights):
        from maxcov.inputs.side import place_weights

        if of_places := place_weights.table(settings, wanted[1] if wanted else "", kind, stack):
            return of_places
    kind = replace(kind, owner_column=settings.id_column or settings.element_column)
    return stack.enter_context(key_values.opened(settings.weights, kind, wanted, settings.encoding, settings.quotes))


def _is_in_parts(given: object) -> bool:
    is_stored = isinstance(given, str | os.PathLike) and not files.is_pipe(path := os.fspath(given))
    return is_stored and len(files.expand([path])) > 1
