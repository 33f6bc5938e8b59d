"""These classes hold the figures of an answer. `maxcov.result` adds the methods that need the rest of this folder."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any, Literal

SCHEMA = 1

StopReason = Literal[
    "k_reached", "nothing_left_to_cover", "target_reached", "budget_spent", "stream_ended", "limits_reached"
]


def as_record(figures: Any) -> dict[str, Any]:
    """Return the fields by name. Unlike `asdict`, this copies no values, of which alternatives can have millions."""
    return {each.name: getattr(figures, each.name) for each in fields(figures)}


@dataclass(frozen=True)
class Pick:
    """A pick is one set of an answer. Amounts are ints, unless the weights have decimals."""

    id: str
    gain: float
    """This is what the pick adds to the picks before it."""
    covered: float
    """This is what the pick and the picks before it cover together."""
    unique: float | None = None
    """This is what no other pick covers. It is None for a stream that could be read only once."""
    cost: float | None = None
    location: tuple[float, ...] | None = None
    """A site has its longitude and latitude here, or its x and y."""
    stand_in: str | None = None
    """With `stand_ins`, this is the best set to take the pick's place, or None if no set may."""
    loss: float | None = None
    """With `stand_ins`, the coverage would fall by this much if the stand-in took the pick's place."""
    serves: float | None = None
    """If pairs have values, this is the weight of the elements for which the pick is the best one."""
    label: str | None = None
    """This is the name that people know the set by, if the input gives one."""


@dataclass(frozen=True)
class Place:
    """This is a place that no pick reaches."""

    id: str
    weight: float
    location: tuple[float, ...]
    label: str | None = None


@dataclass(frozen=True)
class Segment:
    """A segment is the elements that have the same value in the column of `by`."""

    name: str
    """The name is empty for the elements that have no value."""
    coverage: float
    full_coverage: float
    """The picks would cover this much of the segment if they reached all its elements. See `Input`."""
    existing_coverage: float | None = None


@dataclass(frozen=True, kw_only=True)
class Question:
    """This records what was asked. Each setting is the text that would follow its flag, or None if it was not given."""

    inputs: tuple[str, ...]
    """There are no inputs for a source in memory."""
    command: str
    """The command has only the settings that decide the answer, so it lacks Beam's options and the outputs."""
    sites: str | None = None
    radius: str | None = None
    at_least: str | None = None
    at_most: str | None = None
    k: str | None = None
    target: str | None = None
    budget: str | None = None
    per_group: str | None = None
    existing: str | None = None
    include: str | None = None
    exclude: str | None = None
    weights: str | None = None
    weight_columns: str | None = None
    by: str | None = None


@dataclass(frozen=True)
class Alternative:
    """An alternative is one of the best selections, which `top` asks for."""

    ids: tuple[str, ...]
    coverage: float
    cost: float | None
    frequency: float
    """This adds up what each set covers alone, so an element counts once for each set that holds it."""


@dataclass(frozen=True)
class Size:
    """This is the answer for one k of a range. The fields mean what they do in a result."""

    k: int
    ids: tuple[str, ...]
    coverage: float
    upper_bound: float
    likely_bound: float
    optimal: bool
    cost: float | None


@dataclass(frozen=True)
class Ground:
    """This holds what a map shows beside the picks."""

    radius: float
    on_sphere: bool
    """On a sphere, the radius is in kilometres."""
    places: tuple[float, ...]
    """This is a sample of the places, with two coordinates for each."""


@dataclass(frozen=True)
class Job:
    """A job is one pass over the data."""

    name: str
    seconds: float
    reused: bool = False
    """The job's result was found in the work directory, so no Beam job ran."""


@dataclass(frozen=True)
class Stats:
    jobs: int
    """This counts the Beam jobs that were started, including retries."""
    peak_stored_elements: int
    seconds: float
    parsed_files: int = 0
    """This counts the input files that had to be parsed, since the work directory did not have them."""
    empty_rows: int = 0
    """This counts the rows that were skipped for an empty set or element cell."""
    bad_rows: int = 0
    """This counts the malformed rows that `skip_bad_rows` skipped."""
    passes: tuple[Job, ...] = ()
    rows_read: int = 0
    """This counts the rows that all jobs read, from the input and from shards."""
    started: str | None = None
    """The run began at this time, which is in UTC and ISO 8601."""
    newest_input: str | None = None
    """The input's newest file was last changed at this time. It is None for a pipe or a source in memory."""
    run: Literal["full", "incremental", "unchanged"] = "full"
    """An incremental run reads only new files. An unchanged one finds none, and repeats the last answer."""


