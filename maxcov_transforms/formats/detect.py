"""How a file is to be read: compression, encoding, format and the format's details."""

import os
import re
from dataclasses import fields, replace
from typing import IO

from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats import lines
from maxcov_transforms.formats.guess import guess
from maxcov_transforms.formats.known import FORMATS
from maxcov_transforms.formats.reading import compression, encoding, header
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions
from maxcov_transforms.formats.tabular import parquet

HEAD_BYTES = 1 << 18
_SAMPLE_ROWS = 2000
_FLAGS_OF_ALL = ("format", "encoding", "skip_bad_rows", "seed")


def detect(file: IO[bytes], path: str, options: ReadOptions, name_in_folder: str = "") -> Layout | None:
    """The file's layout, or None if it holds no rows."""
    start = file.read(16)
    file.seek(0)
    stem, suffix = os.path.splitext(path.lower())
    suffix = os.path.splitext(stem)[1] if suffix in compression.SUFFIXES else suffix
    if (start.startswith(b"PAR1") and not start.decode("latin-1").isprintable()) or suffix == ".parquet":
        if options.format not in ("auto", "table"):
            raise InputError(f"{path} is a Parquet file, not {options.format}. Leave out --format.")
        return _checked(parquet.describe(file, path, options), path, options)
    if start.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is a zip archive or a workbook, which is binary.\nUnpack it, or save it as CSV.")

    packed = compression.detect(start, path)
    head, whole, text_encoding = read_head(file, path, packed, options)
    rows = [row for row in map(str.strip, head.split("\n")) if row and not row.startswith("#")]
    if whole and (not head.strip() or (not rows and options.format not in ("baskets", "table"))):
        return None
    name, doubt = options.format, None
    if name == "auto":
        name, doubt = guess(rows[:_SAMPLE_ROWS], path, suffix, options) if rows else ("lines", None)
    splittable = packed is None and text_encoding == "utf-8" and FORMATS[name].splittable
    layout = Layout(name, packed, text_encoding, splittable, doubt=doubt)
    if text_encoding == encoding.WESTERN and options.encoding is None:
        layout = replace(
            layout, warnings=(f"{path} is not UTF-8 and is read as Windows-1252. If it is not, pass --encoding.",)
        )
    if name == "lines" and lines.is_spmf(rows[:_SAMPLE_ROWS]):
        layout = replace(layout, details=lines.Spmf(), doubt=None)
    if describe := FORMATS[name].describe:
        described = describe(layout, head, path, suffix, options)
        return described and _checked(described, path, options)
    return _checked(layout, path, options)


def read_head(file: IO[bytes], path: str, packed: str | None, options: ReadOptions) -> tuple[str, bool, str]:
    """The first lines with plain line feeds, whether they are the whole file, and the encoding."""
    with compression.decompressed(file, packed, path) as stream:
        raw = stream.read(HEAD_BYTES)
    name, whole = encoding.detect(raw, options.encoding), len(raw) < HEAD_BYTES
    head = re.sub("\r\n?", "\n", raw.decode(name, errors="replace").removeprefix("\ufeff"))
    if "\0" in head or len(re.findall("[\x01-\x08\x0e-\x19]", head[:4096])) > 8:
        line = head.count("\n", 0, max(0, head.find("\0"))) + 1
        raise InputError(f"{path}, line {line}: this is binary data, not text.\nCheck that it is the right file.")
    if (escape := head.find("\x1b[")) >= 0:
        problem = "the text holds a terminal's colour codes.\nWrite the file again with colour turned off."
        raise RowError(head.count("\n", 0, escape), problem).in_file(path)
    return head if whole or "\n" not in head else head[: head.rfind("\n") + 1], whole, name


def _checked(layout: Layout, path: str, options: ReadOptions) -> Layout:
    """A flag that the format would ignore means that the user expects another reading."""
    for option in fields(options):
        users = [name for name, each in FORMATS.items() if option.name in each.flags]
        if (
            option.name not in _FLAGS_OF_ALL
            and layout.format not in users
            and getattr(options, option.name) != option.default
        ):
            flag = f"--{'no-' * (option.default is True)}{option.name.replace('_', '-')}"
            raise InputError(
                f"{path} is read as {layout.format}, which does not use {flag}.\n"
                f"Leave that out, or pass --format {' or '.join(users)}."
            )
    return layout


def check_together(layouts: dict[str, Layout]) -> list[str]:
    """Refuse files that cannot be one input. Returns the warnings about the others."""
    doubts = [layout.doubt for layout in layouts.values()]
    if doubts and all(doubts):
        raise InputError(doubts[0])
    kinds = {
        layout.format + " without ids" * (layout.format == "table" and not layout.pairs): path
        for path, layout in layouts.items()
    }
    if len(kinds) > 1:
        seen = " and ".join(f"{path} looks like {name}" for name, path in kinds.items())
        raise InputError(f"the files differ in format: {seen}.\nGive files of one format, or name it with --format.")
    header.check_alike({path: layout.details for path, layout in layouts.items()})
    return [warning for layout in layouts.values() for warning in layout.warnings + layout.remarks.warnings]


def unused_costs(layouts: dict[str, Layout]) -> list[str]:
    """The warning for a run that looks for the fewest sets, where the input is about the cheapest."""
    paths = [path for path, layout in layouts.items() if layout.remarks.unused_costs]
    return [
        f"{path} gives its sets different costs, which are not used. To use them, pass --own-costs."
        for path in paths[:1]
    ]
