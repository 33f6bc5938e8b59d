"""Read a setting's value in any form that a flag, a config file or Python may give."""

import difflib
import math
import numbers
import os
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from maxcov_transforms.errors import InputError
from maxcov_transforms.wording import as_flags, option

_MOST_LISTED_PICKS = 2_000_000
_MOST_WRITTEN_ITEMS = 50


class Typed(str):
    """This text was typed after a flag. It names a file if there is one, and else lists ids separated by commas."""


def flag(name: str) -> str:
    """Spell a setting for a command line. Messages use `wording.option`, which Python callers can read too."""
    return as_flags(option(name))


def mention(name: str, value: Any) -> str:
    """Name a field of `Settings` in a message. If its value shows it to be a switch, name it as turned on."""
    if name == "sizes":
        return f"a range for {option('k')}"
    return option(**{name: True}) if isinstance(value, bool) else option(name)


def suggestion(word: str, known: list[str]) -> str:
    close = difflib.get_close_matches(word, known, n=1)
    return f" Did you mean {close[0]}?" if close else ""


def exact_number(text: str) -> Fraction | None:
    """Read a decimal number that is not negative, or return None. The text 0.1 gives exactly a tenth."""
    number = re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", text.strip())
    return Fraction(number[0]) if number else None


def share_of(name: str, value: Any) -> Fraction | None:
    """Read a value that is written like 10%, and return None for any other."""
    if not isinstance(value, str) or not value.strip().endswith("%"):
        return None
    percent = exact_number(value.strip().removesuffix("%"))
    if not percent or percent > 100:
        raise InputError(f"{option(**{name: value.strip()})} is not a share. Give one above 0% and up to 100%.")
    return percent / 100


def sizes_of(k: Any) -> tuple[int, ...]:
    """Return the sizes if k is a range or a text such as 1-10, and otherwise none."""
    sizes = k
    if isinstance(k, str) and (ends := re.fullmatch(r"\s*(\d{1,18})\s*[-–]\s*(\d{1,18})\s*", k)):
        sizes = range(int(ends[1]), int(ends[2]) + 1)
    if not isinstance(sizes, range):
        return ()
    if not sizes or sizes[0] < 1 or sizes.step < 1:
        raise InputError(f"{option('k')} must be a range that goes up from 1 or more, such as 1-10, not {k!r}.")
    if (sizes[0] + sizes[-1]) * ((sizes[-1] - sizes[0]) // sizes.step + 1) > 2 * _MOST_LISTED_PICKS:
        raise InputError(
            f"the sizes of {option('k')} add up to over {_MOST_LISTED_PICKS:,} picks. Give a shorter range."
        )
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
        if rules.get("choices") and value not in rules["choices"]:
            raise InputError(f"{option(name)} must be one of {', '.join(rules['choices'])}, not {value!r}.")
        return value
    wanted = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}.get(kind, "a table")
    wanted += " or a share such as 10%" * (name == "k")
    raise InputError(f"{option(name)} must be {wanted}, not {value!r}.")


def _as_text(name: str, value: Any) -> Any:
    """Turn a path, a position or a list of columns from Python or TOML into the text that a flag would give."""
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
    """Write a value as it would stand after its flag. A table in memory is only named, since it may list people."""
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
    """Write a number, a range, or a pair of minimum and maximum as a text such as 3 or 1-3."""
    if isinstance(value, range) and value.step == 1:
        return f"{value.start}-{value.stop - 1}"
    if isinstance(value, list | tuple) and len(value) == 2:
        return f"{value[0]}-{value[1]}"
    return str(value) if isinstance(value, numbers.Integral) else value


def _as_cell(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search('[,"]', text) else text
