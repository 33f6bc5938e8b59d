"""Write --output-elements. Two jobs make the rows, and the driver concatenates their pieces."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from maxcov.algorithms.passes import Passes
from maxcov.commands import best_picks
from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.inputs.finding import copies, files
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.packing.shuffle_plan import Runs
from maxcov_transforms import storage
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats import element_table
from maxcov_transforms.formats.raw.places import Radius
from maxcov_transforms.formats.reading.layout import Split
from maxcov_transforms.scans.questions.elements import SEED, ElementRows, Spell
from maxcov_transforms.scans.tasks import Shard, ShardTask, SpellTask, Task
from maxcov_transforms.sketches.subsampling import Weighting

TASK_BYTES = 16 << 20


def write(session: Session, request: Request, passes: Passes, picks: Batch) -> None:
    path = str(session.settings.output_elements)
    is_csv = path.lower().endswith(".csv")
    has_values = best_picks.has_values(session)
    runs = _sorted_by_element(session, request, passes, picks)
    listed = request.listed
    labels = Ragged.from_texts(session.catalogue.labels(picks))
    scan = ElementRows(Weighting(), labels, is_csv, has_values=has_values)
    if has_values and session.settings.format == "points":
        scan = replace(scan, radius=Radius.of(session.catalogue.options).length)
    elif session.settings.format == "vectors" and session.settings.graded:
        scan = replace(scan, most_picks=session.settings.depth + 1)
    if listed is not None:
        given = chain((stretch.given for stretch in listed.stretches()), [np.array([listed.default])])
        table = listed.stored(lambda stretch: stretch.given, session.jobs.work)
        scan = replace(scan, weight_type=element_table.weight_type(given), weights=table, default_weight=listed.default)
    elif request.counter is not None:
        counted = request.weights.stored or request.counter.table().stored
        assert counted is not None
        scan = replace(scan, weight_type="int64", weights=counted.table, default_weight=0.0)
    done = runs.run("elements", scan, runs.tasks(TASK_BYTES))
    pieces = (storage.load(part.path, part.check)["content"] for part in done.parts())
    request.delivery.add(path, element_table.as_file(pieces, scan.schema, is_csv))


def _sorted_by_element(session: Session, request: Request, passes: Passes, picks: Batch) -> Runs:
    """Run the job that stores each element's text, and the picks that hold it, in sorted runs."""
    work = session.jobs.work
    stored = [*getattr(request.source, "spelled", ()), *_with_weights(request, session)]
    tasks: list[Task] = [SpellTask(splits, ()) for splits in _splits(session)]
    tasks += [SpellTask((), (Shard(file.path, file.size),)) for file in stored]
    plain = passes.uncondensed
    holding = best_picks.with_values(session, passes, picks) if best_picks.has_values(session) and len(picks) else plain
    # The search for the nearest picks omits other pairs within the threshold, but the column `picks` counts them.
    scores_apart = session.settings.format == "vectors" and not session.settings.graded
    shards = (*holding.shards_of(picks), *(plain.shards_of(picks) if scores_apart else ()))
    tasks += [ShardTask((shard,)) for shard in shards]
    versions = tuple(file.version for file in stored)
    scan = Spell(Weighting(), picks.set_ids, picks.places, versions, work.kept, scores_apart)
    done = holding.run("spell", scan, tasks, for_workers=True)
    if not done.reused and not done.replayed:
        files.check_unchanged([source.file for source in session.catalogue.sources])
    return Runs.left_by(done, session.catalogue, session.jobs, SEED, TASK_BYTES)


def _splits(session: Session) -> Iterator[tuple[Split, ...]]:
    options = session.catalogue.options
    for pack in session.catalogue.packs:
        sources = [source for source in pack.sources if not source.file.packed]
        for span in pack.ranges if sources else ():
            yield tuple(
                Split(each.file.path, each.layout, options, *(() if pack.is_bundle else span)) for each in sources
            )


def _with_weights(request: Request, session: Session) -> Iterator[InputFile]:
    """Store the names of the elements that have weights, since the input need not mention all of them."""
    for keys, names in request.listed.spelled() if request.listed else ():
        if len(keys):
            yield copies.of_batch(replace(Batch.of_ids(keys), names=names), session.jobs.work)
