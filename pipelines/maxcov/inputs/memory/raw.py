"""Texts, places or vectors in memory. They are stored as Parquet, and read like any such file."""

import io
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from maxcov.inputs import read_options
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.memory import frames, tables
from maxcov.inputs.memory.frames import Frame
from maxcov.inputs.memory.in_memory import InMemory
from maxcov.running.workdir import WorkDir
from maxcov.settings import Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.raw import places, records, texts, vectors
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import columns

_SHOWN = "the data frame"
_SAMPLE_ROWS = 200


class Raw(InMemory):
    def __init__(self, source: Any, settings: Settings) -> None:
        self.settings = settings
        self._keys: list[Any] | None = None
        self._frame = Frame(source if frames.is_frame(source) else self._as_table(source))
        self._id_column: int | None = None

    def as_files(self, options: ReadOptions, work: WorkDir) -> list[InputFile]:
        file, self._id_column = stored_frame(self._frame, _SHOWN, options, work)
        return [file]

    def keys_of(self, labels: list[str]) -> list[Any]:
        frame, at = self._frame, self._id_column
        if self.settings.transpose and self.settings.ngrams:
            return labels
        if self.settings.sites is not None and not self.settings.transpose:
            if not frames.is_frame(self.settings.sites):
                return labels
            frame = Frame(self.settings.sites)
            at = with_ids(frame, _SHOWN, read_options(self.settings))[1]
        elif self._keys is not None:
            return [self._keys[row] for row in frames.rows_named(frame.chunks(0), labels).values()]
        if at is not None:
            return list(frame.values_named(at, labels).values())
        return frame.index(np.array(list(frames.rows_named(_index_of(frame), labels).values()), np.int64))

    def _as_table(self, source: Any) -> Any:
        """From a mapping, a Series, an array, or any other iterable."""
        if not isinstance(source, Iterable) or isinstance(source, str | bytes) or self.settings.radius is not None:
            wanted = "a data frame" if self.settings.radius else "a data frame, a dict or a list"
            raise InputError(f"this {type(source).__name__} cannot be read so. Give paths, or {wanted}.")
        if hasattr(source, "items"):
            pairs = list(source.items())
            self._keys = [key for key, _ in pairs]
            source = [value for _, value in pairs]
        values = _as_vectors(source) if self.settings.ngrams is None else _as_texts(source)
        ids = pa.array(np.arange(len(values))) if self._keys is None else frames.names_from(self._keys)
        return pa.table({"id": ids, "vector" if self.settings.ngrams is None else "text": values})


def _as_texts(source: Any) -> columns.Column:
    try:
        return pa.array(list(source), pa.large_string(), from_pandas=True)
    except (pa.ArrowException, UnicodeError) as error:
        raise InputError(f"with --ngrams each item has to be text: {error}.") from None


def _as_vectors(source: Any) -> columns.Column:
    try:
        array = np.asarray(source if hasattr(source, "__array__") else list(source))
    except ValueError:
        raise InputError("the vectors differ in length. Give each as many numbers as the others.") from None
    if array.ndim != 2 or array.dtype.kind not in "biuf" or not array.shape[1]:
        raise InputError(
            f"the array holds {array.dtype} in the shape {array.shape}. Give a row of numbers for each vector."
        )
    numbers = array.astype(np.float32 if np.can_cast(array.dtype, np.float32) else np.float64, copy=False)
    return pa.FixedSizeListArray.from_arrays(numbers.ravel(), array.shape[1])


def stored_frame(given: Any, shown: str, options: ReadOptions, work: WorkDir) -> tuple[InputFile, int | None]:
    """And its column of ids. Without one, the index names the rows."""
    if not isinstance(given, Frame) and not frames.is_frame(given):
        raise InputError(f"--sites must be a file or a data frame, not a {type(given).__name__}.")
    table, at = with_ids(given if isinstance(given, Frame) else Frame(given), shown, options)
    return tables.stored(table, work, shown), at


def with_ids(frame: Frame, shown: str, options: ReadOptions) -> tuple[Any, int | None]:
    table = pa.table([frame.chunks(at) for at in range(len(frame.names))], frame.names)
    head = io.BytesIO()
    pq.write_table(table.slice(0, _SAMPLE_ROWS), head)
    head.seek(0)
    if options.ngrams:
        layout = texts.describe(head, shown, options, shown)
    else:
        layout = places.describe(head, shown, options) if options.radius else vectors.describe(head, shown, options)[0]
    assert layout is not None
    if (name := records.names_by_role(layout).get("set")) is not None:
        return table, frame.names.index(name)
    if "id" in map(str.lower, frame.names) or options.id_column is not None:
        raise InputError(f"{shown} has no column of distinct ids. Name one with --id-column, or give it none at all.")
    return table.append_column("id", _index_of(frame)), None


def _index_of(frame: Frame) -> columns.Column:
    return frames.names_from(frame.index(np.arange(len(frame))))
