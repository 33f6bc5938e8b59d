"""The figures of an answer. `maxcov.result` adds the methods that need the rest of this folder."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any, Literal

SCHEMA = 1

StopReason = Literal[
    "k_reached", "nothing_left_to_cover", "target_reached", "budget_spent", "stream_ended", "limits_reached"
]


def as_record(figures: Any) -> dict[str, Any]:
    """The fields by their names. Unlike `asdict` it copies no values, of which alternatives can have millions."""
    return {each.name: getattr(figures, each.name) for each in fields(figures)}


@dataclass(frozen=True)
class Pick:
    """One set of an answer. Amounts are ints, unless weights have decimals."""

    id: str
    gain: float
    """What it adds to the picks before it."""
    covered: float
    """What it and the picks before it cover."""
    unique: float | None = None
    """What no other pick covers. None where a one-shot stream cannot tell."""
    cost: float | None = None
    """None without costs."""
    location: tuple[float, ...] | None = None
    """Of a site: its longitude and latitude, or its x and y."""
    stand_in: str | None = None
    """With `stand_ins`: the best set to take its place. None if no set may."""
    loss: float | None = None
    """With `stand_ins`: by how much the coverage would then fall."""
    serves: float | None = None
    """Where pairs have values: the weight of the elements for which it is the best pick."""
    label: str | None = None
    """What people call it, if the input says so."""


@dataclass(frozen=True)
class Place:
    """One that no pick reaches."""

    id: str
    weight: float
    location: tuple[float, ...]
    label: str | None = None


@dataclass(frozen=True)
class Segment:
    """The elements that have one value in the column of `by`."""

    name: str
    """Empty for those that have none."""
    coverage: float
    full_coverage: float
    """What the picks would cover of it if they reached each of its elements, as in `Input`."""
    existing_coverage: float | None = None


@dataclass(frozen=True, kw_only=True)
class Question:
    """What was asked. Each setting is text, as it would stand after its flag, or None if it was not given."""

    inputs: tuple[str, ...]
    """Empty for a source in memory."""
    command: str
    """With the settings that decide the answer, and so without Beam's options and the outputs."""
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
    """One of the best selections."""

    ids: tuple[str, ...]
    coverage: float
    cost: float | None
    """None without costs."""
    frequency: float
    """The sum of what its sets hold."""


@dataclass(frozen=True)
class Size:
    """The answer for one k of a range. The fields mean what they do in a result."""

    k: int
    ids: tuple[str, ...]
    coverage: float
    upper_bound: float
    likely_bound: float
    optimal: bool
    cost: float | None


@dataclass(frozen=True)
class Ground:
    """What a map shows beside the picks."""

    radius: float
    on_sphere: bool
    """The radius is then in kilometres."""
    places: tuple[float, ...]
    """A sample of them, as two numbers each."""


@dataclass(frozen=True)
class Job:
    """One pass over the data."""

    name: str
    seconds: float
    reused: bool = False
    """Its result was found in the work directory, so no Beam job ran."""


@dataclass(frozen=True)
class Stats:
    jobs: int
    """Beam jobs started, retries included."""
    peak_stored_elements: int
    seconds: float
    parsed_files: int = 0
    """Input files that were parsed, rather than found packed in the work directory."""
    empty_rows: int = 0
    """Rows skipped for an empty set or element cell."""
    bad_rows: int = 0
    """Malformed rows skipped on request."""
    passes: tuple[Job, ...] = ()
    rows_read: int = 0
    """Rows that all of the run's jobs read, packed ones too."""
    started: str | None = None
    """When the run began, in UTC and as ISO 8601."""
    newest_input: str | None = None
    """Likewise, when the input's newest file was last changed. None for a pipe or a source in memory."""
    run: Literal["full", "incremental", "unchanged"] = "full"
    """An incremental run reads only new files. An unchanged one finds none, and repeats the last answer."""


@dataclass(frozen=True)
class Changes:
    """How an incremental run's picks differ from those of the run before."""

    came: tuple[str, ...]
    went: tuple[str, ...]
    coverage_before: float
    """What the run before reported."""
    lost_files: tuple[str, ...] = ()
    """Those that the last run which succeeded has read, and that are gone."""


@dataclass(frozen=True)
class Example:
    """The start of the input's first set."""

    id: str
    elements: tuple[str, ...]
    more: bool
    """The set has other elements, or later rows may give it some."""


@dataclass(frozen=True)
class Neighbours:
    """What a search for the nearest vectors has missed, for a sample of them that was also searched exactly."""

    sampled: int
    nearest: int
    """The neighbours that it should have found for them."""
    missed: int
    shortfall: float | None = None
    """If the picks were counted in cells too: by how much the sample's mean cosine with the nearest was too low."""


@dataclass(frozen=True)
class Survey:
    """What a Qualtrics export says of itself."""

    question: str | None
    """The one whose choices the sets are. None if they are of several."""
    by: str | None
    """The question of the column that gives the segments."""
    responses: int
    unfinished: int


