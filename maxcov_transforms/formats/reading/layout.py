"""What every format module is given, and what it reports."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class ReadOptions:
    """The user's settings that say how to read the input."""

    format: str = "auto"
    set_column: str | None = None
    element_column: str | None = None
    op_column: str | None = None
    order_column: str | None = None
    header: bool = True
    delimiter: str | None = None
    undirected: bool = False
    encoding: str | None = None
    skip_bad_rows: bool = False
    ids: bool = True
    upsert: bool = False
    seed: int = 0
    """Of the polynomial set id; 0 unless `ids` is off, so that shards outlive a change of seed."""


@dataclass(frozen=True)
class Layout:
    """How one file is read, as found from its name and first bytes. Plain JSON values."""

    format: str
    compression: str | None = None
    encoding: str = "utf-8"
    splittable: bool = True
    """Byte ranges can be read on their own."""
    pairs: bool = False
    """A set may be spread over many rows, so the rows need the shuffle."""
    details: dict[str, Any] = field(default_factory=dict)
    """The format's own findings, such as the delimiter and columns."""
    warnings: tuple[str, ...] = ()
    doubt: str | None = None
    """Why the file could be read in another way. Refused unless another file of the input is plain."""


@dataclass(frozen=True)
class Split:
    """The records of a file that start in a byte range. `stop` is None for the rest of the file."""

    path: str
    layout: Layout
    options: ReadOptions
    start: int = 0
    stop: int | None = None


@dataclass
class RowCounts:
    """What a reader counts beside the sets."""

    lines: int = 0
    """Lines (or rows) that the split has consumed so far, from which later splits get their line numbers."""
    empty_rows: int = 0
    """Rows skipped for an empty set or element cell."""
    bad_rows: int = 0
    """Malformed rows skipped by `--skip-bad-rows`."""
