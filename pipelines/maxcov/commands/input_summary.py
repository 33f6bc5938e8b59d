"""Describe in a result how its input was read, and warn of what looks wrong with that input."""

from dataclasses import replace
from typing import TYPE_CHECKING

from maxcov.algorithms.passes import Passes
from maxcov.commands import odd_picks
from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.inputs import own_weights, raw
from maxcov.inputs.packing import first_rows
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.packing.first_rows import Start
from maxcov.outputs.figures import Example, Input
from maxcov.outputs.phrases import counted
from maxcov.result import Answered, Result, Selection
from maxcov.running.progress import Progress
from maxcov.running.workdir import WorkDir
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats import detect
from maxcov_transforms.formats.jsonl import JsonKeys
from maxcov_transforms.formats.raw import texts
from maxcov_transforms.formats.raw.places import Radius
from maxcov_transforms.formats.reading.cells.header import HasColumns
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts
from maxcov_transforms.wording import option

if TYPE_CHECKING:
    from maxcov.inputs.side.unmatched_weights import Unmatched

Nouns = tuple[str | None, str | None]
"""These are the user's words for a set and for an element."""

_EXAMPLE_ELEMENTS = 4
_NO_SETS = "the input has no sets. Check that it is the right one."
_NO_VALUES = "no set is worth anything. Check the weights, and that some values are above 0 or some distances in reach."
_NOUNS: dict[str, Nouns] = {"lines": ("line", None), "baskets": ("row", "cell"), "edges": ("node", "neighbour")}


def completed(answer: Answered, session: Session, request: Request, passes: Passes, elements: int | None) -> Answered:
    """Add the input's summary and the warnings. `elements` counts the distinct elements, if the solver knows that."""
    settings = session.settings
    start = start_of(request, session.catalogue, remember=session.jobs.work.kept)
    if any(each.file.packed for each in session.catalogue.sources):
        read = described(request.source.format, request.source.nouns, start, answer.live_sets, files=0)
    else:
        read = _of_files(session, start, answer.live_sets)
    if settings.graded:
        read = replace(_with_max_distance(read, session.catalogue.options), weighted=request.listed is not None)
        if session.vectors:  # The stored sets of vectors are placeholders, which make no useful example.
            read = replace(read, elements=session.vectors.searcher.elements.rows, example=None)
    elif settings.counts_weights:
        read = replace(read, weighted=True)  # The elements of a condensed input are not the user's.
    else:
        elements = _elements(answer, request, passes) if elements is None else elements
        read = replace(read, elements=elements, weighted=request.listed is not None)
    read = replace(read, neighbours=session.vectors.auditor.figures if session.vectors else None)
    read = _with_unreachable(read, answer, session, request)
    read = _with_unmatched(read, start, session, request, passes)
    if isinstance(answer, Result):
        included = set(request.include)
        chosen = [label for label in answer.ids if label not in included]
        first = next((each.layout for each in session.catalogue.sources), None)
        large = {pick.id for pick in answer.selected if pick.gain > odd_picks.MOST_OF_A_HEADER}
        for doubt in odd_picks.doubts(chosen, start, first, settings.header is None, large):
            session.progress.doubt(doubt)
    if settings.target is not None and not settings.has_costs:
        for warning in detect.unused_costs({each.file.shown: each.layout for each in session.catalogue.sources}):
            session.progress.warn(warning)
    is_worthless = isinstance(answer, Result) and answer.graded and not answer.upper_bound and not answer.universe
    if is_worthless and session.catalogue.sources and not session.catalogue.counts.deletes:
        session.progress.warn(_NO_VALUES)
    elif not answer.live_sets and not session.catalogue.counts.deletes:
        session.progress.warn(_NO_SETS)
    return with_warnings(with_means(replace(answer, input=read)), session.progress)


