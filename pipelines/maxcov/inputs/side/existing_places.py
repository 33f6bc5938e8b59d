"""Sort the items of --existing for places into tables with coordinates and lists of ids."""

import os
import re
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from typing import IO, Any, NamedTuple

import pyarrow as pa

from maxcov.inputs import frames, read_options
from maxcov.inputs.finding import files
from maxcov.inputs.side import id_lists, opening
from maxcov.outputs.phrases import some
from maxcov.settings import Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.raw import places, records
from maxcov_transforms.formats.reading.layout import ReadOptions

_LIKE_DEGREES = re.compile(r"\s*-?\d{1,3}[.,]\d{3,}\s*")
_OF_THE_INPUT: dict[str, Any] = dict.fromkeys(("id_column", "site_id_column", "sheet", "delimiter"))
_COORDINATES: dict[str, Any] = dict.fromkeys(("latitude_column", "longitude_column", "x_column", "y_column"))


class Given(NamedTuple):
    ids: list[Any]
    """These are in the form that `read_ids` takes."""
    tables: list[tuple[Any, ReadOptions]]
    """Each is a path or a data frame, with the options to read it by."""


def sorted_out(settings: Settings) -> Given:
    options = replace(read_options(settings), transpose=False, **_OF_THE_INPUT)
    given = Given([], [])
    for item in id_lists.items(settings.existing):
        is_stored = id_lists.names_a_file(item) and not files.is_pipe(os.fspath(item))
        if (is_stored or frames.is_frame(item)) and (fitting := _options_for(item, options)):
            given.tables.append((os.fspath(item) if is_stored else item, fitting))
        else:
            given.ids.append(item)
    return given


def _options_for(table: Any, options: ReadOptions) -> ReadOptions | None:
    """Return the options to read a table by, or None if it has no coordinates.

    The settings that name the input's coordinates apply to this table too, if it has those columns.
    """
    shown = "the data frame of existing sites" if frames.is_frame(table) else os.fspath(table)
    signs = []
    unnamed = []

    def look(found: records.Columns) -> dict[str, int]:
        signs.append(places.shows_coordinates(found))
        unnamed.append(_with_many_decimals(found))
        raise InputError("the rows below may hold the header.")

    by_usual_names = replace(options, header=True, **_COORDINATES)
    named = [column for name in _COORDINATES if (column := getattr(options, name))]
    with _opened(table) as file:
        with suppress(InputError):
            records.describe(file, shown, by_usual_names, look)
        # Any table has a third column, so a position does not outrank the table's own header.
        if named and not (any(signs) and any(map(str.isdecimal, named))):
            file.seek(0)
            with suppress(InputError):
                places.describe(file, shown, options)
                return options
    if any(signs):
        return by_usual_names
    for names in (names for names in unnamed if len(names) > 1):
        raise InputError(
            f"{shown} seems to have coordinates in {some(names)}, whose names do not say which is which.\n"
            "Call them lat and lon, or x and y. If it is a list of candidates, keep only its column of ids."
        )
    return None


def _with_many_decimals(found: records.Columns) -> list[str]:
    """Return the columns whose numbers are as precise as degrees are. In our own outputs, such columns are amounts."""
    if not found.has_names or "gain" in found.names:
        return []
    cells = ((name, found.first_cells(at)) for at, name in enumerate(found.names))
    return [name for name, own in cells if 2 * sum(bool(_LIKE_DEGREES.fullmatch(each)) for each in own) > len(own)]


def _opened(table: Any) -> AbstractContextManager[IO[bytes]]:
    if not frames.is_frame(table):
        return opening.opened(os.fspath(table))
    frame = frames.Frame(table)
    return nullcontext(frames.as_parquet(pa.table(list(map(frame.chunks, range(len(frame.names)))), frame.names)))
