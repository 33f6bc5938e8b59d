"""The graph: a step, and then a fixed number of times a pass and a step. A pass that is not needed gets no task."""

import os
import secrets
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import apache_beam as beam
from apache_beam.pvalue import AsIter, PBegin, TaggedOutput
from apache_beam.transforms.window import GlobalWindows

from maxcov.one_job import step
from maxcov.one_job.plan import Plan
from maxcov.one_job.replay import Baton
from maxcov.result import Result
from maxcov_transforms import storage
from maxcov_transforms.job.run_pass import Pass
from maxcov_transforms.write_sets import as_change, as_json

_FILE_BYTES = 8 << 20

Written = tuple[bytes, bool]
"""A file's path, which need not be UTF-8, and whether any of its changes has an order."""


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
            written = source | "Write sets" >> beam.ParDo(_Write(self.plan.sets_folder))
            taken = start | "Step 0" >> _step(_first_on_written, self.plan, AsIter(written))
        else:
            taken = start | "Step 0" >> _step(_first_on_paths, self.plan)
        for number in range(1, self.plan.passes + 1):
            stored = taken.job | f"Pass {number}" >> Pass(in_two_steps=True)
            taken = taken.baton | f"Step {number}" >> _step(_following, AsIter(stored))
        return taken.baton | "Answer" >> beam.FlatMap(_answer, self.gives_the_result)


def _step(function: Callable[..., Iterator[Any]], *arguments: Any) -> Any:
    """With an output of its own for the job, a runner can fuse the start of the pass with the step."""
    return beam.FlatMap(function, *arguments).with_outputs("job", main="baton")


def _first_on_paths(_start: bytes, plan: Plan) -> Iterator[Any]:
    return _with_its_job(step.first(plan, plan.paths or ()))


def _first_on_written(_start: bytes, plan: Plan, written: Iterable[Written]) -> Iterator[Any]:
    files = list(written)
    if any(has_orders for _, has_orders in files):
        plan = replace(plan, settings=replace(plan.settings, order_column="order"))
    return _with_its_job(step.first(plan, (os.fsdecode(path) for path, _ in files)))


def _following(baton: Baton, _stored: Iterable[str]) -> Iterator[Any]:
    """The side input only makes the step wait for its pass."""
    return _with_its_job(step.following(baton))


def _with_its_job(baton: Baton) -> Iterator[Any]:
    yield baton
    if baton.asked is not None:
        yield TaggedOutput("job", (f"{baton.run}-{baton.steps}", os.fsencode(baton.asked)))


def _answer(baton: Baton, is_wanted: bool) -> Iterator[Result]:
    """Only here does a run fail, so that a runner's retries repeat no work."""
    if baton.failure is not None:
        raise baton.failure.as_error()
    if is_wanted:
        yield step.outcome_of(baton).answer()


class _Write(beam.DoFn):
    """Stores the sets of a PCollection as files in the work directory, which each pass can read again.

    Only the files that it emits are read, so those of a bundle that failed do no harm.
    """

    def __init__(self, folder: str) -> None:
        self._folder = folder

    def start_bundle(self) -> None:
        self._lines = bytearray()
        self._has_orders = False

    def process(self, item: Any) -> Iterator[Written]:
        change = as_change(item)
        self._has_orders |= change.order is not None
        self._lines += f"{as_json(change)}\n".encode()
        if len(self._lines) >= _FILE_BYTES:
            yield self._flushed()

    def finish_bundle(self) -> Iterator[Any]:
        if self._lines:
            yield GlobalWindows.windowed_value(self._flushed())

    def _flushed(self) -> Written:
        path = f"{self._folder}/data.{secrets.token_hex(8)}.jsonl"
        storage.write(path, [bytes(self._lines)])
        self._lines.clear()
        return os.fsencode(path), self._has_orders
