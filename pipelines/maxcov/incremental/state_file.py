"""What --incremental stores between runs: one file, which is replaced whole."""

import os
from dataclasses import dataclass, fields
from typing import Any

from maxcov.commands.request import Request
from maxcov.incremental.reserve import FullRunNeeded, Reserve
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.result import Result
from maxcov.running.workdir import WorkDir, digest
from maxcov.settings import ID_LISTS, PROBLEM, READING, Settings, names_in
from maxcov_transforms import storage
from maxcov_transforms.batches import records, source_code
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.tables import Table
from maxcov_transforms.errors import DamagedError
from maxcov_transforms.sketches.subsampling import Weights

VERSION = 4
"""Version 1 lacks `Reserve.has_shared_pairs`. Its packs have other keys, so a full run follows and finds it.

It also knows the texts of a table by their lines, where version 2 has their rows.
Version 2 lacks `State.groups`, `Reserve.multipliers` and surcharges. It kept no reserve for a run with groups.
Version 3 lacks `State.weights`, `Costs.total`, and the groups that sets name themselves.
"""
_NAME = "state.pack"
_NOT_ABOUT_THE_ANSWER = {"tolerance", "require_new", "max_drop", "label_column", "output_rows", "output_rest"}
_NAMED_BY_CONTENTS = {"existing", "include", "exclude", "weights", "costs", "sites", "groups", "like"}
_NOT_OF_THE_QUESTION = {
    *("memory", "seed", "hash", "epsilon", "effort", "polish", "exact", "time_limit", "skip_bad_rows"),
    *("top", "stand_ins", "by", "output_elements"),
}
"""With other values of these, a coverage still means the same."""


@dataclass(frozen=True)
class State:
    settings: str
    """A digest of all that decides the answer, the input aside."""
    packs: list[str]
    """The keys of the input's packs, in order."""
    share: float
    """Of the best, as the last full run proved it."""
    result: Result
    """Of the run that stored this. A rerun on the same files with the same `stamp` repeats it."""
    pick_ids: Array
    reserve: Reserve | None
    why_no_reserve: str
    stamp: str = ""
    """A digest of what else the result's words depend on. The first releases stored none."""
    groups: str = ""
    """A digest of the groups and their limits, which may change from night to night."""
    weights: Weights | None = None
    """Those that the last full run has counted."""
    version: int = VERSION

    def is_start_of(self, catalogue: Catalogue) -> bool:
        """Whether all new files come after these packs."""
        return [pack.key for pack in catalogue.packs[: len(self.packs)]] == self.packs

    def tables(self) -> dict[str, Table]:
        """The stored tables that the next run needs, by what they hold."""
        costs = self.reserve and self.reserve.costs
        weights = self.weights and self.weights.stored
        return {"costs": costs.parts if costs else (), "weights": weights.table if weights else ()}

    def folders(self, work: WorkDir) -> list[str]:
        """All that the next run needs from the work directory."""
        of_tables = [part.path.rpartition("/")[0] for table in self.tables().values() for part in table]
        return [f"{work.root}/packed/{key}" for key in self.packs] + of_tables

    def save(self, work: WorkDir) -> None:
        stored = vars(self) | {
            "result": self.result.to_dict(),
            "reserve": self.reserve and self.reserve.to_fields(),
            "weights": self.weights and records.to_fields(self.weights),
        }
        work.check_lock()
        work.keep_for_incremental(_NAME, stored)


def load(work: WorkDir) -> State | None:
    """None before the first run."""
    if not storage.exists(work.of_incremental(_NAME)):
        return None
    try:
        stored = storage.load(work.of_incremental(_NAME))
    except DamagedError:
        raise FullRunNeeded("the stored state is damaged") from None
    if stored["version"] > VERSION:
        raise FullRunNeeded("the stored state is from a newer maxcov")
    restored: records.Fields = {
        "result": records.from_fields(Result, stored["result"]),
        "reserve": stored["reserve"] and Reserve.from_fields(stored["reserve"]),
        "weights": stored.get("weights") and records.from_fields(Weights, stored["weights"]),
    }
    return State(**{each.name: stored[each.name] for each in fields(State) if each.name in stored} | restored)


def stamp_of(catalogue: Catalogue) -> str:
    """Another release may have other doubts, and even an empty file changes the ids of lines."""
    code = [source_code.digest(package) for package in ("maxcov", "maxcov_transforms")]
    return digest(code, catalogue.prefixes, catalogue.warnings)


def digest_of_groups(settings: Settings, request: Request) -> str:
    if settings.rows_have_groups:
        return digest(request.per_group)
    table = request.groups
    return "" if table is None else digest(table.keys, table.numbers, table.names, table.limits)


def digest_of(settings: Settings, request: Request) -> str:
    given = _given(settings)
    if request.existing:
        given["existing"] = digest(request.existing)
    if request.like is not None:
        given["like"] = request.like.key
    weights = records.to_fields(request.weights)
    return digest(given, request.include, sorted(request.exclude), weights, _listed_costs(settings))


def digest_of_question(settings: Settings) -> str:
    """What is in the files of weights, costs, groups or ids is data, and so no part of this."""
    given = {name: value for name, value in _given(settings).items() if name not in _NOT_OF_THE_QUESTION}
    beside = [(name, name in ID_LISTS and value) for name, value in settings.written if name in _NAMED_BY_CONTENTS]
    return digest(given, sorted(beside))


def _given(settings: Settings) -> dict[str, str]:
    """Settings at their default are left out, so that a release with a new one finds the same digest."""
    names = sorted((names_in(PROBLEM) | names_in(READING) | {"memory"}) - _NAMED_BY_CONTENTS - _NOT_ABOUT_THE_ANSWER)
    defaults = Settings()
    given = {
        name: str(getattr(settings, name))
        for name in names
        if _differs(getattr(settings, name), getattr(defaults, name))
    }
    if settings.sizes:
        given["k"] = str(settings.sizes)
    if settings.k_share:
        given["k"] = f"a share of {settings.k_share}"
    return given


def _differs(value: Any, default: Any) -> bool:
    """A data frame has no plain answer to `!=`."""
    return value is not None if default is None else value != default


def _listed_costs(settings: Settings) -> str | None:
    """By their contents, since a scheduled export writes the same file anew."""
    if settings.costs is None:
        return None
    from maxcov.inputs.finding import files
    from maxcov.inputs.side import costs

    if isinstance(settings.costs, str | os.PathLike) and files.is_pipe(os.fspath(settings.costs)):
        return os.urandom(8).hex()  # It can be read only once.
    found = ""
    with costs.opened(settings) as table:
        for rows in table:
            found = digest(found, rows.keys, rows.amounts)
    return found
