"""Catch a side file that counts from 0 where the input's rows are counted from 1, or the other way round.

Nearly all of its ids would match, each with the wrong row. Only the id at one end gives the mistake away.
"""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np

from maxcov.inputs.packing.catalogue import Catalogue
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells.header import HasColumns
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions
from maxcov_transforms.job.shards import load_shard

Side = Literal["set", "element"]
_NUMBER_BOTH_SIDES = ("mtx", "orlib", "rail", "hgr")


def ends(pieces: Iterable[Array]) -> Array:
    """Return the lowest and the highest key of each piece, which is all that `check` needs."""
    return np.array([end for keys in pieces if len(keys) for end in (keys.min(), keys.max())], np.uint64)


def check(flag: str, keys: Array, side: Side, catalogue: Catalogue, source: Any = None) -> None:
    """Refuse ids that are off by one. The input has to be parsed.

    `keys` are the keys of the ids that the setting `flag` gives. A plain integer is its own key.
    """
    has_zero = bool((keys == 0).any())
    if has_zero and _is_counted_from_one(side, catalogue):
        raise InputError(
            f"{flag} has the {side} 0, but the input's {side}s have no names and are numbered from 1.\n"
            "If its ids count from 0, add 1 to each. If they count from 1, take the 0 out."
        )
    count = getattr(source, "counted_from_zero", {}).get(side)
    if count and not has_zero and keys.max(initial=0) == np.uint64(count):
        raise InputError(
            f"{flag} has the {side} {count}, but the source's {side}s are numbered from 0 to {count - 1}.\n"
            f"If its ids count from 1, take 1 off each. If they count from 0, take the {count} out."
        )


def _is_counted_from_one(side: Side, catalogue: Catalogue) -> bool:
    if not catalogue.sources:
        return False
    layout, options = catalogue.sources[0].layout, catalogue.options
    if layout.format in _NUMBER_BOTH_SIDES:
        return True
    if layout.format == "matrix":
        is_of_rows = (side == "set") == (options.sets_in == "rows")
        details: Any = layout.details
        return details.numbers_rows if is_of_rows else not getattr(details, "columns", None)
    if layout.format in ("points", "vectors"):
        return _has_no_column_of_ids(layout, options)
    first = next(map(load_shard, catalogue.shards()), None) if side == "set" else None
    return first is not None and (first.names is None or _has_no_column_of_ids(layout, options))


def _has_no_column_of_ids(layout: Layout, options: ReadOptions) -> bool:
    is_by_row = layout.format in ("points", "vectors") or (options.ngrams is not None and not options.transpose)
    return is_by_row and isinstance(layout.details, HasColumns) and "set" not in layout.details.roles
