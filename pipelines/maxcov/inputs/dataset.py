"""Step four, the first scan: it parses what is not packed yet and surveys the sets. A shuffle takes a second job."""

from dataclasses import dataclass, replace

from maxcov.inputs.catalogue import Catalogue
from maxcov.outputs.display import counted
from maxcov.running.jobs import Done, Jobs
from maxcov_transforms.batches import histories
from maxcov_transforms.batches.batch import LINE_BITS
from maxcov_transforms.errors import CutInsideRecordError, DamagedError, InputError, RowError
from maxcov_transforms.job.request import Rule, Shuffle
from maxcov_transforms.scans.costs import Costs
from maxcov_transforms.scans.findings import Fault, Findings, Parsed
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.tasks import BundleTask, ParseTask, Shard, ShardTask
from maxcov_transforms.sketches.subsampling import Weighting

_PARTITION_BYTES = 16 << 20
_MOST_PARTITIONS = 1 << 14


@dataclass(frozen=True)
class Dataset:
    catalogue: Catalogue
    source: tuple[str, object]
    """Names these shards, for `Jobs.run`."""
    shards: list[Shard]
    """Whole-set inserts and deletes only."""
    survey: Findings
    has_deletes: bool
    regrouped: bool
    costs: Costs | None = None


def load(catalogue: Catalogue, jobs: Jobs, survey: Scan, shuffle_seed: int | None = None) -> Dataset:
    """With a `shuffle_seed`, the shards of an insert-only input hold the sets in random order."""
    jobs.work.clear_other_inputs(catalogue.key)
    if _rule(catalogue) is None and shuffle_seed is None:
        done = _parse(catalogue, jobs, survey, scan_packed=True)
    else:
        done = _parse(catalogue, jobs, Scan(Weighting()), scan_packed=False)
    rule = _rule(catalogue)
    if rule is None and shuffle_seed is None:
        deletes = catalogue.counts.deletes > 0
        return Dataset(catalogue, (catalogue.key, None), list(catalogue.shards()), done.findings, deletes, False)
    done = shuffle(catalogue, jobs, survey, rule or Rule.KEEP, shuffle_seed or 0)
    if idle := done.findings.histogram("idle deletes").total:
        jobs.progress.warn(f"{counted(idle, 'delete')} named no live set and changed nothing.")
    source = (catalogue.key, done.folder.rpartition("/")[2])
    return Dataset(catalogue, source, done.parts(), done.findings, catalogue.counts.deletes > 0, rule is not None)


def with_costs(dataset: Dataset, jobs: Jobs, survey: Scan, costs: Costs) -> Dataset:
    """Costs are matched to the packed sets, so their survey is a job of its own."""
    done = jobs.run("survey", dataset.source, survey, [ShardTask((shard,)) for shard in dataset.shards], costs=costs)
    raise_faults(done.findings, dataset.catalogue)
    return replace(dataset, survey=done.findings, costs=costs)


def shuffle(catalogue: Catalogue, jobs: Jobs, scan: Scan, rule: Rule, seed: int) -> Done:
    size = sum(shard.size for shard in catalogue.shards())
    plan = Shuffle(rule, seed, partitions=min(-(-size // _PARTITION_BYTES), _MOST_PARTITIONS))
    name = "audit" if rule == Rule.AUDIT else "shuffle"
    done = jobs.run(name, (catalogue.key, None), scan, catalogue.tasks(packed_too=True), plan)
    raise_faults(done.findings, catalogue)
    return done


def _rule(catalogue: Catalogue) -> Rule | None:
    """How the shuffle has to treat the rows, as far as is known yet. None if the sketches can do without it."""
    options = catalogue.options
    if options.upsert or options.order_column or any(source.layout.pairs for source in catalogue.sources):
        return Rule.LAST_WINS
    # A delete need not repeat its set's cost, and then would not cancel in a sketch.
    is_partial = catalogue.counts.bare_deletes or (options.own_costs and catalogue.counts.deletes)
    return Rule.STRICT if is_partial else None


def _parse(catalogue: Catalogue, jobs: Jobs, scan: Scan, scan_packed: bool) -> Done:
    tasks = catalogue.tasks(scan_packed)
    splits = {at: task.number for at, task in enumerate(tasks) if isinstance(task, ParseTask | BundleTask)}

    def has_parsed_all(findings: Findings) -> bool:
        return set(splits.values()) <= {note.task for note in findings.noted(Parsed)}

    source = (catalogue.key, [len(pack.ranges) for pack in catalogue.packs])
    done = jobs.run("read", source, scan, tasks, usable=has_parsed_all)
    catalogue.record(done.findings.noted(Parsed), fresh=not done.reused)
    # Only a file's first fault counts: after a bad cut, later splits start in the middle of a record.
    first_faults: dict[str, tuple[int, Fault]] = {}
    for fault in done.findings.noted(Fault):
        if fault.task in splits:
            split = splits[fault.task]
            first_faults.setdefault(catalogue.pack_of(split).key, (split, fault))
    for split, fault in first_faults.values():
        if not fault.is_a(CutInsideRecordError):
            raise _parsing_error(catalogue, split, fault)
        catalogue.pack_of(split).keep_whole()
    if first_faults:
        catalogue.renumber()
        return _parse(catalogue, jobs, scan, scan_packed)
    raise_faults(done.findings, catalogue)
    return done


def _parsing_error(catalogue: Catalogue, split: int, fault: Fault) -> InputError:
    if fault.is_a(RowError):
        place_in_task, problem = fault.arguments
        source, line = catalogue.where((split << LINE_BITS) + place_in_task)
        return RowError(line - 1, problem).in_file(source.file.shown, source.unit)
    message = fault.arguments[0]
    for source in catalogue.pack_of(split).sources:
        if source.file.path in message:
            return InputError(message.replace(source.file.path, source.file.shown))
    return InputError(message)


def raise_faults(findings: Findings, catalogue: Catalogue) -> None:
    for fault in findings.noted(Fault):
        if fault.is_a(histories.ContradictionError):
            raise contradiction(catalogue, *fault.arguments)
        if fault.is_a(DamagedError):
            raise DamagedError(*fault.arguments)
        raise InputError(*fault.arguments)


def contradiction(catalogue: Catalogue, kind: str, name: str | None, place: int, earlier: int) -> InputError:
    source, line = catalogue.where(place)
    other, other_line = catalogue.where(earlier)
    subject = "a set" if name is None else f'set "{name}"'
    before = f"{other.unit} {other_line}"
    if other is not source:
        before = f"{other.file.shown}, {before},"
    problem = {
        histories.INSERTED_TWICE: f"inserts {subject}, which {before} inserted too, with no delete for either.\n"
        "Delete it first, or pass --upsert to let an insert replace a set.",
        histories.OTHER_ELEMENTS: f"deletes {subject} with other elements than {before} inserted.\n"
        "Repeat the set's elements in the delete, or give the id alone.",
        histories.NEVER_INSERTED: f"deletes {subject} more often than it is inserted with those elements.\n"
        "Add the file with the insert, or pass --upsert to let the last change win.",
    }[kind]
    return RowError(line - 1, problem).in_file(source.file.shown, source.unit)