@dataclass(frozen=True)
class Changes:
    """This says how the picks of an incremental run differ from those of the previous run."""

    came: tuple[str, ...]
    went: tuple[str, ...]
    coverage_before: float
    """The previous run reported this coverage."""
    lost_files: tuple[str, ...] = ()
    """The last successful run read these files, and they are gone now."""


@dataclass(frozen=True)
class Example:
    """This shows the start of the input's first set."""

    id: str
    elements: tuple[str, ...]
    more: bool
    """The set has other elements, or later rows may give it some."""


@dataclass(frozen=True)
class Neighbours:
    """This says what the approximate search for neighbours missed in a sample that was also searched exactly."""

    sampled: int
    nearest: int
    """The search should have found this many neighbours for the sampled vectors."""
    missed: int
    shortfall: float | None = None
    """If the picks were also counted approximately, the sample's mean cosine was too low by this much."""


@dataclass(frozen=True)
class Survey:
    """This holds what a Qualtrics export says about itself."""

    question: str | None
    """The sets are the choices of this question. It is None if they belong to several questions."""
    by: str | None
    """This is the question of the column that gives the segments."""
    responses: int
    unfinished: int


@dataclass(frozen=True, kw_only=True)
class Input:
    """This says how the input was read."""

    format: str | None
    """The format is None if there were no rows."""
    files: int
    sets: int
    elements: int | None = None
    """This counts the distinct elements. It is None if counting them would take a job."""
    set_noun: str | None = None
    """This says what a set is, by the name of a column or a word such as "line"."""
    element_noun: str | None = None
    example: Example | None = None
    unmatched_weights: int | None = None
    """This counts the elements that have a weight but are in no live set. It is None without weights."""
    uncoverable_weight: float | None = None
    """This is the total weight of the elements in `unmatched_weights`."""
    unreachable: int | None = None
    """This counts the elements that a matrix or a table of scores names but no live set holds.

    It is None for other inputs.
    """
    full_coverage: float | None = None
    """The picks would cover this much if they reached every named element. It is given with `unreachable`.

    A graded result takes each value as 1, so there it is the weight of those elements times the depth.
    """
    unreachable_estimated: bool = False
    """`unreachable` and `full_coverage` come from a sample."""
    weighted: bool = False
    """Coverages are sums of weights, and not counts of elements."""
    max_distance: float | None = None
    """If a graded result's values come from distances, a pair is worth nothing at this distance."""
    neighbours: Neighbours | None = None
    """This is given for vectors, unless the search compared all pairs."""
    distance_unit: str | None = None
    """The unit is km for places on a sphere. Other distances are in the input's own unit."""
    survey: Survey | None = None
    doubts: tuple[str, ...] = ()
    """These warnings say that the input may not have been read as it was meant."""


@dataclass(frozen=True, kw_only=True)
class SelectionFigures:
    """A selection is some sets, with what they cover."""

    selected: tuple[Pick, ...]
    coverage: float
    live_sets: int
    stats: Stats
    warnings: tuple[str, ...] = field(default=())
    cost: float | None = None
    """This is the cost of all picks together, or None without costs."""
    depth: int = 1
    """An element counts once for each pick that holds it, up to this many times."""
    input: Input | None = None
    graded: bool = False
    """An element counts the best value that a pick gives it, times its weight."""
    mean_value: float | None = None
    """If graded at depth 1, this is the weighted mean value of each served element's best pick."""
    mean_distance: float | None = None
    """If values come from distances, this is the weighted mean distance from a served element to its nearest pick."""
    existing: tuple[Pick, ...] = ()
    """These sets were there already. They come before the picks, and count towards `coverage` but no limit."""
    existing_coverage: float | None = None
    """The existing sets cover this much without the picks. It is None if no existing sets were given."""
    by_segment: tuple[Segment, ...] | None = None
    left_out: tuple[Place, ...] | None = None
    """For places with weights, these are the heaviest that neither a pick nor an existing site reaches."""
    other_labels: tuple[tuple[str, str], ...] = ()
    """This has the id and the label of each set that the answer names but does not pick, such as a stand-in."""
    question: Question | None = field(default=None, compare=False)
    _ground: Ground | None = field(default=None, repr=False, compare=False)

    def to_json(self) -> str:
        return "".join(json_pieces(self))


