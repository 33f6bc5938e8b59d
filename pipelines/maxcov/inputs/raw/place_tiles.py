"""Divide the sites into tiles, each with the places that its sites could reach, so a worker needs only one tile."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from maxcov.inputs import frame_files
from maxcov.inputs.finding import sources
from maxcov.inputs.finding.files import InputFile, line_prefixes
from maxcov.inputs.raw import dealing, place_checks
from maxcov.inputs.raw.dealing import Dealt, Reading
from maxcov.running.workdir import WorkDir
from maxcov_transforms import storage
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.formats import detect
from maxcov_transforms.formats.raw import near_places, places
from maxcov_transforms.formats.raw.places import Radius
from maxcov_transforms.formats.raw.row_ids import Rows
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, Split

_MOST_PAIRS = 1 << 25
"""A tile has at most this many pairs of a site and a place. About a tenth of them are within the radius."""
_MOST_ROWS = 1 << 18
_PLACES_ON_A_MAP = 6000


@dataclass
class Side:
    """A side is the places, or some of the sites. Its files are read only if no earlier run has made their tiles."""

    reading: Reading
    options: ReadOptions

    @cached_property
    def rows(self) -> Rows:
        return self.read()

    @cached_property
    def spots(self) -> Rows:
        """Return the rows with their coordinates as `Radius.in_space` gives them."""
        return replace(self.rows, values=Radius.of(self.options).in_space(self.rows.values))

    def read(self) -> Rows:
        parts = [Rows(Ragged.from_texts([]), np.zeros((0, 2)), np.zeros(0, np.int64))]
        for file in self.reading.files:
            parts += self.of_file(file)
        self.reading.finish()
        return Rows.concat(parts)

    def of_file(self, file: InputFile) -> list[Rows]:
        reading = self.reading
        with reading.opened(file) as stream:
            if (layout := places.describe(stream, file.shown, self.options)) is None:
                return []
            layout = reading.begin(file, layout)
            stream.seek(0)
            parts = [rows for rows, _ in places.read(stream, Split(file.shown, layout, self.options), reading.counts)]
        for rows in parts:
            reading.note(file, rows.names, rows.lines)
        values = np.concatenate([np.zeros((0, 2)), *(rows.values for rows in parts)])
        reading.layouts[file.path] = place_checks.checked(layout, values, file.shown, self.options)
        return parts


class Tiled(NamedTuple):
    tiles: list[InputFile]
    covered: Side
    indexes: list[Fields]
    """This has the keys and coordinates of the sites, for each file of sites."""


def of(found: list[InputFile], given_sites: Any, options: ReadOptions, work: WorkDir) -> Tiled:
    """Make the tiles. Each file of sites has its own, so a new file leaves the other files' tiles as they are."""
    is_inverted = options.transpose
    options = replace(options, transpose=False)
    for file in found[:1]:
        detect.check_flags(file.shown, "points", options)
    of_sites = places.for_sites(options)
    sites = files_of(given_sites, of_sites, work)
    covered = Side(Reading(found, line_prefixes(found)), replace(options, site_id_column=None))
    covering = covered
    groups = [covered]
    if sites is not None:
        covering = Side(Reading(sites, line_prefixes(sites), "site_id_column"), of_sites)
        if is_inverted:
            covered, covering = covering, covered
        whole = covering.reading
        groups = [Side(Reading([file], whole.prefixes, whole.id_setting), covering.options) for file in whole.files]
    dealt = [
        dealing.once([covered.reading, group.reading], options, work, partial(into_tiles, group, covered))
        for group in groups
    ]
    keys = [index["keys"] for tiles, index in dealt if tiles]
    if len(keys) > 1 and len(KeyIndex(np.concatenate(keys))) < sum(map(len, keys)):
        covering.read()  # This raises an error that names the two rows which share an id.
    return Tiled([tile for tiles, _ in dealt for tile in tiles], covered, [index for tiles, index in dealt if tiles])


def check_flags(paths: list[str], options: ReadOptions) -> None:
    """Check that the radius is a distance, and that it and the named columns fit the first stored file."""
    Radius.of(options)
    for file in sources.stored(paths, options.format)[:1]:
        with Reading([file], {}).opened(file) as stream:
            places.describe(stream, file.shown, replace(options, site_id_column=None))


