"""Read weights from a file that is itself a file of places. Its rows get the ids that they have as places."""

import os
from contextlib import ExitStack, suppress
from typing import IO

from maxcov.inputs import frame_files, frames, read_options
from maxcov.inputs.finding import files
from maxcov.inputs.side import key_values, opening
from maxcov.inputs.side.key_value_columns import Kind
from maxcov.settings import Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.raw import places
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.tabular import known as tabular


def table(settings: Settings, column: str, kind: Kind, stack: ExitStack) -> key_values.KeyValues | None:
    """Open --weights as places. Return None if it is another kind of table, or if both its columns are named.

    An empty `column` means the one with a usual name for weights. The `stack` closes the file.
    """
    options = read_options(settings)
    named = settings.column_list("weight_columns")
    file, shown = _file_of(settings.weights, options, stack) if len(named) < 2 else (None, "")
    if file is None or not _has_places(file, shown, options):
        return None
    layout = places.describe(file, shown, options, column, kind.columns_flag)
    assert layout is not None

    def rows() -> key_values.RawRows:
        file.seek(0)
        for found, given in places.read(file, Split(shown, layout, options), RowCounts()):
            yield columns.from_texts(found.names), given, found.lines

    return key_values.KeyValues(shown, "row" if tabular.counts_rows(layout) else "line", rows)


def _file_of(weights: object, options: ReadOptions, stack: ExitStack) -> tuple[IO[bytes] | None, str]:
    if isinstance(weights, str | os.PathLike) and not files.is_pipe(path := os.fspath(weights)):
        return stack.enter_context(opening.opened(path)), path
    if frames.is_frame(weights):
        with suppress(InputError):
            with_ids, _ = frame_files.with_ids(frames.Frame(weights), "", options)
            return frames.as_parquet(with_ids), "the data frame of weights"
    return None, ""


def _has_places(file: IO[bytes], shown: str, options: ReadOptions) -> bool:
    file.seek(0)
    try:
        return places.describe(file, shown, options) is not None
    except InputError:
        return False
    finally:
        file.seek(0)
