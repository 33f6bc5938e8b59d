"""Read texts for `--ngrams`. A text is a line, a file or a cell, and its elements are its n-grams."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.batch import ADD, Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.detection import head as heads
from maxcov_transforms.formats.jsonl import JsonKeys
from maxcov_transforms.formats.raw import ngrams, no_texts, records, text_columns, token_ids, tokenizer
from maxcov_transforms.formats.raw.text_batches import (
    BINARY,
    are_too_short,
    count_not_blank,
    no_elements,
    of_lines,
    with_ngrams,
)
from maxcov_transforms.formats.raw.text_files import File, of_files
from maxcov_transforms.formats.reading import rows
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import encoding
from maxcov_transforms.formats.reading.values import columns, text_values
from maxcov_transforms.formats.tabular import pairs
from maxcov_transforms.formats.traces.files import FileName
from maxcov_transforms.wording import option

_OF_ALL = ("ngrams", "tokens", "ignore_case", "own_costs")
_OF_RECORDS = (
    *_OF_ALL,
    "set_column",
    "id_column",
    "element_column",
    "op_column",
    "order_column",
    "upsert",
    "group_columns",
)
FLAGS = {
    "lines": _OF_ALL,
    "files": _OF_ALL,
    "table": (*_OF_RECORDS, "header", "delimiter", "quotes", "sheet"),
    "jsonl": _OF_RECORDS,
}
_NAMES_IN_A_ROW = re.compile(r"(\w*([,;|\t])\w+(\2\w+)*)\r?\n")


@dataclass(frozen=True)
class Binary(Details):
    """This marks a binary file that `skip_bad_rows` passes over."""


def describe(file: IO[bytes], path: str, options: ReadOptions, name_in_folder: str) -> Layout | None:
    if are_files(options):
        return describe_by_name(path, options, name_in_folder)
    ngrams.lengths(options.ngrams)
    if options.format == "lines" or (options.format == "auto" and not records.is_binary(file, path)):
        packed, suffix = heads.packing_and_suffix(file, path)
        raw, whole = heads.first_bytes(file, path, packed, options)
        file.seek(0)
        name = encoding.detect(raw, options.encoding)
        head = encoding.plain(raw.decode(name, errors="replace"))
        if heads.is_binary(head) and not options.skip_bad_rows:
            raise InputError(f"{path}: {BINARY}, or pass {option(skip_bad_rows=True)}.")
        if heads.is_binary(head):
            return Layout("lines", splittable=False, details=Binary())
        has_columns = suffix in (".csv", ".tsv") or records.is_json(head, suffix) or _starts_with_names(head)
        names_columns = not all(map(header.is_group, header.requested(options)))
        if options.format == "auto" and not names_columns:
            way_out = "table" if suffix in (".csv", ".tsv") else "lines"
            no_texts.check(heads.Head(path, suffix, head, whole, options), way_out)
        if options.format == "lines" or not (has_columns or names_columns):
            return Layout("lines", packed, name, splittable=packed is None and name == "utf-8") if head else None
    return _describe_records(file, path, options)


def _describe_records(file: IO[bytes], path: str, options: ReadOptions) -> Layout | None:
    doubts: list[str] = []

    in_folders: dict[str, str] = {}

    def choose(found: records.Columns) -> dict[str, int]:
        has_column = set(map(header.folded, found.all_names)).__contains__
        of_groups, own = pairs.from_folders(path, ReadOptions(group_columns=options.group_columns), has_column)
        in_folders.clear()
        in_folders.update(of_groups)
        roles = text_columns.roles(replace(options, group_columns=own.group_columns), found)
        doubts[:] = text_columns.doubts(found, roles)
        return roles

    layout = records.describe(file, path, options, choose)
    if layout and in_folders:
        layout = replace(layout, details=replace(layout.details, extras=pairs.Extras(in_folders)))  # type: ignore[call-arg]
    return layout and _completed(layout, options).warned(*doubts)


def _starts_with_names(head: str) -> bool:
    """Return whether the first line is a header such as `id,text`. The file is then a table, whatever its name."""
    found = _NAMES_IN_A_ROW.match(head[:4096].replace('"', "").lower())
    return found is not None and not set(text_columns.TEXT_NAMES).isdisjoint(found[1].split(found[2]))


def nouns(layout: Layout, options: ReadOptions) -> tuple[str, str]:
    own = {"lines": "line", "files": "file"}.get(layout.format) or records.names_by_role(layout).get("set", "row")
    return own, f"{token_noun(layout, options)} {options.ngrams}-gram"


def token_noun(layout: Layout, options: ReadOptions) -> str:
    return "token" if options.tokens == "spaces" or _has_token_ids(layout) else options.tokens.removesuffix("s")


def _has_token_ids(layout: Layout) -> bool:
    return layout.format in ("table", "jsonl") and text_values.TOKEN_IDS in records.names_by_role(layout)


def has_found_ids(layout: Layout, options: ReadOptions) -> bool:
    """Return whether the texts' ids come from a column that was only found by its name, so that no id may repeat.

    If a setting names the ids or makes the rows changes, ids may repeat.
    """
    return options.ngrams is not None and not options.transpose and _goes_by_found_ids(layout, options)


def _goes_by_found_ids(layout: Layout, options: ReadOptions) -> bool:
    flags = (options.set_column, options.id_column, options.op_column, options.order_column, options.upsert)
    return layout.format in ("table", "jsonl") and not any(flags) and "set" in records.names_by_role(layout)


def shared_id(name: str, earlier: str, layout: Layout, options: ReadOptions) -> str:
    column = records.names_by_role(layout)["set"]
    readings = [f"To number the texts by their rows, pass {option(id_column='none')}."]
    if not options.own_costs:
        readings.append(f"If the rows of one id are parts of one text, pass {option(set_column=column)}.")
    if not options.transpose:
        readings.append(
            f"If a later row replaces an earlier one, pass {option(upsert=True)}, "
            f"and {option('op_column')} if a column marks deletes."
        )
    return f"{name!r:.60} is also the id of {earlier}.\n{' '.join(readings)}"


def _completed(layout: Layout, options: ReadOptions) -> Layout:
    """The rows of one id add up only if the user has named the ids."""
    names = records.names_by_role(layout)
    details = layout.details
    are_named = options.set_column is not None or options.id_column is not None
    if isinstance(details, JsonKeys) and "set" in names and not are_named:
        return replace(layout, details=replace(details, keys={"op": "op"} | details.keys))
    is_whole = options.upsert or options.own_costs or names.keys() & {"op", "order"}
    return replace(layout, pairs="set" in names and are_named and not is_whole)


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    if isinstance(split.layout.details, Binary):
        counts.bad_rows += 1
    elif split.layout.format == "files":
        yield from of_files([File(file, split.path, name_of(split.layout))], split.options, counts)
    elif split.layout.format == "lines":
        yield from of_lines(file, split, counts)
    else:
        yield from _of_records(file, split, counts)


def are_files(options: ReadOptions) -> bool:
    """Return whether each file is one text. Only a worker then opens it, so the driver need not read a whole tree."""
    return bool(options.ngrams) and options.format == "files"


def describe_by_name(path: str, options: ReadOptions, name_in_folder: str) -> Layout:
    ngrams.lengths(options.ngrams)
    return no_texts.checked_by_name(Layout("files", splittable=False, details=FileName(name_in_folder)), path)


def name_of(layout: Layout) -> str:
    """Return the id of a file that is one text."""
    assert isinstance(layout.details, FileName)
    return layout.details.name


def _of_records(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    has_token_ids = _has_token_ids(split.layout)
    options = token_ids.as_read(split.options) if has_token_ids else split.options
    # The driver checks that sets' ids are unique, but with `transpose` these ids become elements.
    seen = _Seen(split) if options.transpose and _goes_by_found_ids(split.layout, options) else None
    for (table, lines, faults), numbers in records.numbered_pieces(file, split, counts):
        parts = [column for role, column in table.items() if text_values.is_role(role)]
        parts = parts or [pa.nulls(len(lines), pa.large_string())]  # A file of deletes has no texts.
        for column in parts if has_token_ids else ():
            token_ids.mark_others(column, faults)
        cells = text_values.of_columns(parts)
        tokens = tokenizer.cut(cells, options)
        if "set" in table and split.layout.format == "jsonl":
            faults.mark(columns.marks(table["set"].is_null()), "the object has no id.\nAdd it")
        positions = lines if "set" in table else numbers
        texts = rows.of_sets(no_elements(len(lines)), table, positions, faults, blank_inserts=options.op_column is None)
        if split.layout.pairs:
            texts = replace(texts, ops=np.where(texts.ops > 0, ADD, texts.ops).astype(np.int8))
        are_missing = np.logical_and.reduce([columns.marks(column.is_null()) for column in parts])
        if any(pa.types.is_nested(column.type) for column in parts):
            # A chat's turns may have their text under an unknown key, so a warning has to count a chat without text.
            are_missing |= cells.sizes == 0
        faults.leave_out(are_missing & (texts.ops > 0), count_as_empty=True)
        faults.mark(tokens.are_undecodable, "the text is not UTF-8.\nMend the cell")
        kept = faults.sound_rows()
        are_short = (are_too_short(tokens, options) & (texts.ops > 0))[kept]
        short = count_not_blank(cells.take(kept[are_short]))
        blank = int(are_short.sum()) - short
        counts.short_texts += short
        counts.empty_texts += blank
        counts.empty_rows += blank
        if seen:
            seen.add(texts.take(kept[texts.ops[kept] > 0]))
        yield from with_ngrams(texts, tokens, kept if "set" in table else kept[~are_short], options)


class _Seen:
    """This refuses repeated ids in a file that is read in one piece."""

    def __init__(self, split: Split) -> None:
        self._split = split
        self._ids = KeyIndex()

    def add(self, texts: Batch) -> None:
        assert texts.names is not None
        expected = len(self._ids) + np.arange(len(texts))
        for row in np.flatnonzero(self._ids.add(texts.set_ids) != expected)[:1]:
            problem = shared_id(texts.names.text(row), "an earlier row", self._split.layout, self._split.options)
            raise RowError(int(texts.places[row]), problem)
