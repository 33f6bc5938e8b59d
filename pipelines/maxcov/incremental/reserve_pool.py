"""These classes put the reserve in place of the input, so that the cascade's pool gets its sets without a job."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cover import OutgrownError
from maxcov.algorithms.limits import MemoryLimits
from maxcov.algorithms.passes import Fetched, Passes
from maxcov.algorithms.problem import Problem
from maxcov.commands.session import Session
from maxcov.incremental.reserve import FullRunNeeded, Reserve
from maxcov.inputs.packing.dataset import Dataset
from maxcov.offline.greedy import NO_LIMIT
from maxcov_transforms.batches import set_ids
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import are_among
from maxcov_transforms.batches.kernel import Ids, Keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.scans.survey import Surveyed
from maxcov_transforms.sketches.subsampling import Weighting, Weights
from maxcov_transforms.sketches.urns import Histogram
from maxcov_transforms.wording import option

_TOO_MANY_ELEMENTS = f"the sets to keep have more elements than {option('memory')} holds"


@dataclass(frozen=True)
class _AtHand(Fetched):
    kept: Batch
    weighting: Weighting

    def batches(self, ids: Ids) -> Iterator[Batch]:
        batch = self.kept.where(are_among(self.kept.set_ids, ids[are_among(ids, self.live.set_ids)]))
        yield replace(batch, sets=self.weighting.apply(batch.sets))


class ReservePasses(Passes):
    """These passes read no shards. Their survey assumes the worst, which is that one set may cover the whole input."""

    def __init__(self, session: Session, reserve: Reserve, limits: MemoryLimits, weights: Weights) -> None:
        self.reserve = reserve
        one = np.ones(1, np.int64)
        everything = min(reserve.most_weight(weights) * session.settings.depth, NO_LIMIT)
        worths = Histogram(one * everything, one)
        survey = Surveyed(sizes=Histogram(one, one * reserve.live_sets), worths=worths, census=reserve.census)
        if reserve.costs:
            survey.costs = Histogram(one * NO_LIMIT, one)
        catalogue = session.catalogue
        known = Dataset(
            catalogue, (catalogue.key, None), [], survey, catalogue.counts.deletes > 0, False, reserve.costs
        )
        super().__init__(known, session.jobs, limits, session.settings.seed)

    def fetch(
        self, ids: Ids, weighting: Weighting, covered: Keys | None = None, skips_empty_sets: bool = False
    ) -> Fetched:
        """Return those of the sets that are in the reserve. The other `ids` may be live too."""
        assert covered is None or not len(covered)
        kept = self.reserve.sets
        live = kept.without_elements().where(are_among(kept.set_ids, ids))
        return _AtHand(None, live, None, kept, weighting)  # type: ignore[arg-type]

    def ids_of(self, labels: list[str]) -> Ids:
        """Turn labels into ids without reading a shard, since the reserve shows whether sets have names."""
        if self.reserve.sets.names is None:
            return self.dataset.catalogue.places_of(labels)
        return set_ids.named_ids(Ragged.from_texts(labels))


class ReserveKeeper(PoolKeeper):
    """The pool holds every set of the reserve that may be picked, since the floor bounds only the sets outside."""

    needs_jobs = False

    def __init__(self, passes: ReservePasses, problem: Problem) -> None:
        self.reserve = passes.reserve
        try:
            super().__init__(passes, problem)
        except OutgrownError:
            raise FullRunNeeded(_TOO_MANY_ELEMENTS) from None

    def _start(self) -> None:
        kept = self.reserve.sets
        ids = kept.set_ids[kept.affordable(self.problem.most_cost) & ~are_among(kept.set_ids, self.skipped)]
        batches = self._less_covered(self.passes.fetch(ids, self.problem.weighting), ids)
        if (pool := self.pool.joined(batches, self.cover.worth, self.passes.limits.keys)) is None:
            raise FullRunNeeded(_TOO_MANY_ELEMENTS)
        self.complete = self.reserve.floor < 0 and not len(self.reserve.raises.values)
        self._hold(pool)
