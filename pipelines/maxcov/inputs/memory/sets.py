"""A mapping of sets, or an iterable of sets or of (id, set)."""

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from maxcov.inputs.finding import sources
from maxcov.inputs.memory.in_memory import Batched
from maxcov.inputs.packing import first_rows
from maxcov.settings import Settings
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.formats.reading import transposing
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column


class Sets(Batched):
    """An iterator may give more ids than fit in memory. So those that follow from their text are not kept."""

    format = "sets"

    def __init__(self, source: Any, settings: Settings, used: tuple[str, ...] = ()) -> None:
        super().__init__(settings, (*used, "transpose"))
        self.once = isinstance(source, Iterator) and not settings.transpose
        self._source = source
        self._usual_kind: type | None = None
        self._unusual: dict[str, Any] = {}

    def batches(self) -> Iterator[Batch]:
        batches = sources.batches_of(self._source, self._note)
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
