"""The same problem on a condensed input, in which only the elements that sets share have to be sampled."""

from dataclasses import replace

from maxcov.algorithms import inverting
from maxcov.algorithms.passes import ByElement, Passes
from maxcov.algorithms.problem import Problem
from maxcov.inputs.packing.bin_plan import run_bytes_for
from maxcov.running.jobs import Done
from maxcov_transforms.batches import bins
from maxcov_transforms.scans import condense
from maxcov_transforms.scans.condense import Condense
from maxcov_transforms.scans.sharing import Sharing
from maxcov_transforms.scans.survey import Survey
from maxcov_transforms.scans.tasks import GatherTask
from maxcov_transforms.sketches.carried import Carried
from maxcov_transforms.sketches.subsampling import Weights

_LEAST_OWN_SHARE = 0.1
"""Of the universe. If less than that is in one set only, a sample of the rest is hardly any better."""
_SHARDS_OF_A_TASK = 16


def is_allowed(passes: Passes, problem: Problem) -> bool:
    """Not twice. And a night has to know the elements of new rows by their own keys."""
    return passes.shared is None and problem.parameters.algorithm == "cascade" and not problem.parameters.incremental


def count_universe(passes: Passes, problem: Problem) -> None:
    """For a target that is a share. If that will need a sample, the same job starts to condense the input."""
    assert problem.target is not None and passes.distinct is not None
    if is_allowed(passes, problem) and problem.target[0] * passes.distinct.elements > passes.limits.covered:
        _sent_back(passes, problem)
    else:
        inverting.of_all(passes, with_costs=True)  # A search for open elements may follow.
        _run(passes, problem, "count", shards=0)


def condensed(passes: Passes, problem: Problem) -> tuple[Passes, Problem] | None:
    """Every selection covers as much there. It takes up to three jobs. None if they show that it would not help."""
    sent = _sent_back(passes, problem)
    if sent.found.own < _LEAST_OWN_SHARE * sent.found.universe / problem.depth:
        return None
    other = gathered(passes, inverting.of_all(passes), sent, survey_for(passes, problem))
    return other, replace(problem, weighting=replace(problem.weighting, weights=other.carried_weights))


def survey_for(passes: Passes, problem: Problem) -> Survey:
    survey = passes.dataset.surveyed_by
    assert isinstance(survey, Survey)
    return replace(survey, weighting=problem.weighting, distinct_room=0, large_from=0)


def gathered(
    passes: Passes,
    stored: ByElement,
    sent: Done[Sharing],
    survey: Survey,
    has_marks: bool = False,
    is_weighted: bool = False,
) -> Passes:
    """The job that makes the condensed shards, and surveys them. `is_weighted` even if the survey is not."""
    dataset = stored.dataset
    binned = passes.binned(sent, len(dataset.shards), condense.WIDTH, sent.size)
    is_weighted |= has_marks or not survey.weighting.plain
    tasks = []
    for task in binned.tasks(least=binned.bins // _SHARDS_OF_A_TASK):
        numbers, _ = bins.within(task.bins, task.low, task.high)
        shards = tuple(dataset.shards[number] for number in numbers.tolist())
        before = tuple(stored.rows_before[numbers].tolist())
        tasks.append(
            GatherTask(**vars(task), shards=shards, rows_before=before, is_weighted=is_weighted, has_marks=has_marks)
        )
    weights = Weights(in_keys=Carried(sent.found.universe, sent.found.universe))
    survey = replace(survey, weighting=replace(survey.weighting, weights=weights), history_room=0)
    done = binned.runs.run("gather", survey, tasks, costs=dataset.costs)
    source = (dataset.catalogue.key, done.key)
    other = passes.over(replace(dataset, source=source, shards=done.parts(), survey=done.found, has_deletes=False))
    other.shared = replace(done.findings.gathered or Sharing(), universe=sent.found.universe, own=sent.found.own)
    return other


def _sent_back(passes: Passes, problem: Problem) -> Done[Sharing]:
    if passes.condensing is None:
        passes.condensing = _run(passes, problem, "condense", len(inverting.of_all(passes).dataset.shards))
    return passes.condensing


def _run(passes: Passes, problem: Problem, name: str, shards: int) -> Done[Sharing]:
    binned = inverting.of_all(passes).binned
    scan = Condense(problem.weighting, problem.depth, shards, run_bytes_for(binned.size), passes.seals)
    done = binned.runs.run(name, scan, binned.tasks())
    passes.universe = done.found.universe
    return done
