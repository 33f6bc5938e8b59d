"""A file with a list or a text a row needs the shuffle only if an id has several rows."""

import numpy as np

from maxcov.inputs.packing.catalogue import Catalogue
from maxcov_transforms import storage
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions
from maxcov_transforms.formats.tabular import parquet
from maxcov_transforms.job.parse import id_file_of

_IDS_AT_ONCE = 1 << 22
_MOST_SLICES = 32
"""Each reads every file of ids. Past this, the shuffle is quicker."""


def are_unlikely(catalogue: Catalogue) -> bool:
    stored = (shard for pack in catalogue.packs for split in pack.splits for shard in split.shards)
    has_lists = all(_has_a_set_a_row(source.layout, catalogue.options) for source in catalogue.sources)
    return has_lists and all(shard.has_id_file for shard in stored)


def _has_a_set_a_row(layout: Layout, options: ReadOptions) -> bool:
    if options.transpose:
        return False
    return layout.pairs if options.ngrams else parquet.has_a_list_a_row(layout, options)


def may_exist(catalogue: Catalogue) -> bool:
    """Once all is packed. The files hold sorted hashes, so the driver can look at one range of them at a time."""
    slices = 1 + catalogue.counts.lines // _IDS_AT_ONCE
    if slices > _MOST_SLICES or not are_unlikely(catalogue):
        return True
    for number in range(slices):
        low, high = (np.uint64((2**64 - 1) * each // slices) for each in (number, number + 1))
        pieces = [np.zeros(0, np.uint64)]
        for shard in catalogue.shards():
            hashes = storage.load(id_file_of(shard.path), shard.check)["hashes"]
            pieces.append(hashes[hashes.searchsorted(low) : hashes.searchsorted(high, "right")].copy())
        hashes = np.sort(np.concatenate(pieces))
        if (hashes[1:] == hashes[:-1]).any():
            return True
    return False
