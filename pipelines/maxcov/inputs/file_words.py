"""The words at the start of a file, among which are the texts of its first elements."""

import json
import re
from typing import IO

import pyarrow.parquet as pq

from maxcov_transforms.formats import detect
from maxcov_transforms.formats.known import FORMATS
from maxcov_transforms.formats.reading import cells, columns
from maxcov_transforms.formats.reading.layout import Delimited, Layout, ReadOptions
from maxcov_transforms.formats.tabular.parquet import ParquetColumns

_JSON_TEXT = re.compile(r'"(?:[^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*"')
_JSON_NUMBER = re.compile(r"-?\d[\d.eE+-]*")
_SURROGATE = re.compile("[\ud800-\udfff]")


def of_start(file: IO[bytes], layout: Layout, options: ReadOptions) -> list[str]:
    """A Parquet file is read whole, so it should be cut short first."""
    file.seek(0)
    if own := FORMATS[layout.format].words:
        return list(filter(None, own(file, layout, options)))
    if isinstance(layout.details, ParquetColumns):
        words = _in_parquet(file, layout.details)
    else:
        words = _in_text(detect.read_head(file, "", layout.compression, options)[0], layout)
    if options.split_elements:
        words += [item.strip(" []{}()'\"") for cell in words for item in cell.split(options.split_elements)]
    return words


def _in_parquet(file: IO[bytes], details: ParquetColumns) -> list[str]:
    name = details.columns[details.roles["element"]]
    column = pq.ParquetFile(file).read([name], use_threads=False).column(0).combine_chunks()
    return columns.strings(column.flatten() if columns.is_list(column.type) else column).to_pylist()


def _in_text(head: str, layout: Layout) -> list[str]:
    if layout.format == "jsonl":
        texts = map(json.loads, set(_JSON_TEXT.findall(head)))
        return [text for text in texts if not _SURROGATE.search(text)] + _JSON_NUMBER.findall(head)
    if isinstance(layout.details, Delimited) and layout.details.delimiter:
        return columns.from_texts(cells.of_text(head, layout.details.delimiter).texts).unique().to_pylist()
    return re.split("[\t\n]", head) if layout.format == "gmt" else head.split()
