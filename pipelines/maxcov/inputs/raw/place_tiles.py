"""Dealing sites into tiles, each with the places that its sites could reach. A worker then needs no other."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from maxcov.inputs.finding import sources
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.memory import frames, tables
from maxcov.inputs.raw import dealing
from maxcov.inputs.raw.dealing import Dealt, Reading
from maxcov.running.workdir import WorkDir
from maxcov_transforms import storage
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats import detect
from maxcov_transforms.formats.raw import near_places, places
from maxcov_transforms.formats.raw.places import Radius
from maxcov_transforms.formats.raw.row_ids import Rows
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, Split

_MOST_PAIRS = 1 << 25
"""Of a tile's sites and places. About a tenth of them are near enough."""
_MOST_ROWS = 1 << 18
_PLACES_ON_A_MAP = 6000


def of(found: list[InputFile], given_sites: Any, options: ReadOptions, work: WorkDir) -> list[InputFile]:
    """Each file of sites has its own tiles, so a new one leaves the others' as they are."""
    sites = _files_of(given_sites, options, work)
    if options.transpose and sites is not None:
        found, sites = sites, found
    options = replace(options, transpose=False)
    for file in found[:1]:
        detect.check_flags(file.shown, "points", options)
    all_places = cache(lambda: _read(found, options))

    def deal(group: list[InputFile], folder: str) -> Dealt:
        return _dealt(*(all_places() if group is found else _read(group, options)), *all_places(), options, folder)

    groups = [found] if sites is None else [[file] for file in sites]
    return [tile for group in groups for tile in dealing.once([found, group], options, work, partial(deal, group))[0]]


def _files_of(sites: Any, options: ReadOptions, work: WorkDir) -> list[InputFile] | None:
    if sites is None:
        return None
    if sources.paths_of(sites) is not None:
        return sources.as_files(sites, options, work)
    if not frames.is_frame(sites):
        raise InputError(f"--sites must be a file or a data frame, not a {type(sites).__name__}.")
    shown = "the data frame of sites"
    return [tables.stored(tables.with_ids(frames.Frame(sites), shown, options)[0], work, shown)]


def _read(found: list[InputFile], options: ReadOptions) -> tuple[Rows, Reading]:
    reading = Reading(found)
    parts = [Rows(Ragged.from_texts([]), np.zeros((0, 2)), np.zeros(0, np.int64))]
    for file in found:
        with reading.opened(file) as stream:
            if (layout := places.describe(stream, file.shown, options)) is None:
                continue
            reading.begin(file, layout)
            stream.seek(0)
            for rows, _ in places.read(stream, Split(file.shown, layout, options), reading.counts):
                reading.note(file, rows.names, rows.lines)
                parts.append(rows)
    reading.finish()
    return Rows.concat(parts), reading


def _dealt(
    sites: Rows, of_sites: Reading, all_places: Rows, of_places: Reading, options: ReadOptions, folder: str
) -> Dealt:
    if not len(sites.lines):
        return [], {}
    radius = Radius.of(options)
    site_spots, place_spots = (replace(rows, values=radius.in_space(rows.values)) for rows in (sites, all_places))
    reach = max(radius.straight(site_spots.values), radius.straight(place_spots.values))
    readings = [of_sites] if of_sites is of_places else [of_sites, of_places]
    details = near_places.Tile(**of_sites.described(), bad_rows=0, reach=reach)
    shown = of_sites.files[0].shown

    def stored(numbered: tuple[int, tuple[Array, Array]]) -> InputFile:
        number, (own, near) = numbered
        path = f"{folder}/data.{number}"
        size = storage.save(path, near_places.to_fields(site_spots.take(own), place_spots.take(near)))
        layout = Layout("points", splittable=False, details=details)
        # The size stands for that of the sets, by which a run plans.
        return InputFile(path, shown, size + len(own) * len(near) // 2, "", layout, ours=True)

    tiles = list(enumerate(_tiles(site_spots.values, place_spots.values, reach)))
    first, *others = storage.for_each(stored, tiles, remote=not storage.is_local(folder))
    details = replace(details, bad_rows=sum(each.counts.bad_rows for each in readings))
    warnings = tuple(text for each in readings for text in each.warnings)
    first = replace(first, layout=Layout("points", splittable=False, details=details).warned(*warnings))
    backdrop = all_places.values[:: 1 + len(all_places.lines) // _PLACES_ON_A_MAP]
    return [first, *others], {"keys": text_keys(sites.names), "coordinates": sites.values, "backdrop": backdrop}


def _tiles(sites: Array, places: Array, reach: float) -> Iterator[tuple[Array, Array]]:
    """The rows of each tile's sites and places. The places that are in none come last, so that they are counted."""
    are_left = np.ones(len(places), np.bool_)
    waiting = [(np.arange(len(sites)), np.arange(len(places)))]
    while waiting:
        own, near = waiting.pop()
        spots = sites[own].T.copy()
        lows, highs = spots.min(axis=1), spots.max(axis=1)
        for axis, (low, high) in enumerate(zip(lows - reach, highs + reach, strict=True)):
            along = places[near, axis]
            near = near[(low <= along) & (along <= high)]
        if len(own) == 1 or (len(own) * len(near) <= _MOST_PAIRS and len(own) <= _MOST_ROWS):
            are_left[near] = False
            yield own, near
            continue
        widest = spots[(highs - lows).argmax()]
        are_lower = widest < np.median(widest)
        if not len(own) // 4 < are_lower.sum():  # Many are on one spot.
            are_lower = np.arange(len(own)) < len(own) // 2
        waiting += [(own[~are_lower], near), (own[are_lower], near)]
    left = np.flatnonzero(are_left)
    for start in range(0, len(left), _MOST_ROWS):
        yield left[:0], left[start : start + _MOST_ROWS]
