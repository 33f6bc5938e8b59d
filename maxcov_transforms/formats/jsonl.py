"""Read the format `jsonl`, which has JSON objects, one on each line or all in one array.

An object is either a set, `{"id": …, "elements": […]}` with an optional `"op"` and `"cost"`, or a (set, element) pair
like a table's row.
"""

import json
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import IO, Any

import pyarrow as pa

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import PADDING
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading import rows, unused_ops
from maxcov_transforms.formats.reading.cells import header, json_columns
from maxcov_transforms.formats.reading.cells.words import split_words
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import json_arrays, text
from maxcov_transforms.formats.reading.values import columns, nested, number_text, text_values
from maxcov_transforms.formats.tabular import pairs, signs
from maxcov_transforms.formats.tabular.pairs import Extras, Piece, Table
from maxcov_transforms.wording import either, option

FLAGS = (
    *("set_column", "element_column", "op_column", "order_column", "upsert", "own_costs", "group_columns"),
    *("value_column", "at_least", "at_most", "missing", "split_elements", "split_sets", "undirected", "cover_self"),
)
"""The settings in the second line apply only to pairs."""
_DEFAULT_KEYS = {"set": "id", "element": "elements", "op": "op"}
_NO_KEY = "<none>"
_ADVICE = 'Give each object the form {"id": "a", "elements": [1, 2]}'
_OTHER_ADVICE = "Give each object the form that the first ones have"
KEY = re.compile(r'[{,]\s*"([^"\\]*)"\s*:')
_NUMERIC = ("value", "latitude", "longitude", "x", "y", "weight")
_LISTED_KEYS = 30
_TYPE_BYTES = 1 << 16

Objects = list[dict[str, Any]]


@dataclass(frozen=True)
class JsonKeys(Details):
    keys: dict[str, str]
    """Maps each role, such as "set", to the JSON key that holds it."""
    in_array: bool = False
    extras: Extras = field(default_factory=Extras)
    paths: tuple[tuple[str, ...], ...] = ()
    """These are the paths of the keys that lead into nested objects, as `meta.url` does."""
    texts_in_parts: bool = False
    """A text may be a list or an object, as a chat is."""
    transposes_sets: bool = False
    """Each object is a whole set. The layout has `pairs` only because --transpose turns the sets into pairs."""

    def path(self, key: str) -> nested.Path:
        return next((path for path in self.paths if ".".join(path) == key), (key,))


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout | None:
    """Find the JSON key of each role. Keys may be in any letter case, if it is the same throughout the file."""
    pairs.check_flags(options)
    if re.fullmatch(r"\s*\[\s*\]\s*", head):
        return None
    in_array = bool(json_arrays.START.match(head))
    objects = first_objects(json_arrays.first_lines(head) if in_array else head)
    within = nested.in_objects(objects)
    seen = [*dict.fromkeys(key for each in objects for key in each), *within]
    other_case = {key.lower(): key for key in seen}
    wanted = _DEFAULT_KEYS | header.requested(options)
    if options.own_costs:
        wanted["cost"] = "cost"
    if "op_column" in options.declined:
        wanted["op"] = _NO_KEY
    keys = {role: key if key in seen else other_case.get(key.lower(), key) for role, key in wanted.items()}
    others = _other_cells(objects, keys)
    if keys["op"] not in seen and (name := unused_ops.among(others, path, options)):
        keys[unused_ops.ROLE] = name
    details = JsonKeys(keys, in_array, paths=paths_of(keys, within))
    objects = with_fields(objects, details.paths)
    layout = replace(layout, format="jsonl", details=details, splittable=layout.splittable and not in_array)
    has_pairs = options.element_column is not None and _are_single([each.get(keys["element"]) for each in objects])
    # A file of deletes has no elements, and needs no groups.
    if has_pairs or (in_array and objects) or (options.group_columns and keys["element"] in seen):
        _check_keys(keys, seen, path, options)
    if has_pairs:
        return _of_pairs(layout, details, objects, path, options)
    if not pairs.is_plain(options):
        raise InputError(
            f"{path} is read as a set an object, which takes no {either('flags', 'settings')} for values, splitting or "
            "graphs.\nLeave them out. If each object is a pair, name its keys with "
            f"{option('set_column')} and {option('element_column')}."
        )
    if options.format == "auto" and are_vectors([each.get(keys["element"]) for each in objects]):
        layout = layout.refused(signs.as_vectors(path, "jsonl"))
    unused_costs = "cost" in other_case and not options.own_costs
    details = replace(details, transposes_sets=options.transpose)
    return replace(layout, details=details, remarks=replace(layout.remarks, unused_costs=unused_costs))


def first_objects(head: str) -> Objects:
    values = []
    for line in head.split("\n"):
        with suppress(ValueError, RecursionError):
            values.append(json.loads(line))
    return [value for value in values if isinstance(value, dict)]


