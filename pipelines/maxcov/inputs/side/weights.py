"""The weights of elements, as whole numbers."""

import math
import os
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from maxcov.inputs.side import amounts
from maxcov.inputs.side.key_value_columns import WEIGHTS
from maxcov.settings import Settings
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.sketches import units
from maxcov_transforms.sketches.subsampling import Weights

_UNLISTED_ELEMENTS = 1 << 30


@dataclass(frozen=True)
class Listed:
    keys: Array
    names: Column
    given: Array
    """float64: the weight of each key, and last the default."""
    doubts: tuple[str, ...] = ()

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
    if settings.format == "points":
        from maxcov.inputs.raw import place_weights

        if of_places := place_weights.table(settings, stack):
            return of_places
    wanted = settings.column_pair("weight_columns")
    return stack.enter_context(amounts.opened(settings.weights, WEIGHTS, wanted, settings.encoding))


def read(settings: Settings) -> Listed:
    with ExitStack() as stack:
        table = _table(settings, stack)
        chunks = list(table)
        keys = np.concatenate([np.zeros(0, np.uint64), *(rows.keys for rows in chunks)])
        weights = np.concatenate([np.zeros(0), *(rows.amounts for rows in chunks)])
        doubts = table.doubts()
        if not len(keys) and isinstance(settings.weights, str | os.PathLike):
            doubts.append(f"{table.source} has no weights, so every element gets the default. Check the file.")
        numbers = KeyIndex().add(keys)
        firsts = np.unique(numbers, return_index=True)[1]
        for row in np.flatnonzero(weights != weights[firsts][numbers])[:1]:
            lines = np.concatenate([rows.lines for rows in chunks])
            raise table.repeated(int(lines[row]), int(lines[firsts[numbers[row]]]))
    names = pa.chunked_array([columns.strings(rows.names) for rows in chunks], pa.large_string()).combine_chunks()
    return Listed(keys[firsts], names.take(firsts), np.append(weights[firsts], settings.default_weight), tuple(doubts))
