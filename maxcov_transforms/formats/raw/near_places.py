"""Make the sets of the format `points` from a tile, which holds some neighbouring sites and the places around them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import IO

import numpy as np

from maxcov_transforms.batches import set_ids
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.histories import not_empty
from maxcov_transforms.batches.index import are_among
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.formats.raw.places import Radius
from maxcov_transforms.formats.raw.row_ids import Made, Rows
from maxcov_transforms.formats.reading.layout import RowCounts, Split

_GROUP = 32
"""This many neighbouring sites share a search."""
_MOST_PAIRS = 1 << 21
"""About this many pairs of a site and a place are tested for one batch."""
_ROUNDING_MARGIN = 1.000001


@dataclass(frozen=True)
class Tile(Made):
    reach: float = 0
    """This is the radius as the length of a straight line, in the space of `Radius.in_space`."""
    nouns = ("site", "place")


def to_fields(sites: Rows, places: Rows) -> Fields:
    """Return the fields to store for a tile. The rows' values are points as `Radius.in_space` gives them."""
    return {"sites": sites.to_fields(), "places": places.to_fields()}


def _from_fields(stored: Fields) -> tuple[Rows, Rows]:
    return Rows.from_fields(stored["sites"]), Rows.from_fields(stored["places"])


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    tile = split.details(Tile)
    counts.bad_rows += tile.bad_rows
    assert split.load is not None
    sites, places = _from_fields(split.load(split.path))
    radius = Radius.of(split.options) if split.options.graded else None
    keys = text_keys(places.names)
    are_reached = np.zeros(len(keys), np.bool_)
    for batch in _sets_of(sites, places.values, tile.reach, radius):
        if batch.scores is not None:
            batch = batch.with_pairs(batch.scores > 0)
        are_reached[batch.sets.values] = True
        yield not_empty(replace(batch, sets=Ragged(batch.sets.offsets, keys[batch.sets.values])))
    counts.lines = len(sites.lines)
    if split.on_elements:
        split.on_elements(keys, are_reached)


def sets_named(ids: Array, tile: Fields, reach: float, radius: Radius) -> Iterator[Batch]:
    """Yield the sets of the tile's sites that have these ids, with their scores, which are about 0 at the radius."""
    sites, places = _from_fields(tile)
    sites = sites.take(np.flatnonzero(are_among(set_ids.named_ids(sites.names), ids)))
    for batch in _sets_of(sites, places.values, reach, radius):
        yield replace(batch, sets=Ragged(batch.sets.offsets, text_keys(places.names.take(batch.sets.values))))


def _sets_of(sites: Rows, places: Array, reach: float, radius: Radius | None) -> Iterator[Batch]:
    """Yield the sites' sets, whose elements are row numbers in `places`. With a `radius` they have scores."""
    for rows, candidates in _in_groups(sites.values, places, reach) if len(sites.lines) else ():
        offsets = np.zeros(len(rows) + 1, np.int64)
        near = np.empty(_GROUP * len(candidates.values) + 1, np.int64)
        spots = sites.values[rows]
        _keep_near(spots, places, candidates.offsets, candidates.values, reach, offsets, near)
        near = near[: offsets[-1]]
        scores = radius.scores_of(_lengths(spots, places, offsets, near)) if radius else None
        yield replace(Batch.of(Ragged(offsets, near), sites.lines[rows], sites.names.take(rows)), scores=scores)


def _in_groups(sites: Array, places: Array, reach: float) -> Iterator[tuple[Array, Ragged]]:
    """Yield rows of sites, and for each `_GROUP` of them the places that any of its sites could reach.

    A search for each site takes five times as long as a search for each group followed by a test of all its pairs.
    """
    if len(sites) <= _GROUP:
        yield np.arange(len(sites)), Ragged(np.array([0, len(places)]), np.arange(len(places)))
        return
    from scipy.spatial import cKDTree

    order = cKDTree(sites, leafsize=_GROUP).indices.astype(np.int64)
    groups = sites[np.pad(order, (0, -len(order) % _GROUP), "edge")].reshape(-1, _GROUP, sites.shape[1])
    centres = (groups.min(axis=1) + groups.max(axis=1)) / 2
    extents = np.linalg.norm(groups - centres[:, None], axis=2).max(axis=1)
    found = cKDTree(places).query_ball_point(centres, (extents + reach) * _ROUNDING_MARGIN, return_sorted=True)
    sizes = np.fromiter(map(len, found), np.int64)
    candidates = Ragged.from_sizes(sizes, np.fromiter(chain.from_iterable(found), np.int64))
    firsts = np.flatnonzero(np.diff(candidates.offsets[:-1] * _GROUP // _MOST_PAIRS, prepend=-1))
    for start, stop in pairwise([*firsts.tolist(), len(candidates)]):
        yield order[start * _GROUP : stop * _GROUP], candidates.take(np.arange(start, stop))


@kernel
def _keep_near(
    sites: Array, places: Array, starts: Array, candidates: Array, reach: float, offsets: Array, near: Array
) -> None:
    """List the places within reach of each site.

    Every candidate is written, and then kept or overwritten, since a branch would be mispredicted.
    """
    count = np.uint64(0)
    for group in range(len(starts) - 1):
        numbers = candidates[starts[group] : starts[group + 1]]
        spots = places[numbers].T.copy()
        squares = np.empty(len(numbers))
        for site in range(group * _GROUP, min(len(sites), (group + 1) * _GROUP)):
            squares[:] = 0
            for axis in range(len(spots)):
                along = sites[site, axis]
                for at in range(len(numbers)):
                    squares[at] += (spots[axis, at] - along) ** 2
            for at in range(len(numbers)):
                near[count] = numbers[at]
                count += np.uint64(squares[at] <= reach * reach)
            offsets[site + 1] = count


@kernel
def _lengths(sites: Array, places: Array, offsets: Array, near: Array) -> Array:
    """Return the length of the straight line from each site to each of its places."""
    squares = np.zeros(len(near))
    for site in range(len(sites)):
        for pair in range(offsets[site], offsets[site + 1]):
            for axis in range(sites.shape[1]):
                squares[pair] += (places[near[pair], axis] - sites[site, axis]) ** 2
    return np.sqrt(squares)
