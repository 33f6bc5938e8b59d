"""What is shown of a graded result beside its sums: means, and amounts without their last digits."""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Decimal
from typing import Any, TypeVar

from maxcov.outputs.figures import ResultFigures, SelectionFigures
from maxcov.outputs.phrases import amount

_DIGITS = 6
_DIGITS_OF_A_MEAN = 4
_SUMS = ("coverage", "universe", "frequency", "coverage_before")
_BOUNDS = ("upper_bound", "likely_bound")
COLUMNS = ("gain", "covered", "unique", "loss")
"""Those of the picks that are sums of values."""

Shown = TypeVar("Shown", bound=SelectionFigures)


def for_reading(result: Shown) -> Shown:
    """Bounds are rounded up, so that they stay proven. The table of the picks is left to `cells`."""
    if not result.graded:
        return result
    if isinstance(result, ResultFigures):
        parts: dict[str, Any] = {
            "alternatives": result.alternatives and tuple(map(_with_short_sums, result.alternatives)),
            "by_size": result.by_size and tuple(map(_with_short_sums, result.by_size)),
            "changes": result.changes and _with_short_sums(result.changes),
        }
        return _with_short_sums(replace(result, **parts))
    return _with_short_sums(result)


def cells(values: Sequence[float | None]) -> list[str]:
    """All with the decimals that the longest needs, so that their points line up."""
    known = [value for value in values if value is not None]
    most = _decimals(max(map(abs, known), default=0), _DIGITS)
    decimals = max((len(f"{value:.{most}f}".partition(".")[2].rstrip("0")) for value in known), default=0)
    return ["" if value is None else f"{value:,.{decimals}f}" for value in values]


def mean_sentence(result: SelectionFigures) -> str | None:
    """None unless the result is graded at depth 1, and some element is served."""
    read = result.input
    if result.mean_value is None or read is None:
        return None
    mean = "weighted mean" if read.weighted else "mean"
    if result.mean_distance is not None:
        unit = f" {read.distance_unit}" if read.distance_unit else ""
        text = f"The {mean} distance to the nearest pick is {_short_mean(result.mean_distance)}{unit}"
        condition = f"nearer than {amount(read.max_distance)}{unit} to a pick"
    elif read.format == "vectors":
        text = f"The {mean} cosine with the nearest pick is {result.mean_value:.4f}"
        condition = "that the picks serve"
    else:
        text = f"The {mean} value of an element's best pick is {_short_mean(result.mean_value)}"
        condition = "that the picks serve"
    return f"{text}{_among(result, condition)}."


def _among(result: SelectionFigures, condition: str) -> str:
    """Empty if all elements are known to be served."""
    read, served = result.input, sum(pick.serves or 0 for pick in result.selected)
    assert read is not None
    named = None if read.unreachable_estimated else read.full_coverage
    if named is None and not read.weighted and read.unreachable is None:
        named = read.elements
    if named is not None and math.isclose(served, named):
        return ""
    part = amount(served) + ("" if named is None else f" of {amount(named)}")
    if read.weighted:
        return f", among the elements {condition}, which weigh {part}"
    return f", among the {part} {'element' if (named or served) == 1 else 'elements'} {condition}"


def _short_mean(mean: float) -> str:
    return amount(_rounded(mean, digits=_DIGITS_OF_A_MEAN))


def _with_short_sums(figures: Any) -> Any:
    """The bound of an optimal answer is its coverage, and has to read the same."""
    of_bounds = ROUND_HALF_EVEN if getattr(figures, "optimal", False) else ROUND_CEILING
    ways = dict.fromkeys(_SUMS, ROUND_HALF_EVEN) | dict.fromkeys(_BOUNDS, of_bounds)
    sums = {name: value for name in ways if (value := getattr(figures, name, None)) is not None}
    return replace(figures, **{name: _rounded(value, ways[name]) for name, value in sums.items()})


def _rounded(value: float, way: str = ROUND_HALF_EVEN, digits: int = _DIGITS) -> float:
    decimals = _decimals(value, digits)
    return float(Decimal(str(value)).scaleb(decimals).to_integral_value(way).scaleb(-decimals))


def _decimals(value: float, digits: int) -> int:
    """No digit before the point is dropped."""
    return max(0, digits - 1 - Decimal(str(value)).adjusted()) if value else 0
