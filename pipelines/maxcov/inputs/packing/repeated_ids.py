"""A file with a whole list or text in each row needs the shuffle only if an id has several rows."""

import numpy as np

from maxcov.inputs.packing.catalogue import Catalogue
from maxcov_transforms import storage
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions
from maxcov_transforms.formats.tabular import parquet
from maxcov_transforms.job.parse import id_file_of
from maxcov_transforms.scans.tasks import Shard

_IDS_AT_ONCE = 1 << 22
_MOST_SLICES = 32
"""Each slice of the hashes reads every file of ids. With more slices than this, the shuffle is quicker."""


def are_unlikely(catalogue: Catalogue) -> bool:
    has_lists = all(_has_a_set_a_row(source.layout, catalogue.options) for source in catalogue.sources)
    return has_lists and _have_id_files(catalogue)


def were_ruled_out(catalogue: Catalogue) -> bool:
    """Tell whether an input that was loaded without a shuffle was checked for repeats, as its files of ids show."""
    return not catalogue.counts.deletes and _have_id_files(catalogue)


def _have_id_files(catalogue: Catalogue) -> bool:
    return all(shard.has_id_file for pack in catalogue.packs for split in pack.splits for shard in split.shards)


def _has_a_set_a_row(layout: Layout, options: ReadOptions) -> bool:
    if options.transpose:
        return False
    return layout.pairs if options.ngrams else parquet.has_a_list_a_row(layout, options)


def may_exist(catalogue: Catalogue) -> bool:
    """Tell whether an id may have several rows. All files must be parsed."""
    if catalogue.counts.lines // _IDS_AT_ONCE >= _MOST_SLICES or not are_unlikely(catalogue):
        return True
    return first_repeat(list(catalogue.shards()), catalogue.counts.lines) is not None


def first_repeat(shards: list[Shard], rows: int) -> np.uint64 | None:
    """Return the hash of an id that comes twice, if any. The hashes are sorted, so one slice is held at a time."""
    slices = 1 + rows // _IDS_AT_ONCE
    for number in range(slices):
        low, high = (np.uint64((2**64 - 1) * each // slices) for each in (number, number + 1))
        pieces = [np.zeros(0, np.uint64)]
        for hashes in map(hashes_of, shards):
            pieces.append(hashes[hashes.searchsorted(low) : hashes.searchsorted(high, "right")].copy())
        hashes = np.sort(np.concatenate(pieces))
        for repeat in hashes[1:][hashes[1:] == hashes[:-1]][:1]:
            return repeat
    return None


def hashes_of(shard: Shard) -> Array:
    return storage.load(id_file_of(shard.path), shard.check)["hashes"]
