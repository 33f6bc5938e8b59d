"""`--ngrams`: a text is a line, a file, or a cell of a table or of JSON lines. Its elements are its n-grams."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import IO

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.batch import ADD, Batch
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.detection import head as heads
from maxcov_transforms.formats.jsonl import JsonKeys
from maxcov_transforms.formats.raw import ngrams, records
from maxcov_transforms.formats.reading import rows
from maxcov_transforms.formats.reading.cells import header, line_columns
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import compression, encoding, text
from maxcov_transforms.formats.reading.values import arrow_values, columns
from maxcov_transforms.formats.tabular.pairs import Piece
from maxcov_transforms.formats.traces.files import FileName

_OF_ALL = ("ngrams", "tokens", "ignore_case", "own_costs")
_OF_RECORDS = (*_OF_ALL, "set_column", "id_column", "element_column", "op_column", "order_column", "upsert")
FLAGS = {
    "lines": _OF_ALL,
    "files": _OF_ALL,
    "table": (*_OF_RECORDS, "header", "delimiter", "quotes", "sheet"),
    "jsonl": _OF_RECORDS,
}

_TEXT_NAMES = ("text", "content", "body", "sentence", "document")
_BINARY = "this is binary data, not text.\nGive a pattern that leaves it out"
_UNDECODABLE = "the text is not {}.\nName its encoding, as in --encoding windows-1252"


@dataclass(frozen=True)
class Binary(Details):
    """A file that `skip_bad_rows` passes over."""

    binary: bool = True


def describe(file: IO[bytes], path: str, options: ReadOptions, name_in_folder: str) -> Layout | None:
    assert options.ngrams is not None
    ngrams.lengths(options.ngrams)
    if options.format == "files":  # Its worker looks at it, so that the driver need not read a whole tree.
        return Layout("files", splittable=False, details=FileName(name_in_folder))
    if options.format == "lines" or (options.format == "auto" and not records.is_binary(file, path)):
        packed, suffix = heads.packing_and_suffix(file, path)
        raw, _ = heads.first_bytes(file, path, packed, options)
        file.seek(0)
        name = encoding.detect(raw, options.encoding)
        head = raw.decode(name, errors="replace").removeprefix("\ufeff")
        if heads.is_binary(head) and not options.skip_bad_rows:
            raise InputError(f"{path}: {_BINARY}, or pass --skip-bad-rows.")
        if heads.is_binary(head):
            return Layout("lines", splittable=False, details=Binary())
        has_columns = header.requested(options) or suffix in (".csv", ".tsv") or records.is_json(head, suffix)
        if options.format == "lines" or not has_columns:
            return Layout("lines", packed, name, splittable=packed is None and name == "utf-8") if head else None
    layout = records.describe(file, path, options, partial(_roles, options))
    return layout and _completed(layout, options)


def nouns(layout: Layout, options: ReadOptions) -> tuple[str, str]:
    own = {"lines": "line", "files": "file"}.get(layout.format) or records.names_by_role(layout).get("set", "row")
    return own, f"{options.tokens.removesuffix('s')} {options.ngrams}-gram"


def _roles(options: ReadOptions, found: records.Columns) -> dict[str, int]:
    given = header.requested(replace(options, set_column=options.set_column or options.id_column))
    roles = {role: found.position(name, f"--{role}-column") for role, name in given.items()}
    at = found.first_named("id")
    if "set" not in roles and at is not None and at not in roles.values():
        roles["set"] = at
    at = roles.pop("element") if "element" in roles else found.first_named(*_TEXT_NAMES)
    others = [each for each in range(len(found.names)) if each not in roles.values()]
    if at is None and len(others) != 1:
        raise InputError(f"{found.path} has no column 'text'. {found.listing}\nName the texts with --element-column.")
    roles["text"] = others[0] if at is None else at
    if roles["text"] in found.lists:
        raise InputError(f"{found.path} has lists in place of texts. {found.listing}\nLeave out --ngrams.")
    if "set" not in roles and (options.upsert or roles.keys() & {"op", "order"}):
        raise InputError(f"{found.path} has changes, which need ids. {found.listing}\nName them with --set-column.")
    return roles


def _completed(layout: Layout, options: ReadOptions) -> Layout:
    """As without --ngrams, the rows of one id add up in a table, and are whole sets in JSON with the usual keys."""
    names = records.names_by_role(layout)
    details = layout.details
    if isinstance(details, JsonKeys) and "set" in names and options.set_column is None and options.id_column is None:
        return replace(layout, details=replace(details, keys={"op": "op"} | details.keys))
    is_whole = options.upsert or options.own_costs or names.keys() & {"op", "order"}
    return replace(layout, pairs="set" in names and not is_whole)


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    if isinstance(split.layout.details, Binary):
        counts.bad_rows += 1
    elif split.layout.format == "files":
        yield from _of_file(file, split, counts)
    elif split.layout.format == "lines":
        yield from _of_lines(file, split, counts)
    else:
        yield from (_of_piece(piece, split) for piece in records.pieces(file, split, counts))


def _with_costs(batch: Batch, found: ngrams.Grams, options: ReadOptions) -> Batch:
    return replace(batch, costs=found.tokens.astype(np.float64)) if options.own_costs else batch


def _of_file(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    counts.lines = 1
    try:
        content = _content(file, split)
        found = ngrams.of(Ragged(np.array([0, len(content)]), np.frombuffer(content, np.uint8)), split.options)
        if found.have_nul[0] or found.are_undecodable[0]:
            raise _first_fault(content, split.options)
    except (RowError, InputError):
        if not split.options.skip_bad_rows:
            raise
        counts.bad_rows += 1
        return
    name = Ragged.from_texts([split.details(FileName).name])
    yield _with_costs(Batch.of(found.sets, np.zeros(1, np.int64), name), found, split.options)


def _content(file: IO[bytes], split: Split) -> bytearray:
    """As UTF-8, if it is text."""
    content = file.read()
    if packed := compression.detect(content[:16], split.path):
        file.seek(0)
        with compression.decompressed(file, packed, split.path) as stream:
            content = stream.read(text.MAX_LINE_BYTES + 1)
    if len(content) > text.MAX_LINE_BYTES:
        raise RowError(0, f"the text is longer than the limit of {text.MAX_LINE_BYTES >> 20} MiB.\nCut it into parts.")
    name = encoding.detect(content, split.options.encoding)
    if name != "utf-8":
        content = content.decode(name, "maxcov-mark").encode(errors="surrogateescape")
    return bytearray(content.removeprefix(codecs.BOM_UTF8))


def _first_fault(content: bytearray, options: ReadOptions) -> RowError:
    at = content.find(b"\0")
    problem = _BINARY
    try:
        content.decode()
    except UnicodeDecodeError as error:
        if at < 0:
            at = error.start
            problem = _UNDECODABLE.format(options.encoding or "UTF-8")
    return RowError(content.count(b"\n", 0, at), f"{problem}, or pass --skip-bad-rows.")


def _of_lines(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    for chunk in text.chunks(file, split, counts, checked=False):
        found = ngrams.of(_without_ends(line_columns.with_their_ends(chunk)), split.options)
        lines = np.arange(len(found.sets)) + counts.lines
        counts.lines += len(lines)
        faults = Faults(lines, split, counts)
        faults.leave_out((found.sets.sizes == 0) & ~found.are_undecodable & ~found.have_nul)
        faults.mark(found.have_nul, _BINARY)
        faults.mark(found.are_undecodable, _UNDECODABLE.format(split.options.encoding or "UTF-8"))
        yield faults.sound(_with_costs(Batch.of(found.sets, lines), found, split.options))


def _without_ends(lines: Ragged) -> Ragged:
    return lines.where((lines.values != ord("\n")) & (lines.values != ord("\r")))


def _of_piece(piece: Piece, split: Split) -> Batch:
    table, lines, faults = piece
    found = ngrams.of(_bytes_of(table["text"]), split.options)
    if "set" in table and split.layout.format == "jsonl":
        faults.mark(columns.marks(table["set"].is_null()), "the object has no id.\nAdd it")
    batch = rows.of_sets(found.sets, table, lines, faults, blank_inserts=split.options.op_column is None)
    if split.layout.pairs:
        batch = replace(batch, ops=np.full(len(batch), ADD, np.int8))
    faults.leave_out(columns.marks(table["text"].is_null()) & (batch.ops > 0), count_as_empty=True)
    faults.mark(found.are_undecodable, "the text is not UTF-8.\nMend the cell")
    if "set" not in table:
        faults.leave_out(found.sets.sizes == 0)
    return faults.sound(_with_costs(batch, found, split.options))


def _bytes_of(column: columns.Column) -> Ragged:
    """Not trimmed, since spaces may be tokens."""
    if pa.types.is_binary(column.type) or pa.types.is_large_binary(column.type):
        return arrow_values.bytes_of(column.cast(pa.large_binary()).fill_null(b""))
    return arrow_values.bytes_of(arrow_values.as_text(column).fill_null(""))
