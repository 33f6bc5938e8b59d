"""The table of the formats that have rows and columns."""

from typing import IO

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.layout import Format, Layout, ReadOptions
from maxcov_transforms.formats.tabular import baskets, edges, parquet, table

COLUMN_FLAGS = ("set_column", "element_column", "op_column", "order_column")
_TEXT_FLAGS = ("header", "delimiter")

FORMATS = {
    "table": Format(table.read, table.describe, (*COLUMN_FLAGS, *_TEXT_FLAGS, "upsert")),
    "edges": Format(edges.read, edges.describe, ("set_column", "element_column", "undirected", *_TEXT_FLAGS)),
    "baskets": Format(baskets.read, baskets.describe, _TEXT_FLAGS),
}


def describe_binary(file: IO[bytes], path: str, options: ReadOptions) -> Layout | None:
    """The layout of a file whose rows and columns are not text. None for any other, with the file at its start."""
    start = file.read(16)
    file.seek(0)
    by_content = start.startswith(parquet.MAGIC) and not start.decode("latin-1").isprintable()
    if not by_content and not path.lower().endswith(".parquet"):
        return None
    if options.format not in ("auto", "table"):
        raise InputError(f"{path} is a Parquet file, not {options.format}. Leave out --format.")
    return parquet.describe(file, path, options)