def paths_of(keys: dict[str, str], within: dict[str, nested.Path]) -> tuple[nested.Path, ...]:
    return tuple(within[key] for key in keys.values() if key in within)


def with_fields(objects: Objects, paths: Collection[nested.Path]) -> Objects:
    """Return the objects with these nested fields copied to top-level keys."""
    return [each | {".".join(path): json_columns.at(each, path) for path in paths} for each in objects]


def _are_single(elements: list[Any]) -> bool:
    kinds = set(map(type, elements)) - {type(None)}
    return bool(kinds) and list not in kinds


def _check_keys(keys: dict[str, str], seen: list[str], path: str, options: ReadOptions) -> None:
    """Refuse a key that the first objects lack. The key of the elements may be missing, since a delete has none.

    Without this check, objects that lack the key of the set would merely be skipped.
    """
    for role in ("set", *header.requested(options)):
        if role != "element" and keys[role] not in seen:
            shown = ", ".join(f"{key!r:.40}" for key in seen[:_LISTED_KEYS])
            raise InputError(
                f"{path}: the first objects have no key {keys[role]!r}. Their keys are: {shown}.\n"
                f"Give {header.flag_of(role)} one of those keys."
            )


def _of_pairs(layout: Layout, details: JsonKeys, objects: Objects, path: str, options: ReadOptions) -> Layout:
    if options.own_costs:
        raise InputError(
            f"{path} has a pair in each object, so its sets have no costs of their own.\nPass {option('costs')}."
        )
    cells = {role: first_cells(objects, key) for role, key in details.keys.items()}
    if options.op_column is None and not any(details.keys["op"] in each for each in objects):
        del cells["op"]
    is_number = not any(isinstance(each.get(details.keys.get("value", "")), str) for each in objects)
    extras = Extras().with_habits_of(cells, path, options, may_be_stored=is_number)
    layout = replace(layout, pairs=True, details=replace(details, extras=extras))
    if "op" not in cells and (options.upsert or "order" in cells):
        layout = layout.warned(f'{path}: the first objects have no "op", so they add pairs and replace nothing.')
    return signs.checked(layout, path, cells, _other_cells(objects, details.keys), options)


def _other_cells(objects: Objects, keys: dict[str, str]) -> Table:
    unused = [key for each in objects[:1] for key in each if key not in keys.values()]
    return {key: first_cells(objects, key) for key in unused[: signs.MOST_OTHER_COLUMNS]}


def are_vectors(values: list[Any]) -> bool:
    """Tell whether these JSON values look like embeddings."""
    rows = [each for each in values if isinstance(each, list)]
    if not rows or float not in map(type, rows[0]):
        return False
    with suppress(pa.ArrowException, OverflowError):
        return signs.are_vectors(pa.array(rows, pa.list_(pa.float64())))
    return False


def first_cells(objects: Objects, key: str) -> columns.Column:
    values = (each.get(key) for each in objects)
    return columns.strings(columns.from_values([None if isinstance(each, list | dict) else each for each in values]))


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    for piece in pieces(file, split, counts):
        if _holds_pairs(split):
            yield from pairs.batches(_with_ops(piece, split.options), split, counts, split.details(JsonKeys).extras)
        else:
            yield _sets(piece, split)


def _holds_pairs(split: Split) -> bool:
    return split.layout.pairs and not split.details(JsonKeys).transposes_sets


def _with_ops(piece: Piece, options: ReadOptions) -> Piece:
    """Treat a pair without an op as an add, unless the user has named the op's key.

    If no pair has an op or an order, the column is dropped, because pairs without ops are stored more compactly.
    """
    if options.op_column is None:
        ops = piece.table.pop("op")
        if ops.null_count < len(ops) or "order" in piece.table:
            piece.table["op"] = ops.cast(pa.string()).fill_null("+")
    return piece


def _sets(piece: Piece, split: Split) -> Batch:
    table, lines, faults = piece
    keys = split.details(JsonKeys).keys
    inserts = columns.signs(table["op"], faults, blank_inserts=True) > 0
    for role, needed in (("set", True), ("element", inserts)):
        problem = f'the object has no "{keys[role]}".\nAdd it, or name its key with {header.flag_of(role)}'
        faults.mark(columns.marks(table[role].is_null()) & needed, problem)
    costs = _costs(table["cost"], faults) if "cost" in table else None
    batch = rows.of_sets(columns.sets(table["element"]), table, lines, faults, split.options.op_column is None)
    return faults.sound(replace(batch, costs=costs))


def _costs(column: Any, faults: Faults) -> Array:
    costs = number_text.parse(column)
    bad = columns.marks(column.is_valid()) & ~(costs >= 0)
    faults.mark(bad, lambda row: f"the cost {column[row].as_py()!r:.40} is negative or no number.\nMend it")
    return costs


