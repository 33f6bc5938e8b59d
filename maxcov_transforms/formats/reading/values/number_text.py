"""Decimal numbers in text."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array

PATTERN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


def parse(texts: Any) -> Array:
    """An Arrow column as float64, with NaN for a null and for whatever is no finite number."""
    try:
        numbers = texts.cast(pa.float64())
    except pa.ArrowInvalid:
        numbers = pc.if_else(pc.match_substring_regex(texts, f"^{PATTERN}$"), texts, None).cast(pa.float64())
    values = numbers.to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(values), values, np.nan)


def points_for_thousands(path: str, texts: Any) -> list[str]:
    """A doubt if `12.000` stands beside `800`: a program that writes three decimals writes them for every number."""

    def like(pattern: str) -> Any:
        return texts.filter(pc.match_substring_regex(texts, f"^[-+]?{pattern}$"))

    one_point = like(r"[1-9]\d{0,2}\.\d{3}")
    other_wholes = like(r"(\d{1,3}|\d{1,3}(\.\d{3}){2,})")
    others = len(like(r"[\d.]*\d[\d.]*")) - len(one_point) - len(other_wholes)
    if others or not len(one_point) or not len(other_wholes):
        return []
    cell = one_point[0].as_py()
    whole = cell.replace(".", "")
    return [f"{path}: {cell!r} is read as {float(cell):g}. If it means {whole}, save the numbers without points."]
