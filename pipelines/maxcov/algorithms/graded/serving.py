"""Count picks exactly at their true values."""

from typing import NamedTuple

from maxcov.algorithms.graded.values import Values
from maxcov.algorithms.problem import Counted
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.graded.serving import Serve, Served
from maxcov_transforms.sketches.subsampling import Weighting


class Serving(NamedTuple):
    counted: Counted
    serves: Array
    """For each pick, this is the weight of the elements for which it is the best pick."""


def count(values: Values, weighting: Weighting, picks: Batch, depth: int = 1, decimals: int | None = None) -> Serving:
    """Count the picks in one job, once their pairs are stored by element. Without `decimals`, gains are not counted."""
    found = Served()
    if len(picks):
        binned = values.inverted_picks(picks).binned
        found = binned.runs.run("serve", Serve(weighting, picks.set_ids, depth, decimals), binned.tasks()).found
    gains, unique, serves = (each.dense(len(picks)) for each in (found.gains, found.unique, found.serves))
    return Serving(Counted(picks, gains, unique), serves)
