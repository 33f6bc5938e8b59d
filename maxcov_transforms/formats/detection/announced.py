"""Files that say what they are. They are read as that or refused by name, whatever they are called."""

import json
import re
from typing import NamedTuple

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats import json_object, mtx
from maxcov_transforms.formats.debezium import envelopes
from maxcov_transforms.formats.detection import foreign
from maxcov_transforms.formats.detection.head import Head
from maxcov_transforms.formats.reading.layout import ReadOptions

_PACE = re.compile(r"(?:\s*c(?:[ \t].*)?\n)*+\s*p[ \t]+(hs|ds)[ \t]+\d+[ \t]+\d+[ \t]*$", re.MULTILINE)
_LCOV = re.compile(r"^(?:DA:\d+,|FN:\d+,|FNL:\d+,|end_of_record)", re.MULTILINE)
_JSON_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*[\[{"\]]|\[[ \t]*\n|\[\s*-?\d[\d.]*\s*[,\]])')
_FIRST_LIST = re.compile(r'\{\s*"((?:[^"\\]|\\.)*)"\s*:\s*\[')
_COVERAGE_REPORT = re.compile(r'\{\s*"(?:meta|files)"\s*:\s*\{.*?"(?:executed_lines|show_contexts)"\s*:', re.DOTALL)
_JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
_JSON_FORMATS = ("json", "jsonl", "debezium", "coverage")


class Announced(NamedTuple):
    format: str
    title: str


_JSON_LINES = Announced("jsonl", "JSON lines")
_JSON_OBJECT = Announced("json", "one JSON document")
_DEBEZIUM = Announced("debezium", "Debezium's change log")


def format_of(head: Head, options: ReadOptions) -> str | None:
    """None if the file does not say, or if the user's format reads it rightly too."""
    if options.format == "lines" or not head.first_row:
        return None
    found = _announced(head, options)
    if found is None:
        foreign.refuse(head, options)
        return None
    if options.format in ("auto", found.format):
        return found.format
    if _reads_it_too(head, found, options):
        return None
    raise InputError(f"{head.path} is {found.title}, not {options.format}.\nPass --format {found.format}, or none.")


def _announced(head: Head, options: ReadOptions) -> Announced | None:
    first = head.first_row
    if banner := mtx.BANNER.match(head.text):
        return Announced("mtx", f"Matrix Market ({' '.join(banner[1].split()):.60})")
    if first[0] in "cp" and (problem := _PACE.match(head.text)):
        return Announced("hgr", f"a PACE {'hitting' if problem[1] == 'hs' else 'dominating'} set instance")
    if head.suffix == ".hgr" and options.format == "auto" and not first.startswith(("c", "p")):
        return Announced("hgr", "an hMETIS hypergraph")
    if first.startswith(("TN:", "SF:")) and (_LCOV.search(head.text) or head.rows == ["TN:"]):
        return Announced("lcov", "an lcov tracefile")
    if first == "null" and (envelopes.sample(head.text) or head.suffix in _JSON_SUFFIXES):
        return _DEBEZIUM
    return _json(head, options) if _JSON_START.match(head.text) else None


def _json(head: Head, options: ReadOptions) -> Announced | None:
    text = head.text.lstrip()
    if _COVERAGE_REPORT.match(text):
        return Announced("coverage", "coverage.py's JSON report")
    if ('"before"' in text or '"after"' in text) and '"elements"' not in text and envelopes.sample(text):
        return _DEBEZIUM
    try:
        value, end = json.JSONDecoder().raw_decode(text)
    except (ValueError, RecursionError):
        return _unfinished_json(text, head, options)
    if text[end:].partition("\n")[0].strip():
        return None
    one_line = "\n" not in text[:end]
    alone = not text[end:].strip()
    if not isinstance(value, dict):
        if alone and options.format not in _JSON_FORMATS:
            raise json_object.no_object(head.path)
        return None
    if not one_line and not alone:
        raise InputError(f"{head.path} holds JSON objects of several lines each.\nPut each on one line: `jq -c .`")
    if not one_line:
        return _JSON_OBJECT
    only_collections = all(isinstance(each, list | dict) for each in value.values())
    return _JSON_OBJECT if alone and only_collections else _JSON_LINES


def _unfinished_json(text: str, head: Head, options: ReadOptions) -> Announced | None:
    """The first value is longer than the head, or malformed."""
    if not text.startswith("{"):
        if not head.whole and re.match(r"\[\s*[\[{]", text) and options.format not in _JSON_FORMATS:
            raise json_object.no_object(head.path)
        return None
    first_list = _FIRST_LIST.match(text)
    if head.rows[0] == "{" or (first_list and first_list[1] != (options.element_column or "elements")):
        return _JSON_OBJECT
    return _JSON_LINES if options.format == "auto" else None


def _reads_it_too(head: Head, found: Announced, options: ReadOptions) -> bool:
    if found.format == "mtx" and options.format == "edges":
        kind = head.text.partition("\n")[0].lower().split()
        both_ways = any(word.endswith(("symmetric", "hermitian")) for word in kind)
        # `edges` takes the first row below this banner for the sizes.
        skips_sizes = head.text.startswith("%%MatrixMarket") and mtx.has_sizes(head.text)
        return skips_sizes and (options.undirected or not both_ways)
    # Their first lines may be too few to tell these apart, and each reader names what it cannot read.
    unsure = found in (_JSON_LINES, _JSON_OBJECT) and options.format in _JSON_FORMATS
    return unsure and (options.format != "jsonl" or head.rows[0] != "{")
