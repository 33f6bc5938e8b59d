"""Store a data frame as a Parquet file, which the formats then read like any other."""

import tempfile
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from maxcov.inputs import frames
from maxcov.inputs.finding import copies
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.frames import Frame
from maxcov.running.workdir import WorkDir
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.raw import places, records, texts, vectors
from maxcov_transforms.formats.raw.vectors import cells
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values.arrow_values import Column
from maxcov_transforms.formats.tabular.matrix.shape import NO_IDS
from maxcov_transforms.wording import option

SHOWN = "the data frame"
SAMPLE_ROWS = 200
_GROUP_BYTES = 8 << 20


def with_ids(frame: Frame, shown: str, options: ReadOptions) -> tuple[Any, int | None]:
    """Return the frame as a table, and the position of its ids. Without a column of ids, the index names the rows."""
    table = pa.table([frame.chunks(at) for at in range(len(frame.names))], frame.names)
    head = frames.as_parquet(table.slice(0, SAMPLE_ROWS))
    if options.ngrams:
        layout = texts.describe(head, shown, options, shown)
    else:
        layout = places.describe(head, shown, options) if options.radius else vectors.describe(head, shown, options)[0]
    assert layout is not None
    if (name := records.names_by_role(layout).get("set")) is not None:
        frame.add_field(name)
        return table, frame.names.index(name)
    if options.id_column == NO_IDS:
        return table, None
    if "id" in map(str.lower, frame.names):
        raise InputError(
            f"{shown} has no column of distinct ids. Name one with {option('id_column')}, or pass "
            f"{option(id_column='none')}."
        )
    frame.number_rows_if_index_repeats()
    return table.append_column("id", frame.index_column()), None


def as_vectors(source: Any) -> Column:
    try:
        array = np.asarray(source if hasattr(source, "__array__") else list(source))
    except ValueError:
        raise InputError("the vectors differ in length. Give each as many numbers as the others.") from None
    if array.ndim != 2 or array.dtype.kind not in "biuf" or not array.shape[1]:
        raise InputError(
            f"the array holds {array.dtype} in the shape {array.shape}. Give a row of numbers for each vector."
        )
    return cells.of_array(array)


def frame_of_sites(sites: Any, options: ReadOptions) -> Frame:
    """Return the sites as a frame. An array of vectors gets the columns that the settings name, and ids from 0."""
    if frames.is_frame(sites):
        return Frame(sites)
    if options.format != "vectors" or not (hasattr(sites, "__array__") or isinstance(sites, list | tuple)):
        others = "a file, an array" if options.format == "vectors" else "a file"
        raise InputError(f"{option('sites')} must be {others} or a data frame, not a {type(sites).__name__}.")
    values = as_vectors(sites)
    ids = "id" if options.id_column in (None, NO_IDS) else options.id_column
    return Frame(pa.table({ids: np.arange(len(values)), options.element_column or "vector": values}))


def stored_as(table: Any, options: ReadOptions) -> dict[str, Any]:
    """Return Arrow's options for the stored copy.

    Vectors get small row groups, which workers can share out, and no compression, which would save little.
    """
    if options.format != "vectors":
        return {}
    rows = 1 + _GROUP_BYTES * len(table) // max(1, table.nbytes)
    return {"row_group_size": rows, "use_dictionary": False, "compression": "none", "write_statistics": False}


def stored(table: Any, work: WorkDir, shown: str = SHOWN, **how: Any) -> InputFile:
    with tempfile.TemporaryFile() as file:
        pq.write_table(table, file, **how)
        return copies.of_file(file, shown, work)
