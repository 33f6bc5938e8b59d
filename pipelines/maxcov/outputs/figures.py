"""The figures of an answer. `maxcov.result` adds the methods that need the rest of this folder."""

import json
from dataclasses import asdict, dataclass, field
from typing import Literal

SCHEMA = 1

StopReason = Literal["k_reached", "nothing_left_to_cover", "target_reached", "stream_ended"]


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


@dataclass(frozen=True, kw_only=True)
class SelectionFigures:
    """Some sets and what they cover."""

    selected: tuple[Pick, ...]
    coverage: float
    live_sets: int
    stats: Stats
    warnings: tuple[str, ...] = field(default=())

    def to_json(self) -> str:
        return json.dumps({"schema": SCHEMA} | asdict(self))


@dataclass(frozen=True, kw_only=True)
class ResultFigures(SelectionFigures):
    """The answer of `solve`."""

    algorithm: str
    k: int
    """The k asked for; with only a target, the number of picks."""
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
