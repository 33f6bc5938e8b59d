"""Run the first jobs, which parse the input and gather what an algorithm needs to begin."""

from dataclasses import replace

import numpy as np

from maxcov.algorithms import candidates
from maxcov.algorithms.passes import Passes
from maxcov.commands.problem_terms import most_cost_of, usage_of, with_shares_settled
from maxcov.commands.request import Request
from maxcov.commands.session import Session, report_skipped
from maxcov.inputs.packing import dataset, faults, text_checks
from maxcov.inputs.packing.dataset import Dataset
from maxcov.settings import SINGLE_PASS, Settings
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.job.parse import needs_order
from maxcov_transforms.scans.costs import Costs, CostSurvey
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.survey import Survey, Surveyed, Totals
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.wording import option

_GIVE_COSTS = f"Give each set a cost, or give a {option('default_cost')}."
_SMALL_INPUT = 32 << 20
_TOP_SETS_SHARE = 64
"""The sketch of a large input gets the memory divided by this number."""
_BYTES_PER_PICK = 8 << 10
_SMALL_SETS_SHARE = 4
"""k sets count as small if their elements fit into the memory this many times over."""
_SAMPLED_OF_COVERED = 8192
"""A sample of this size tells within 1% whether the picks' elements fit into memory."""
_HISTORY_EVENTS = 1 << 17
"""The histories of some sets are checked even if those are never fetched. This many events take about 5 MB."""
_HISTORY_BYTES = 8 << 20
"""In a larger log, the checked sets make up about this many bytes, so tasks send few events that the merge drops."""


def passes_over(session: Session, request: Request | None = None, distinct: bool = False) -> Passes:
    """Parse and survey the input. With `distinct`, also count the distinct elements.

    The weights in the request may be replaced with the same ones in a finer unit.
    """
    settings = session.settings
    weighting = Weighting(request.weights, seed=settings.seed) if request else Weighting()
    if settings.has_costs or settings.k_share or settings.counts_weights:
        packed = _with_totals(session, request)
        survey = _survey(session, weighting, distinct, packed.costs)
        if request and settings.counts_weights and packed.survey.sizes.total:
            from maxcov.commands import counted_weights

            return counted_weights.passes_over(session, request, _checked(session, packed, survey), survey)
        loaded = dataset.surveyed(packed, session.jobs, survey, packed.costs)
    else:
        if settings.k is not None and not _sees_every_set(session):
            session.catalogue.leave_in_place(settings.k)
        survey = _survey(session, weighting, distinct, None)
        loaded = _loaded(session, survey)
    if request and request.listed:
        loaded = _with_settled_weights(session, request, loaded, survey)
    return _checked(session, loaded, survey)


def _checked(session: Session, loaded: Dataset[Surveyed], survey: Survey) -> Passes:
    settings = session.settings
    if loaded.has_deletes:
        _check_deletes(settings, loaded)
    _check_sizes(session, loaded)
    counts = session.catalogue.counts
    report_skipped(session.progress, counts)
    layouts = (source.layout for source in session.catalogue.sources)
    text_checks.report_short(session.progress, counts, session.catalogue.options, layouts)
    return Passes(
        replace(loaded, surveyed_by=survey, has_ids=loaded.survey.has_ids), session.jobs, session.limits, settings.seed
    )


def _loaded(session: Session, scan: Scan[Surveyed]) -> Dataset[Surveyed]:
    shuffle_seed = session.settings.seed if session.settings.shuffle else None
    return dataset.load(
        session.catalogue, session.jobs, scan, shuffle_seed, _needs_runs(session), _needs_live_sets(session)
    )


def _with_totals(session: Session, request: Request | None) -> Dataset[Surveyed]:
    """Parse the input and load its costs. The shares in the session's settings are replaced with amounts."""
    packed = _loaded(session, Totals(Weighting()))
    if session.settings.has_costs:
        from maxcov.inputs.side import costs

        free = _existing_ids(session, request.existing, packed) if request and request.existing else None
        packed = replace(packed, costs=costs.load(session.settings, packed, session.jobs, free))
    live_sets = packed.survey.sizes.total - session.existing.added
    session.settings = with_shares_settled(session.settings, live_sets, packed.costs)
    return packed


def _existing_ids(session: Session, labels: list[str], packed: Dataset[Surveyed]) -> Array:
    from maxcov.commands import named_sets

    passes = Passes(packed, session.jobs, session.limits, session.settings.seed)
    labels[:] = named_sets.settled(passes, labels, option("existing"))
    return passes.ids_of(labels)


def _survey(session: Session, weighting: Weighting, distinct: bool, costs: Costs | None) -> Survey:
    settings = session.settings
    survey = Survey(weighting, _sketch_bytes(session), settings.seed, session.limits.distinct if distinct else 0)
    survey = _with_histories(session, _with_large_sets(session, survey))
    if costs is None:
        return survey
    return CostSurvey(**vars(survey), usage=usage_of(settings, costs), most_cost=most_cost_of(settings, costs))


