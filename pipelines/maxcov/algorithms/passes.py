"""An algorithm can do two things with the input: run a pass over it, and read the sets that a pass kept."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from maxcov.algorithms.limits import MemoryLimits, size_text
from maxcov.inputs.packing import faults
from maxcov.inputs.packing.bin_plan import Binned, run_bytes_for
from maxcov.inputs.packing.dataset import Dataset, only_live_sets
from maxcov.inputs.packing.shuffle_plan import Runs
from maxcov.running.jobs import Done, Jobs
from maxcov_transforms.batches import bins, hashing, set_ids
from maxcov_transforms.batches.batch import LINE_BITS, Batch
from maxcov_transforms.batches.index import KeyIndex, are_among, first_sights
from maxcov_transforms.batches.kernel import Array, Ids, Keys, release_freed_memory
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.scans.fetch import Fetch
from maxcov_transforms.scans.findings import Part
from maxcov_transforms.scans.scan import Found, Scan
from maxcov_transforms.scans.sharing import Sharing
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.survey import Surveyed
from maxcov_transforms.scans.tasks import Shard, ShardTask, Task
from maxcov_transforms.sketches.carried import Carried
from maxcov_transforms.sketches.subsampling import Weighting, Weights
from maxcov_transforms.wording import option

_NO_KEYS = np.zeros(0, np.uint64)


@dataclass(frozen=True)
class Fetched:
    """Fetched sets wait in the work directory, so that the driver can load only as many as fit."""

    done: Done[Summaries]
    live: Batch
    """These are the live sets among those fetched, without their elements."""
    shards: Array | None

    def batches(self, ids: Ids) -> Iterator[Batch]:
        wanted = are_among(self.live.set_ids, ids)
        index = KeyIndex(self.live.set_ids[wanted])
        places = self.live.places[wanted]
        for batch in kept_sets(self.done, self.shards) if len(places) else ():
            numbers = index.find(batch.set_ids)
            rows = np.flatnonzero((numbers >= 0) & (places[numbers] == batch.places))
            yield batch if len(rows) == len(batch) else batch.take(rows)


class ByElement(NamedTuple):
    """This describes the pairs that `inverting` has stored by element."""

    binned: Binned
    dataset: Dataset[Surveyed]
    """The pairs came from the shards of this dataset."""
    rows_before: Array
    """For each of those shards, this is the number of rows in all earlier ones."""
    ids: Ids | None
    """Only the sets with these ids were inverted. None means all live sets."""
    largest: float = 1.0
    """If the pairs have values, none is higher than this."""


def kept_sets(done: Done[Summaries], shards: Array | None = None) -> Iterator[Batch]:
    """Yield the sets that a pass kept, in the order of the input.

    The pass must have had one task for each of the `shards`, or by default for each shard of the input.
    """
    for note, part in zip(done.findings.noted(Part), done.parts(), strict=True):
        batch = load_shard(part)
        yield replace(batch, shards=np.full(len(batch), note.task if shards is None else shards[note.task], np.int32))


class Passes:
    """This runs the jobs of one algorithm over one input, and remembers what they have found out.

    The worth of a set, as in `worths`, is the total weight of its elements.
    """

    def __init__(self, dataset: Dataset[Surveyed], jobs: Jobs, limits: MemoryLimits, seed: int) -> None:
        self.dataset = dataset
        self.limits = limits
        self.progress = jobs.progress
        self._jobs = jobs
        self._seed = seed
        self._seeds_drawn = 0
        self.survey = dataset.survey
        self.sizes = self.survey.sizes
        self.worths = self.survey.worths or self.sizes
        self.pairs = max(0, self.survey.pairs)
        self.distinct = self.survey.census
        self.universe: int | None = None
        """This is the coverage of all live sets together, once a job has counted it."""
        self.costs = dataset.costs
        self.peak_stored = 0
        self.by_element: ByElement | None = None
        self.condensing: Done[Sharing] | None = None
        """This is the result of the job *condense*, once that has run."""
        self.shared: Sharing | None = None
        """If this input is a condensed one, this describes the elements that its sets share."""
        self.uncondensed: Passes = self
        """These passes go over the same sets with their original elements."""
        self._live: Dataset[Surveyed] | None = None
        self._has_other_shards = False
        """If this is true, a fetched set's shard number may not refer to the shards of `dataset`."""

    def over(self, dataset: Dataset[Surveyed]) -> "Passes":
        """Return passes over the same sets in another form, such as the condensed one."""
        other = Passes(dataset, self._jobs, self.limits, self._seed)
        other.universe, other._has_other_shards = self.universe, self._has_other_shards
        other.uncondensed = self
        return other

    def over_pieces(self, dataset: Dataset[Surveyed]) -> "Passes":
        """Return passes over shards that are numbered differently, and in which a set may have several rows."""
        other = Passes(replace(dataset, order=None, has_ids=True), self._jobs, self.limits, self._seed)
        other._has_other_shards = True
        return other

    @property
    def carried_weights(self) -> Weights:
        """Return the weights of a condensed input, which its keys carry."""
        assert self.shared is not None
        return Weights(in_keys=Carried(self.worths.sum_of_largest(1), self.shared.universe))

    @property
    def seals(self) -> bool:
        """Say whether stored files need checksums, which they do if a later run may read them."""
        return self._jobs.work.kept

    def only_live_sets(self) -> Dataset[Surveyed]:
        self._live = self._live or only_live_sets(self.dataset, self._jobs)
        self._has_other_shards |= self._live is not self.dataset
        return self._live

    def binned(self, done: Done[Summaries], count: int, width: int, size: int) -> Binned:
        """Describe the tuples that a job has sent to `count` bins."""
        runs = Runs.left_by(done, self.dataset.catalogue, self._jobs, bins.SEED, run_bytes_for(size))
        return Binned(runs, count, width, size)

    def universe_at(self, depth: int) -> tuple[int | None, bool]:
        """Return the coverage of all live sets together, if it was counted, and whether that is an estimate."""
        if self.universe is not None or self.distinct is None:
            return self.universe, False
        return self.distinct.universe_at(depth), self.distinct.weighting.rate < 1

    def grow_memory(self, covered: int) -> None:
        if covered <= self.limits.covered:
            return
        self.limits = self.limits.grown_for(covered)
        self.progress.say(f"the answer is large, so {option('memory')} grows to {size_text(self.limits.memory)}")

    def try_to_grow_memory(self, covered: int) -> bool:
        """Grow the memory to hold this many covered elements. Return False if the machine has too little."""
        with suppress(InputError):
            self.grow_memory(covered)
            return True
        return False

    def fresh_seed(self) -> int:
        """Return a new seed.

        Each sketch gets new hash functions, so that a failure to decode does not repeat itself.
        """
        self._seeds_drawn += 1
        return int(hashing.salt(self._seed, "pass", self._seeds_drawn))

    def holding(self, elements: int) -> None:
        """Record that the driver holds this many elements, for the statistics of the run."""
        self.peak_stored = max(self.peak_stored, int(elements))

    def run(
        self, name: str, scan: Scan[Found], tasks: Sequence[Task] | None = None, for_workers: bool = False
    ) -> Done[Found]:
        """Run one Beam job, by default with a task for each shard."""
        tasks = [ShardTask((shard,)) for shard in self.dataset.shards] if tasks is None else tasks
        return self.run_on(self.dataset, name, scan, tasks, for_workers)

    def run_on(
        self, dataset: Dataset[Surveyed], name: str, scan: Scan[Found], tasks: Sequence[Task], for_workers: bool
    ) -> Done[Found]:
        done = self._jobs.run(name, dataset.source, scan, tasks, costs=dataset.costs, for_workers=for_workers)
        faults.raise_faults(done.findings, self.dataset.catalogue)
        return done

    def fetch(
        self, ids: Ids, weighting: Weighting, covered: Keys = _NO_KEYS, skips_empty_sets: bool = False
    ) -> Fetched:
        """Fetch the live sets among `ids`, and check the history of each.

        The sets come without the `covered` elements, and without those that the weighting drops.
        """
        scan = Fetch(weighting, np.sort(ids[first_sights(ids)]), covered, skips_empty_sets)
        numbers = self.dataset.shards_with(ids)
        tasks = [ShardTask((self.dataset.shards[number],)) for number in numbers.tolist()]
        return self.live_sets(self.run("fetch", scan, tasks), numbers)

    def fetch_all(self, weighting: Weighting) -> Fetched:
        return self.live_sets(self.run("fetch", Fetch(weighting, None, _NO_KEYS, skips_empty_sets=True)))

    def live_sets(self, done: Done[Summaries], shards: Array | None = None) -> Fetched:
        """Find the live sets in the result of a pass that kept every event of some ids, with their fingerprints."""
        events = Batch.concat([batch.detached() for batch in kept_sets(done, shards)])
        release_freed_memory()  # The many small batches have just been freed.
        return Fetched(done, events.take(faults.live_rows(self.dataset.catalogue, events)), shards)

    def ids_of(self, labels: list[str]) -> Ids:
        """Translate ids as the user writes them into internal ids."""
        catalogue = self.dataset.catalogue
        shards = list(catalogue.shards())
        if not shards or load_shard(shards[0]).names is not None:
            return set_ids.named_ids(Ragged.from_texts(labels))
        ids = catalogue.places_of(labels)
        if not catalogue.options.ids:
            # The user names such a set by its line, but its id is a hash of its contents.
            for shard in shards:
                if (ids >> LINE_BITS == shard.split).any():
                    batch = load_shard(shard)
                    rows = KeyIndex(batch.places.view(np.uint64)).find(catalogue.places_of(labels))
                    ids[rows >= 0] = batch.set_ids[rows[rows >= 0]]
        return ids

    def shards_of(self, picks: Batch) -> tuple[Shard, ...]:
        if not len(picks):
            return ()
        if self._has_other_shards:
            return tuple(self.dataset.shards)
        assert picks.shards is not None
        return tuple(self.dataset.shards[number] for number in np.unique(picks.shards).tolist())

    def check_histories(self, picks: Batch) -> None:
        """Check picks that did not come from a fetch, since their ids may have been used twice."""
        if picks.names is not None and not self.dataset.regrouped:
            self.look_up(picks.set_ids)

    def look_up(self, ids: Ids, skips_empty_sets: bool = False) -> Batch:
        """Return the live sets among `ids`, in that order and without their elements."""
        nothing_counts = Weighting(Weights(default=0))
        return in_order(self.fetch(ids, nothing_counts, skips_empty_sets=skips_empty_sets).live, ids)


def in_order(rows: Batch, ids: Ids) -> Batch:
    """Return the rows that have these ids, in the order of the ids."""
    found = KeyIndex(rows.set_ids).find(ids)
    return rows.take(found[found >= 0])
