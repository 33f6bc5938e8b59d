"""Shards that leave their elements in the input file, and parse a set again if a pass looks at it.

Writing all elements takes longer than parsing them, and a pass skips the sets that are too small to matter. Such shards
never outlive their run, so they are no stored format.
"""

import io
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from maxcov_transforms import storage
from maxcov_transforms.batches import records
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError, MissingError, RowError
from maxcov_transforms.formats import lines
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import text

ORIGIN = "origin"
_SMALL = 4
"""A set is small beside one that is this many times as large."""
_PAGE_BYTES = 4096
"""The rows that start within one page are read together, which bounds the number of reads."""


def is_possible(path: str, layout: Layout, options: ReadOptions) -> bool:
    """A line of the file is a set as it stands, and can be read alone at little cost."""
    is_plain = layout.splittable and layout.compression is None and layout.encoding == "utf-8"
    are_sets = layout.format == "lines" and options.ids and not (options.ngrams or options.transpose or options.upsert)
    return is_plain and are_sets and storage.is_local(path)


@dataclass(frozen=True)
class _Origin:
    whole_file: Split
    version: str


class Locator:
    """Follows the reading of a split, and so knows the bytes of each shard's rows."""

    def __init__(self, split: Split, version: str) -> None:
        self._origin = _Origin(replace(split, start=0, stop=None), version)
        self._starts: list[Array] = []
        with storage.open_bytes(split.path) as file:
            self._position = text.first_byte(file, split)

    def note(self, starts: Array, length: int) -> None:
        self._starts.append(starts + self._position)
        self._position += length

    def to_fields(self, shard: Batch) -> records.Fields:
        """Of the rows since the last shard. Their elements stay in the file if most of them are in small sets."""
        bounds = np.concatenate([*self._starts, [self._position]])
        self._starts.clear()
        stored: records.Fields = shard.to_arrays()
        sizes = shard.sets.sizes
        if 2 * sizes[sizes * _SMALL <= sizes.max()].sum() > len(shard.sets.values):
            stored |= {"elements": shard.sets.values[:0], "bounds": bounds, ORIGIN: records.to_tagged(self._origin)}
        return stored


def from_fields(stored: records.Fields) -> Batch:
    origin = records.from_fields(_Origin, stored[ORIGIN])
    sets = _SetsInPlace(stored["offsets"], stored["bounds"], stored["elements"].dtype, origin)
    return replace(Batch.from_arrays(stored), sets=sets)


class _SetsInPlace(Ragged):
    """Row i is in the file's bytes from `bounds[i]` to `bounds[i + 1]`."""

    def __init__(self, offsets: Array, bounds: Array, key_type: np.dtype, origin: _Origin) -> None:
        object.__setattr__(self, "offsets", offsets)
        self._bounds = bounds
        self._key_type = key_type
        self._origin = origin

    @cached_property
    def values(self) -> Array:  # type: ignore[override]
        return self._parsed(np.ones(len(self), np.bool_)).values

    def take(self, rows: Array) -> Ragged:
        parsed, rows = self.holding(rows)
        return parsed.take(rows)

    def holding(self, rows: Array) -> tuple[Ragged, Array]:
        pages = self._bounds[:-1] // _PAGE_BYTES
        are_read = np.isin(pages, pages[rows], kind="table")
        return self._parsed(are_read), np.flatnonzero(are_read).searchsorted(np.arange(len(self))[rows])

    def _parsed(self, are_read: Array) -> Ragged:
        path = self._origin.whole_file.path
        ranges = self._bounds[np.diff(are_read, prepend=False, append=False)].reshape(-1, 2)
        with suppress(MissingError, RowError):
            content = io.BytesIO(_bytes_of(path, ranges))
            sets = Batch.concat(list(lines.read(content, self._origin.whole_file, RowCounts()))).sets
            is_as_it_was = np.array_equal(sets.sizes, self.sizes[are_read])
            if is_as_it_was and storage.describe(path).version == self._origin.version:
                return Ragged(sets.offsets, sets.values.astype(self._key_type, copy=False))
        advice = "Run again once it is complete, or give a --work-dir, which keeps a copy."
        raise InputError(f"{path} changed while it was read.\n{advice}")


def _bytes_of(path: str, ranges: Array) -> bytes:
    pieces = []
    with storage.open_bytes(path) as file:
        for start, stop in ranges.tolist():
            file.seek(start)
            pieces.append(file.read(stop - start))
    return b"".join(pieces)
