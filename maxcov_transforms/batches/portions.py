"""This module joins small batches into larger ones."""

from collections.abc import Iterator

from maxcov_transforms.batches.batch import Batch

HUGE_BYTES = 64 << 20
"""A shard is larger than this only if one of its sets is."""


def in_portions(batches: Iterator[Batch], portion_bytes: int) -> Iterator[Batch]:
    """Join batches up to about `portion_bytes`. Readers work in small pieces, but passes are faster with few files."""
    waiting: list[Batch] = []
    columns: set[str] = set()
    size = 0
    for batch in filter(len, batches):
        arrays = batch.to_arrays()
        is_huge = batch.sets.values.nbytes > HUGE_BYTES  # Joining it to others would copy it.
        # The columns differ if, for example, only some files of a bundle give costs.
        if waiting and (is_huge or arrays.keys() != columns):
            yield _emptied(waiting)
            size = 0
        waiting.append(batch)
        columns = set(arrays)
        size += sum(array.nbytes for array in arrays.values())
        if size >= portion_bytes:
            yield _emptied(waiting)
            size = 0
    if waiting:
        yield _emptied(waiting)


def _emptied(waiting: list[Batch]) -> Batch:
    """Join the waiting batches and empty the list, so that the pieces are freed before the shard is scanned."""
    shard = Batch.concat(waiting)
    waiting.clear()
    return shard
