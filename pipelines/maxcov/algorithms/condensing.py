"""Restate a problem on a condensed input, where only the elements that several sets share have to be sampled."""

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
"""Condensing hardly improves a sample unless this share of the universe is in elements with a single holder."""
_SHARDS_OF_A_TASK = 16


def is_allowed(passes: Passes, problem: Problem) -> bool:
    """Say whether the input may be condensed.

    It is never condensed twice. Nor is it with --incremental, which has to recognise the elements of new rows by their
    original keys.
    """
    return passes.shared is None and problem.parameters.algorithm == "cascade" and not problem.parameters.incremental


def count_universe(passes: Passes, problem: Problem) -> None:
    """Count the universe for a target that is a share. If a sample will be needed, the same job starts to condense."""
    assert problem.target is not None and passes.distinct is not None
    if is_allowed(passes, problem) and problem.target[0] * passes.distinct.elements > passes.limits.covered:
        _sent_back(passes, problem)
    else:
        inverting.of_all(passes, with_costs=True)  # A search for open elements may follow, and needs the costs.
        _run(passes, problem, "count", shards=0)


def condensed(passes: Passes, problem: Problem) -> tuple[Passes, Problem] | None:
    """Return passes over the condensed input, and the problem for it. Return None if condensing would not help.

    This takes up to three jobs. Every selection has the same coverage on both inputs.
    """
    sent = _sent_back(passes, problem)
    if sent.found.own < _LEAST_OWN_SHARE * sent.found.universe / problem.depth:
        return None
    survey = survey_for(passes, problem)
    other = gathered(passes, inverting.of_all(passes), sent, survey, has_own_weights=not problem.weighting.plain)
    return other, replace(problem, weighting=replace(problem.weighting, weights=other.carried_weights))


def survey_for(passes: Passes, problem: Problem) -> Survey:
    """Return the survey to take of a condensed input."""
    survey = passes.dataset.surveyed_by
    assert isinstance(survey, Survey)
    return replace(survey, weighting=problem.weighting, distinct_room=0, large_from=0)


def gathered(
    passes: Passes,
    stored: ByElement,
    sent: Done[Sharing],
    survey: Survey,
    *,
    has_own_weights: bool,
    has_marks: bool = False,
) -> Passes:
    """Run the job that builds the condensed shards and surveys them, and return passes over those shards.

    `has_own_weights` and `has_marks` describe what the job `sent` has stored. See `GatherTask`.
    """
    dataset = stored.dataset
    binned = passes.binned(sent, len(dataset.shards), condense.WIDTH, sent.size)
    tasks = []
    for task in binned.tasks(least=binned.bins // _SHARDS_OF_A_TASK):
        numbers, _ = bins.within(task.bins, task.low, task.high)
        shards = tuple(dataset.shards[number] for number in numbers.tolist())
        before = tuple(stored.rows_before[numbers].tolist())
        tasks.append(
            GatherTask(
                **vars(task), shards=shards, rows_before=before, has_own_weights=has_own_weights, has_marks=has_marks
            )
        )
    weights = Weights(in_keys=Carried(sent.found.universe, sent.found.universe))
    survey = replace(survey, weighting=replace(survey.weighting, weights=weights), history_room=0)
    done = binned.runs.run("gather", survey, tasks, costs=dataset.costs)
    source = (dataset.catalogue.key, done.key)
    other = passes.over(replace(dataset, source=source, shards=done.parts(), survey=done.found, has_deletes=False))
    other.shared = replace(done.findings.gathered or Sharing(), universe=sent.found.universe, own=sent.found.own)
    return other


def _sent_back(passes: Passes, problem: Problem) -> Done[Sharing]:
    """Run the job that sends each shared element back to its holders, unless it has run already."""
    if passes.condensing is None:
        passes.condensing = _run(passes, problem, "condense", len(inverting.of_all(passes).dataset.shards))
    return passes.condensing


def _run(passes: Passes, problem: Problem, name: str, shards: int) -> Done[Sharing]:
    binned = inverting.of_all(passes).binned
    scan = Condense(problem.weighting, problem.depth, shards, run_bytes_for(binned.size), passes.seals)
    done = binned.runs.run(name, scan, binned.tasks())
    passes.universe = done.found.universe
    return done
