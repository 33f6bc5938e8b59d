"""Round amounts and shares for people to read. Files for programs keep all digits."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal
from fractions import Fraction

from maxcov.outputs.phrases import amount

_DIGITS = 6
_DECIMALS_OF_MONEY = 2
_NOISE = 1e-12
"""Two sums of the same weights may differ by this share, since each has its own unit."""


def short(value: float | None, way: str = ROUND_HALF_UP, digits: int = _DIGITS) -> str:
    return "" if value is None else amount(_rounded(value, _decimals(value, digits), way))


def upper(bound: float) -> str:
    """An upper bound is rounded up, so that it stays proven."""
    return short(bound, ROUND_CEILING)


def cost(value: float | None, is_lower_bound: bool = False) -> str:
    """A cost keeps its cents, however large it is."""
    if value is None:
        return ""
    decimals = max(_decimals(value, _DIGITS), _DECIMALS_OF_MONEY)
    return amount(_rounded(value, decimals, ROUND_FLOOR if is_lower_bound else ROUND_HALF_UP))


def column(values: Sequence[float | None], are_upper_bounds: bool = False) -> list[str]:
    """Format a column with the same decimals in all cells, so that their points line up."""
    if not any(isinstance(value, float) for value in values):
        return list(map(amount, values))
    shown = rounded(values, are_upper_bounds)
    decimals = decimals_of(shown)
    return ["" if value is None else f"{value:,.{decimals}f}" for value in shown]


def rounded(values: Sequence[float | None], are_upper_bounds: bool = False) -> list[float | None]:
    """Return the numbers that `column` shows."""
    decimals, way = _most_decimals(values), ROUND_CEILING if are_upper_bounds else ROUND_HALF_UP
    return [None if value is None else _rounded(value, decimals, way) for value in values]


def decimals_of(values: Sequence[float | None]) -> int:
    """Return the decimals that give a column's largest value six digits, less the zeros that all values end in."""
    known = [value for value in values if isinstance(value, float)]
    most = _most_decimals(values)
    return max((len(f"{value:.{most}f}".partition(".")[2].rstrip("0")) for value in known), default=0)


def share(part: float, whole: float) -> Fraction:
    is_all = isinstance(whole - part, float) and math.isclose(part, whole, rel_tol=_NOISE)
    return Fraction(1) if is_all or part >= whole else Fraction(str(part)) / Fraction(str(whole))


def percent(part: float, whole: float) -> str:
    """Format a share. A half is rounded up, as in a spreadsheet, but only the whole shows as 100%."""
    exact = share(part, whole)
    return _of_thousandths(1000 if exact == 1 else min(999, math.floor(1000 * exact + Fraction(1, 2))))


def proven_percent(part: float, bound: float) -> str:
    """Format a proven share, rounded down so that it stays proven."""
    return _of_thousandths(math.floor(1000 * share(part, bound)))


def _most_decimals(values: Sequence[float | None]) -> int:
    return _decimals(max((abs(value) for value in values if value is not None), default=0), _DIGITS)


def _of_thousandths(count: int) -> str:
    return f"{count / 10:g}%"


def _rounded(value: float, decimals: int, way: str) -> float:
    if isinstance(value, int):
        return value
    return float(Decimal(str(value)).scaleb(decimals).to_integral_value(way).scaleb(-decimals))


def _decimals(value: float, digits: int) -> int:
    """Return the decimals for this many significant digits. No digit before the point is dropped."""
    return max(0, digits - 1 - Decimal(str(value)).adjusted()) if value else 0
