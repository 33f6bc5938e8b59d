"""Read texts for `--ngrams`. A text is a line, a file or a cell, and its elements are its n-grams."""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.batch import ADD, LINE_BITS, Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.detection import head as heads
from maxcov_transforms.formats.jsonl import JsonKeys
from maxcov_transforms.formats.raw import ngrams, no_texts, records, text_columns, token_ids, tokenizer
from maxcov_transforms.formats.raw.tokenizer import Tokens
from maxcov_transforms.formats.reading import rows
from maxcov_transforms.formats.reading.cells import header, line_columns
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import compression, encoding, text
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

_GROUP_BYTES = 1 << 20
"""Files of about this many bytes in all are tokenized together, which makes calls cheap and still fits a cache."""
_NAMES_IN_A_ROW = re.compile(r"(\w*([,;|\t])\w+(\2\w+)*)\r?\n")
_BINARY = "this is binary data, not text.\nGive a pattern that leaves it out"
_UNDECODABLE = f"the text is not {{}}.\nName its encoding, as in {option(encoding='windows-1252')}"


@dataclass(frozen=True)
class Binary(Details):
    """This marks a binary file that `skip_bad_rows` passes over."""


class File(NamedTuple):
    """This is an open file that is read as one text."""

    stream: IO[bytes]
    path: str
    name: str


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
            raise InputError(f"{path}: {_BINARY}, or pass {option(skip_bad_rows=True)}.")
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
        readings.append(f"If they are changes, pass {option(upsert=True)}, and perhaps {option('op_column')}.")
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
        yield from _of_lines(file, split, counts)
    else:
        yield from _of_records(file, split, counts)


def _with_ngrams(texts: Batch, tokens: Tokens, kept: Array, options: ReadOptions) -> Iterator[Batch]:
    """Fill in the sets of `texts`, which has an empty row for each text.

    Only the rows numbered in `kept` are yielded.
    """
    if options.own_costs:
        texts = replace(texts, costs=np.diff(tokens.firsts).astype(np.float64))
    are_kept = np.zeros(len(texts), np.bool_)
    are_kept[kept] = True
    for numbers, sets in ngrams.of(tokens, options):
        batch = replace(texts if len(numbers) == len(texts) else texts.take(numbers), sets=sets)
        yield batch if are_kept[numbers].all() else batch.where(are_kept[numbers])


def _no_elements(count: int) -> Ragged:
    return Ragged(np.zeros(count + 1, np.int64), np.zeros(0, np.uint64))


def _are_short(tokens: Tokens, options: ReadOptions) -> Array:
    return np.diff(tokens.firsts) < ngrams.lengths(options.ngrams)[0]


def _count_not_blank(texts: Ragged) -> int:
    return int(np.count_nonzero(texts.sums(texts.values > ord(" "))))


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


def of_files(files: Iterable[File], options: ReadOptions, counts: RowCounts) -> Iterator[Batch]:
    """Yield a set for each file. Small files are tokenized together.

    Each file counts as a split, and the positions in a batch number those splits from the first file.
    """
    for group in _in_groups(files, options, counts):
        positions, names, contents = zip(*group, strict=True)
        sizes = np.array(list(map(len, contents)))
        texts = Ragged.from_sizes(sizes, np.frombuffer(bytearray().join(contents), np.uint8))
        # A large file would otherwise be held twice while it is cut.
        del contents, group[:]
        tokens = tokenizer.cut(texts, options)
        are_bad = tokens.have_nul | tokens.are_undecodable
        if are_bad.any() and not options.skip_bad_rows:
            row = int(are_bad.argmax())
            fault = _first_fault(texts[row].tobytes(), options)
            raise RowError(positions[row] + fault.line, fault.problem)
        counts.bad_rows += int(are_bad.sum())
        counts.short_texts += _count_not_blank(texts.take(np.flatnonzero(_are_short(tokens, options) & ~are_bad)))
        named = Batch.of(_no_elements(len(positions)), np.array(positions), Ragged.from_texts(names))
        yield from filter(len, _with_ngrams(named, tokens, np.flatnonzero(~are_bad), options))


