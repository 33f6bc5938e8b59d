"""The table of the formats that have rows and columns."""

from maxcov_transforms.formats.reading.layout import Format
from maxcov_transforms.formats.tabular import baskets, edges, table

COLUMN_FLAGS = ("set_column", "element_column", "op_column", "order_column")
_TEXT_FLAGS = ("header", "delimiter")

FORMATS = {
    "table": Format(table.read, table.describe, (*COLUMN_FLAGS, *_TEXT_FLAGS, "upsert")),
    "edges": Format(edges.read, edges.describe, ("set_column", "element_column", "undirected", *_TEXT_FLAGS)),
    "baskets": Format(baskets.read, baskets.describe, _TEXT_FLAGS),
}
