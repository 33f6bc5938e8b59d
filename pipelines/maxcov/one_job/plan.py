"""A plan holds all that a run in one job is told when its graph is built."""

import os
import pickle
import re
from dataclasses import dataclass, replace
from typing import Any

from maxcov import driver
from maxcov.commands import side_paths
from maxcov.inputs.finding import files, sources
from maxcov.inputs.preparing import with_paths
from maxcov.inputs.side import id_lists
from maxcov.outputs import output
from maxcov.outputs.output import Outputs as Outputs
from maxcov.running import workdir
from maxcov.settings import ID_LISTS, Settings
from maxcov_transforms import storage
from maxcov_transforms.errors import InputError
from maxcov_transforms.storage.lease import Lease
from maxcov_transforms.wording import option

_PASSES = 14
_MORE_PASSES = 20
"""This many serve a target, groups, graded values, counted weights, further questions and --incremental."""
_VECTOR_PASSES = 19
"""These further passes read vectors, search for their neighbours, check that search, and search for the picks."""
_SERVING_PASSES = 2
"""With a plain radius or threshold on a large input, these further passes count what each pick serves."""
_SEGMENT_PASSES = 5
"""These further passes count what the picks reach in each segment of --by."""
_MOST_SETTING_BYTES = 2 << 20


@dataclass(frozen=True)
class Plan:
    settings: Settings
    paths: list[str] | None
    """This is None if the sets come from a PCollection."""
    outputs: Outputs
    lease: Lease
    here: str
    """This prefix was put before each relative path, since workers have another current folder. Users never see it."""
    in_keywords: bool
    """Messages are for a caller in Python."""
    built_in: tuple[str, int]
    """The graph was built on this host, by the process with this id."""
    keeps_its_work: bool = True
    is_watched: bool = False
    """A process waits for the job. It has taken the lease, and will show the warnings."""
    warnings: tuple[str, ...] = ()

    @property
    def passes(self) -> int:
        settings = self.settings
        needs_more = settings.target is not None or settings.has_groups or settings.graded
        needs_more = needs_more or settings.incremental or settings.counts_weights or bool(settings.questions)
        further = bool(output.of_rows(settings)) + _VECTOR_PASSES * (settings.format == "vectors")
        further += _SERVING_PASSES * (settings.keeps_values or settings.format == "points")
        further += (settings.label_column is not None) + _SEGMENT_PASSES * (settings.by is not None)
        return settings.passes or (_MORE_PASSES if needs_more else _PASSES) + further

    @property
    def root(self) -> str:
        return self.lease.path.rpartition("/")[0]

    @property
    def journal_folder(self) -> str:
        return f"{self.root}/steps/{self.lease.token}"

    @property
    def sets_folder(self) -> str:
        """Return the folder that holds the sets, weights and costs of PCollections."""
        return f"{self.root}/inputs/{self.lease.token}"

    def table_of(self, name: str) -> str:
        """Return the path of the weights or costs that a PCollection gave."""
        return f"{self.sets_folder}/data.{name}.parquet"

    def as_typed(self, text: str) -> str:
        """Show the paths in a text as the user gave them."""
        for name in ("weights", "costs"):
            text = text.replace(self.table_of(name), f"the PCollection of {name}")
        return text.replace(self.here, "")

    def used_paths(self) -> list[str]:
        """Return all paths that the workers will read or write."""
        beside = [side.pattern for side in side_paths.of_all(self.settings)]
        written = [path for _, path in self.outputs.by_flag(self.settings)]
        return list(map(self.as_typed, [self.root, *(self.paths or ()), *beside, *written]))


def of(source: Any, settings: Settings, outputs: Outputs, in_keywords: bool) -> Plan:
    """Check the settings and make the plan. `source` is None for a PCollection."""
    assert settings.work_dir is not None
    settings.check_goal()
    driver.check(settings)
    output.check_apart(outputs, settings)
    paths = None if source is None else sources.paths_of(source)
    if source is not None and paths is None:
        raise InputError("one job reads its sets from paths. Write them to a file, or pipe them into maxcov.MaxCover.")
    if paths is not None:
        settings = with_paths(paths, settings)
    here = os.path.join(os.getcwd(), ".", "")

    def anchored(path: str) -> str:
        if files.is_pipe(path):
            raise InputError(f"one job cannot read the pipe {path}, since its workers do the reading. Give a file.")
        return os.path.join(here, path) if storage.is_local(path) else path

    if paths is not None:
        if re.search(r"[*?[]", here) and any(not os.path.exists(path) for path in map(anchored, paths)):
            raise InputError(f"the name of {os.getcwd()} would be taken as part of a glob. Start in another folder.")
        paths = list(map(anchored, paths))
    changed: dict[str, Any] = {"beam": {}}  # The workers have Beam's options from their runner.
    for name in side_paths.TABLES:
        if given := list(map(anchored, side_paths.paths_in(settings, name))):
            changed[name] = given if isinstance(getattr(settings, name), list | tuple) else given[0]
    changed |= {name: id_lists.with_files_renamed(getattr(settings, name), anchored) for name in ID_LISTS}
    for name in ("output_elements", "output_rows", "output_rest"):
        changed[name] = getattr(settings, name) and anchored(getattr(settings, name))
    settings = replace(settings, **changed)
    _check_that_it_travels(settings)
    outputs = Outputs(tuple(map(anchored, outputs.results)), outputs.report and anchored(outputs.report))
    lease = Lease.of_this_process(f"{workdir.root_of(str(settings.work_dir))}/{workdir.LOCK}")
    return Plan(settings, paths, outputs, replace(lease, pid=0), here, in_keywords, (lease.host, lease.pid))


def _check_that_it_travels(settings: Settings) -> None:
    for name in (*side_paths.TABLES, *ID_LISTS):
        try:
            size = len(pickle.dumps(getattr(settings, name)))
        except (TypeError, AttributeError, pickle.PicklingError):
            raise InputError(f"{option(name)} cannot be sent to workers. Give a dict, a table or a path.") from None
        if size > _MOST_SETTING_BYTES:
            other = " MaxCover also takes a PCollection." * (name in ("weights", "costs"))
            raise InputError(
                f"{option(name)} is too large for a job's graph. Write it to a file, and give the path.{other}"
            )
