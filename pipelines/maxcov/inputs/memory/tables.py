"""A data frame. It is stored as Parquet, and read like any such file."""

import tempfile
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from maxcov.inputs import copies
from maxcov.inputs.files import InputFile
from maxcov.inputs.frames import Frame
from maxcov.inputs.memory.in_memory import InMemory
from maxcov.running.workdir import WorkDir
from maxcov.settings import Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading import columns, header
from maxcov_transforms.formats.reading.layout import ReadOptions

_SHOWN = "the data frame"


class LongTable(InMemory):
    """A (set, element) pair a row, or a list of elements."""

    def __init__(self, source: Any, settings: Settings) -> None:
        self.settings = settings
        self._frame = Frame(source)
        self._set_column: int | None = None

    def as_files(self, options: ReadOptions, work: WorkDir) -> list[InputFile]:
        frame = self._frame
        roles = header.positions(_SHOWN, frame.names, options)
        if label := header.passed_over(frame.names, roles, options):
            raise InputError(
                f"column {label} of the data frame could be that label or that position, counted from 1.\n"
                'Give the columns names that are not numbers, as with frame.add_prefix("c").'
            )
        positions = range(len(frame.names))
        used = set(roles.values()) or set(positions)
        table = pa.table([frame.chunks(at) if at in used else pa.nulls(len(frame)) for at in positions], frame.names)
        self._set_column = roles.get("set")
        if not roles and len(positions) == 2:
            self._set_column = int(columns.is_list(table.schema.types[0]))
        return [_stored(table, work)]

    def keys_of(self, labels: list[str]) -> list[Any]:
        if self._set_column is None:
            return self._frame.index(np.array(labels, np.int64) - 1)
        if self.settings.split_sets is not None:
            return list(labels)
        return self._frame.values_named(self._set_column, labels)


def _stored(table: Any, work: WorkDir) -> InputFile:
    with tempfile.TemporaryFile() as file:
        pq.write_table(table, file)
        return copies.of_file(file, _SHOWN, work)
