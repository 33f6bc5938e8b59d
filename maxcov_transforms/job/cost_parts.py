"""Giving a batch its costs, from the table in the work directory."""

from functools import lru_cache

from maxcov_transforms import storage
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.costs import CostPart, Costs

_PARTS_KEPT = 16
"""Up to 256 MiB. A local part is mapped, so it takes only the pages that are read."""


def attach(costs: Costs, batch: Batch) -> Batch:
    return costs.attach(batch, read)


@lru_cache(_PARTS_KEPT)
def read(part: CostPart) -> tuple[Array, Array]:
    stored = storage.load(part.path)
    return stored["ids"], stored["costs"]
