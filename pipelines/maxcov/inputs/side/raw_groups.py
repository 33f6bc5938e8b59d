"""Read the groups in a column of places or vectors, of which the driver makes a table."""

from collections.abc import Iterator
from dataclasses import replace

import pyarrow.compute as pc

from maxcov.inputs import read_options
from maxcov.inputs.finding.files import InputFile, line_prefixes
from maxcov.inputs.raw import place_tiles
from maxcov.inputs.raw.dealing import Reading
from maxcov.running.workdir import WorkDir
from maxcov.settings import Settings
from maxcov_transforms.batches import group_names
from maxcov_transforms.formats.raw import places, records, row_ids, vectors
from maxcov_transforms.formats.reading.cells import group_cells
from maxcov_transforms.formats.reading.layout import Layout, Split
from maxcov_transforms.formats.reading.values import arrow_values, columns
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.formats.tabular.parquet import ParquetColumns


def rows(found: list[InputFile], settings: Settings, work: WorkDir) -> Iterator[tuple[Column, Column]]:
    """Yield ids and their groups. With --sites, the sites are the sets, so the column is read from their files."""
    options = read_options(settings)
    if settings.sites is not None:
        options = places.for_sites(options)
        found = place_tiles.files_of(settings.sites, options, work) or []
    options = replace(options, group_columns=tuple(settings.column_list("group_columns")))
    reading = Reading(found, line_prefixes(found))
    for file in found:
        with reading.opened(file) as stream:
            if options.format == "points":
                layout = places.describe(stream, file.shown, options)
            else:
                layout = _without_vectors(vectors.describe(stream, file.shown, options)[0])
            if layout is None:
                continue
            stream.seek(0)
            split = Split(file.shown, reading.begin(file, layout), options)
            pieces = records.numbered_pieces if options.format == "points" else vectors.pieces
            for (table, _, faults), numbers in pieces(stream, split, reading.counts):
                sound = faults.sound_rows()
                ids = columns.texts(table["set"]) if "set" in table else row_ids.numbered(numbers, split)
                groups = arrow_values.bytes_of(group_cells.merged(table)["groups"]).take(sound)
                names = pc.utf8_rtrim(columns.from_texts(group_names.one_each(groups)), group_names.END)
                yield columns.from_texts(ids.take(sound.repeat(groups.sums(groups.values == 0)))), names


def _without_vectors(layout: Layout) -> Layout:
    """Leave the vectors out of a Parquet file's layout, so that their column is not read."""
    if not isinstance(layout.details, ParquetColumns):
        return layout
    roles = {role: at for role, at in layout.details.roles.items() if role != "vector"}
    return replace(layout, details=replace(layout.details, roles=roles))
