"""Describe the mean value or distance of a graded result."""

import math

from maxcov.outputs import digits
from maxcov.outputs.figures import SelectionFigures
from maxcov.outputs.phrases import amount

_DIGITS_OF_A_MEAN = 4


def mean_sentence(result: SelectionFigures) -> str | None:
    """Return the sentence, or None unless the result is graded at depth 1 and some element is served."""
    read = result.input
    if result.mean_value is None or read is None:
        return None
    mean = "weighted mean" if read.weighted else "mean"
    pick = "pick or existing set" if result.existing else "pick"
    served = "that they serve" if result.existing else "that the picks serve"
    if result.mean_distance is not None:
        unit = f" {read.distance_unit}" if read.distance_unit else ""
        text = f"The {mean} distance to the nearest {pick} is {_short_mean(result.mean_distance)}{unit}"
        condition = f"nearer than {amount(read.max_distance)}{unit} to a {pick}"
    elif read.format == "vectors":
        text = f"The {mean} cosine with the nearest {pick} is {result.mean_value:.4f}"
        condition = served
    else:
        text = f"The {mean} value of an element's best {pick} is {_short_mean(result.mean_value)}"
        condition = served
    return f"{text}{_among(result, condition)}."


def _among(result: SelectionFigures, condition: str) -> str:
    """Say which elements the mean is taken over, or nothing if all are known to be served."""
    read, served = result.input, sum(pick.serves or 0 for pick in (*result.existing, *result.selected))
    assert read is not None
    named = None if read.unreachable_estimated else read.full_coverage
    if named is None and not read.weighted and read.unreachable is None:
        named = read.elements
    if named is not None and math.isclose(served, named):
        return ""
    part = digits.short(served) + ("" if named is None else f" of {digits.short(named)}")
    if read.weighted:
        return f", among the elements {condition}, which weigh {part}"
    return f", among the {part} {'element' if (named or served) == 1 else 'elements'} {condition}"


def _short_mean(mean: float) -> str:
    return digits.short(mean, digits=_DIGITS_OF_A_MEAN)
