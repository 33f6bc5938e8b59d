"""The graph: a step, and then a fixed number of times a pass and a step. A pass that is not needed gets no task."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import apache_beam as beam
from apache_beam.pvalue import AsIter, PBegin

from maxcov.one_job import collected_sets, step
from maxcov.one_job.collected_sets import Written
from maxcov.one_job.plan import Plan
from maxcov.one_job.replay import Baton
from maxcov.result import Result
from maxcov_transforms.job.run_pass import Job, Pass


@dataclass
class WholeRun(beam.PTransform):
    """In: a pipeline's root, or sets if the plan has no paths. Out: one `Result`, unless nobody is there to take it."""

    plan: Plan
    gives_the_result: bool = False

    def __post_init__(self) -> None:
        super().__init__()

    def expand(self, source: Any) -> Any:
        start = PBegin(source.pipeline) | beam.Impulse()
        if self.plan.paths is None:
            written = source | "Write sets" >> beam.ParDo(collected_sets.Write(self.plan.sets_folder))
            batons = start | "Step 0" >> beam.Map(_first_on_written, self.plan, AsIter(written))
        else:
            batons = start | "Step 0" >> beam.Map(_first_on_paths, self.plan)
        for number in range(1, self.plan.passes + 1):
            job = batons | f"Ask {number}" >> beam.FlatMap(_job_of)
            stored = job | f"Pass {number}" >> Pass(in_two_steps=True)
            batons = batons | f"Step {number}" >> beam.Map(_following, AsIter(stored))
        return batons | "Answer" >> beam.FlatMap(_answer, self.gives_the_result)


def _first_on_paths(_start: bytes, plan: Plan) -> Baton:
    return step.first(plan, plan.paths or ())


def _first_on_written(_start: bytes, plan: Plan, written: Iterable[Written]) -> Baton:
    files = list(written)
    if any(has_orders for _, has_orders in files):
        plan = replace(plan, settings=replace(plan.settings, order_column="order"))
    return step.first(plan, (path for path, _ in files))


def _job_of(baton: Baton) -> Iterator[Job]:
    if baton.asked is not None:
        yield f"{baton.run}-{baton.steps}", baton.asked


def _following(baton: Baton, _stored: Iterable[str]) -> Baton:
    """The side input only makes the step wait for its pass."""
    return step.following(baton)


def _answer(baton: Baton, is_wanted: bool) -> Iterator[Result]:
    """Only here does a run fail, so that a runner's retries repeat no work."""
    if baton.failure is not None:
        raise baton.failure.as_error()
    if is_wanted:
        yield step.outcome_of(baton).answer()
