"""Recognise the numbers that surveys and instruments write for "no answer", such as 99 and -99."""

import math
from functools import lru_cache

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.wording import either, option

NONE = "none"
_HIGH = (77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 7777, 8888, 9997, 9998, 9999, 99999, 999999, 9999999)
LONG = (*_HIGH, *(-code for code in (*_HIGH, 66)))
_SHORT = (8, 9, -1, -7, -8, -9)
"""These are ordinary scores too, so it takes more to suspect them."""
USUAL = (*LONG, *_SHORT)
_FAR = 7
"""A long code is suspect if it is this many times the largest score, as 77 is on a scale up to 10."""
_TOP_OF_SHORT_SCALES = 5
_LEAST_TOP = 3
"""Scores that end below this may well go down to -1."""
_FIRST_LOOK = 4096
ENOUGH_CELLS = 30
"""With this many scores, a gap in their scale is not chance."""


@lru_cache(maxsize=16)
def named(missing: str | None) -> tuple[float, ...]:
    """Parse the codes of --missing."""
    if missing is None or missing.strip().lower() == NONE:
        return ()
    try:
        codes = tuple(float(code.replace("−", "-")) for code in missing.split(","))
    except ValueError:
        codes = (math.nan,)
    if not all(map(math.isfinite, codes)):
        raise InputError(
            f"{option('missing')} takes numbers separated by commas, as in 98,99, or none. "
            f"It was given {missing!r:.60}."
        )
    return codes


def are_named(values: Array, missing: str | None) -> Array:
    """Mark the values that are codes. Floats are compared in their own width, so a float32 -99.9 is the code -99.9."""
    return np.isin(values, np.array(named(missing), values.dtype if values.dtype.kind == "f" else float))


def may_be_among(values: Array) -> bool:
    """Tell whether the least or the greatest value is a usual code.

    A code lies beyond the scale, so most inputs need no closer look than this.
    """
    if not values.size or values.dtype.kind == "b":
        return False
    return any(end in USUAL for end in _ends(values))


def suspects(values: Array) -> list[int]:
    """Return the usual codes that stand apart from the scale of the other values."""
    if not may_be_among(values):
        return []
    # If ordinary scores come near the code, a sample shows it, which spares sorting all of them.
    step = values.size // _FIRST_LOOK | 1
    if step > 1 and not _among(np.append(values.flat[::step], np.repeat(_ends(values), 2))):
        return []
    return _among(values)


def _ends(values: Array) -> list[float]:
    return [float(end.reduce(values, axis=None)) for end in (np.fmin, np.fmax)]


def _among(values: Array) -> list[int]:
    scores, counts = np.unique(values[np.isfinite(values)].astype(float), return_counts=True)
    scale = scores[~np.isin(scores, USUAL)]
    ordinary = scores[~np.isin(scores, LONG)]
    if not ordinary.any():
        return []
    low, high = scale.min(initial=math.inf), scale.max(initial=0)

    def stands_apart(code: float, count: int) -> bool:
        if code in LONG:
            return abs(code) >= _FAR * np.abs(ordinary).max() or code < 0 <= low
        if count < 2 or counts.sum() < ENOUGH_CELLS or low < 0:
            return False
        if code < 0:
            return high >= _LEAST_TOP or (code < -1 and high > 0)
        return 0 < high <= _TOP_OF_SHORT_SCALES and not (scale % 1).any() and (low >= 1 or high == 1)

    is_code = np.isin(scores, USUAL)
    return [
        int(code) for code, count in zip(scores[is_code], counts[is_code], strict=True) if stands_apart(code, count)
    ]


def refusal(source: str, codes: list[int], counting: int) -> InputError:
    return InputError(
        f"{source} has {counting}, which is unlike the other cells and would count. It may be a code for no answer.\n"
        f"If it is one, pass {flag_for(codes)}. If it is an answer, pass {option(missing=NONE)}."
    )


def flag_for(codes: list[int]) -> str:
    """Spell the setting that declares these codes."""
    if len(codes) == 1:
        return option(missing=codes[0])
    listed = ",".join(map(str, sorted(codes, key=lambda code: (code < 0, abs(code)))))
    if listed.startswith("-"):
        # The command line would take such a list for a flag, unless `=` joins it on.
        return either(f"{option('missing')}={listed}", option(missing=listed))
    return option(missing=listed)
