"""Find which files have the column of --label-column.

That happens before any job, so a mistyped name wastes no work.
"""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pyarrow.parquet as pq

from maxcov.inputs import frame_files, raw
from maxcov.inputs.finding import files, sources
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.frames import Frame
from maxcov.inputs.packing import layouts
from maxcov.inputs.raw import place_tiles
from maxcov.inputs.raw.dealing import Reading
from maxcov.inputs.side import key_values, own_columns
from maxcov.inputs.side.key_value_columns import COSTS, GROUPS, Kind
from maxcov.running.workdir import WorkDir
from maxcov.settings import Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.labels.layouts import NoLabelsError, position, with_labels
from maxcov_transforms.formats.raw import places, records, vectors
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, Split
from maxcov_transforms.formats.tabular.matrix.shape import Shape
from maxcov_transforms.wording import option

_LABELS = Kind("label", "id", is_number=False)


@dataclass(frozen=True)
class Files:
    """These are the files of the input, or of the sites."""

    found: list[InputFile]
    options: ReadOptions

    def layout_of(self, file: InputFile) -> Layout | None:
        if self.options.format not in raw.FORMATS:
            return layouts.layout_of(file, self.options, closely=False)
        with Reading([file], {}).opened(file) as stream:
            if self.options.format == "points":
                return places.describe(stream, file.shown, self.options)
            layout, _ = vectors.describe(stream, file.shown, self.options)
        return None if isinstance(layout.details, vectors.Blank) else layout

    def lack(self, name: str) -> NoLabelsError | None:
        """Return None if any file has the column, and otherwise the error that says why the first file lacks it."""
        first = None
        for file in self.found:
            if layout := self.layout_of(file):
                try:
                    with file.open() as stream:
                        with_labels(stream, Split(file.shown, layout, self.options), name)
                    return None
                except NoLabelsError as error:
                    first = first or error
        return first


class SideTable(NamedTuple):
    """This is the table of --costs or --groups, which may have the labels too."""

    given: Any
    ids_and_labels: tuple[str, str]

    def rows(self, settings: Settings) -> key_values.RawRows:
        with key_values.opened(self.given, _LABELS, self.ids_and_labels, settings.encoding, settings.quotes) as table:
            yield from table.rows()


class LabelSources(NamedTuple):
    """These are the sources of labels. Each is None if it lacks the column."""

    sets: Files | None
    table: SideTable | None
    """The table is used only if the files of the sets lack the column."""
    places: Files | None
    """These are the files of the places that the sites cover."""


def options_for_a_frame(source: Any, options: ReadOptions, name: str) -> ReadOptions:
    """Leave the labels out of a wide data frame's scores. That has to happen before the frame is stored."""
    if (frame := _frame_of(source, options)) is not None and _has_sets_in_rows(options):
        with suppress(NoLabelsError):
            position(frame_files.SHOWN, frame.names, name)
            return _ignoring(name, options)
    return options


def find(
    name: str, source: Any, found: list[InputFile], settings: Settings, options: ReadOptions, work: WorkDir
) -> tuple[ReadOptions, LabelSources]:
    """Return the options to read the input by, in which a matrix leaves the labels out, and the labels' sources."""
    table, listings = _side_table(name, settings)
    if _has_sets_in_rows(options) and found:
        options = _without_labels(name, found[0], options, may_lack=table is not None)
    if options.format in raw.FORMATS:
        sets, elements = _sides(found, settings, options, work)
    else:
        sets = elements = Files(_with_the_frames_labels(name, source, found, options, work), options)
    lack = sets.lack(name)
    lack_of_places = lack if elements is sets or options.format != "points" else elements.lack(name)
    if lack and lack_of_places and table is None:
        if any(file.packed for file in found):
            raise InputError(
                f"this source has no columns for {option('label_column')} to name.\nGive a data frame, or leave it out."
            )
        cause, *way_out = lack.message.split("\n")
        raise InputError("\n".join([cause, *listings, *way_out]))
    return options, LabelSources(None if lack else sets, table if lack else None, None if lack_of_places else elements)


