"""The weights of elements, as whole numbers."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from maxcov.inputs.finding import files
from maxcov.inputs.side import amounts, float_ids
from maxcov.inputs.side.key_value_columns import WEIGHTS
from maxcov.settings import Settings
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.formats.tabular.matrix import totals
from maxcov_transforms.sketches import units
from maxcov_transforms.sketches.subsampling import Weights

_UNLISTED_ELEMENTS = 1 << 30
_ENOUGH_FOR_A_TOTAL = 4
"""Of fewer weights, one may well be the sum of the others by chance."""
_ROUNDING = 0.005


@dataclass(frozen=True)
class Listed:
    keys: Array
    names: Column
    given: Array
    """float64: the weight of each key, and last the default."""

    def for_elements(self, first_elements: Callable[[], Sequence[str]]) -> "Listed":
        """With `17.0` as 17 if the input's are integers. A table that has both spellings means two elements."""
        names = float_ids.plain(self.names, lambda: float_ids.are_integers(pa.array(first_elements(), pa.string())))
        if names is self.names or len(np.unique(keys := columns.keys(names)[0])) < len(self.keys):
            return self
        return Listed(keys, names, self.given)

    def for_any_input(self, depth: int) -> Weights:
        uses = np.append(np.ones(len(self.keys)), _UNLISTED_ELEMENTS)
        return self.in_units(uses * min(depth, _UNLISTED_ELEMENTS))

    def total(self, marks: Array) -> float:
        """Of some of the keys."""
        weights = self.in_units(np.append(marks, 0))
        return weights.shown(int(weights.amounts.sum()))

    def in_units(self, uses: Array) -> Weights:
        """With the fewest decimals that lose nothing, or else the most that fit. A weight without a use becomes 0.

        `uses` says how often each of the `given` weights can count in one coverage.
        """
        given = np.where(uses > 0, self.given, 0)
        with np.errstate(over="ignore"):
            total = float(given @ uses)
        if not math.isfinite(total):
            raise InputError("the weights add up to more than a float holds. Scale them down.")
        most = units.finest(total)
        decimals = min(most, units.fewest(given, min(0, most), most))
        whole = units.whole(given, decimals)
        excess = int(uses[units.are_rounded(given, decimals)].sum())
        return Weights(self.keys, whole[:-1], int(whole[-1]), decimals, excess)


def _table(settings: Settings, stack: ExitStack) -> amounts.Table:
    if settings.format == "points" and not _is_in_parts(settings.weights):
        from maxcov.inputs.side import place_weights

        if of_places := place_weights.table(settings, stack):
            return replace(of_places, decimal=settings.decimal)
    wanted = settings.column_pair("weight_columns")
    table = amounts.opened(settings.weights, WEIGHTS, wanted, settings.encoding, settings.decimal, settings.quotes)
    return stack.enter_context(table)


def _is_in_parts(given: object) -> bool:
    is_stored = isinstance(given, str | os.PathLike) and not files.is_pipe(path := os.fspath(given))
    return is_stored and len(files.expand([path])) > 1


def _are_totals(keys: Array, weights: Array) -> Array:
    """Marks a row that is called like a total and is the sum of the others."""
    is_named = totals.are_named(keys)
    if len(keys) - is_named.sum() < _ENOUGH_FOR_A_TOTAL or not is_named.any():
        return np.zeros(len(keys), np.bool_)
    with np.errstate(over="ignore", invalid="ignore"):
        return is_named & (weights > 0) & np.isclose(weights, weights[~is_named].sum(), rtol=_ROUNDING, atol=0)


def read(settings: Settings) -> Listed:
    with ExitStack() as stack:
        table = _table(settings, stack)
        chunks = list(table)
        keys = np.concatenate([np.zeros(0, np.uint64), *(rows.keys for rows in chunks)])
        weights = np.concatenate([np.zeros(0), *(rows.amounts for rows in chunks)])
        if not len(keys) and isinstance(settings.weights, str | os.PathLike):
            raise InputError(f"{table.source} has no weights.\nCheck the file, or leave out --weights.")
        numbers = KeyIndex().add(keys)
        firsts = np.unique(numbers, return_index=True)[1]
        for row in np.flatnonzero(weights != weights[firsts][numbers])[:1]:
            lines = np.concatenate([rows.lines for rows in chunks])
            raise table.repeated(int(lines[row]), int(lines[firsts[numbers[row]]]))
    names = pa.chunked_array([columns.strings(rows.names) for rows in chunks], pa.large_string()).combine_chunks()
    firsts = firsts[~_are_totals(keys[firsts], weights[firsts])]
    return Listed(keys[firsts], names.take(firsts), np.append(weights[firsts], settings.default_weight))