def with_means(answer: Answered) -> Answered:
    """Add the mean value and the mean distance to a graded answer whose picks say what they serve."""
    served = sum(pick.serves or 0 for pick in (*answer.existing, *answer.selected))
    if not (answer.graded and answer.depth == 1 and served and answer.input):
        return answer
    value, limit = answer.coverage / served, answer.input.max_distance
    return replace(answer, mean_value=value, mean_distance=None if limit is None else limit * (1 - value))


def _with_max_distance(read: Input, options: ReadOptions) -> Input:
    if options.format != "points":
        return replace(read, max_distance=options.at_most)
    radius = Radius.of(options)
    return replace(read, max_distance=radius.length, distance_unit="km" if radius.on_sphere else None)


def check(session: Session, request: Request, passes: Passes) -> None:
    """Stop the run if the survey shows that the input or the weights cannot have been meant."""
    catalogue = session.catalogue
    if not passes.sizes.total:
        _check_that_rows_were_read(session, request)
    elif request.listed is not None and own_weights(session.settings) is None:
        from maxcov.inputs.side import numbering

        ends = numbering.ends(stretch.keys for stretch in request.listed.stretches())
        numbering.check(option("weights"), ends, "element", catalogue, request.source)
        if (unmatched := _unmatched(request, passes)) and unmatched.count:
            unmatched.check(start_of(request, catalogue, remember=False))


def no_row_read(counts: RowCounts, name: str) -> InputError:
    if counts.bad_rows:
        cause = f"{counted(counts.bad_rows, 'row')} skipped as malformed.\n"
        cause += f"Leave out {option(skip_bad_rows=True)} to see why"
    else:
        cause = f"{counted(counts.empty_rows, 'row')} skipped for an empty cell.\nCheck the columns that you named"
    return InputError(f"no row of {name} could be read: {cause}.")


def _check_that_rows_were_read(session: Session, request: Request) -> None:
    """Fail if the input has no live set only because all its rows were skipped."""
    settings, catalogue = session.settings, session.catalogue
    counts = catalogue.counts
    # It is a valid answer if all sets are deleted or empty, or if no score is within the limits.
    has_sets = counts.empty_sets > counts.empty_rows if counts.empty_sets else any(catalogue.shards())
    has_sound_rows = counts.deletes or has_sets
    if settings.present is not None and catalogue.sources and not counts.bad_rows and not counts.empty_rows:
        raise InputError(
            f"no cell of the input counts by {option(present=settings.present)}, so it has no sets.\n"
            "Give the values exactly as the input spells them, in the same letter case."
        )
    if has_sound_rows or _names_elements(catalogue, session.jobs.work):
        return
    if counts.bad_rows or counts.empty_rows:
        raise no_row_read(counts, catalogue.sources[0].file.shown if len(catalogue.sources) == 1 else "the input")


def _names_elements(catalogue: Catalogue, work: WorkDir) -> bool:
    if not catalogue.has_reach:
        return False
    from maxcov.commands import unreachable

    return len(unreachable.stored(catalogue, work).named) > 0


def start_of(request: Request, catalogue: Catalogue, remember: bool) -> Start:
    if any(each.file.packed for each in catalogue.sources):
        return request.source.start
    return first_rows.of_catalogue(catalogue, remember)


def with_warnings(answer: Answered, progress: Progress) -> Answered:
    """Add the run's doubts and warnings to the ones that the answer has already."""
    read = answer.input and replace(answer.input, doubts=tuple(dict.fromkeys([*answer.input.doubts, *progress.doubts])))
    return replace(answer, input=read, warnings=tuple(dict.fromkeys([*answer.warnings, *progress.warnings])))


def described(name: str | None, nouns: Nouns, start: Start, sets: int, files: int, adds_up: bool = False) -> Input:
    """Summarise an input of the format `name`. With `adds_up`, later rows may add elements to the first set."""
    example = None
    for row in [row for row in start.rows if row.op > 0 and row.elements][:1]:
        more = adds_up or row.more > 0 or len(row.elements) > _EXAMPLE_ELEMENTS
        example = Example(row.name or str(row.line + 1), row.elements[:_EXAMPLE_ELEMENTS], more)
    return Input(format=name, files=files, sets=sets, set_noun=nouns[0], element_noun=nouns[1], example=example)


