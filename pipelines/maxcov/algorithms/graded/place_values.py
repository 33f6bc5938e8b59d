"""Compute the values of the picks' pairs in a run on places without --graded, whose shards have no values."""

from dataclasses import replace

import numpy as np

from maxcov.algorithms.passes import Passes
from maxcov.inputs.finding import copies
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.running.workdir import WorkDir
from maxcov_transforms import storage
from maxcov_transforms.batches.batch import LINE_BITS, Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.portions import in_portions
from maxcov_transforms.formats.raw import near_places
from maxcov_transforms.formats.raw.places import Radius
from maxcov_transforms.scans.tasks import Shard

_SHARD_BYTES = 16 << 20


def of_picks(passes: Passes, picks: Batch, work: WorkDir) -> Passes:
    """Do what `Values.of_picks` does.

    This needs no job: picks overlap little, so it is less work than making the tiles.
    """
    splits = picks.places >> LINE_BITS
    of_tiles = (picks.where(splits == split) for split in np.unique(splits).tolist())
    sets = (batch for own in of_tiles for batch in _with_scores(own, passes.dataset.catalogue, work))
    files = [copies.of_batch(batch, work) for batch in in_portions(sets, _SHARD_BYTES)]
    source = (passes.dataset.catalogue.key, [file.version for file in files])
    shards = [Shard(file.path, file.size) for file in files]
    return passes.over_pieces(replace(passes.dataset, source=source, shards=shards, costs=None))


def _with_scores(picks: Batch, catalogue: Catalogue, work: WorkDir) -> list[Batch]:
    """Return the sets, with their values, of picks that are all in one tile."""
    source = catalogue.source_of(int(picks.places[0]) >> LINE_BITS)
    assert isinstance(source.layout.details, near_places.Tile)
    tile = storage.load(source.file.path, work.kept)
    found = near_places.sets_named(picks.set_ids, tile, source.layout.details.reach, Radius.of(catalogue.options))
    rows = KeyIndex(picks.set_ids)
    return [replace(batch, places=picks.places[rows.find(batch.set_ids)]) for batch in found]