def _with_settled_weights(
    session: Session, request: Request, loaded: Dataset[Surveyed], survey: Survey
) -> Dataset[Surveyed]:
    """Weights that had to be rounded get a finer unit once it is known which of them are in use."""
    from maxcov.inputs.side import weights

    assert request.listed is not None
    request.holders = weights.live_holders(request.listed, request.weights, loaded, session.jobs)
    # A later incremental run may bring any weight into use.
    if not request.weights.excess or session.settings.incremental:
        return loaded
    uses = request.holders.at_depth(session.settings.depth)
    request.weights = weights.in_units(request.listed, uses, session.jobs.work)
    survey = replace(survey, weighting=replace(survey.weighting, weights=request.weights))
    return dataset.surveyed(loaded, session.jobs, survey, loaded.costs)


def check_costs(passes: Passes, excluded: Array) -> None:
    """Every live set that may be picked needs a cost."""
    lacking = candidates.choose(passes.survey.uncosted, 1, 2**62, excluded)
    if len(lacking.ids):
        rows = passes.look_up(np.sort(lacking.ids)[:1])
        raise _lacks_a_cost(passes.dataset.catalogue.labels(rows)[0], others=len(lacking.ids) > 1)
    if not lacking.complete:
        raise InputError(f"many sets have no cost.\n{_GIVE_COSTS}")


def check_costs_of(passes: Passes, named: Batch) -> None:
    """A set that the user names needs a cost, even if it is empty."""
    for label in passes.dataset.catalogue.labels(named.where(~named.affordable(None))):
        raise _lacks_a_cost(label)


def _lacks_a_cost(label: str, others: bool = False) -> InputError:
    more = ", and nor have others" if others else ""
    return InputError(f'set "{label}" has no cost{more}.\n{_GIVE_COSTS}')


def _check_sizes(session: Session, loaded: Dataset[Surveyed]) -> None:
    """Raise a layout's refusal if all sets have one size.

    The first rows alone may not show that a file is a full grid.
    """
    sizes = loaded.survey.sizes
    if sizes.total > 1 and np.count_nonzero(sizes.counts) == 1:
        for source in session.catalogue.sources:
            if refusal := source.layout.remarks.if_sets_are_alike:
                raise InputError(refusal)


def refusal_of_deletes(settings: Settings) -> InputError:
    return InputError(
        f"{option(algorithm=settings.algorithm)} cannot take deletes, and the input has some. "
        f"Use {option(algorithm='cascade')}."
    )


def _check_deletes(settings: Settings, loaded: Dataset[Surveyed]) -> None:
    """Refuse deletes that the algorithm cannot take, and check the sampled histories for contradictions.

    A set that a repeated line has dropped is never fetched, so only the survey's sample can show that fault.
    """
    if settings.algorithm in (*SINGLE_PASS, "threshold"):
        raise refusal_of_deletes(settings)
    if not loaded.regrouped and loaded.survey.histories:
        faults.live_rows(loaded.catalogue, loaded.survey.histories.events)


def _with_histories(session: Session, survey: Survey) -> Survey:
    """Have the survey sample histories if the input could hold deletes. Whether it does shows only after the job."""
    options = session.catalogue.options
    layouts = [source.layout for source in session.catalogue.sources]
    has_ops = options.op_column is not None or any(layout.format in ("events", "jsonl") for layout in layouts)
    is_counted = has_ops and not needs_order(options) and not any(layout.pairs for layout in layouts)
    if not is_counted:
        return survey
    size = sum(source.file.size for source in session.catalogue.sources)
    return replace(survey, history_room=_HISTORY_EVENTS, history_stride=1 + size // _HISTORY_BYTES)


def _needs_runs(session: Session) -> bool:
    return session.settings.incremental or session.settings.algorithm != "cascade"


def _needs_live_sets(session: Session) -> bool:
    return session.settings.stand_ins or session.settings.counts_weights


def _sees_every_set(session: Session) -> bool:
    settings = session.settings
    small_sets_matter = settings.target is not None or settings.weights is not None or settings.exact
    small_sets_matter |= settings.groups is not None
    return small_sets_matter or settings.shuffle or _needs_runs(session) or _needs_live_sets(session)


def _with_large_sets(session: Session, survey: Survey) -> Survey:
    """Have the survey sample the elements of large sets, since what the picks may cover decides the sampling rate.

    Smaller sets add little to that, so they are skipped.
    """
    settings = session.settings
    covered = session.limits.covered
    picks = settings.k if settings.budget is None else 1
    if picks is None or settings.algorithm != "cascade" or _input_bytes(session) < covered:
        return survey
    large_from = max(1, covered // (_SMALL_SETS_SHARE * picks))
    return replace(survey, large_from=large_from, large_stride=max(1, covered // _SAMPLED_OF_COVERED))


def _input_bytes(session: Session) -> int:
    return sum(source.file.size for source in session.catalogue.sources)


def _sketch_bytes(session: Session) -> int:
    """A small input may fit the pool whole, which saves a job. Of a large one only the top sets are of use."""
    settings = session.settings
    limits = session.limits
    is_small = _input_bytes(session) < _SMALL_INPUT
    if is_small or settings.exact or (settings.k is None and settings.budget is None):
        return limits.sketch_bytes
    return min(limits.sketch_bytes, max(4 << 20, limits.memory // _TOP_SETS_SHARE, (settings.k or 0) * _BYTES_PER_PICK))
