"""Find the copier for a file, and the suffixes that its copies may have."""

from collections.abc import Callable
from typing import IO, NamedTuple

from maxcov_transforms.formats.copying.array_rows import ArrayRows
from maxcov_transforms.formats.copying.copier import Copier, WholeFile
from maxcov_transforms.formats.copying.table_rows import ArrowRows, ParquetRows
from maxcov_transforms.formats.copying.text_rows import COMPRESSORS, TextRows
from maxcov_transforms.formats.reading.layout import Delimited, Layout
from maxcov_transforms.formats.tabular import columnar, parquet
from maxcov_transforms.formats.tabular.matrix import arrays, frames


class Container(NamedTuple):
    noun: str
    copier: type[Copier]
    suffixes: tuple[str, ...]
    """The first suffix is the usual one."""


CONTAINERS = {
    "files": Container("whole files", WholeFile, ("",)),
    "parquet": Container("Parquet", ParquetRows, (".parquet", ".pq")),
    "arrow": Container("an Arrow file", ArrowRows, (".arrow", ".arrows", ".feather")),
    "array": Container("a numpy array", ArrayRows, (".npy",)),
    "jsonl": Container("JSON lines", TextRows, (".jsonl", ".ndjson", ".txt")),
    "csv": Container("CSV", TextRows, (".csv", ".txt")),
    "tsv": Container("TSV", TextRows, (".tsv", ".tab", ".txt")),
    "text": Container("plain text", TextRows, (".txt",)),
}
_NEVER_WRITTEN = (".json", ".geojson", ".xlsx", ".xls", ".html", ".htm", ".npz", ".zip", ".tar", ".tgz")
SUFFIXES = {*_NEVER_WRITTEN, *(suffix for each in CONTAINERS.values() for suffix in each.suffixes if suffix)}
"""Each of these suffixes promises a format."""


def container_of(layout: Layout, opened: Callable[[], IO[bytes]]) -> str:
    details = layout.details
    if layout.format == "files":
        return "files"
    if isinstance(details, parquet.ParquetColumns | frames.ParquetMatrix):
        with opened() as file:
            return columnar.format_name(file.read(16), "").lower()
    if layout.format == "vectors" or isinstance(details, arrays.ArrayMatrix):
        return "array"
    if isinstance(details, Delimited):
        return "tsv" if details.delimiter == "\t" else "csv"
    return "jsonl" if layout.format == "jsonl" else "text"


def compression_of(container: str, layout: Layout) -> str | None:
    """Return the compression for a copy that is stored like its input."""
    is_kept = CONTAINERS[container].copier.can_be_compressed and layout.compression in COMPRESSORS
    return layout.compression if is_kept else None
