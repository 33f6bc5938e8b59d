"""Texts that look the same get one spelling: Unicode's composed form (NFC), with every kind of space as a plain one."""

import re
import unicodedata
from functools import cache

import numpy as np

from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.ragged import Ragged

_OTHER_SPACES = re.compile("[\xa0\u2000-\u200a\u202f\u205f\u3000]")
_JOINING_JAMO = range(0x1160, 0x1200)
"""These Korean letters compose with the letter before them, although they are not combining marks."""
_ROW_END = 0xFF
"""No UTF-8 holds this byte, and nothing composes across it."""


def may_change(data: Array) -> bool:
    """Tell whether the UTF-8 has any character that normalising can change. Most text in most scripts has none."""
    if data.max(initial=0) < 0x80:
        return False
    seen = np.zeros(1 << 18, np.bool_)
    _mark_code_points(data, seen)
    return any(map(_is_unstable, np.flatnonzero(seen).tolist()))


def of_text(text: str) -> str:
    return unicodedata.normalize("NFC", _OTHER_SPACES.sub(" ", text))


def of_bytes(data: Array) -> Array:
    text = of_text(data.tobytes().decode(errors="surrogateescape"))
    return np.frombuffer(bytearray(text, "utf-8", "surrogateescape"), np.uint8)


def of_rows(texts: Ragged) -> Ragged:
    if not may_change(texts.values) or (texts.values == _ROW_END).any():
        return texts
    joined = of_bytes(np.insert(texts.values, texts.offsets[1:], _ROW_END))
    ends = np.flatnonzero(joined == _ROW_END)
    return Ragged(np.append(0, ends - np.arange(len(ends))), np.delete(joined, ends))


@cache
def _is_unstable(code_point: int) -> bool:
    character = chr(code_point)
    can_join = unicodedata.category(character).startswith("M") or code_point in _JOINING_JAMO
    return can_join or bool(_OTHER_SPACES.match(character)) or not unicodedata.is_normalized("NFC", character)


@kernel
def _mark_code_points(data: Array, seen: Array) -> None:
    """Mark the code points that occur. Those beyond the end of `seen` are skipped, since none of them changes."""
    for at in range(len(data)):
        lead = data[at]
        if lead >= 0xC0:
            length = 2 + (lead >= 0xE0) + (lead >= 0xF0)
            code_point = lead & (0x7F >> length)
            for following in range(at + 1, min(at + length, len(data))):
                code_point = code_point << 6 | data[following] & 0x3F
            if code_point < len(seen):
                seen[code_point] = True