def nouns_of(layout: Layout, options: ReadOptions) -> Nouns:
    of_sets, of_elements = texts.nouns(layout, options) if options.ngrams else _nouns_as_read(layout)
    is_inverted = options.transpose and layout.format not in raw.FORMATS
    return (of_elements, of_sets) if is_inverted else (of_sets, of_elements)


def _nouns_as_read(layout: Layout) -> Nouns:
    details = layout.details
    if hasattr(details, "nouns"):
        return details.nouns
    if isinstance(details, JsonKeys):
        given = {role: key for role, key in details.keys.items() if key.lower() not in ("id", "elements")}
        return given.get("set"), given.get("element")
    if isinstance(details, HasColumns):
        names = {role: _column_name(details.columns, at) for role, at in details.roles.items()}
        return names.get("set", "row"), names.get("element")
    return _NOUNS.get(layout.format, (None, None))


def _column_name(names: list[str], position: int) -> str:
    return names[position] if position < len(names) and names[position] else f"column {position + 1}"


def _of_files(session: Session, start: Start, sets: int) -> Input:
    catalogue = session.catalogue
    if not catalogue.sources:
        return Input(format=None, files=0, sets=sets)
    layout = catalogue.sources[0].layout
    read = session.found if layout.format in raw.FORMATS else [each.file for each in catalogue.sources]
    files = sum(not file.ours for file in read)
    adds_up = layout.pairs and (catalogue.options.ngrams is None or catalogue.options.transpose)
    return described(layout.format, nouns_of(layout, catalogue.options), start, sets, files, adds_up)


def _elements(answer: Selection, request: Request, passes: Passes) -> int | None:
    if not request.weights.uniform:
        return None
    if passes.distinct is not None and passes.distinct.weighting.stride == 1:
        return passes.distinct.universe
    if isinstance(answer, Result) and answer.universe is not None and not answer.universe_estimated:
        return int(answer.universe) if answer.depth == 1 and request.listed is None else None
    return None


def _with_unreachable(read: Input, answer: Selection, session: Session, request: Request) -> Input:
    catalogue = session.catalogue
    reach = getattr(request.source, "reach", None)
    if reach is None and not catalogue.has_reach:
        return read
    from maxcov.commands import unreachable

    reach = reach or unreachable.stored(catalogue, session.jobs.work)
    read = unreachable.counted(read, reach, session.settings.depth, request.listed, catalogue.counts.deletes > 0)
    if session.settings.counts_weights:
        return replace(read, full_coverage=None)
    if session.settings.graded:
        is_counted = read.unreachable is not None and not read.unreachable_estimated
        return replace(read, elements=reach.universe if is_counted else None)
    universe = answer.universe if isinstance(answer, Result) else None
    if warning := unreachable.warning(read, reach, session.settings, request.listed, universe):
        session.progress.warn(warning)
    return read


def _unmatched(request: Request, passes: Passes) -> "Unmatched | None":
    if request.listed is None or request.holders is None or not request.listed.count or not passes.dataset.shards:
        return None
    from maxcov.inputs.side.unmatched_weights import Unmatched

    return Unmatched(request.listed, request.holders)


def _with_unmatched(read: Input, start: Start, session: Session, request: Request, passes: Passes) -> Input:
    if (unmatched := _unmatched(request, passes)) is None:
        return read
    read = replace(read, unmatched_weights=unmatched.count, uncoverable_weight=unmatched.weight)
    has_target = session.settings.target is not None
    if own_weights(session.settings) is not None:
        # Names from the input itself cannot be misspelled, and unreachable elements have a warning of their own.
        if not has_target or read.unreachable is not None:
            return read
        unmatched = replace(unmatched, flag=option("weight_columns"))
    if doubt := unmatched.doubt(start):
        session.progress.doubt(doubt)
    if (has_target or not doubt) and (warning := unmatched.warning(start, has_target)):
        session.progress.warn(warning)
    return read
