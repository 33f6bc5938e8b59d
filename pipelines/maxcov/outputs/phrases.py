"""Format numbers, counts and ids for use in a sentence."""

import re
from collections.abc import Sequence


def amount(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,}" if isinstance(value, int) else f"{value:,.15g}"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def some(labels: Sequence[str], most: int = 5, count: int | None = None) -> str:
    """Quote the first few labels. Give the `count` of all labels if `labels` has only the first ones."""
    shown = ", ".join(f'"{label}"' for label in labels[:most])
    count = count or len(labels)
    return f"{shown} and {count - most:,} more" if count > most else shown


def listing(names: Sequence[str]) -> str:
    return ("; " if any("," in name for name in names) else ", ").join(names)


def some_sets(labels: list[str], count: int | None = None) -> str:
    """Return the subject and the verb of a sentence about these sets."""
    return f"set {some(labels)} is" if len(labels) == 1 else f"sets {some(labels, count=count)} are"


def shortened(text: str, length: int = 40) -> str:
    """Cut out the middle of a long text, since paths and long names tend to differ at their ends."""
    if len(text) <= length:
        return text
    start = length // 4
    return f"{text[:start]}…{text[start + 1 - length :]}"


def encodable(text: str) -> str:
    """Escape the surrogates that Python uses for stray bytes in a file's name, since no file format takes them."""
    return re.sub("[\ud800-\udfff]", lambda found: ascii(found[0])[1:-1].replace("udc", "x"), text)


def printable(text: str, keep: str = "") -> str:
    """Escape control characters, since ids come from the data and must not control the terminal."""
    text = encodable(text)
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: found[0] if found[0] in keep else repr(found[0])[1:-1], text)
