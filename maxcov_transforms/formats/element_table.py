"""Write the table of --output-elements. Workers encode its pieces, and the driver joins them into one file."""

import tempfile
from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats.reading.values.columns import Column

_NEEDS_A_GUARD = r"^[=+\-@\t\r']"
_NEGATIVE_INTEGER = r"^-\d+$"
_ROW_GROUP_BYTES = 16 << 20
_PIECE_BYTES = 1 << 20


def weight_type(weights: Iterable[Array]) -> str:
    """Return the Arrow type of the column of weights, given every weight that an element has."""
    return "int64" if all(not (some % 1).any() and some.max() < 2**53 for some in weights) else "float64"


def schema(of_weights: str | None, has_values: bool, has_distances: bool) -> Any:
    fields = {"element": pa.string(), "picks": pa.int64(), "first_pick": pa.string()}
    if of_weights is not None:
        fields["weight"] = pa.type_for_alias(of_weights)
    if has_values:
        fields |= {"best_pick": pa.string(), "value": pa.float64()}
    if has_distances:
        fields["distance"] = pa.float64()
    return pa.schema(fields)


def of(fields: Any, columns: dict[str, Any]) -> Any:
    cells = [_valid(columns[field.name]) if field.type == pa.string() else columns[field.name] for field in fields]
    return pa.table(cells, fields.names).cast(fields)


def encoded(table: Any, is_csv: bool) -> Any:
    """Encode a piece of the table as CSV lines without a header, or as an Arrow stream, and return the buffer."""
    if is_csv:
        lines = pc.binary_join_element_wise(*(_as_cells(column.combine_chunks()) for column in table.columns), ",")
        ended = pc.binary_join_element_wise(lines, "", "\n")
        return pc.binary_join(pa.ListArray.from_arrays([0, len(ended)], ended), "")[0].as_buffer()
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue()


def as_file(pieces: Iterable[Array], fields: Any, is_csv: bool) -> Iterator[Any]:
    if is_csv:
        yield f"{','.join(fields.names)}\n".encode()
        yield from (piece.data for piece in pieces)
        return
    import pyarrow.parquet as pq

    with tempfile.TemporaryFile() as file:
        with pq.ParquetWriter(file, fields) as writer:
            for table in _row_groups(pieces):
                writer.write_table(table)
        file.seek(0)
        yield from iter(lambda: file.read(_PIECE_BYTES), b"")


def _row_groups(pieces: Iterable[Array]) -> Iterator[Any]:
    waiting = []
    for piece in pieces:
        waiting.append(pa.ipc.open_stream(pa.py_buffer(piece)).read_all())
        if sum(table.nbytes for table in waiting) >= _ROW_GROUP_BYTES:
            yield pa.concat_tables(waiting)
            waiting = []
    if waiting:
        yield pa.concat_tables(waiting)


def _valid(texts: Column) -> Column:
    """Escape the bytes that are not UTF-8, since a fuzzer's traces may hold any bytes."""
    try:
        return texts.cast(pa.large_binary()).cast(pa.string())
    except pa.ArrowInvalid:
        raw = texts.cast(pa.large_binary()).to_pylist()
        return pa.array([text and text.decode(errors="backslashreplace") for text in raw], pa.string())


def _as_cells(column: Column) -> Column:
    """Format a column as CSV cells. A leading apostrophe keeps a spreadsheet from running a text as a formula."""
    texts = column.cast(pa.string()).fill_null("")
    if not pa.types.is_string(column.type):
        return texts
    is_harmless = pc.match_substring_regex(texts, _NEGATIVE_INTEGER)
    is_risky = pc.and_not(pc.match_substring_regex(texts, _NEEDS_A_GUARD), is_harmless)
    texts = pc.if_else(is_risky, pc.binary_join_element_wise("'", texts, ""), texts)
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(texts, r'[,"\r\n]'), quoted, texts)
