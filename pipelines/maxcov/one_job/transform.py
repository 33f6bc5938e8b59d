"""`MaxCover` is a whole run as a transform in the user's own pipeline."""

import os
import secrets
from dataclasses import replace
from typing import Any

import apache_beam as beam
from apache_beam.options.pipeline_options import StandardOptions
from apache_beam.pvalue import PCollection

from maxcov.one_job import collected_amounts, plan
from maxcov.one_job.graph import WholeRun
from maxcov.one_job.plan import Outputs, Plan
from maxcov.outputs import output as output_files
from maxcov.result import Result
from maxcov.running import keywords, preflight
from maxcov.settings import READING, Settings, names_in
from maxcov_transforms.errors import InputError

_THE_PIPELINES = ("runner", "beam", "retries", "one_job")
FOR_FILES = {"incremental", *names_in(READING)} - {"upsert", "order_column", "any_order"}

Path = str | os.PathLike[str]


@beam.typehints.with_input_types(Any)
@beam.typehints.with_output_types(Result)
class MaxCover(beam.PTransform):
    """Find k sets that together cover as much as possible, and give a PCollection of one `Result`.

    It takes `(id, elements)` pairs, `Change`s, or dicts or rows with the fields of `Change`. Upserts and deletes by id
    need an `order`. At a pipeline's root it reads `source` instead: a path, folder or glob, or a list of them. All
    workers have to reach `work_dir`, and any other path. `output` and `report` are written from within the job.
    `weights` and `costs` may be PCollections of `(key, number)` pairs. The other keywords are those of `solve`.

    It sets the gauges `coverage`, `upper_bound`, `live_sets` and `warnings` in the namespace `maxcov`.

    Raises `InputError` for bad settings. Bad input fails the job. See docs/one-job.md.
    """

    def __init__(
        self,
        k: int | range | None = None,
        *,
        work_dir: Path,
        source: Path | list[Path] | None = None,
        output: Path | list[Path] | None = None,
        report: Path | None = None,
        **settings: Any,
    ) -> None:
        super().__init__()
        with keywords.in_errors():
            if source is None:
                for name in settings.keys() & FOR_FILES:
                    raise InputError(f"{name} is for the files of a source. Leave it out, or give a source.")
                settings |= {"format": "jsonl"}
            self._amounts = amounts_in(settings)
            self._plan = planned("MaxCover", source, settings | {"k": k, "work_dir": work_dir}, output, report)

    def expand(self, sets: Any) -> Any:
        if isinstance(sets, PCollection) == (self._plan.paths is not None):
            raise InputError("MaxCover takes either a PCollection of sets, or at the pipeline's root a source.")
        own_plan = applied("MaxCover", self._plan, sets, self._amounts)
        return sets | "Run" >> WholeRun(own_plan, gives_the_result=True, amounts=self._amounts)


def amounts_in(settings: dict[str, Any]) -> dict[str, PCollection[Any]]:
    """Return the weights and costs that are PCollections."""
    found = {name: value for name, value in settings.items() if isinstance(value, PCollection)}
    for name in sorted(found.keys() - collected_amounts.KINDS.keys()):
        raise InputError(f"{name} cannot be a PCollection; only weights and costs can. Give a path, or the values.")
    return found


def planned(transform: str, source: Any, settings: dict[str, Any], output: Any, report: Path | None) -> Plan:
    """Check a transform's keywords, and make its plan. `transform` is the name that messages give it."""
    for name in settings.keys() & _THE_PIPELINES:
        raise InputError(f"{transform} does not take {name!r}: it runs as the rest of the pipeline does.")
    if not settings["work_dir"]:
        raise InputError(f"{transform} needs a work_dir that all workers reach.")
    # An empty table stands in for a PCollection, until the first step has stored that.
    checked = Settings.of(settings | {name: {} for name in amounts_in(settings)} | {"one_job": True})
    outputs = Outputs(_as_paths(output), None if report is None else os.fspath(report))
    output_files.check_names(outputs, checked.format == "points")
    for name in ("output_rows", "output_rest"):
        if source is None and getattr(checked, name) is not None:
            raise InputError(f"{name} copies from files. To get the picked records of a PCollection, use Subset.")
    return plan.of(source, checked, outputs, in_keywords=True)


def _as_paths(given: Path | list[Path] | None) -> tuple[str, ...]:
    paths = given if isinstance(given, list | tuple) else [given]
    return tuple(os.fspath(path) for path in paths if path is not None)


@keywords.in_errors()
def applied(transform: str, given: Plan, sets: Any, amounts: dict[str, PCollection[Any]]) -> Plan:
    """Check a transform's inputs, and return its plan with a new lease, since it may be applied twice."""
    for name, each in ({"sets": sets} | amounts).items():
        if isinstance(each, PCollection) and not (each.is_bounded and each.windowing.is_default()):
            raise InputError(
                f"{transform} needs a bounded PCollection in the global window: it reads all {name} first."
            )
        if each.pipeline is not sets.pipeline:
            raise InputError(f"the {name} belong to another pipeline. Make them in the one that has {transform}.")
    runner = sets.pipeline.options.view_as(StandardOptions).runner or type(sets.pipeline.runner).__name__
    if preflight.kind_of(runner) == "dataflow":
        preflight.check_in_dataflows_reach(given.used_paths())
    return replace(given, lease=replace(given.lease, token=secrets.token_hex(12)))
