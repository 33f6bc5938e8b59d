"""`jsonl`: `{"id": …, "elements": […]}` a line, with an optional `"op"` and `"cost"`.

Arrow reads a chunk whose ids and elements each have one type. Python's parser takes any other, and names faults.
"""

import io
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import PADDING
from maxcov_transforms.batches.records import later
from maxcov_transforms.formats.reading import columns, decimals, header, rows, text, words
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split

_DEFAULT_KEYS = {"set": "id", "element": "elements", "op": "op"}


@dataclass(frozen=True)
class JsonKeys(Details):
    keys: dict[str, str]
    """The key of each role."""
    more_spellings: bool = later(False)
    """Set if bad rows are skipped: the shards of version 0.1 lack rows whose op or order is understood now."""


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    """Keys may be in any letter case, if it is the same throughout the file."""
    seen: dict[str, Any] = {}
    for line in head.split("\n"):
        with suppress(ValueError, TypeError, RecursionError):
            seen |= json.loads(line)
    other_case = {str(key).lower(): str(key) for key in seen}
    wanted = _DEFAULT_KEYS | header.requested(options)
    if options.own_costs:
        wanted["cost"] = "cost"
    keys = {role: key if key in seen else other_case.get(key.lower(), key) for role, key in wanted.items()}
    unused_costs = "cost" in other_case and not options.own_costs
    return replace(
        layout,
        details=JsonKeys(keys, options.skip_bad_rows),
        remarks=replace(layout.remarks, unused_costs=unused_costs),
    )


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    keys = split.details(JsonKeys).keys
    for chunk in text.chunks(file, split, counts):
        raw = chunk[:-PADDING].tobytes()
        found = words.split_words(chunk, comments=b"")
        lines = found.lines + counts.lines
        counts.lines += found.line_count
        if not len(lines):
            continue
        faults = Faults(lines, split, counts)
        table = _by_arrow(raw, keys, len(lines)) or _by_python(raw, found.lines.tolist(), keys, faults)
        inserts = columns.signs(table["op"], faults, blank_inserts=True) > 0
        for role, needed in (("set", True), ("element", inserts)):
            problem = f'the object has no "{keys[role]}".\nAdd it, or name its key with --{role}-column'
            faults.mark(table[role].is_null().to_numpy(zero_copy_only=False) & needed, problem)
        costs = _costs(table.pop("cost"), faults) if "cost" in table else None
        batch = rows.of_lists(table, lines, faults, blank_op_inserts=split.options.op_column is None)
        if costs is not None:
            batch = replace(batch, costs=costs[np.searchsorted(lines, batch.places)])
        yield batch


def _costs(column: Any, faults: Faults) -> Array:
    costs = decimals.parse(column)
    bad = column.is_valid().to_numpy(zero_copy_only=False) & ~(costs >= 0)
    faults.mark(bad, lambda row: f"the cost {column[row].as_py()!r:.40} is negative or no number.\nMend it")
    return costs


def parse_by_arrow(raw: bytes, schema: Any, count: int) -> Any:
    """A table of `count` objects, or None if the lines are anything else."""
    if not raw.lstrip().startswith(b"{"):
        return None
    reading = pyarrow.json.ReadOptions(use_threads=False, block_size=len(raw) + 1)
    parsing = pyarrow.json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore")
    try:
        table = pyarrow.json.read_json(io.BytesIO(raw), reading, parsing)
        table.validate(full=True)
    except pa.ArrowException:
        return None
    return table if table.num_rows == count else None


def parse_as_typed(document: str | bytes, **hooks: Any) -> Any:
    """Numbers stay the text that was typed, except that 17.0 is 17."""
    return json.loads(document, parse_int=str, parse_float=_without_zeros, parse_constant=lambda _: None, **hooks)


def _without_zeros(number: str) -> str:
    return re.sub(r"\.0+$", "", number)


def _by_arrow(raw: bytes, keys: dict[str, str], count: int) -> dict[str, columns.Column] | None:
    def kind(role: str) -> Any:
        # A stated type keeps Arrow from turning text into times, or long integers into floats.
        if role == "cost":
            return pa.float64()
        numeric = re.search(rb'"%s"\s*:\s*\[?\s*(-?\d|")' % re.escape(keys[role].encode()), raw[: 1 << 16])
        scalar = pa.int64() if numeric and numeric[1] != b'"' else pa.string()
        return pa.list_(scalar) if role == "element" else scalar

    table = parse_by_arrow(raw, pa.schema({key: kind(role) for role, key in keys.items()}), count)
    if table is None:
        return None
    return {role: table[key].combine_chunks() for role, key in keys.items()}


def _by_python(raw: bytes, filled: list[int], keys: dict[str, str], faults: Faults) -> dict[str, columns.Column]:
    lines = raw.splitlines()
    records = []
    problems = {}
    for row, line in enumerate(filled):
        try:
            records.append(_record(lines[line], keys))
        except (ValueError, RecursionError) as error:
            records.append({})
            problems[row] = getattr(error, "msg", str(error))
    advice = 'Write one object a line, like {"id": "a", "elements": [1, 2]}'
    faults.mark(np.isin(np.arange(len(filled)), list(problems)), lambda row: f"bad JSON: {problems[row]}.\n{advice}")
    table = {}
    for role, key in keys.items():
        kind = pa.list_(pa.string()) if role == "element" else pa.string()
        table[role] = pa.array([record.get(key) for record in records], kind)
    return table


def _record(line: bytes, keys: dict[str, str]) -> dict[str, Any]:
    record = parse_as_typed(line)
    if not isinstance(record, dict):
        raise ValueError("the line is not an object")
    for role, key in keys.items():
        value = record.get(key)
        if role == "element" and not isinstance(value, list | None):
            raise ValueError(f'"{key}" is not a list')
        items = value if role == "element" else [value]
        for item in items or ():
            if not isinstance(item, str | None):
                raise ValueError(f'"{key}" holds something other than text and numbers')
            (item or "").encode()  # Refuses half of a surrogate pair.
    return record
