"""Find each element's best sites among those given, by comparing each element with each site.

Fast, approximate products only decide which cosines are worth computing exactly. See `batches.cosines`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maxcov_transforms.batches import cosines, set_ids
from maxcov_transforms.batches.cosines import cosine
from maxcov_transforms.batches.kernel import Array, Ids, Keys, inlined, inner, kernel
from maxcov_transforms.scans.neighbours.filters import at_least, next_at_least, room_for_groups, threshold_from_groups
from maxcov_transforms.scans.neighbours.products import margin_of, tiles
from maxcov_transforms.scans.neighbours.sides import Vectors

ABOVE_ZERO = 5e-324
_SITES_AT_ONCE = 8192


@dataclass(frozen=True)
class Wanted:
    """This says which of its pairs an element keeps."""

    length: int
    """An element keeps this many of its best pairs."""
    least: float = ABOVE_ZERO
    enough: float = 1
    """A higher cosine counts as this value."""
    leaders: bool = False
    """An element also keeps each pair that is among its `length - 1` best up to that point in the order of tags."""


class Pairs(NamedTuple):
    keys: Keys
    ids: Ids
    values: Array
    tags: Array

    @classmethod
    def none(cls) -> "Pairs":
        return cls(np.zeros(0, np.uint64), np.zeros(0, np.uint64), np.zeros(0), np.zeros(0, np.int64))

    @classmethod
    def concat(cls, parts: Iterable["Pairs"]) -> "Pairs":
        return cls(*map(np.concatenate, zip(cls.none(), *parts, strict=True)))

    def take(self, rows: Array) -> "Pairs":
        return Pairs(*(column[rows] for column in self))


class _Side(NamedTuple):
    keys: Keys
    tags: Array
    values: Array
    squares: Array

    @classmethod
    def of(cls, vectors: Vectors) -> "_Side":
        # Every caller gets the same array layout, so that the kernels are compiled once.
        keys, tags, values = (np.require(each, requirements=["C", "W"]) for each in vars(vectors).values())
        return cls(keys, tags, values, cosines.squares_of(values))


class _Lists(NamedTuple):
    """These are the elements' pairs so far. Element i has `sizes[i]` of them, from `starts[i]` on."""

    starts: Array
    sizes: Array
    values: Array
    tags: Array
    keys: Keys

    @classmethod
    def blank(cls, elements: int, length: int) -> "_Lists":
        room = elements * length
        sizes = np.zeros(elements, np.int64)
        return cls(np.arange(elements) * length, sizes, *(np.empty(room, kind) for kind in ("f8", "i8", "u8")))


class _Limits(NamedTuple):
    length: int
    least: float
    enough: float
    margin: float


class _Known(NamedTuple):
    """This caches each site's last exact cosine, and the row that it was for. The copies of a site share an entry."""

    copies: Array
    rows: Array
    values: Array


def nearest(elements: Vectors, sites: Iterable[Vectors], wanted: Wanted) -> Pairs:
    own = _Side.of(elements)
    units = cosines.units(own.values, own.squares)
    limits = _Limits(wanted.length, float(wanted.least), float(wanted.enough), margin_of(units.shape[1]))
    lists = _Lists.blank(len(elements), 0 if wanted.leaders else wanted.length)
    for chunk in (chunk for part in sites for chunk in part.in_steps(_SITES_AT_ONCE)):
        others = _Side.of(chunk.take(np.argsort(chunk.tags)) if wanted.leaders else chunk)
        tiled = tiles(units, cosines.units(others.values, others.squares))
        if wanted.leaders:
            found = [_leaders(products, first, own, others, lists, limits) for first, products in tiled]
            sizes, *columns = map(np.concatenate, zip(*found, strict=True))
            lists = _Lists(sizes.cumsum() - sizes, sizes, *columns)
        else:
            copies = first_copies(others.values, others.squares)
            for first, products in tiled:
                _improve(products, first, own, others, copies, lists, limits)
    used = np.arange(lists.sizes.sum()) + (lists.starts - (lists.sizes.cumsum() - lists.sizes)).repeat(lists.sizes)
    ids = set_ids.ids_from_keys(lists.keys[used])
    return Pairs(own.keys.repeat(lists.sizes), ids, lists.values[used], lists.tags[used])


def first_copies(values: Array, squares: Array) -> Array:
    """For each row, return an earlier row with the same numbers, or the row itself. Copies mostly get the same row."""
    order = np.lexsort((values[:, -1], values[:, 0], squares))
    return _first_copies(values, squares, order)


@kernel
def _first_copies(values: Array, squares: Array, order: Array) -> Array:
    copies = np.arange(len(values))
    for at in range(1, len(order)):
        row, before = order[at], order[at - 1]
        is_copy = squares[row] == squares[before]
        for column in range(values.shape[1] if is_copy else 0):
            is_copy &= values[row, column] == values[before, column]
        if is_copy:
            copies[row] = copies[before]
    return copies


@kernel
def _improve(
    products: Array, first: int, own: _Side, sites: _Side, copies: Array, lists: _Lists, limits: _Limits
) -> None:
    """Offer the sites to the lists of the rows from `first` on. Each list is a heap with its worst pair on top."""
    length, least, enough, margin = limits
    count = products.shape[1]
    candidates = np.empty(count, np.int64)
    maxima = room_for_groups(count, length)
    known = _Known(copies, np.full(count, -1), np.empty(count))
    for row in range(first, first + len(products)):
        of_row = products[row - first]
        if lists.sizes[row] == length:
            threshold = lists.values[lists.starts[row]]
        else:
            threshold = max(least, min(enough, threshold_from_groups(of_row, maxima, length) - margin))
        found = at_least(of_row, np.float32(threshold - margin), candidates)
        _offer(candidates[:found], of_row, row, own, sites, known, lists, limits)