@dataclass(frozen=True, kw_only=True)
class Input:
    """How the input was read."""

    format: str | None
    """None if there were no rows."""
    files: int
    sets: int
    elements: int | None = None
    """Distinct ones. None where counting them would take a job."""
    set_noun: str | None = None
    """What a set is: the name of a column, or a word such as "line"."""
    element_noun: str | None = None
    example: Example | None = None
    unmatched_weights: int | None = None
    """The elements that have a weight and are in no live set. None without weights."""
    uncoverable_weight: float | None = None
    """The sum of their weights."""
    unreachable: int | None = None
    """The elements that a matrix or a table of scores names, but no live set holds. None for other inputs."""
    full_coverage: float | None = None
    """What the picks would cover if they reached every element that is named. Given with `unreachable`.

    In a graded result it takes each value as 1, and so is the weight of those elements times the depth.
    """
    unreachable_estimated: bool = False
    """Both come from a sample."""
    weighted: bool = False
    """Coverages are sums of weights, and no counts of elements."""
    max_distance: float | None = None
    """In a graded result whose values come from distances: the one at which a pair is worth nothing."""
    neighbours: Neighbours | None = None
    """Of vectors, unless each was compared with all that it could list."""
    distance_unit: str | None = None
    """For places on a sphere it is km. Other distances are in the input's own unit."""
    survey: Survey | None = None
    doubts: tuple[str, ...] = ()
    """The warnings that the input may have been read otherwise than it was meant."""


@dataclass(frozen=True, kw_only=True)
class SelectionFigures:
    """Some sets and what they cover."""

    selected: tuple[Pick, ...]
    coverage: float
    live_sets: int
    stats: Stats
    warnings: tuple[str, ...] = field(default=())
    cost: float | None = None
    """Of all picks together. None without costs."""
    depth: int = 1
    """An element counts once for each pick that holds it, up to this many times."""
    input: Input | None = None
    graded: bool = False
    """An element counts the best value that a pick gives it, times its weight."""
    mean_value: float | None = None
    """If graded at depth 1: of an element's best pick, by weight, among the elements that the picks serve."""
    mean_distance: float | None = None
    """Likewise to the nearest pick, where values come from distances."""
    existing: tuple[Pick, ...] = ()
    """The sets that were there already. They come before the picks, and count towards `coverage` alone."""
    existing_coverage: float | None = None
    """What they cover without the picks. None if none were given."""
    by_segment: tuple[Segment, ...] | None = None
    left_out: tuple[Place, ...] | None = None
    """For places with weights: the heaviest that neither a pick nor an existing site reaches."""
    other_labels: tuple[tuple[str, str], ...] = ()
    """The id and the label of each set that the answer names and does not pick, such as a stand-in."""
    question: Question | None = field(default=None, compare=False)
    _ground: Ground | None = field(default=None, repr=False, compare=False)

    def to_json(self) -> str:
        return "".join(json_pieces(self))


def _without_unused(pick: Pick, has_costs: bool) -> dict[str, Any]:
    """People make tables of the picks, which keep their columns where there are no costs or places."""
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
    """The JSON a selection at a time, since a thousand long ones take hundreds of megabytes."""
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
    """The answer of `solve`."""

    algorithm: str
    k: int
    """The k asked for; without one, the number of picks."""
    seed: int
    upper_bound: float
    """Proven: no k live sets that respect `include` and `exclude` cover more."""
    optimal: bool
    """The coverage meets the upper bound."""
    stop_reason: StopReason
    sampling_rate: float
    constrained: bool = False
    """`include` or `exclude` was given, so the bound and `optimal` speak of the selections that respect them."""
    estimated: bool = False
    """Gains and coverage are estimates. Only for a subsampled stream that could be read only once."""
    universe: float | None = None
    """What all live sets cover together. Counted for a target, else given where it comes free."""
    universe_estimated: bool = False
    share_covered: float | None = None
    fewest_picks: int | None = None
    """If the target was reached. Proven: no smaller number of sets reaches it."""
    budget: float | None = None
    least_cost: float | None = None
    """If the target was reached, and there are costs. Proven: no cheaper selection reaches it."""
    likely_bound: float | None = None
    """Like `upper_bound`, but it holds with probability `confidence`. The two are equal without sampling."""
    confidence: float | None = None
    changes: Changes | None = None
    target: str | None = None
    """As it was asked."""
    k_given: bool = True
    likely_fewest_picks: int | None = None
    """Like `fewest_picks`, but it holds with probability `confidence`. The two are equal without sampling."""
    memory_for_certainty: str | None = None
    """If a likely bound says more than the certain one: about the `memory` at which no sample is taken."""
    grouped: bool = False
    """`groups` were given, so the bounds and `optimal` speak of the selections within their limits."""
    alternatives: tuple[Alternative, ...] | None = None
    """With `top`. The first is this answer."""
    alternatives_proven: bool | None = None
    """No other selection is better than the last of them."""
    alternatives_margin: float | None = None
    """If only rounded weights could hide a better one: the most by which they can change a coverage."""
    by_size: tuple[Size, ...] | None = None
    """For a range of k. The last is this answer."""
