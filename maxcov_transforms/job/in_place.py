"""These shards leave their elements in the input file, and parse a set again when a pass looks at it.

Writing all elements takes longer than parsing them, and a pass skips the sets that are too small to matter. Such shards
never outlive their run, so their layout is free to change.
"""

import io
from collections.abc import Iterator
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
from maxcov_transforms.wording import option

ORIGIN = "origin"
SPAN_BYTES = 32 << 20
"""One shard spans up to this much of the file. Each shard costs a pass a millisecond, however little of it is read."""
_SMALL = 4
"""A set counts as small if the largest set of its batch is at least this many times as large."""
_PAGE_BYTES = 4096
"""The rows that start within one page are read together, which bounds the number of reads."""


def is_possible(path: str, layout: Layout, options: ReadOptions) -> bool:
    """Return whether each line of the file is a complete set that can be read again cheaply on its own."""
    is_plain = layout.splittable and layout.compression is None and layout.encoding == "utf-8"
    are_sets = layout.format == "lines" and options.ids and not (options.ngrams or options.transpose or options.upsert)
    return is_plain and are_sets and storage.is_local(path)


@dataclass(frozen=True)
class _Origin:
    whole_file: Split
    version: str


class Locator:
    """A locator follows the parsing of a split, and records where in the file each row starts."""

    def __init__(self, split: Split, version: str) -> None:
        self._origin = _Origin(replace(split, start=0, stop=None), version)
        self._starts: list[Array] = []
        with storage.open_bytes(split.path) as file:
            self._position = text.first_byte(file, split)

    def note(self, starts: Array, length: int) -> None:
        self._starts.append(starts + self._position)
        self._position += length

    def shards(self, portions: Iterator[Batch]) -> Iterator[Batch]:
        """Yield the shards to store.

        A portion's elements stay in the file if most are in small sets. Consecutive such portions become one shard.
        """
        waiting: list[tuple[Batch, _SetsInPlace]] = []
        for portion in portions:
            bounds = np.concatenate([*self._starts, [self._position]])
            self._starts.clear()
            stays = _is_mostly_small(portion.sets)
            if stays:
                sets = _SetsInPlace(portion.sets.offsets, bounds, portion.sets.values.dtype, self._origin)
                waiting.append((portion.without_elements(), sets))
            if waiting and (not stays or self._position - waiting[0][1].bounds[0] >= SPAN_BYTES):
                yield _joined(waiting)
                waiting = []
            if not stays:
                yield portion
        if waiting:
            yield _joined(waiting)


def _is_mostly_small(sets: Ragged) -> bool:
    sizes = sets.sizes
    return bool(2 * sizes[sizes * _SMALL <= sizes.max()].sum() > len(sets.values))


def _joined(portions: list[tuple[Batch, "_SetsInPlace"]]) -> Batch:
    rows, parts = zip(*portions, strict=True)
    offsets = np.append(0, np.concatenate([part.sizes for part in parts]).cumsum())
    bounds = np.concatenate([*(part.bounds[:-1] for part in parts), parts[-1].bounds[-1:]])
    key_type = np.result_type(*(part.key_type for part in parts))
    return replace(Batch.concat(rows), sets=_SetsInPlace(offsets, bounds, key_type, parts[0].origin))


def to_fields(shard: Batch) -> records.Fields:
    sets = shard.sets
    if not isinstance(sets, _SetsInPlace):
        return shard.to_arrays()
    stored: records.Fields = replace(shard, sets=Ragged(sets.offsets, np.zeros(0, sets.key_type))).to_arrays()
    return stored | {"bounds": sets.bounds, ORIGIN: records.to_tagged(sets.origin)}


def from_fields(stored: records.Fields) -> Batch:
    origin = records.from_fields(_Origin, stored[ORIGIN])
    sets = _SetsInPlace(stored["offsets"], stored["bounds"], stored["elements"].dtype, origin)
    return replace(Batch.from_arrays(stored), sets=sets)


class _SetsInPlace(Ragged):
    """Row i is in the file's bytes from `bounds[i]` to `bounds[i + 1]`."""

    def __init__(self, offsets: Array, bounds: Array, key_type: np.dtype, origin: _Origin) -> None:
        object.__setattr__(self, "offsets", offsets)
        self.bounds = bounds
        self.key_type = key_type
        self.origin = origin

    @cached_property
    def values(self) -> Array:  # type: ignore[override]
        return self._parsed(np.ones(len(self), np.bool_)).values

    def take(self, rows: Array) -> Ragged:
        pages = self.bounds[:-1] // _PAGE_BYTES
        are_read = np.isin(pages, pages[rows], kind="table")
        return self._parsed(are_read).take(np.flatnonzero(are_read).searchsorted(np.arange(len(self))[rows]))

    def _parsed(self, are_read: Array) -> Ragged:
        path = self.origin.whole_file.path
        ranges = self.bounds[np.diff(are_read, prepend=False, append=False)].reshape(-1, 2)
        with suppress(MissingError, RowError):
            content = io.BytesIO(_bytes_of(path, ranges))
            sets = Batch.concat(list(lines.read(content, self.origin.whole_file, RowCounts()))).sets
            is_unchanged = np.array_equal(sets.sizes, self.sizes[are_read])
            if is_unchanged and storage.describe(path).version == self.origin.version:
                return Ragged(sets.offsets, sets.values.astype(self.key_type, copy=False))
        advice = f"Run again once the file is complete, or give a {option('work_dir')}, which keeps a copy."
        raise InputError(f"{path} changed while it was read.\n{advice}")


def _bytes_of(path: str, ranges: Array) -> bytes:
    pieces = []
    with storage.open_bytes(path) as file:
        for start, stop in ranges.tolist():
            file.seek(start)
            pieces.append(file.read(stop - start))
    return b"".join(pieces)