def _without_unused(pick: Pick, has_costs: bool) -> dict[str, Any]:
    """Return a pick's fields without the unused ones, so that a table made from the JSON has no empty columns."""
    record = vars(pick).copy()
    if not has_costs:
        del record["cost"]
    if pick.location is None:
        del record["location"]
    if pick.serves is None:
        del record["serves"]
    if pick.loss is None:
        del record["stand_in"], record["loss"]
    return record


def json_pieces(figures: SelectionFigures) -> Iterator[str]:
    """Yield the JSON one selection at a time, since a thousand long selections take hundreds of megabytes."""
    record = as_record(figures)
    del record["_ground"]
    for name in ("selected", "existing"):
        record[name] = [_without_unused(pick, figures.cost is not None) for pick in record[name]]
    has_labels = any(pick.label is not None for pick in (*figures.selected, *figures.existing))
    for pick in () if has_labels else (*record["selected"], *record["existing"]):
        del pick["label"]
    encode = json.JSONEncoder(default=as_record).encode
    yield f'{{"schema": {SCHEMA}'
    for name, value in record.items():
        yield f', "{name}": '
        if name in ("alternatives", "by_size") and value:
            yield from ((", " if at else "[") + encode(each) for at, each in enumerate(value))
            yield "]"
        else:
            yield encode(value)
    yield "}"


@dataclass(frozen=True, kw_only=True)
class ResultFigures(SelectionFigures):
    """This is the answer of `solve`."""

    algorithm: str
    k: int
    """This is the k that was asked for, or the number of picks if there was none."""
    seed: int
    upper_bound: float
    """It is proven that no k live sets which respect `include` and `exclude` cover more."""
    optimal: bool
    """The coverage meets the upper bound."""
    stop_reason: StopReason
    sampling_rate: float
    constrained: bool = False
    """`include` or `exclude` was given, so the bound and `optimal` refer to the selections that respect them."""
    estimated: bool = False
    """Gains and coverage are estimates. That happens only for a sampled stream that could be read only once."""
    universe: float | None = None
    """All live sets together cover this much. It is counted for a target, and otherwise given if it is known."""
    universe_estimated: bool = False
    share_covered: float | None = None
    fewest_picks: int | None = None
    """If the target was reached, it is proven that no smaller number of sets reaches it."""
    budget: float | None = None
    least_cost: float | None = None
    """If the target was reached and there are costs, it is proven that no cheaper selection reaches it."""
    likely_bound: float | None = None
    """This is like `upper_bound`, but holds with probability `confidence`. The two are equal without sampling."""
    confidence: float | None = None
    changes: Changes | None = None
    target: str | None = None
    """The target is spelled as the user gave it."""
    k_given: bool = True
    likely_fewest_picks: int | None = None
    """This is like `fewest_picks`, but holds with probability `confidence`. The two are equal without sampling."""
    memory_for_certainty: str | None = None
    """If the likely bound is tighter than the certain one, about this much `memory` would avoid sampling."""
    grouped: bool = False
    """`groups` were given, so the bounds and `optimal` refer to the selections within their limits."""
    alternatives: tuple[Alternative, ...] | None = None
    """These are given with `top`. The first one is this answer."""
    alternatives_proven: bool | None = None
    """No selection outside `alternatives` is better than the last one in it."""
    alternatives_margin: float | None = None
    """If only rounded weights could hide a better selection, rounding changes a coverage by at most this much."""
    by_size: tuple[Size, ...] | None = None
    """These are given for a range of k. The last one is this answer."""
