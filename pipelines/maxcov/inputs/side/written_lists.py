"""Parse a list of ids as programs and people write one: as JSON, in quotes, or with commas between them."""

import json
import re
from typing import Any

from maxcov_transforms.errors import InputError

_QUOTED = r""""(?:[^"]|"")*"|'[^']*\'"""
_CELL = rf"""{_QUOTED}|[^\s,;"'][^,;]*"""
_ALL_QUOTED = re.compile(rf"\s*(?:(?:{_QUOTED})(?:[\s,;]+|$))+")
_WITH_SEPARATORS = re.compile(rf"\s*(?:(?:{_CELL})\s*(?:[,;]\s*|$))+")
_PRINTED = re.compile(r"""(?s)(?:\[|\{|c?\()(\s*(?:["'].*["']|\d+(?:\s*,\s*\d+)+),?\s*)[\]})]""")
"""This matches a list as Python, numpy or R print it."""


class IdOrList(str):
    """This is a line with commas. It is one id if the input has such a set, and otherwise a list of its `parts`."""

    parts: tuple[str, ...] = ()
    may_be_a_row: bool = False
    """All lines have equally many parts, so those may be the cells of a table, of which only one is an id."""


def of_json(text: str, source: str) -> list[str] | None:
    """Return the ids, or None unless the text is a JSON list, an object around one, or JSON Lines of objects."""
    text = text.strip()
    if not text.startswith(("[", "{")):
        return None
    try:
        found = _loaded(text)
    except (ValueError, RecursionError):
        try:
            found = [_loaded(line) for line in text.split("\n") if line.strip()]
        except (ValueError, RecursionError):
            if re.match(r'\[\s*\{?\s*"|\{\s*"[^"]*"\s*:', text):
                raise InputError(
                    f"{source} starts as JSON, but is not whole.\nMend it, or give an id a line."
                ) from None
            return None
    if isinstance(found, dict) and found.get("type") == "FeatureCollection" and isinstance(found.get("features"), list):
        found = list(map(_with_id, found["features"]))
    elif isinstance(found, dict):
        lists = [each for each in found.values() if isinstance(each, list)]
        found = found.get("selected", lists[0] if len(lists) == 1 and "id" not in found else [found])
    ids = [each.get("id") if isinstance(each, dict) else each for each in found] if isinstance(found, list) else [None]
    if not all(isinstance(each, str) for each in ids):
        raise InputError(f'{source} is JSON, but no list of ids.\nWrite it like ["a", "b"], or give an id a line.')
    return list(map(str, ids))


def of_printed(text: str) -> list[str] | None:
    """Return the ids, or None unless the text is a list in brackets."""
    found = _PRINTED.fullmatch(text.strip())
    inner = found[1].replace("\n", " ") if found else ""
    return _cells(inner) if _ALL_QUOTED.fullmatch(inner) or _WITH_SEPARATORS.fullmatch(inner) else None


def of_lines(text: str) -> list[str]:
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    widths = {len(re.split("[,;]", line)) for line in lines}
    is_list_throughout = min(widths, default=0) > 1 or all(line.endswith((",", ";")) for line in lines[:-1])
    may_be_rows = len(lines) > 1 and len(widths) == 1 and not lines[0].endswith((",", ";"))
    ids: list[str] = []
    for line in lines:
        has_cells = bool(_WITH_SEPARATORS.fullmatch(line))
        if _ALL_QUOTED.fullmatch(line) or (has_cells and re.search(r'(^|[,;])\s*"', line)):
            ids += _cells(line)
        # Among lines without commas, one such as `Lee, Ann` is a name.
        elif re.search("[,;]" if is_list_throughout else r"[,;](\S|$)", line):
            ids.append(id_or_list := IdOrList(line))
            id_or_list.parts = tuple(filter(None, map(str.strip, re.split("[,;]", line))))
            id_or_list.may_be_a_row = may_be_rows
        else:
            ids.append(line)
    return ids


def _with_id(feature: Any) -> Any:
    """A feature of GeoJSON has its id among its properties, or beside them."""
    properties = feature.get("properties") if isinstance(feature, dict) else None
    return properties if isinstance(properties, dict) and "id" in properties else feature


def _loaded(text: str) -> Any:
    """Parse JSON but keep numbers as they are written, since they are names."""
    return json.loads(text, parse_int=str, parse_float=str)


def _cells(line: str) -> list[str]:
    cells = re.findall(_CELL, line)
    return [cell[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, cell) else cell for cell in cells]