def _sides(found: list[InputFile], settings: Settings, options: ReadOptions, work: WorkDir) -> tuple[Files, Files]:
    """Return the files of the sets and the files of the elements, for places or vectors."""
    plain = replace(options, transpose=False)
    own = Files(found, replace(plain, site_id_column=None))
    if any(map(files.is_pipe, sources.paths_of(settings.sites) or ())):
        raise InputError(
            f"{option('label_column')} reads {option('sites')} a second time, but the sites come from a pipe.\n"
            "Give them as a file."
        )
    sites = place_tiles.files_of(settings.sites, places.for_sites(plain), work)
    other = own if sites is None else Files(sites, places.for_sites(plain))
    return (own, other) if options.transpose else (other, own)


def _side_table(name: str, settings: Settings) -> tuple[SideTable | None, list[str]]:
    """Return the first side table that has the column and can be read again.

    If there is none, return the lines of their errors that list the columns which they do have.
    """
    listings = []
    for kind in (COSTS, GROUPS):
        given = getattr(settings, f"{kind.noun}s")
        if given is None or (isinstance(given, str | os.PathLike) and files.is_pipe(os.fspath(given))):
            continue
        ids, _ = settings.column_pair(f"{kind.noun}_columns") or (kind.owner, kind.noun)
        table = SideTable(given, (ids, name))
        try:
            next(table.rows(settings), None)
            return table, []
        except InputError as error:
            listings += [line for line in error.message.splitlines() if f"no column {name!r}" in line]
    return None, listings


def _has_sets_in_rows(options: ReadOptions) -> bool:
    return (options.format == "matrix" or options.implies_a_matrix) and options.sets_in != "columns"


def _ignoring(name: str, options: ReadOptions) -> ReadOptions:
    return replace(options, ignore_columns=own_columns.with_column(name, options.ignore_columns))


def _without_labels(name: str, file: InputFile, options: ReadOptions, may_lack: bool) -> ReadOptions:
    """Ignore the labels' column only if it would be read as scores, since other options mean parsing again."""
    try:
        layout = layouts.layout_of(file, options)
    except InputError:
        # Text among the scores is an error, so only the header can tell whether the labels were its cause.
        lack = _lack_in_the_header(name, file, options)
        if lack and not may_lack:
            raise InputError(*lack.args) from None
        return options if lack else _ignoring(name, options)
    if layout and isinstance(shape := layout.details, Shape):
        with suppress(NoLabelsError):
            if position(file.shown, shape.columns or [""] * shape.width, name) in shape.positions():
                return _ignoring(name, options)
    return options


def _lack_in_the_header(name: str, file: InputFile, options: ReadOptions) -> NoLabelsError | None:
    def choose(found: records.Columns) -> dict[str, int]:
        return {"set": position(found.path, found.names, name, found.has_names)}

    try:
        with Reading([file], {}).opened(file) as stream:
            records.describe(stream, file.shown, replace(options, header_given=True), choose)
    except NoLabelsError as error:
        return error
    except InputError:
        pass  # The matrix's own reader names any other fault.
    return None


def _frame_of(source: Any, options: ReadOptions) -> Frame | None:
    """Return the source's data frame if it has pairs or a matrix. Those are stored without their unused columns."""
    return None if options.ngrams or options.format in raw.FORMATS else getattr(source, "frame", None)


def _with_the_frames_labels(
    name: str, source: Any, found: list[InputFile], options: ReadOptions, work: WorkDir
) -> list[InputFile]:
    """Return the files unchanged, or for a data frame of pairs or a matrix a second copy that has the labels."""
    if (frame := _frame_of(source, options)) is None:
        return found
    frame.add_field(name)
    with suppress(NoLabelsError), found[0].open() as stream:
        at = position(frame_files.SHOWN, frame.names, name)
        table, title = pq.read_table(stream), frame.names[at]
        if at < table.num_columns:
            return [frame_files.stored(table.set_column(at, title, frame.chunks(at)), work)]
        return [frame_files.stored(table.append_column(title, frame.chunks(at)), work)]
    return found
