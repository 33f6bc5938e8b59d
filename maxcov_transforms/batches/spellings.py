"""This module maps keys back to their texts, for code that has to show or name an element.

Readers pass on only keys. But all code that makes keys from texts calls `note`, which costs nothing unless a
`Spellings` is listening. So this works in the same way for every format.
"""

from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged

Item = TypeVar("Item")
Note = Callable[[], tuple[Array, Ragged]]
"""A note is a function that returns keys and their texts."""


class _Search(NamedTuple):
    among: Callable[[Array], tuple[Array, Ragged]]


_RECENT_PAGES = 3
"""A reader may make several batches of one chunk, and note something for each."""
_listener: ContextVar[list[Note | _Search] | None] = ContextVar("listener", default=None)


def are_wanted() -> bool:
    return _listener.get() is not None


def note(spelled: Note) -> None:
    if (notes := _listener.get()) is not None:
        notes.append(spelled)


def note_search(among: Callable[[Array], tuple[Array, Ragged]]) -> None:
    """Register a look-up in place of a note, for a reader that has too many texts to list.

    `among` takes keys, and returns those that it knows together with their texts.
    """
    if (notes := _listener.get()) is not None:
        notes.append(_Search(among))


class _Page:
    """A page has the distinct texts of some notes."""

    def __init__(self, notes: list[Note | _Search]) -> None:
        self.searches = [each for each in notes if isinstance(each, _Search)]
        self.index = KeyIndex()
        parts = [Ragged.from_texts([])]
        for spelled in (each for each in notes if not isinstance(each, _Search)):
            keys, texts = spelled()
            known = len(self.index)
            highest = np.maximum.accumulate(np.append(known - 1, self.index.add(keys)))
            parts.append(texts.take(np.flatnonzero(np.diff(highest))))
        self.texts = Ragged.concat(parts)


class Spellings:
    """This keeps what a reader noted up to its first batch, such as a header, and its most recent notes."""

    def __init__(self) -> None:
        self._notes: list[Note | _Search] = []
        self._pages: list[_Page] = []

    def following(self, batches: Iterator[Item]) -> Iterator[Item]:
        while True:
            before = _listener.set(self._notes)
            try:
                batch = next(batches, None)
            finally:
                _listener.reset(before)
            if batch is None:
                return
            yield batch

    def of(self, keys: Array) -> Ragged:
        """Return the texts of keys from the latest batch. An integer is its own key, so it needs no note."""
        self._read_the_notes()
        keys = keys.astype(np.uint64, copy=False)
        positions = np.full(len(keys), -1)
        numbers = np.flatnonzero(keys < np.uint64(1 << 63))
        positions[numbers] = np.arange(len(numbers))
        parts = [_decimals(keys[numbers])]

        def look_in(index: KeyIndex, texts: Ragged) -> None:
            found = np.where(positions < 0, index.find(keys), -1)
            rows = np.flatnonzero(found >= 0)
            positions[rows] = sum(map(len, parts)) + np.arange(len(rows))
            parts.append(texts.take(found[rows]))

        for page in self._pages:
            look_in(page.index, page.texts)
        for search in [each for page in self._pages for each in page.searches][::-1]:
            if (positions < 0).any():
                known, texts = search.among(keys[positions < 0])
                look_in(KeyIndex(known), texts)
        assert (positions >= 0).all(), "a reader has made keys and not noted their texts"
        return Ragged.concat(parts).take(positions)

    def _read_the_notes(self) -> None:
        if self._notes:
            page = _Page(self._notes)
            self._notes.clear()
            self._pages = [*self._pages[:1], *self._pages[1:][-_RECENT_PAGES:], page]


def _decimals(numbers: Array) -> Ragged:
    _, offsets, data = pa.array(numbers).cast(pa.large_string()).buffers()
    bounds = np.frombuffer(offsets, np.int64, len(numbers) + 1).copy()
    return Ragged(bounds, np.frombuffer(data or b"", np.uint8)[: bounds[-1]].copy())
