"""Read stored rows: either a whole shard, or one range of ranks (hashes of set ids) from many sorted runs."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from maxcov_transforms import storage
from maxcov_transforms.batches import records, runs
from maxcov_transforms.batches.batch import LINE_BITS, Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import DamagedError, MissingError
from maxcov_transforms.job import in_place
from maxcov_transforms.scans.tasks import Shard


def load_shard(shard: Shard) -> Batch:
    stored = storage.load(shard.path, shard.check)
    if in_place.ORIGIN in stored:
        return in_place.from_fields(stored).placed(shard.split)
    batch = runs.from_fields(stored) if runs.is_run(stored) else Batch.from_arrays(stored)
    return batch.placed(shard.split)


class _Piece(NamedTuple):
    """A piece is the records of a sorted run between two marks, which are entries of the index in the run's head."""

    run: Shard
    head: runs.Head
    first: int
    last: int

    @property
    def words(self) -> int:
        return int(self.head.starts[self.last] - self.head.starts[self.first])


class RangeReader:
    """Read ranges of ranks. The heads of the last task's runs are kept, since the next task mostly reads those too."""

    def __init__(self, seed: int, batch_bytes: int) -> None:
        self._seed = seed
        self._batch_bytes = batch_bytes
        self._heads: dict[Shard, runs.Head] = {}

    def size(self, sources: Sequence[Shard], low: int, high: int) -> int:
        """Estimate the bytes in a range. A shard that is not a sorted run counts in full."""
        self._read_heads(sources)
        words = sum(self._piece(source, low, high).words for source in sources if source.is_run)
        return words * runs.WORD_BYTES + sum(source.size for source in sources if not source.is_run)

    def batches(self, sources: Sequence[Shard], low: int, high: int) -> Iterator[Batch]:
        """Yield the rows whose ranks are from `low` to `high`, in the order of the sources."""
        self._read_heads(sources)
        for shape, alike in groupby(sources, lambda source: source.is_run and self._heads[source].shape):
            if shape:
                yield from self._of_runs([self._piece(run, low, high) for run in alike], low, high)
            else:
                yield from (self._within(load_shard(shard), low, high) for shard in alike)

    def _read_heads(self, sources: Sequence[Shard]) -> None:
        wanted = [source for source in sources if source.is_run]
        missing = [run for run in wanted if run not in self._heads]
        if missing:
            found = self._heads | dict(zip(missing, storage.for_each(_head, missing, _remote(missing[0])), strict=True))
            self._heads = {run: found[run] for run in wanted}

    def _piece(self, run: Shard, low: int, high: int) -> _Piece:
        head = self._heads[run]
        return _Piece(run, head, *head.marks_around(low, high))

    def _of_runs(self, pieces: list[_Piece], low: int, high: int) -> Iterator[Batch]:
        ends = np.cumsum([piece.words for piece in pieces]) * runs.WORD_BYTES // self._batch_bytes
        for _, numbered in groupby(enumerate(pieces), lambda each: ends[each[0]]):
            yield self._decoded([piece for _, piece in numbered], low, high)

    def _decoded(self, pieces: list[_Piece], low: int, high: int) -> Batch:
        ends = np.cumsum([piece.words for piece in pieces])
        words = np.empty(ends[-1], np.uint64)
        targets = list(zip(pieces, np.split(words, ends[:-1]), strict=True))
        storage.for_each(lambda target: _read_into(*target), targets, _remote(pieces[0].run))
        bases = [piece.run.split << LINE_BITS for piece in pieces]
        return runs.decoded(words, pieces[0].head.shape, ends, bases, low, high, self._seed)

    def _within(self, batch: Batch, low: int, high: int) -> Batch:
        ranks = runs.ranks_of(batch.set_ids, self._seed)
        return batch.where((low <= ranks) & (ranks <= high))


def _remote(shard: Shard) -> bool:
    return not storage.is_local(shard.path)


def _head(run: Shard) -> runs.Head:
    try:
        stored = records.unpack(bytearray(_bytes(run, 0, min(run.size, runs.HEAD_BYTES))), is_whole=False)
        return runs.Head.from_fields(stored)
    except (DamagedError, KeyError, TypeError, AttributeError):
        raise DamagedError("cut short or overwritten", run.path) from None


def _read_into(piece: _Piece, words: Array) -> None:
    run, head, first, last = piece
    # The records are at the end of the file. An odd number of words is followed by one word of padding.
    total = int(head.starts[-1])
    start = run.size - (total + total % 2 - int(head.starts[first])) * runs.WORD_BYTES
    words[:] = np.frombuffer(_bytes(run, start, start + words.nbytes), np.uint64)
    if run.check and not head.is_intact(words, first, last):
        raise DamagedError("not what its checksum says", run.path)


def _bytes(run: Shard, start: int, stop: int) -> bytes:
    try:
        content = storage.read_range(run.path, start, stop)
    except MissingError:
        raise DamagedError("missing or empty", run.path) from None
    if len(content) < stop - start:
        raise DamagedError("cut short or overwritten", run.path)
    return content
