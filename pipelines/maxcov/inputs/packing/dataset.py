"""The first pass parses the files that are not parsed yet and surveys the sets. A shuffle takes a second job."""

from dataclasses import dataclass, field, replace
from typing import Any, Generic

import numpy as np

from maxcov.inputs.packing import line_order, repeated_ids, shared_samples, text_checks
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.packing.faults import parsing_error, raise_faults
from maxcov.inputs.packing.packs import Pack, counts_of
from maxcov.inputs.packing.shuffle_plan import RankOrder, shuffle
from maxcov.outputs.phrases import counted
from maxcov.running.jobs import Done, Jobs
from maxcov_transforms.batches import runs
from maxcov_transforms.batches.batch import LINE_BITS
from maxcov_transforms.batches.kernel import Array, Ids
from maxcov_transforms.errors import CutInsideRecordError
from maxcov_transforms.job.parse import PARSED_SEED, needs_order
from maxcov_transforms.job.request import Rule
from maxcov_transforms.scans.costs import Costs
from maxcov_transforms.scans.findings import Fault, Findings, Parsed, Replayed
from maxcov_transforms.scans.scan import Found, PlainScan, Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import BundleTask, ParseTask, Shard, ShardTask
from maxcov_transforms.sketches.subsampling import Weighting


@dataclass(frozen=True)
class Dataset(Generic[Found]):
    catalogue: Catalogue
    source: tuple[str, object]
    """This identifies the shards for `Jobs.run`."""
    shards: list[Shard]
    """They hold only inserts and deletes of whole sets."""
    survey: Found
    has_deletes: bool
    regrouped: bool
    costs: Costs | None = None
    replayed: Replayed = field(default_factory=Replayed)
    surveyed_by: Scan[Found] | None = None
    order: RankOrder | None = None
    """This is set if the shards come from the shuffle."""
    has_ids: bool = True
    """This is false only if every set is known by its place."""

    def shards_with(self, ids: Ids) -> Array:
        """Return the numbers of the shards that may have rows of these sets."""
        if self.order is not None:
            starts, wanted = self.order.starts, runs.ranks_of(ids, self.order.seed)
        elif not self.has_ids:
            starts, wanted = (
                np.array([shard.split for shard in self.shards], np.int64),
                (ids >> LINE_BITS).astype(np.int64),
            )
        else:
            return np.arange(len(self.shards) if len(ids) else 0)
        # Several shards may start in one split.
        known = np.append(-1, starts)
        return np.flatnonzero(np.isin(starts, known[known.searchsorted(wanted, "right") - 1]))


def load(
    catalogue: Catalogue,
    jobs: Jobs,
    survey: Scan[Found],
    shuffle_seed: int | None = None,
    needs_runs: bool = True,
    live_only: bool = False,
) -> Dataset[Found]:
    """Parse and survey the input, and shuffle it if the rows of a set have to be brought together.

    With a `shuffle_seed`, the shards of an insert-only input hold the sets in random order.
    Unless the caller `needs_runs` (sorted runs, or their random order), rows that are whole sets are not shuffled.
    With `live_only` the shards have no deletes, for passes whose findings would not cancel.
    """
    jobs.work.clear_other_inputs()
    if not needs_runs and repeated_ids.are_unlikely(catalogue):
        done = _parse(catalogue, jobs, survey, catalogue.packs, hopes_for_whole_sets=True)
        if not repeated_ids.may_exist(catalogue):
            return Dataset(catalogue, (catalogue.key, None), list(catalogue.shards()), done.found, False, True)
    if rule_of(catalogue) is None and shuffle_seed is None:
        done = _parse(catalogue, jobs, survey, scanned=catalogue.packs)
    else:
        _parse(catalogue, jobs, PlainScan(Weighting()), scanned=[])
    rule = rule_of(catalogue)
    if rule is not None:
        line_order.check_replay(catalogue)
    elif live_only and catalogue.counts.deletes:
        rule = Rule.COUNT
    if rule is None and shuffle_seed is None:
        deletes = catalogue.counts.deletes > 0
        return Dataset(catalogue, (catalogue.key, None), list(catalogue.shards()), done.found, deletes, False)
    done, order = shuffle(catalogue, jobs, survey, rule or Rule.KEEP, shuffle_seed or 0)
    if idle := done.findings.replayed.idle_deletes:
        jobs.progress.warn(f"{counted(idle, 'delete')} named no live set and changed nothing.")
    source = (catalogue.key, done.key)
    deletes = catalogue.counts.deletes > 0
    shuffled = Dataset(catalogue, source, done.parts(), done.found, deletes, rule is not None)
    return replace(shuffled, replayed=done.findings.replayed, order=order)


