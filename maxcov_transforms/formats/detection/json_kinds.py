"""Tell which kind of JSON a text is."""

import json
import re
from enum import Enum, auto

from maxcov_transforms.formats.debezium import envelopes
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.streams import json_arrays

FORMATS = ("json", "jsonl", "debezium", "coverage")
SUFFIXES = (".json", ".jsonl", ".ndjson")
_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*[\[{"\]]|\[[ \t]*\n|\[\s*-?\d[\d.]*\s*[,\]])')
_FIRST_LIST = re.compile(r'\{\s*"((?:[^"\\]|\\.)*)"\s*:\s*\[')
_COVERAGE_REPORT = re.compile(r'\{\s*"(?:meta|files)"\s*:\s*\{.*?"(?:executed_lines|show_contexts)"\s*:', re.DOTALL)
_NULL_FIRST = re.compile(r"\s*null[ \t]*$", re.MULTILINE)
_SPREAD = re.compile(r"\s*\{[ \t]*$", re.MULTILINE)


class Kind(Enum):
    COVERAGE = auto()
    DEBEZIUM = auto()
    DEBEZIUM_ARRAY = auto()
    OBJECT = auto()
    LINES = auto()
    ARRAY = auto()
    SPREAD_OBJECTS = auto()


def of(text: str, suffix: str, whole: bool, options: ReadOptions) -> Kind | None:
    if _NULL_FIRST.match(text) and (envelopes.sample(text) or suffix in SUFFIXES):
        return Kind.DEBEZIUM
    if not _START.match(text):
        return None
    if json_arrays.START.match(text) and options.format in ("auto", *FORMATS):
        return Kind.DEBEZIUM_ARRAY if _has_change_events(json_arrays.first_lines(text)) else Kind.LINES
    text = text.lstrip()
    if _COVERAGE_REPORT.match(text):
        return Kind.COVERAGE
    if _has_change_events(text):
        return Kind.DEBEZIUM
    try:
        value, end = json.JSONDecoder().raw_decode(text)
    except (ValueError, RecursionError):
        return _unfinished(text, whole, options)
    if text[end:].partition("\n")[0].strip():
        return None
    alone = not text[end:].strip()
    if not isinstance(value, dict):
        return Kind.ARRAY if alone and options.format not in FORMATS else None
    if "\n" in text[:end]:
        return Kind.OBJECT if alone else Kind.SPREAD_OBJECTS
    only_collections = all(isinstance(each, list | dict) for each in value.values())
    return Kind.OBJECT if alone and only_collections else Kind.LINES


def _has_change_events(lines: str) -> bool:
    return ('"before"' in lines or '"after"' in lines) and '"elements"' not in lines and bool(envelopes.sample(lines))


def _unfinished(text: str, whole: bool, options: ReadOptions) -> Kind | None:
    """Guess the kind of a text whose first value is longer than the head, or malformed."""
    if not text.startswith("{"):
        return Kind.ARRAY if not whole and re.match(r"\[\s*[\[{]", text) and options.format not in FORMATS else None
    first_list = _FIRST_LIST.match(text)
    if _SPREAD.match(text) or (first_list and first_list[1] != (options.element_column or "elements")):
        return Kind.OBJECT
    return Kind.LINES if options.format == "auto" else None