@inner
def _offer(
    candidates: Array,
    products: Array,
    row: int,
    own: _Side,
    sites: _Side,
    known: _Known,
    lists: _Lists,
    limits: _Limits,
) -> None:
    length, least, enough, margin = limits
    top = lists.starts[row]
    for site in candidates:
        tag = sites.tags[site]
        is_full = lists.sizes[row] == length
        if is_full and not _is_better(min(enough, products[site] + margin), tag, lists, top):
            continue
        copy = known.copies[site]
        if known.rows[copy] != row:
            known.rows[copy], known.values[copy] = row, min(enough, _cosine(own, row, sites, site))
        value = known.values[copy]
        if is_full and _is_better(value, tag, lists, top):
            _put(lists, top + _sunk(lists, top, length, value, tag), value, tag, sites.keys[site])
        elif not is_full and value >= least:
            _put(lists, top + _risen(lists, top, lists.sizes[row], value, tag), value, tag, sites.keys[site])
            lists.sizes[row] += 1


@inlined
def _cosine(own: _Side, row: int, sites: _Side, site: int) -> float:
    return cosine(own.values, row, sites.values, site, own.squares[row] * sites.squares[site])


@inlined
def _is_better(value: float, tag: int, lists: _Lists, at: int) -> bool:
    return value > lists.values[at] or (value == lists.values[at] and tag < lists.tags[at])


@inlined
def _put(lists: _Lists, at: int, value: float, tag: int, key: np.uint64) -> None:
    lists.values[at], lists.tags[at], lists.keys[at] = value, tag, key


@inlined
def _move(lists: _Lists, at: int, to: int) -> None:
    _put(lists, to, lists.values[at], lists.tags[at], lists.keys[at])


@inlined
def _risen(lists: _Lists, top: int, position: int, value: float, tag: int) -> int:
    """Make room for a pair that is added at this position of a heap, and return the position where it belongs."""
    while position and not _is_better(value, tag, lists, top + (position - 1) // 2):
        _move(lists, top + (position - 1) // 2, top + position)
        position = (position - 1) // 2
    return position


@inlined
def _sunk(lists: _Lists, top: int, size: int, value: float, tag: int) -> int:
    """Make room for a pair that replaces the worst of a heap, and return the position where it belongs."""
    position = 0
    while 2 * position + 1 < size:
        child = top + 2 * position + 1
        if child + 1 < top + size and _is_better(lists.values[child], lists.tags[child], lists, child + 1):
            child += 1
        if not _is_better(value, tag, lists, child):
            break
        _move(lists, child, top + position)
        position = child - top
    return position


@kernel
def _leaders(
    products: Array, first: int, own: _Side, sites: _Side, earlier: _Lists, limits: _Limits
) -> tuple[Array, Array, Array, Array]:
    """Return the new lists of these rows. Like the sites and the `earlier` lists, they are in the order of the tags."""
    rows, count = products.shape
    room = rows * count + earlier.sizes[first : first + rows].sum()
    sizes = np.zeros(rows, np.int64)
    kept = _Lists(sizes, sizes, np.empty(room), np.empty(room, np.int64), np.empty(room, np.uint64))
    best = np.empty(limits.length + 1)
    end = 0
    for row in range(rows):
        stop = _entering(products[row], first + row, own, sites, earlier, limits, best, kept, end)
        sizes[row] = _without_passed(kept, end, stop, best) - end
        end += sizes[row]
    return sizes, kept.values[:end].copy(), kept.tags[:end].copy(), kept.keys[:end].copy()


@inner
def _entering(
    products: Array,
    row: int,
    own: _Side,
    sites: _Side,
    earlier: _Lists,
    limits: _Limits,
    best: Array,
    kept: _Lists,
    end: int,
) -> int:
    """Append to `kept` each pair that is among the `best` when its turn comes, and return the new end of `kept`."""
    length, least, enough, margin = limits
    best[:] = -2
    site = 0
    old, stop = earlier.starts[row], earlier.starts[row] + earlier.sizes[row]
    while True:
        site = next_at_least(products, site, np.float32(max(least, best[length - 1]) - margin))
        if old < stop and (site == len(products) or earlier.tags[old] < sites.tags[site]):
            value, tag, key = earlier.values[old], earlier.tags[old], earlier.keys[old]
            old += 1
        elif site < len(products):
            value, tag, key = min(enough, _cosine(own, row, sites, site)), sites.tags[site], sites.keys[site]
            site += 1
        else:
            return end
        if value >= least and _enter(best, value) < length:
            _put(kept, end, value, tag, key)
            end += 1


@inlined
def _enter(best: Array, value: float) -> int:
    """Insert the value into `best`, which is in descending order, and return its position. The last slot is a spare."""
    position = len(best) - 1
    while position and best[position - 1] < value:
        best[position] = best[position - 1]
        position -= 1
    best[position] = value
    return position


@inner
def _without_passed(kept: _Lists, start: int, end: int, best: Array) -> int:
    """Drop the pairs that entered the best only in last position and have been pushed out since. Return the new end."""
    length = len(best) - 1
    last = best[length - 1]
    best[:] = -2
    to = start
    for at in range(start, end):
        if _enter(best, kept.values[at]) < length - 1 or kept.values[at] >= last:
            _move(kept, at, to)
            to += 1
    return to