def only_live_sets(dataset: Dataset[Found], jobs: Jobs) -> Dataset[Found]:
    """Return a dataset with one row for each live set and no others. That takes a shuffle if an id may have several."""
    catalogue = dataset.catalogue
    are_distinct = dataset.regrouped or catalogue.has_each_id_once or repeated_ids.were_ruled_out(catalogue)
    if are_distinct or not dataset.has_ids:
        return dataset
    done, order = shuffle(catalogue, jobs, PlainScan(Weighting()), Rule.COUNT, PARSED_SEED)
    return replace(dataset, source=(catalogue.key, done.key), shards=done.parts(), regrouped=True, order=order)


def surveyed(dataset: Dataset[Any], jobs: Jobs, survey: Scan[Found], costs: Costs | None) -> Dataset[Found]:
    """Survey the sets in a job of its own, for costs and weights that are settled only once the sets are parsed."""
    done = jobs.run("survey", dataset.source, survey, [ShardTask((shard,)) for shard in dataset.shards], costs=costs)
    raise_faults(done.findings, dataset.catalogue)
    return replace(dataset, survey=done.found, costs=costs)


def rule_of(catalogue: Catalogue, packs: list[Pack] | None = None) -> Rule | None:
    """Return how the shuffle must treat the rows of these packs, or of all, or None if so far they need no shuffle."""
    options = catalogue.options
    packs = catalogue.packs if packs is None else packs
    if needs_order(options) or any(source.layout.pairs for pack in packs for source in pack.sources):
        return Rule.LAST_WINS
    counts = counts_of(packs)
    # A delete need not repeat its set's cost or groups, and then would not cancel in a sketch.
    is_partial = counts.bare_deletes or ((options.own_costs or options.group_columns) and counts.deletes)
    return Rule.STRICT if is_partial else None


def scan_new(catalogue: Catalogue, jobs: Jobs, scan: Scan[Found], new: list[Pack], costs: Costs | None) -> Done[Found]:
    """Run one job over the new files alone. All other files must be parsed already."""
    jobs.work.clear_other_inputs()
    return _parse(catalogue, jobs, scan, new, costs, name="update")


def _parse(
    catalogue: Catalogue,
    jobs: Jobs,
    scan: Scan[Found],
    scanned: list[Pack],
    costs: Costs | None = None,
    name: str = "read",
    hopes_for_whole_sets: bool = False,
) -> Done[Found]:
    """Parse the files that are not parsed yet. The scan sees their rows, and those of the `scanned` packs."""
    shared_samples.check(catalogue)
    tasks = catalogue.tasks(scanned, hopes_for_whole_sets)
    splits = {at: task.number for at, task in enumerate(tasks) if isinstance(task, ParseTask | BundleTask)}

    def has_parsed_all(findings: Findings[Summaries]) -> bool:
        return set(splits.values()) <= {note.task for note in findings.noted(Parsed)}

    is_partial = 0 < len(scanned) < len(catalogue.packs)
    seen = [pack.key for pack in scanned] if is_partial else []
    source = (catalogue.key, [len(pack.ranges) for pack in catalogue.packs] + seen)
    done = jobs.run(name, source, scan, tasks, usable=has_parsed_all, costs=costs)
    catalogue.record(done.findings.noted(Parsed), fresh=not done.reused, replayed=done.replayed)
    # Only a file's first fault counts: after a bad cut, later splits start in the middle of a record.
    first_faults: dict[str, tuple[int, Fault]] = {}
    for fault in done.findings.noted(Fault):
        if fault.task in splits:
            split = splits[fault.task]
            first_faults.setdefault(catalogue.pack_of(split).key, (split, fault))
    for split, fault in first_faults.values():
        if not fault.is_a(CutInsideRecordError):
            raise parsing_error(catalogue, split, fault)
        catalogue.pack_of(split).keep_whole()
    if first_faults:
        catalogue.renumber()
        return _parse(catalogue, jobs, scan, scanned, costs, name, hopes_for_whole_sets)
    text_checks.check_ids(catalogue)
    raise_faults(done.findings, catalogue)
    return done