def files_of(
    sites: Any, options: ReadOptions, work: WorkDir, shown: str = "the data frame of sites"
) -> list[InputFile] | None:
    if sites is None:
        return None
    if sources.paths_of(sites) is not None:
        return sources.as_files(sites, options, work)
    table, _ = frame_files.with_ids(frame_files.frame_of_sites(sites, options), shown, options)
    return [frame_files.stored(table, work, shown, **frame_files.stored_as(table, options))]


def into_tiles(covering: Side, covered: Side, folder: str) -> Dealt:
    sites, all_places = covering.rows, covered.rows
    of_sites, of_places = covering.reading, covered.reading
    if not len(sites.lines):
        return [], {}
    radius = Radius.of(covering.options)
    site_spots, place_spots = covering.spots, covered.spots
    reach = max(radius.straight(site_spots.values), radius.straight(place_spots.values))
    readings = [of_sites] if of_sites is of_places else [of_sites, of_places]
    details = near_places.Tile(**of_sites.described(), bad_rows=0, reach=reach)
    shown = of_sites.files[0].shown

    def stored(numbered: tuple[int, tuple[Array, Array]]) -> InputFile:
        number, (own, near) = numbered
        path = f"{folder}/data.{number}"
        size = storage.save(path, near_places.to_fields(site_spots.take(own), place_spots.take(near)))
        layout = Layout("points", splittable=False, details=details)
        # The run plans by a file's size, so this size estimates that of the tile's sets.
        return InputFile(path, shown, size + len(own) * len(near) // 2, "", layout, ours=True)

    tiles = list(enumerate(_tiles(site_spots.values, place_spots.values, reach)))
    if radius.on_sphere and not any(len(own) and len(near) for _, (own, near) in tiles):
        place_checks.check_sites(sites.values, all_places.values, shown)
    first, *others = storage.for_each(stored, tiles, remote=not storage.is_local(folder))
    details = replace(details, bad_rows=sum(each.counts.bad_rows for each in readings))
    first = replace(first, layout=Layout("points", splittable=False, details=details))
    backdrop = all_places.values[:: 1 + len(all_places.lines) // _PLACES_ON_A_MAP]
    index = {"keys": text_keys(sites.names), "coordinates": sites.values, "backdrop": backdrop}
    return [first, *others], index


class _Points(NamedTuple):
    """This holds rows with a copy of their coordinates, which is quicker to go through than the scattered originals."""

    rows: Array
    axes: Array
    """This has a row of coordinates for each axis."""

    @classmethod
    def of(cls, spots: Array) -> "_Points":
        return cls(np.arange(len(spots)), spots.T.copy())

    def where(self, marks: Array) -> "_Points":
        kept = np.flatnonzero(marks)
        return _Points(self.rows.take(kept), self.axes.take(kept, axis=1))


def _tiles(sites: Array, places: Array, reach: float) -> Iterator[tuple[Array, Array]]:
    """Yield the rows of each tile's sites and places.

    Places that are in no tile come last, so that they are counted.
    """
    are_left = np.ones(len(places), np.bool_)
    own = _Points.of(sites)
    waiting = [(own, own if places is sites else _Points.of(places))]
    while waiting:
        own, near = waiting.pop()
        lows, highs = own.axes.min(axis=1, keepdims=True), own.axes.max(axis=1, keepdims=True)
        near = near.where(((lows - reach <= near.axes) & (near.axes <= highs + reach)).all(axis=0))
        count = len(own.rows)
        if count == 1 or (count * len(near.rows) <= _MOST_PAIRS and count <= _MOST_ROWS):
            are_left[near.rows] = False
            yield own.rows, near.rows
            continue
        widest = own.axes[(highs - lows).argmax()]
        are_lower = widest < np.partition(widest, count // 2)[count // 2]
        if not count // 4 < np.count_nonzero(are_lower):  # Many sites are on one spot.
            are_lower = np.arange(count) < count // 2
        waiting += [(own.where(~are_lower), near), (own.where(are_lower), near)]
    left = np.flatnonzero(are_left)
    for start in range(0, len(left), _MOST_ROWS):
        yield left[:0], left[start : start + _MOST_ROWS]
