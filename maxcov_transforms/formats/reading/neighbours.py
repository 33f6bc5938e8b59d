"""Batches whose rows add up, from pairs or lists that may be a graph's: `--undirected` and `--cover-self`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from maxcov_transforms.batches.batch import ADD, Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats.reading import rows
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column

FLAGS = ("undirected", "cover_self")


def of_pairs(sets: Column, elements: Column, lines: Array, split: Split, counts: RowCounts) -> Batch:
    return rows.of_pairs({"set": sets, "element": elements}, lines, Faults(lines, split, counts))


def of_lists(names: Column, lists: Column, lines: Array, split: Split, counts: RowCounts) -> Iterator[Batch]:
    """The names are not empty."""
    batch = Batch.of(columns.sets(lists), lines, columns.texts(names))
    yield replace(batch, ops=np.full(len(batch), ADD, np.int8))
    if not (split.options.undirected or split.options.cover_self):
        return
    targets = columns.strings(lists.flatten())
    filled = np.flatnonzero(pc.binary_length(targets).to_numpy())
    targets = targets.take(filled)
    owners = pc.list_parent_indices(lists).to_numpy()[filled]
    if split.options.undirected:
        yield of_pairs(targets, names.take(owners), lines[owners], split, counts)
    if split.options.cover_self:
        yield of_pairs(names, names, lines, split, counts)
        yield of_pairs(targets, targets, lines[owners], split, counts)
