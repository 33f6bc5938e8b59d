"""Read a mapping of sets, or an iterable of sets or of (id, set)."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, starmap
from typing import Any

import numpy as np
import pyarrow as pa

from maxcov.inputs.memory import embeddings
from maxcov.inputs.memory.in_memory import Batched
from maxcov.inputs.packing import first_rows
from maxcov.settings import Settings
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading import transposing
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.formats.reading.values.nested import is_collection
from maxcov_transforms.wording import option

_BATCH_ENTRIES = 1 << 19
_ROWS_THAT_TELL = 100

Watcher = Callable[[Batch, Sequence[Any], Column], None]
"""A watcher is shown each batch, with the caller's ids and the elements that the batch was made from."""


class Sets(Batched):
    """An iterator may give more ids than fit in memory, so only ids that cannot be rebuilt from their text are kept."""

    format = "sets"

    def __init__(self, source: Any, settings: Settings, used: tuple[str, ...] = ()) -> None:
        super().__init__(settings, (*used, "transpose", "upsert", "any_order"))
        if settings.graded and "value_column" not in used:
            raise InputError(
                f"these sets have no values for {option(graded=True)}.\nLeave that out, or give a data frame with a "
                f"{option('value_column')}, a matrix or a weighted networkx graph."
            )
        self.once = isinstance(source, Iterator) and not settings.transpose
        self._source = source
        if isinstance(source, list | tuple) and source and not isinstance(source[0], tuple):
            self.counted_from_zero = {"element" if settings.transpose else "set": len(source)}
        self._usual_kind: type | None = None
        self._unusual: dict[str, Any] = {}

    def batches(self) -> Iterator[Batch]:
        batches = batches_of(self._source, self._note, self.limits.gives_scores)
        if self.settings.transpose:
            batches = transposing.transposed(batches)
        first = next(self.spellings.following(batches), None)
        if first is not None:
            self.start = first_rows.of_batch(first, self.spellings)
            yield first
            yield from batches if self.settings.output_elements is None else self.spellings.following(batches)

    def keys_of(self, labels: list[str]) -> list[Any]:
        kind = self._usual_kind or str
        return [self._unusual[label] if label in self._unusual else kind(label) for label in labels]

    def _note(self, batch: Batch, names: Sequence[Any], elements: Column) -> None:
        if self.settings.transpose:
            are_integers = pa.types.is_integer(elements.type) and self._usual_kind is not str
            self._usual_kind = int if are_integers else str
            return
        if self._usual_kind is None:
            self._usual_kind = int if type(names[0]) is int else str
        if not self._are_usual(names):
            assert batch.names is not None
            self._unusual |= zip(columns.from_texts(batch.names).to_pylist(), names, strict=True)

    def _are_usual(self, names: Sequence[Any]) -> bool:
        if set(map(type, names)) != {self._usual_kind}:
            return False
        return self._usual_kind is int or list(map(str.strip, names)) == list(names)


def batches_of(source: Any, watcher: Watcher | None = None, has_scores: bool = False) -> Iterator[Batch]:
    """Yield the batches of a mapping, or of an iterable of sets or of (id, set). Unnamed sets are numbered from 0.

    With `has_scores`, a set lists pairs of an element and its score.
    """
    done = 0
    items = source.items() if hasattr(source, "items") else _named_items(source)
    for group in _groups(embeddings.refusing(items)):
        names, sets = zip(*group, strict=True)
        entries = list(chain.from_iterable(sets))
        scores = np.array([score for _, score in entries], np.float64) if has_scores else None
        elements = columns.from_values([element for element, _ in entries] if has_scores else entries)
        keys, filled = columns.keys(elements)
        rows = Ragged.from_sizes(np.fromiter(map(len, sets), np.int64), keys)
        labels = columns.texts(columns.from_values(list(names)))
        if not labels.sizes.all():
            raise InputError(f"set number {done + int(labels.sizes.argmin())} has an empty id. Give it a name.")
        batch = replace(Batch.of(rows, np.arange(done, done + len(rows)), labels), scores=scores)
        batch = batch.with_pairs(filled).with_each_pair_once()
        if watcher:
            watcher(batch, names, elements)
        yield batch
        done += len(rows)


def listed(name: Any, elements: Any) -> list[Any]:
    if not is_collection(elements):
        raise InputError(f"set {name!r} is {elements!r:.60}, not a collection. Give each set as a list or a set.")
    return elements.tolist() if hasattr(elements, "tolist") else list(elements)


def _named_items(source: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
    items = enumerate(source)
    first = []
    for number, item in islice(items, _ROWS_THAT_TELL):
        first.append((number, item))
        if not _is_table_row(item):
            break  # Looking further ahead would empty a set that is a view of the source, as with groupby.
    if first and _is_table_row(first[-1][1]):
        raise InputError(
            f"items like {first[0][1]!r:.60} could be sets, or the rows of a table.\n"
            "Give each set as a list or a set; or give rows as a data frame, with set_column and element_column."
        )
    return starmap(_named, chain(first, items))


def _is_table_row(item: Any) -> bool:
    if not isinstance(item, tuple) or any(map(is_collection, item)):
        return False
    return len(item) == 2 or hasattr(item, "_fields")


def _named(number: int, item: Any) -> tuple[Any, Any]:
    has_name = isinstance(item, tuple) and len(item) == 2 and is_collection(item[1])
    return item if has_name else (number, item)


def _groups(items: Iterable[Any]) -> Iterator[list[tuple[Any, Sequence[Any]]]]:
    group: list[tuple[Any, Sequence[Any]]] = []
    entries = 0
    for name, elements in items:
        group.append((name, listed(name, elements)))
        entries += len(group[-1][1]) + 1
        if entries >= _BATCH_ENTRIES:
            yield group
            group = []
            entries = 0
    if group:
        yield group
