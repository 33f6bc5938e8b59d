"""Give each Python value one canonical text. `arrow_values` gives it the same text in an Arrow column."""

import re
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from maxcov_transforms.errors import InputError

FLOAT_DIGITS = 15
"""A decimal of up to this many digits survives as a float, and is therefore written as that float is."""
WHOLE_FLOAT_LIMIT = 2.0**63
SPARE_ZEROS = r"(\.\d*[1-9])0+$|\.0+$"
MIDNIGHT = " 00:00:00"
TEXT_BYTES = r"[\t-\r ]*(?:[\x21-\x7e]|{0})(?:[\t-\r\x20-\x7e]|{0})*".format(
    r"[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]|\xed[\x80-\x9f])[\x80-\xbf]"
    r"|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2}"
)
"""This matches UTF-8 that is not blank and has no control characters."""
_IS_TEXT = re.compile(TEXT_BYTES.encode())


def value_text(value: Any) -> str | None:
    """Return the value's text, or None for a missing value."""
    if isinstance(value, str):
        return str(value).encode(errors="backslashreplace").decode()
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating):
        return _float_text(value)
    if isinstance(value, tuple | list | set | frozenset | dict):
        raise InputError(f"{value!r:.60} cannot be an element or id. Use a string or a number.")
    if isinstance(value, bytes | bytearray | memoryview):
        return str(value, "utf-8") if _IS_TEXT.fullmatch(value) else value.hex()
    if value is None or str(value) in ("<NA>", "NaT"):
        return None
    if isinstance(value, Decimal):
        return decimal_text(value)
    if isinstance(value, datetime | np.datetime64):
        return _moment_text(value)
    if isinstance(value, timedelta | np.timedelta64):
        return _seconds_text(value)
    if isinstance(value, time):
        return _without_spare_zeros(value.isoformat())
    return value_text(str(value))


def decimal_text(value: Decimal) -> str | None:
    if not value.is_finite():
        return None if value.is_nan() else _float_text(float(value))
    text = _without_spare_zeros(f"{value:f}") if value else "0"
    digits = text.replace(".", "").lstrip("-0")
    if "." in text and len(digits) <= FLOAT_DIGITS:
        return _float_text(float(text))
    return text


def _float_text(value: Any) -> str | None:
    if value != value:
        return None
    if value.is_integer() and abs(float(value)) < WHOLE_FLOAT_LIMIT:
        return str(int(value))
    if isinstance(value, float) and 1e-4 <= abs(value) < 1e10:  # Here Python writes it as Arrow does.
        return str(value)
    if isinstance(value, np.float32 | np.float16):
        return pa.scalar(float(value), pa.float32()).cast(pa.string()).as_py()
    return pa.scalar(float(value)).cast(pa.string()).as_py()


def _moment_text(value: Any) -> str:
    if isinstance(value, np.datetime64):
        in_seconds_or_finer = value + np.timedelta64(0, "s")
        text = str(in_seconds_or_finer).replace("T", " ")
    elif value.utcoffset() is None:
        text = value.isoformat(" ")
    else:
        in_utc = value.astimezone(UTC).replace(tzinfo=None)
        return _without_spare_zeros(in_utc.isoformat(" ")) + "Z"
    return _without_spare_zeros(text).removesuffix(MIDNIGHT)


def _seconds_text(value: Any) -> str:
    if isinstance(value, np.timedelta64):
        nanoseconds = int(value.astype("timedelta64[ns]").astype(np.int64))
    else:
        microseconds = (value.days * 86_400 + value.seconds) * 10**6 + value.microseconds
        nanoseconds = microseconds * 1000 + getattr(value, "nanoseconds", 0)
    return _without_spare_zeros(f"{Decimal(nanoseconds).scaleb(-9):f}")


def _without_spare_zeros(text: str) -> str:
    return re.sub(SPARE_ZEROS, r"\1", text)
