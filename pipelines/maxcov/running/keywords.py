"""Messages are written for the command line. For a caller in Python, their flags become keywords."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import Field, fields
from typing import Any

from maxcov.outputs.phrases import printable
from maxcov.running.progress import Progress
from maxcov.settings import Settings
from maxcov_transforms import wording
from maxcov_transforms.errors import MaxcovError

_SETTINGS = {setting.name: setting for setting in fields(Settings) if setting.metadata}
_QUOTED = r"""`[^`\n]*`|(?<!\w)"[^"\n]*"|(?<!\w)'(?:[^'\n\\]|\\.)*'(?!\w)"""
"""Other programs' commands, and the user's own text."""
_PIECE = re.compile(rf"{_QUOTED}|(?<![^\s(])(?P<flag>-k|--[a-z][a-z_-]*[a-z])(?![\w/-]|\.\w)")
_END = r"(?=[.,;:)]?(?:\s|$))"
_NUMBER = re.compile(rf" (-?\d+(?:\.\d+)?(?:e[-+]?\d+)?){_END}")
_PLACEHOLDER = re.compile(rf" [A-Z]+(?:,[A-Z]+)*{_END}")
_TEXT = re.compile(rf" ('[^'\n]*'|[-\w.]*\d[-\w]*%?|file|none|TN|tab|spaces?|branches|:+){_END}")
"""What the messages give as values, but for numbers and a setting's choices."""
_NEXT_FLAG = re.compile(r" -(?:k|-[a-z])")


class KeywordProgress(Progress):
    def worded(self, message: str) -> str:
        return as_keywords(message)


@contextmanager
def in_errors() -> Iterator[None]:
    try:
        yield
    except MaxcovError as error:
        error.args = tuple(
            printable(as_keywords(each), keep="\n") if isinstance(each, str) else each for each in error.args
        )
        raise


def as_keywords(message: str) -> str:
    """`--format edges --undirected` becomes `format="edges", undirected=True`."""
    message = wording.as_keywords(message)
    parts = []
    done = 0
    for piece in _PIECE.finditer(message):
        if not piece["flag"] or piece.start() < done:
            continue
        keyword, stop = _keyword(piece["flag"], message, piece.end())
        parts += [message[done : piece.start()], keyword]
        if keyword != piece["flag"] and _NEXT_FLAG.match(message, stop):
            parts.append(",")
        done = stop
    return "".join(parts) + message[done:]


def _keyword(flag: str, message: str, start: int) -> tuple[str, int]:
    """And where the flag's value ends. `start` is where the flag does."""
    name = flag.lstrip("-").replace("-", "_")
    if flag == "--ids":  # The selection of `evaluate`, not the setting.
        return name, start
    if name.startswith("no_") and name[3:] in _SETTINGS:
        return f"{name[3:]}=False", start
    if name not in _SETTINGS:
        is_beams = "_" in flag
        return f'beam["{name}"]' if is_beams else flag, start
    if _SETTINGS[name].metadata["kind"] is bool:
        return f"{name}=True", start
    value, stop = _value(_SETTINGS[name], message, start)
    return f"{name}={value}" if value else name, stop


def _value(setting: Field[Any], message: str, start: int) -> tuple[str, int]:
    if choices := setting.metadata["of"]:
        one = rf"\b(?:{'|'.join(choices)})(?![\w-])"
        found = re.compile(rf" ({one}(?:(?:,? or |, | \(or |\|){one})*)").match(message, start)
        return (re.sub(one, r'"\g<0>"', found[1]), found.end()) if found else ("", start)
    if found := _NUMBER.match(message, start):
        return found[1], found.end()
    if found := _PLACEHOLDER.match(message, start):
        return "...", found.end()
    if found := _TEXT.match(message, start):
        return found[1] if found[1].startswith("'") else f'"{found[1]}"', found.end()
    return "", start
