"""Cut the sites that --existing gives by their coordinates into tiles of their own, beside those of the candidates."""

from dataclasses import replace
from itertools import chain, compress

import numpy as np

from maxcov.inputs.finding.files import InputFile, line_prefixes
from maxcov.inputs.raw import ExistingSites, dealing, place_tiles
from maxcov.inputs.raw.dealing import Dealt, Reading
from maxcov.inputs.raw.place_tiles import Side, Tiled
from maxcov.inputs.side import existing_places
from maxcov.outputs.tables import unguarded
from maxcov.running.workdir import WorkDir, digest
from maxcov.settings import Settings
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.raw import places
from maxcov_transforms.formats.raw.places import Radius
from maxcov_transforms.formats.raw.row_ids import Rows
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import columns

PREFIX = "existing:"
"""The ids of such sites get this prefix, since a candidate elsewhere may have the same id."""
_SAME_SPOT = 1e-7


def with_those_of_the_input(
    found: list[InputFile], settings: Settings, options: ReadOptions, work: WorkDir
) -> tuple[list[InputFile], ExistingSites]:
    tiled = place_tiles.of(found, settings.sites, options, work)
    sides = [
        Side(Reading([file], line_prefixes([file])), own_options)
        for table, own_options in existing_places.sorted_out(settings).tables
        for file in place_tiles.files_of(table, own_options, work, "the data frame of existing sites") or ()
    ]
    parts = [(side, rows) for side in sides for rows in side.of_file(side.reading.files[0])]
    if not parts or not tiled.tiles:
        return tiled.tiles, ExistingSites()
    rows = Rows.concat([rows for _, rows in parts])
    names = [unguarded(rows.names.text(row)) for row in range(len(rows.names))]  # It may be a CSV file of ours.
    are_own = ~_are_candidates(replace(rows, names=Ragged.from_texts(names)), tiled)
    own = list(compress(names, are_own))
    stems = names if len(set(own)) == len(own) else map(str, range(1, len(names) + 1))
    ids = tuple(PREFIX + stem if is_own else name for name, stem, is_own in zip(names, stems, are_own, strict=True))
    column = settings.label_column
    labels = (None,) * len(ids) if column is None else tuple(label for side in sides for label in _labels(side, column))

    side = parts[0][0]
    side.rows = replace(rows, names=Ragged.from_texts(ids)).take(np.flatnonzero(are_own))
    if not are_own.any():
        return tiled.tiles, ExistingSites(ids, labels)

    def deal(folder: str) -> Dealt:
        tiles, index = place_tiles.into_tiles(side, tiled.covered, folder)
        return tiles, index | {"live": _reaching(side, tiled.covered)}

    form = digest(side.rows.to_fields())
    tiles, index = dealing.once([tiled.covered.reading, side.reading], tiled.covered.options, work, deal, form)
    return tiled.tiles + tiles, ExistingSites(ids, labels, index["live"])


def _are_candidates(rows: Rows, tiled: Tiled) -> Array:
    """Mark the rows that have the id and the location of a candidate, as an earlier answer's picks do."""
    marks = np.zeros(len(rows.lines), np.bool_)
    for index in tiled.indexes:
        found = KeyIndex(index["keys"]).find(text_keys(rows.names))
        marks |= (found >= 0) & (np.abs(index["coordinates"][found] - rows.values) <= _SAME_SPOT).all(axis=1)
    return marks


def _reaching(sites: Side, covered: Side) -> int:
    """Count the sites that have a place within reach."""
    from scipy.spatial import cKDTree

    radius = Radius.of(covered.options)
    spots = sites.spots.values, covered.spots.values
    nearest, _ = cKDTree(spots[1]).query(spots[0])
    reach = max(map(radius.straight, spots))
    return int(np.count_nonzero(radius.scores_of(nearest) > 0 if covered.options.graded else nearest <= reach))


def _labels(side: Side, column: str) -> list[str | None]:
    """Return each row's label or None. The table need not have the input's column of labels."""
    file = side.reading.files[0]
    with side.reading.opened(file) as stream:
        try:
            layout = places.describe(stream, file.shown, side.options, column)
        except InputError:
            layout = side.reading.layouts[file.path]
        if layout is None:
            return []
        stream.seek(0)
        pieces = list(places.read(stream, Split(file.shown, layout, side.options), RowCounts()))
    texts = ([""] * len(rows.lines) if cells is None else columns.strings(cells).to_pylist() for rows, cells in pieces)
    return [label or None for label in chain.from_iterable(texts)]
