"""Take weights and costs that Python gives as an array or a list, in the order of the source's elements or sets."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Number
from typing import Any

import numpy as np
import pyarrow as pa

from maxcov.inputs import frames
from maxcov.inputs.side.key_value_columns import COSTS, WEIGHTS, Kind
from maxcov.settings import Settings
from maxcov_transforms.errors import InputError


def with_tables(settings: Settings, counts: Mapping[str, int]) -> Settings:
    """Replace each array with a table of positions and amounts. `counts` is `InMemory.counted_from_zero`."""
    tables: dict[str, Any] = {}
    for kind, side in ((WEIGHTS, "element"), (COSTS, "set")):
        if _is_array(given := getattr(settings, f"{kind.noun}s")):
            if settings.column_list(f"{kind.noun}_columns"):
                raise InputError(f"{kind.columns_flag} is for a file or a data frame. Leave it out.")
            tables[f"{kind.noun}s"] = _as_table(given, kind, side, counts.get(side))
    return replace(settings, **tables)


def _is_array(given: Any) -> bool:
    """Tell whether amounts are given by position. A pandas Series is not, since it has labels."""
    if isinstance(given, list | tuple | range):
        return all(isinstance(each, Number | np.bool_) for each in given[:1])
    return hasattr(given, "__array__") and not hasattr(given, "items") and not frames.is_frame(given)


def _as_table(given: Any, kind: Kind, side: str, count: int | None) -> Any:
    flag = kind.table_flag
    if count is None:
        raise InputError(
            f"{flag} is a list of numbers, but this source knows its {side}s by name and not by position.\n"
            f"Give a mapping such as dict(zip(names, {kind.noun}s)), or dict(enumerate({kind.noun}s)) "
            f"if the {side}s are called 0, 1, 2 and so on."
        )
    try:
        amounts = np.asarray(given)
        # A float32 keeps its type, since it is later read from its text.
        amounts = amounts if amounts.dtype.kind in "iuf" else amounts.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{flag} has items that are not numbers.\nGive one number for each {side}.") from None
    # The sums of a sparse matrix come as one row or one column.
    if amounts.size != count or count not in amounts.shape:
        seen = f"{len(amounts):,} numbers" if amounts.ndim == 1 else f"the shape {amounts.shape}"
        raise InputError(f"{flag} has {seen}, and the source has {count:,} {side}s.\nGive one number for each {side}.")
    is_masked = np.ma.getmaskarray(given).ravel() if np.ma.isMaskedArray(given) else None
    return pa.table({kind.owner: np.arange(count), kind.noun: pa.array(amounts.ravel(), mask=is_masked)})