def _in_groups(
    files: Iterable[File], options: ReadOptions, counts: RowCounts
) -> Iterator[list[tuple[int, str, bytes]]]:
    """Yield the position, name and content of each file, in groups of about `_GROUP_BYTES`."""
    group: list[tuple[int, str, bytes]] = []
    size = 0
    for number, (file, path, name) in enumerate(files):
        counts.lines += 1
        heads.refuse_pointer(file, path)
        try:
            group.append((number << LINE_BITS, name, _content(file, path, options)))
        except (RowError, InputError) as error:
            if options.skip_bad_rows:
                counts.bad_rows += 1
                continue
            if isinstance(error, RowError):
                raise RowError(number << LINE_BITS, error.problem) from None
            raise
        size += len(group[-1][2])
        if size >= _GROUP_BYTES:
            yield group
            group, size = [], 0
    if group:
        yield group


def _content(file: IO[bytes], path: str, options: ReadOptions) -> bytes:
    """Return the file's content, unpacked, and as UTF-8 if it is text."""
    content = file.read()
    if packed := compression.detect(content[:16], path):
        file.seek(0)
        with compression.decompressed(file, packed, path) as stream:
            content = stream.read(text.MAX_LINE_BYTES + 1)
    if len(content) > text.MAX_LINE_BYTES:
        raise RowError(0, f"the text is longer than the limit of {text.MAX_LINE_BYTES >> 20} MiB.\nCut it into parts.")
    name = encoding.detect(content, options.encoding)
    if name != "utf-8":
        content = content.decode(name, "maxcov-mark").encode(errors="surrogateescape")
    return content.removeprefix(codecs.BOM_UTF8)


def _first_fault(content: bytes, options: ReadOptions) -> RowError:
    at = content.find(b"\0")
    problem = _BINARY
    try:
        content.decode()
    except UnicodeDecodeError as error:
        if at < 0:
            at = error.start
            problem = _UNDECODABLE.format(options.encoding or "UTF-8")
    return RowError(content.count(b"\n", 0, at), f"{problem}, or pass {option(skip_bad_rows=True)}.")


def _of_lines(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    for chunk in text.chunks(file, split, counts, checked=False):
        texts = _without_ends(line_columns.with_their_ends(chunk))
        tokens = tokenizer.cut(texts, split.options)
        lines = np.arange(len(texts)) + counts.lines
        counts.lines += len(lines)
        faults = Faults(lines, split, counts)
        are_short = _are_short(tokens, split.options) & ~tokens.are_undecodable & ~tokens.have_nul
        counts.short_texts += _count_not_blank(texts.take(np.flatnonzero(are_short)))
        faults.leave_out(are_short)
        faults.mark(tokens.have_nul, _BINARY)
        faults.mark(tokens.are_undecodable, _UNDECODABLE.format(split.options.encoding or "UTF-8"))
        yield from _with_ngrams(Batch.of(_no_elements(len(lines)), lines), tokens, faults.sound_rows(), split.options)


def _without_ends(lines: Ragged) -> Ragged:
    return lines.where((lines.values != ord("\n")) & (lines.values != ord("\r")))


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
        texts = rows.of_sets(
            _no_elements(len(lines)), table, positions, faults, blank_inserts=options.op_column is None
        )
        if split.layout.pairs:
            texts = replace(texts, ops=np.where(texts.ops > 0, ADD, texts.ops).astype(np.int8))
        are_missing = np.logical_and.reduce([columns.marks(column.is_null()) for column in parts])
        if any(pa.types.is_nested(column.type) for column in parts):
            # A chat's turns may have their text under an unknown key, so a warning has to count a chat without text.
            are_missing |= cells.sizes == 0
        faults.leave_out(are_missing & (texts.ops > 0), count_as_empty=True)
        faults.mark(tokens.are_undecodable, "the text is not UTF-8.\nMend the cell")
        kept = faults.sound_rows()
        are_short = (_are_short(tokens, options) & (texts.ops > 0))[kept]
        short = _count_not_blank(cells.take(kept[are_short]))
        blank = int(are_short.sum()) - short
        counts.short_texts += short
        counts.empty_texts += blank
        counts.empty_rows += blank
        if seen:
            seen.add(texts.take(kept[texts.ops[kept] > 0]))
        yield from _with_ngrams(texts, tokens, kept if "set" in table else kept[~are_short], options)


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
