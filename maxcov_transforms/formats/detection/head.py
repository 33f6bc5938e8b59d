"""Read the head of a text file. These first lines are all that detection looks at."""

import codecs
import os
import re
from dataclasses import dataclass
from functools import cached_property
from typing import IO

from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.detection import json_kinds
from maxcov_transforms.formats.reading.cells import comments
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.streams import archives, compression, encoding
from maxcov_transforms.formats.reading.values import number_text

HEAD_BYTES = 1 << 18
CUT_ROWS = 200
"""This many rows are cut into words or cells, and searched for patterns."""
MOST_WORDS = 500
ENOUGH_ROWS = 10
"""It takes this many rows to trust a shape that a few short sets could have by chance."""
NUMBER = re.compile(number_text.PATTERN)
_SMALL_BYTES = 1 << 14
"""A file is first read this far, since a larger buffer takes longer to get than a small file does to read."""
_LEAST_LINES = 8
"""The head of a wide table grows until it has room for this many lines: a title, a header and some data."""
_MOST_TABLE_BYTES = 256 << 20
_TABLES = ("table", "matrix", "baskets", "points", "vectors")
_LFS_POINTER = b"version https://git-lfs.github.com/spec/v1"
_SAMPLE_ROWS = 2000
_SEARCHED_CHARACTERS = 2000
_ROW = re.compile(r"^[^\S\n]*+([^#\n].*)", re.MULTILINE)
_CONTROLS = re.compile("[\x01-\x08\x0e-\x19]")
_MOST_CONTROLS = 8
"""A text has at most this many control characters in its first 4 KiB. Random bytes have about 300."""

Rows = list[list[str]]


@dataclass(frozen=True)
class Head:
    path: str
    suffix: str
    """The suffix is in lower case, and is that of the file within any compression."""
    text: str
    whole: bool
    """The text is all of the file."""
    options: ReadOptions

    @property
    def first_row(self) -> str:
        """Return the first row, or an empty string.

        For many small files this is much faster than splitting all lines.
        """
        found = _ROW.search(self.text)
        return found[1].strip() if found else ""

    @property
    def has_named_columns(self) -> bool:
        """The user asks for a table, and so may mean one whatever the file is."""
        options = self.options
        return bool(options.set_column and options.element_column) and options.format in ("auto", "table")

    @cached_property
    def all_rows(self) -> list[str]:
        """Return the trimmed lines that are neither blank nor comments."""
        text = comments.without_those_at_ends(self.text, self.options)
        return [row for row in map(str.strip, text.split("\n")) if row and row[0] != "#"]

    @cached_property
    def rows(self) -> list[str]:
        return self.all_rows[:_SAMPLE_ROWS]

    @cached_property
    def words(self) -> Rows:
        return [row.split(None, MOST_WORDS)[:MOST_WORDS] for row in self.rows[:CUT_ROWS]]

    @cached_property
    def json_kind(self) -> json_kinds.Kind | None:
        return json_kinds.of(self.text, self.suffix, self.whole, self.options)

    def share(self, pattern: str) -> float:
        """Return the share of the rows in which the pattern is found."""
        search = re.compile(pattern).search
        rows = self.rows[:CUT_ROWS]
        return sum(bool(search(row, 0, _SEARCHED_CHARACTERS)) for row in rows) / len(rows)


def packing_and_suffix(file: IO[bytes], path: str) -> tuple[str | None, str]:
    """Return the file's compression, and the lower-case suffix of the file within it."""
    packed = compression.detect(file.read(16), path)
    file.seek(0)
    if packed == "zip":
        with compression.naming_faults(packed, path):
            archive = archives.opened(file, path)
        path = archives.only_member(archive, path).filename
        file.seek(0)
    stem, suffix = os.path.splitext(path.lower())
    return packed, os.path.splitext(stem)[1] if suffix in compression.SUFFIXES else suffix


def first_bytes(file: IO[bytes], path: str, packed: str | None, options: ReadOptions) -> tuple[bytes, bool]:
    """Return the first unpacked bytes of a file, and whether they are all of it."""
    with compression.decompressed(file, packed, path) as stream:
        wanted = HEAD_BYTES
        raw = stream.read(_SMALL_BYTES)
        if len(raw) == _SMALL_BYTES:
            raw += stream.read(wanted - _SMALL_BYTES)
        is_table = options.format in _TABLES or options.element_column or options.set_column
        while is_table and len(raw) == wanted < _MOST_TABLE_BYTES and _ends_in_a_long_row(raw):
            raw += stream.read(wanted)
            wanted *= 2
    return raw, len(raw) < wanted


def _ends_in_a_long_row(raw: bytes) -> bool:
    """Tell whether the head needs to grow.

    One line of JSON may be a whole file and has no header, so it does not count.
    """
    last = raw[-len(raw) // _LEAST_LINES :]
    lines = max(raw.count(b"\n"), raw.count(b"\r"))
    is_long = lines < _LEAST_LINES or (b"\n" not in last and b"\r" not in last)
    return is_long and not re.match(rb"\W{0,4}\s*[\[{]", raw)


def refuse_pointer(file: IO[bytes], path: str) -> None:
    """Refuse a Git LFS pointer, which can stand in for a file of any format under that file's name."""
    start = file.read(len(_LFS_POINTER))
    file.seek(0)
    if start == _LFS_POINTER:
        raise InputError(f"{path} is a Git LFS pointer, not the data.\nRun `git lfs pull`.")


def is_binary(head: str) -> bool:
    return "\0" in head or len(_CONTROLS.findall(head, 0, 4096)) > _MOST_CONTROLS


def decoded(raw: bytes, whole: bool, path: str, options: ReadOptions) -> tuple[str, str]:
    """Return the first whole lines with plain line feeds, and the encoding."""
    name = encoding.detect(raw, options.encoding)
    head = encoding.plain(raw.decode(name, errors="replace"))
    if is_binary(head):
        line = head.count("\n", 0, max(0, head.find("\0"))) + 1
        advice = f"Check that it is the right file. {encoding.UNMARKED}"
        if raw[257:262] == b"ustar":
            advice = "It is a tar archive: unpack it, and give the folder."
        elif options.format == "files":
            advice = (
                "Give a pattern that leaves it out. For a fuzz corpus, give what each input covers, "
                "as `afl-showmap -i CORPUS -o FOLDER` writes it."
            )
        raise InputError(f"{path}, line {line}: {encoding.BINARY}\n{advice}")
    try:
        codecs.getincrementaldecoder(name)().decode(raw, whole)
    except UnicodeDecodeError as error:
        line = encoding.plain(raw[: error.start].decode(name, errors="replace")).count("\n")
        raise RowError(line, encoding.UNDECODABLE.format(name)).in_file(path) from None
    if (escape := head.find("\x1b[")) >= 0 and options.ngrams is None:
        problem = "the text holds a terminal's colour codes.\nWrite the file again with colour turned off."
        raise RowError(head.count("\n", 0, escape), problem).in_file(path)
    if not whole and "\n" in head:
        head = head[: head.rfind("\n") + 1]
    return head, name
