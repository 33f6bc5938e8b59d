"""The graph is a step of the driver, and then a fixed number of passes, each followed by another step.

A pass that is not needed gets no task.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import apache_beam as beam
from apache_beam.pvalue import AsIter, PBegin, TaggedOutput

from maxcov.one_job import collected, collected_amounts, gauges, step
from maxcov.one_job.collected import Written
from maxcov.one_job.journal import Failure
from maxcov.one_job.plan import Plan
from maxcov.one_job.replay import Baton
from maxcov.result import Result
from maxcov.running.error_kinds import kind_of
from maxcov_transforms import storage
from maxcov_transforms.errors import InputError
from maxcov_transforms.job.run_pass import Pass
from maxcov_transforms.wording import as_keywords


@dataclass
class WholeRun(beam.PTransform):
    """Apply this to a pipeline's root, or to sets if the plan has no paths. `gives_the_result` emits one `Result`."""

    plan: Plan
    gives_the_result: bool = False
    writer: type[collected.Write] = collected.Write
    amounts: dict[str, Any] = field(default_factory=dict)
    """These are the PCollections of weights and costs, by the name of their setting."""

    def __post_init__(self) -> None:
        super().__init__()

    def expand(self, source: Any) -> Any:
        start = PBegin(source.pipeline) | beam.Impulse()
        stored_first = {
            name: AsIter(amounts | f"Write {name}" >> beam.ParDo(collected_amounts.Write(self.plan, name)))
            for name, amounts in self.amounts.items()
        }
        if self.plan.paths is None:
            write = beam.ParDo(self.writer(self.plan.sets_folder)).with_outputs("ids", main="files")
            written = source | "Write sets" >> write
            stored_first["sets"] = AsIter(written.files)
        taken = start | "Step 0" >> _step(_first, self.plan, **stored_first)
        for number in range(1, self.plan.passes + 1):
            stored = taken.job | f"Pass {number}" >> Pass(in_two_steps=True)
            taken = taken.baton | f"Step {number}" >> _step(_following, AsIter(stored))
        results = taken.baton | "Answer" >> beam.FlatMap(_answer, self.gives_the_result)
        if self.plan.paths is not None:
            return results
        picked = written.ids | "Ids of the picks" >> beam.FlatMap(collected.of_picks, AsIter(results))
        return results | "Keys" >> beam.Map(collected.with_own_keys, AsIter(picked))


def _step(function: Callable[..., Iterator[Any]], *arguments: Any, **named: Any) -> Any:
    """Make a step's transform. The job has its own output, so a runner can fuse the pass's start with the step."""
    return beam.FlatMap(function, *arguments, **named).with_outputs("job", main="baton")


def _first(_start: bytes, plan: Plan, sets: Any = (), weights: Any = None, costs: Any = None) -> Iterator[Any]:
    """Take the first step. `sets`, `weights` and `costs` list the files that workers have made of each PCollection."""
    files: list[Written] = list(sets)
    paths = [os.fsdecode(file.path) for file in files]
    try:
        plan = replace(plan, settings=collected.settings_for(files, plan.settings))
        for name, parts in (("weights", weights), ("costs", costs)):
            if parts is not None:
                plan = collected_amounts.joined(plan, name, parts)
    except InputError as error:
        storage.delete([entry.path for entry in storage.listing(f"{plan.sets_folder}/")])
        return _with_its_job(Baton(plan, run="", began=0, failure=Failure(as_keywords(error.message), kind_of(error))))
    return _with_its_job(step.first(plan, plan.paths or paths))


def _following(baton: Baton, _stored: Iterable[str]) -> Iterator[Any]:
    """Take a later step. The side input only makes it wait for its pass."""
    return _with_its_job(step.following(baton))


def _with_its_job(baton: Baton) -> Iterator[Any]:
    yield baton
    if baton.asked is not None:
        yield TaggedOutput("job", (f"{baton.run}-{baton.steps}", os.fsencode(baton.asked)))


def _answer(baton: Baton, is_wanted: bool) -> Iterator[Result]:
    """Emit the result or raise the failure. A run fails only here, so that a runner's retries repeat no work."""
    if baton.failure is not None:
        raise baton.failure.as_error()
    gauges.report(baton.gauges)
    if is_wanted:
        yield step.outcome_of(baton).answer()
