"""--incremental stores its state in one file, which each run replaces whole."""

import os
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from maxcov.algorithms.passes import in_order
from maxcov.commands.request import Request
from maxcov.incremental.previous_run import PreviousRun
from maxcov.incremental.reserve import Reserve
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.result import Result
from maxcov.running import workdir
from maxcov.running.workdir import WorkDir, digest
from maxcov.settings import ID_LISTS, PROBLEM, READING, Settings, names_in
from maxcov_transforms import storage
from maxcov_transforms.batches import records, set_ids
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.tables import Table
from maxcov_transforms.errors import DamagedError, InputError
from maxcov_transforms.sketches.subsampling import Weights
from maxcov_transforms.wording import option

VERSION = 5
"""Raise this, and `workdir.FORMAT`, only when the fields that `PreviousRun` reads change."""
_NAME = "state.pack"
_NOT_ABOUT_THE_ANSWER = {"tolerance", "require_new", "max_drop", "label_column", "output_rows", "output_rest"}
_NAMED_BY_CONTENTS = {"existing", "include", "exclude", "weights", "costs", "sites", "groups", "like"}
_NOT_OF_THE_QUESTION = {
    *("memory", "seed", "hash", "epsilon", "effort", "polish", "exact", "time_limit", "skip_bad_rows"),
    *("top", "stand_ins", "by", "output_elements"),
}
"""Two coverages can be compared even if these settings differ."""
_ALWAYS_OF_WEIGHTS = {"keys", "amounts", "default", "decimals"}


@dataclass(frozen=True)
class State:
    settings: str
    """This is a digest of all that decides the answer, apart from the input and the groups."""
    groups: str
    """This is a digest of the groups and their limits, which may change without causing a full run."""
    stamp: str
    """This is a digest of what else the result's ids and warnings depend on."""
    packs: list[str]
    """The input's files were parsed under these keys, in this order."""
    share: float
    """The last full run proved that its answer reaches this share of the optimum."""
    result: Result
    """A rerun repeats this result if it has the same `settings`, `groups`, `stamp` and `packs`."""
    pick_ids: Array
    reserve: Reserve | None
    why_no_reserve: str
    weights: Weights | None
    """The last full run counted these weights from the input."""

    def is_start_of(self, catalogue: Catalogue) -> bool:
        """Tell whether all new files come after those of this state."""
        return [pack.key for pack in catalogue.packs[: len(self.packs)]] == self.packs

    def unchanged_files(self, catalogue: Catalogue) -> list[InputFile]:
        """Return the catalogue's files that the run of this state has read too."""
        known = set(self.packs)
        return [source.file for pack in catalogue.packs if pack.key in known for source in pack.sources]

    def tables(self) -> dict[str, Table]:
        """Return the stored tables that the next run needs, by what they hold."""
        costs = self.reserve and self.reserve.costs
        weights = self.weights and self.weights.stored
        return {"costs": costs.parts if costs else (), "weights": weights.table if weights else ()}

    def folders(self, work: WorkDir) -> list[str]:
        """Return all folders of the work directory that the next run needs."""
        of_tables = [part.path.rpartition("/")[0] for table in self.tables().values() for part in table]
        return [f"{work.root}/packed/{key}" for key in self.packs] + of_tables

    def save(self, work: WorkDir) -> None:
        fingerprints = None
        if self.reserve and self.reserve.sets.names is None:
            fingerprints = set_ids.fingerprints(in_order(self.reserve.sets, self.pick_ids).sets)
        for_every_version = {
            "version": VERSION,
            "code": workdir.code_version(),
            "settings": self.settings,
            "result": self.result.to_dict(),
            "fingerprints": fingerprints,
        }
        cached = vars(self) | {
            "reserve": self.reserve and self.reserve.to_fields(),
            "weights": self.weights and records.to_fields(self.weights),
        }
        work.check_lock()
        work.keep_for_incremental(_NAME, cached | for_every_version)


class Loaded(NamedTuple):
    previous: PreviousRun | None = None
    """This is None before the first run, and if the file is damaged."""
    state: State | None = None
    """This is there only if the installed code has written the file."""
    why_no_state: str = ""
    """This completes "a full run, since …". It is empty before the first run."""


def load(work: WorkDir) -> Loaded:
    path = work.of_incremental(_NAME)
    if not storage.exists(path):
        return Loaded()
    try:
        stored = storage.load(path)
    except DamagedError:
        return Loaded(why_no_state="the stored state is damaged")
    if stored["version"] > VERSION:
        raise InputError(f"{path} is from a newer maxcov.\nUpgrade maxcov, or give another {option('work_dir')}.")
    previous = PreviousRun.read(stored)
    if stored.get("code") != workdir.code_version():
        return Loaded(previous, why_no_state="the previous run was made with another version of maxcov")
    restored: records.Fields = {
        "result": records.from_fields(Result, stored["result"]),
        "reserve": stored["reserve"] and Reserve.from_fields(stored["reserve"]),
        "weights": stored["weights"] and records.from_fields(Weights, stored["weights"]),
    }
    return Loaded(previous, State(**{each.name: stored[each.name] for each in fields(State)} | restored))


def stamp_of(catalogue: Catalogue) -> str:
    """Hash what the files' keys miss: even an empty file changes the ids of sets that are known by their lines."""
    return digest(catalogue.prefixes, catalogue.warnings)


def digest_of_groups(settings: Settings, request: Request) -> str:
    if settings.rows_have_groups:
        return digest(request.per_group)
    table = request.groups
    return "" if table is None else digest(table.keys, table.numbers, table.names, table.limits)


def digest_of(settings: Settings, request: Request) -> str:
    """Hash all that decides the answer, apart from the input and the groups.

    The next version compares its digest with the stored one, so whatever is not in use is left out.
    """
    given = _given(settings)
    if request.existing:
        given["existing"] = digest(request.existing)
    if request.like is not None:
        given["like"] = request.like.key
    of_weights = records.to_fields(request.weights).items()
    weights = {name: value for name, value in of_weights if name in _ALWAYS_OF_WEIGHTS or value}
    return digest(given, request.include, sorted(request.exclude), weights, _listed_costs(settings))


def digest_of_question(settings: Settings) -> str:
    """Hash the settings under which two coverages can be compared.

    The contents of the files of weights, costs, groups and ids count as data, so they are left out.
    """
    given = {name: value for name, value in _given(settings).items() if name not in _NOT_OF_THE_QUESTION}
    beside = [(name, name in ID_LISTS and value) for name, value in settings.written if name in _NAMED_BY_CONTENTS]
    return digest(given, sorted(beside))


def _given(settings: Settings) -> dict[str, str]:
    """Return the settings that are not at their defaults. Adding a new setting to maxcov then changes no digest."""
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
    """Compare a setting with its default. It may be a data frame, for which `!=` gives no plain answer."""
    return value is not None if default is None else value != default


def _listed_costs(settings: Settings) -> str | None:
    """Hash the costs by their contents, since a scheduled export writes the same file anew."""
    if settings.costs is None:
        return None
    from maxcov.inputs.finding import files
    from maxcov.inputs.side import costs

    if isinstance(settings.costs, str | os.PathLike) and files.is_pipe(os.fspath(settings.costs)):
        return os.urandom(8).hex()  # A pipe can be read only once.
    found = ""
    with costs.opened(settings) as table:
        for rows in table:
            found = digest(found, rows.keys, rows.amounts)
    return found
