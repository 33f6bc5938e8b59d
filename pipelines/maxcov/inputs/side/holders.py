"""Run two jobs that join the live sets with a stored table, and count the sets that hold each of its keys."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from maxcov.inputs.packing.bin_plan import run_bytes_for
from maxcov.inputs.packing.dataset import Dataset
from maxcov.inputs.packing.faults import raise_faults
from maxcov.inputs.packing.shuffle_plan import Runs
from maxcov.running.jobs import Jobs
from maxcov_transforms import storage
from maxcov_transforms.batches import bins
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.runs import ranks_of
from maxcov_transforms.batches.tables import Table
from maxcov_transforms.scans.matching import AddMatches, Match
from maxcov_transforms.scans.tasks import Shard, ShardTask
from maxcov_transforms.sketches.subsampling import Weighting


@dataclass(frozen=True)
class Holders:
    files: list[Shard]
    """There is one file of counts for each part of the table."""
    unlisted: int
    """This adds up the holders of all keys that the table does not have."""

    def of(self, part: int, rows: int) -> Array:
        """Return the count for each row of a part, as int64."""
        counts = np.zeros(rows, np.int64)
        stored = storage.load(self.files[part].path, self.files[part].check)["counts"]
        counts[: len(stored)] = stored
        return counts


def count(dataset: Dataset[Any], jobs: Jobs, table: Table, of_sets: bool = False) -> Holders:
    """Count the holders. With `of_sets` the keys are set ids, and a live, non-empty set counts for its first row."""
    kept = jobs.work.kept
    shards = [ShardTask((shard,)) for shard in dataset.shards]
    matched = jobs.run("match", dataset.source, Match(Weighting(), table, kept, of_sets), shards, for_workers=True)
    raise_faults(matched.findings, dataset.catalogue)
    runs = Runs.left_by(matched, dataset.catalogue, jobs, bins.SEED, run_bytes_for(matched.size))
    ranks = ranks_of(np.arange(len(table), dtype=np.uint64), bins.SEED).tolist()
    tasks = [runs.task(rank, rank + 1) for rank in ranks]
    added = runs.run("holders", AddMatches(Weighting()), tasks, for_workers=False)
    return Holders(added.parts(), matched.found.unlisted)
