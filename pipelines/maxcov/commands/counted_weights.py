"""Set up the weights that workers count for --weight-by frequency and --like."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from maxcov.algorithms.passes import Passes
from maxcov.algorithms.weighing import Counter
from maxcov.commands.request import Request
from maxcov.commands.session import Session, report_skipped
from maxcov.inputs import other_input
from maxcov.inputs.packing import dataset
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.packing.dataset import Dataset
from maxcov.outputs.phrases import counted
from maxcov.settings import FORMATS, Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.scans.survey import Survey, Surveyed, Totals
from maxcov_transforms.sketches.subsampling import Weighting, Weights
from maxcov_transforms.wording import option


def begin(session: Session, request: Request) -> None:
    """Open the input of --like. Call this before any job, so that a mistyped path wastes no work."""
    request.weights = Weights()
    if session.settings.like is None:
        return
    given = getattr(request.source, "given_settings", session.settings)
    with _about_the_other_input():
        request.like = other_input.catalogue(given, session.found, session.jobs)
    for doubt in request.like.warnings:
        session.progress.doubt(f"{option('like')}: {doubt}")
    of_input = {file.path for file in session.found if not file.ours}
    for shown in [each.file.shown for each in request.like.sources if each.file.path in of_input][:1]:
        session.progress.warn(
            f"{shown} is part of both {option('like')} and the input, so its own sets are likely to be picked."
        )


def passes_over(session: Session, request: Request, plain: Passes, survey: Survey) -> Passes:
    """Count the weights, put them into the request, and return passes that use them.

    The `plain` passes know only the totals of the input.
    """
    settings = session.settings
    request.counter = Counter(plain, None if request.like is None else _live_sets(session, request.like))
    if settings.incremental:  # A later run has to look up the elements of new rows, so it needs a table by key.
        request.weights = request.counter.table()
        _check_some_weight(settings, request.weights)
        survey = replace(survey, weighting=replace(survey.weighting, weights=request.weights))
        surveyed = dataset.surveyed(plain.dataset, session.jobs, survey, plain.costs)
        return Passes(surveyed, session.jobs, session.limits, settings.seed)
    passes = request.counter.condensed(survey, settings.depth)
    request.weights = passes.carried_weights
    _check_some_weight(settings, request.weights)
    return passes


def _live_sets(session: Session, like: Catalogue) -> Dataset[Surveyed]:
    with _about_the_other_input():
        loaded = dataset.load(like, session.jobs, Totals(Weighting()), needs_runs=False, live_only=True)
        report_skipped(session.progress, like.counts, f" of {option('like')}")
        if not loaded.survey.sizes.total:
            raise InputError("it has no sets. Check that it is the right input.")
        sets = counted(loaded.survey.sizes.total, "set")
        form = FORMATS.get(like.sources[0].layout.format, "given")
        session.progress.say(f"{option('like')} has {sets}, read as {form}")
        return dataset.only_live_sets(replace(loaded, has_ids=loaded.survey.has_ids), session.jobs)


def _check_some_weight(settings: Settings, weights: Weights) -> None:
    if weights.total:
        return
    shorter = f", or take shorter {option('ngrams')}" if settings.ngrams else ""
    if settings.like is not None:
        raise InputError(
            f"no element of {option('like')} is in the input, so all would weigh 0.\n"
            f"Check with `maxcov inspect` that both have the same kind of elements{shorter}."
        )
    raise InputError(
        f"no element is in two sets that differ, so with {option(weight_by='frequency')} all would weigh 0.\n"
        f"Leave out {option('weight_by')}{shorter}."
    )


@contextmanager
def _about_the_other_input() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{option('like')}: {error.message}") from None
