"""A data frame. It is stored as Parquet, and read like any such file."""

import io
import json
import tempfile
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from maxcov.inputs.finding import copies
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.memory import frames
from maxcov.inputs.memory.frames import Frame
from maxcov.inputs.memory.in_memory import InMemory
from maxcov.running.workdir import WorkDir
from maxcov.settings import Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.formats.tabular.matrix import frames as stored_matrix
from maxcov_transforms.formats.tabular.matrix.shape import NO_IDS

_SHOWN = "the data frame"
_SAMPLE_ROWS = 200
_INDEX = "__index__"


class LongTable(InMemory):
    """A (set, element) pair a row, or a list of elements."""

    def __init__(self, source: Any, settings: Settings) -> None:
        self.settings = settings
        self._frame = Frame(source)
        self._roles: dict[str, int] = {}

    def as_files(self, options: ReadOptions, work: WorkDir) -> list[InputFile]:
        frame = self._frame
        self._roles = header.positions(_SHOWN, frame.names, options)
        if label := header.passed_over(frame.names, self._roles, options):
            raise _label_or_position(label)
        positions = range(len(frame.names))
        used = set(self._roles.values()) or set(positions)
        table = pa.table([frame.chunks(at) if at in used else pa.nulls(len(frame)) for at in positions], frame.names)
        if not self._roles and len(positions) == 2:
            self._roles = {"set": int(columns.is_list(table.schema.types[0]))}
        return [stored(table, work)]

    def keys_of(self, labels: list[str]) -> list[Any]:
        if self.settings.transpose:
            return self._elements_named(labels)
        if "set" not in self._roles:
            return self._frame.index(np.array(labels, np.int64) - 1)
        if self.settings.split_sets is not None:
            return labels
        values = self._frame.values_named(self._roles["set"], labels)
        # A node of a graph may be in the other column alone.
        if others := [label for label in labels if label not in values]:
            values |= self._frame.values_named(self._roles["element"], others)
        return [values.get(label, label) for label in labels]

    def _elements_named(self, labels: list[str]) -> list[Any]:
        at = self._roles.get("element", 1 - self._roles.get("set", 1))
        values = self._frame.values_named(at, labels)
        return [values.get(label, label) for label in labels]


class WideTable(InMemory):
    """A matrix. Its rows go by a column of ids if it has one, and else by the index."""

    def __init__(self, source: Any, settings: Settings) -> None:
        self._frame = Frame(source, with_index=False)
        self._index = source.index if self._frame.is_pandas else None
        self._names = columns.strings(frames.names_from(self._frame.labels)).to_pylist()
        self._id_column: int | None = None
        names_the_index = self._index is not None and settings.id_column == self._index.name
        self._by_index = settings.id_column not in (None, *self._names) and (
            names_the_index or settings.id_column == NO_IDS
        )
        self.settings = replace(settings, format="matrix", id_column=None if self._by_index else settings.id_column)

    def as_files(self, options: ReadOptions, work: WorkDir) -> list[InputFile]:
        for name in [options.id_column or "", *(options.ignore_columns or "").split(",")]:
            if name in self._names and self._names[header.position(_SHOWN, self._names, name, "its label")] != name:
                raise _label_or_position(name)
        ignored = set(header.listed_positions(_SHOWN, self._names, options.ignore_columns))
        if options.id_column is not None:
            self._id_column = header.position(_SHOWN, self._names, options.id_column, "--id-column")
            ignored.discard(self._id_column)
        frame = self._frame
        cells = [pa.nulls(len(frame)) if at in ignored else frame.chunks(at) for at in range(len(self._names))]
        table = pa.table(cells, self._names)
        if self._id_column is None and not self._by_index and self._may_have_ids():
            self._id_column = _found_id_column(table, options)
        return [stored(self._with_index(table) if self._id_column is None else table, work)]

    def keys_of(self, labels: list[str]) -> list[Any]:
        """With `cover_self`, a set may be known from the other side alone."""
        by_column = dict(zip(self._names, self._frame.labels, strict=True))
        if self.settings.sets_in == "columns":
            values = self._rows_keys([label for label in labels if label not in by_column]) | by_column
        else:
            values = by_column | self._rows_keys(labels)
        return [values.get(label, label) for label in labels]

    def _rows_keys(self, labels: list[str]) -> dict[str, Any]:
        if not labels:
            return {}
        if self._id_column is not None:
            return self._frame.values_named(self._id_column, labels)
        rows = frames.rows_named(self._index_column(), labels)
        return dict(zip(rows, self._frame.index(np.array(list(rows.values()), np.int64)), strict=True))

    def _may_have_ids(self) -> bool:
        """Not if the caller has set an index, or if the columns are only numbered, as an array's are."""
        if self._index is None:
            return True
        is_default = self._index.name is None and self._index.dtype.kind in "iu"
        return is_default and any(isinstance(label, str) for label in self._frame.labels)

    def _with_index(self, table: Any) -> Any:
        name = None if self._index is None else self._index.name
        if name is None and self._index is not None and not self._index.is_unique:
            raise InputError(
                "the data frame's index repeats values, so those rows would count as one.\n"
                "Give frame.reset_index(drop=True), or if they are one, give the index a name."
            )
        if not isinstance(name, str) or name in self._names:
            name = _INDEX
        metadata = {"pandas": json.dumps({"index_columns": [name]})}
        return table.append_column(name, self._index_column()).replace_schema_metadata(metadata)

    def _index_column(self) -> Column:
        if self._index is None:
            return pa.array(np.arange(len(self._frame)))
        if self._index.dtype.kind in "iu":
            return pa.array(self._index)
        return frames.names_from(self._index.tolist())


def _found_id_column(table: Any, options: ReadOptions) -> int | None:
    head = io.BytesIO()
    pq.write_table(table.slice(0, _SAMPLE_ROWS), head)
    details = stored_matrix.describe(head, _SHOWN, options).details
    assert isinstance(details, stored_matrix.ParquetMatrix)
    return details.roles.get("id")


def _label_or_position(label: str) -> InputError:
    return InputError(
        f"column {label} of the data frame could be that label or that position, counted from 1.\n"
        'Give the columns names that are not numbers, as with frame.add_prefix("c").'
    )


def stored(table: Any, work: WorkDir, shown: str = _SHOWN) -> InputFile:
    with tempfile.TemporaryFile() as file:
        pq.write_table(table, file)
        return copies.of_file(file, shown, work)
