"""A setting's value as a flag, a config file or Python gives it."""

import difflib
import math
import numbers
import os
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from maxcov_transforms.errors import InputError

_MOST_LISTED_PICKS = 2_000_000
_MOST_WRITTEN_ITEMS = 50


class Typed(str):
    """Ids as typed after a flag: a file's name if there is such a file, else ids apart by commas."""


def flag(name: str) -> str:
    return {"k": "-k", "sizes": "a range for -k"}.get(name) or "--" + name.replace("_", "-")


def suggestion(word: str, known: list[str]) -> str:
    close = difflib.get_close_matches(word, known, n=1)
    return f" Did you mean {close[0]}?" if close else ""


def exact_number(text: str) -> Fraction | None:
    """A decimal number that is not negative. A float's text is the shortest that gives it, so 0.1 is a tenth."""
    number = re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", text.strip())
    return Fraction(number[0]) if number else None


def share_of(name: str, value: Any) -> Fraction | None:
    """None unless the value is written like 10%."""
    if not isinstance(value, str) or not value.strip().endswith("%"):
        return None
    percent = exact_number(value.strip().removesuffix("%"))
    if not percent or percent > 100:
        raise InputError(f"{flag(name)} {value.strip()} is not a share. Give one above 0% and up to 100%.")
    return percent / 100


def sizes_of(k: Any) -> tuple[int, ...]:
    """Empty unless k is a range, or a text such as 1-10."""
    sizes = k
    if isinstance(k, str) and (ends := re.fullmatch(r"\s*(\d{1,18})\s*[-–]\s*(\d{1,18})\s*", k)):
        sizes = range(int(ends[1]), int(ends[2]) + 1)
    if not isinstance(sizes, range):
        return ()
    if not sizes or sizes[0] < 1 or sizes.step < 1:
        raise InputError(f"-k must be a range that goes up from 1 or more, such as 1-10, not {k!r}.")
    if (sizes[0] + sizes[-1]) * ((sizes[-1] - sizes[0]) // sizes.step + 1) > 2 * _MOST_LISTED_PICKS:
        raise InputError(f"the sizes of -k add up to over {_MOST_LISTED_PICKS:,} picks. Give a shorter range.")
    return tuple(sizes)


def typed(name: str, value: Any, rules: Mapping[str, Any]) -> Any:
    kind = rules.get("kind", Mapping)
    if kind is str:
        value = _as_text(name, value)
    if kind in (int, float):
        if isinstance(value, numbers.Integral) and not isinstance(value, bool):
            return int(value)
        if kind is float and isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    elif kind is list or isinstance(value, kind):
        if rules.get("of") and value not in rules["of"]:
            raise InputError(f"{flag(name)} must be one of {', '.join(rules['of'])}, not {value!r}.")
        return value
    wanted = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}.get(kind, "a table")
    wanted += " or a share such as 10%" * (name == "k")
    raise InputError(f"{flag(name)} must be {wanted}, not {value!r}.")


def _as_text(name: str, value: Any) -> Any:
    """What Python and TOML have other types for: a path, a position, or a list of columns."""
    is_position = type(value) is int and name.endswith(("_column", "columns", "sheet", "by"))
    if is_position or isinstance(value, os.PathLike):
        return str(value)
    if name == "radius" and isinstance(value, numbers.Real) and not isinstance(value, bool):
        return str(value)
    if name == "ngrams":
        return _as_lengths(value)
    if name == "decimal" and isinstance(value, str):
        return {"point": ".", "comma": ","}.get(value, value)
    if name == "missing" and isinstance(value, numbers.Real):
        return str(value)
    if name in ("element_column", "columns", "ignore_columns", "present", "missing") and isinstance(
        value, list | tuple
    ):
        return ",".join(map(_as_cell, map(str, value)))
    return value


def as_written(name: str, value: Any) -> str | bool:
    """As after its flag. What has no such form is only named, since a table in memory may list people."""
    if isinstance(value, bool):
        return value
    if isinstance(value, range) or name == "ngrams":
        return str(_as_lengths(value))
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, str | numbers.Real | os.PathLike):
        return str(value)
    is_short = isinstance(value, list | tuple) and len(value) <= _MOST_WRITTEN_ITEMS
    if is_short and name not in ("weights", "costs", "groups", "like", "sites"):
        return ",".join(str(each) if isinstance(each, Typed) else _as_cell(str(as_written("", each))) for each in value)
    return f"<{type(value).__name__}>"


def _as_lengths(value: Any) -> Any:
    """A number, a range, or the least and the most."""
    if isinstance(value, range) and value.step == 1:
        return f"{value.start}-{value.stop - 1}"
    if isinstance(value, list | tuple) and len(value) == 2:
        return f"{value[0]}-{value[1]}"
    return str(value) if isinstance(value, numbers.Integral) else value


def _as_cell(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search('[,"]', text) else text