def pieces(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Piece]:
    as_lines = partial(json_arrays.AsLines, path=split.path) if split.details(JsonKeys).in_array else None
    for chunk in text.chunks(file, split, counts, rewritten_by=as_lines):
        first = counts.lines
        lines = split_words(chunk, counts, comments=b"").lines
        if len(lines):
            faults = Faults(lines, split, counts)
            table = _table(chunk[:-PADDING].tobytes(), lines - first, split, faults)
            yield Piece(split.details(JsonKeys).extras.added_to(table, lines), lines, faults)


def _table(raw: bytes, filled: Array, split: Split, faults: Faults) -> Table:
    """Parse a chunk into a column for each role. `filled` has the numbers of the lines that are not blank."""
    details = split.details(JsonKeys)
    keys = details.keys
    paths = {role: details.path(key) for role, key in keys.items()}
    kinds = {path: _kind(role, path, raw, _holds_pairs(split)) for role, path in paths.items()}
    in_parts = [role for role in keys if details.texts_in_parts and text_values.is_role(role)]
    kinds |= {paths[role]: _kind_of_parts(role, paths[role], raw) for role in in_parts}
    may_rename = in_parts and all(key not in ("content", "parts") for path in kinds for key in path)
    fields = json_columns.by_arrow(text_values.with_one_type_a_key(raw) if may_rename else raw, kinds, len(filled))
    if fields is None:
        lines = raw.splitlines()
        by_row = {row: lines[line] for row, line in enumerate(filled.tolist())}
        advice = _OTHER_ADVICE if _holds_pairs(split) or "element" not in keys else _ADVICE
        groups = [paths[role] for role in keys if header.is_group(role)]
        kinds |= dict.fromkeys([*(paths[role] for role in in_parts), *groups], pa.list_(pa.string()))
        parse = partial(_object, value=paths.get("value"), in_parts=[paths[role] for role in in_parts], groups=groups)
        fields = json_columns.by_python(by_row, kinds, faults, parse, advice)
    return {role: fields[path] for role, path in paths.items()}


def _kind(role: str, path: nested.Path, raw: bytes, has_pairs: bool) -> Any:
    """Guess a field's Arrow type from its first value.

    A wrong guess costs only time, since Arrow then refuses the lines and Python parses them.
    """
    first = re.search(_up_to_value(path) + rb'\[?\s*(-?\d|"|true|false)', raw[:_TYPE_BYTES])
    is_number = first is not None and first[1][-1:].isdigit()
    if role == "vector":
        is_printed = first is not None and re.search(rb':\s*"$', first[0])
        return pa.string() if is_printed else pa.list_(pa.float64())
    if role == "cost" or (role in _NUMERIC and is_number):
        return pa.float64()
    if role == "value" and first and first[1].isalpha():
        return pa.bool_()
    scalar = pa.int64() if is_number else pa.string()
    is_list = first is not None and header.is_group(role) and re.search(rb"\[\s*$", raw[first.start() : first.start(1)])
    return pa.list_(scalar) if is_list or (role == "element" and not has_pairs) else scalar


def _kind_of_parts(role: str, path: nested.Path, raw: bytes) -> Any:
    least_depth = int(role.startswith(text_values.TOKEN_IDS))
    first = re.search(_up_to_value(path) + rb'((?:\[\s*){%d,3}(?:-?\d|"|\{))' % least_depth, raw)
    return text_values.json_kind(first[1] if first else b"[")


def _up_to_value(path: nested.Path) -> bytes:
    """Return a pattern that usually matches up to the start of this field's value."""
    return b".{0,1000}?".join(rb'"%s"\s*:\s*' % re.escape(key.encode()) for key in path)


def _object(
    line: bytes, value: nested.Path | None, in_parts: list[nested.Path], groups: list[nested.Path]
) -> dict[str, Any]:
    found = json_columns.parse_as_typed(line)
    if not isinstance(found, dict):
        raise ValueError("this is not an object")
    if value and isinstance(answer := json_columns.at(found, value), bool):
        json_columns.at(found, value[:-1])[value[-1]] = str(answer)
    for path in groups:
        if (given := json_columns.at(found, path)) is not None:
            listed = given if isinstance(given, list) else [given]
            json_columns.at(found, path[:-1])[path[-1]] = [
                json.dumps(each) if isinstance(each, bool) else each for each in listed
            ]
    for path in in_parts:
        whole = json_columns.at(found, path)
        if isinstance(whole, dict) and whole.keys().isdisjoint(text_values.KEYS):
            raise ValueError(f'"{".".join(path)}" holds an object without a text')
        if whole is not None:
            json_columns.at(found, path[:-1])[path[-1]] = text_values.parts_of(whole)
    return found
