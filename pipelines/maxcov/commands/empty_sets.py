"""Let --include name a set that the input leaves empty, such as a site that reaches nothing."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from maxcov.algorithms.passes import Passes
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.raw import dealing
from maxcov.running.workdir import digest
from maxcov_transforms import storage
from maxcov_transforms.batches import set_ids
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import are_among
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats import known as formats
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.scans.tasks import Shard


def revive(passes: Passes, labels: list[str]) -> bool:
    """Add a shard for the empty sets among `labels`, and return whether there were any.

    The shuffle drops empty sets, so later passes would not see them otherwise. None of the labels is a live set.
    """
    catalogue = passes.dataset.catalogue
    names = Ragged.from_texts(labels)
    names = names.take(np.flatnonzero(are_named(catalogue, set_ids.named_ids(names))))
    if not len(names):
        return False
    nothing = Ragged(np.zeros(len(names) + 1, np.int64), np.zeros(0, np.uint32))
    arrays = Batch.of(nothing, np.zeros(len(names), np.int64), names).to_arrays()
    key = digest(arrays)
    path = f"{catalogue.packs[0].folder}/empty-{key}.sets"
    shard = Shard(path, storage.save(path, arrays))
    for each in {passes, passes.uncondensed}:
        source = (catalogue.key, [each.dataset.source[1], key])
        each.dataset = replace(
            each.dataset, source=source, shards=[*each.dataset.shards, shard], order=None, has_ids=True
        )
    return True


def are_named(catalogue: Catalogue, ids: Array) -> Array:
    """Mark the ids that have rows in the input, none of which is a delete."""
    is_named = np.zeros(len(ids), np.bool_)
    if catalogue.options.format == "points":
        for path in {each.file.path.rpartition("/")[0]: each.file.path for each in catalogue.sources}.values():
            is_named |= are_among(ids, set_ids.ids_from_keys(dealing.index_beside(path)["keys"]))
        return is_named
    is_deleted = is_named.copy()
    for batch in _all_rows(catalogue):
        if batch.names is None or (is_named.all() and not catalogue.counts.deletes):
            break
        rows = batch.without_elements().where(are_among(batch.set_ids, ids))
        is_named |= are_among(ids, rows.set_ids)
        is_deleted |= are_among(ids, rows.set_ids[rows.ops < 0])
    return is_named & ~is_deleted


def _all_rows(catalogue: Catalogue) -> Iterator[Batch]:
    """Yield every row. Pairs outside a threshold are not stored, so such files are read again without it."""
    if catalogue.options.value_column is None:
        yield from map(load_shard, catalogue.shards())
        return
    options = replace(catalogue.options, at_least=-math.inf, at_most=None, missing="none", graded=False)
    for source in catalogue.sources:
        with source.file.open() as file:
            yield from formats.read(file, Split(source.file.path, source.layout, options), RowCounts())
