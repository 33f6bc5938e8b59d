"""The weights of elements, as whole numbers."""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from maxcov.inputs import amounts
from maxcov.inputs.amount_columns import WEIGHTS
from maxcov.settings import Settings
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading import columns
from maxcov_transforms.formats.reading.columns import Column
from maxcov_transforms.sketches.subsampling import Weights

_UNLISTED_ELEMENTS = 1 << 30


@dataclass(frozen=True)
class Listed:
    weights: Weights
    names: Column
    """The text of each of the weights' keys."""


def read(settings: Settings) -> Listed:
    with amounts.opened(settings.weights, WEIGHTS, settings.column_pair("weight_columns"), settings.encoding) as table:
        chunks = list(table)
        keys = np.concatenate([np.zeros(0, np.uint64), *(rows.keys for rows in chunks)])
        weights = np.concatenate([np.zeros(0), *(rows.amounts for rows in chunks)])
        numbers = KeyIndex().add(keys)
        firsts = np.unique(numbers, return_index=True)[1]
        for row in np.flatnonzero(weights != weights[firsts][numbers])[:1]:
            lines = np.concatenate([rows.lines for rows in chunks])
            raise table.repeated(int(lines[row]), int(lines[firsts[numbers[row]]]))
    names = pa.chunked_array([columns.strings(rows.names) for rows in chunks], pa.large_string()).combine_chunks()
    return Listed(_whole_numbers(keys[firsts], weights[firsts], settings.default_weight), names.take(firsts))


def _whole_numbers(keys: Array, weights: Array, default: float) -> Weights:
    """Sums have to cancel exactly, so weights become integers: with the fewest decimals that lose nothing.

    If no number of decimals does that within 61 bits, they are rounded up, which keeps a bound a bound.
    """
    weights = np.append(weights, default)
    total = float(weights.sum()) + default * _UNLISTED_ELEMENTS
    if not math.isfinite(total):
        raise InputError("the weights add up to more than a float holds. Scale them down.")
    most = min(300, math.floor(math.log10(2.0**61) - math.log10(total))) if total else 0
    for decimals in range(min(0, most), most + 1):
        scaled = weights * 10.0**decimals
        is_whole = np.isclose(scaled, scaled.round(), rtol=1e-15, atol=0)
        if is_whole.all():
            break
    units = np.where(is_whole, scaled.round(), np.ceil(scaled))
    return Weights(keys, units[:-1].astype(np.int64), int(units[-1]), decimals)
