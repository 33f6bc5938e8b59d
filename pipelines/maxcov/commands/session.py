"""Set up what every command needs: the runner, the work directory, and the input.

`files` finds the input, `layouts` describes it, `catalogue` plans its parsing, and `dataset` scans it.
"""

import errno
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeVar

from numba.core import event

from maxcov.algorithms.limits import MemoryLimits
from maxcov.commands import side_paths
from maxcov.inputs import raw, read_options
from maxcov.inputs.finding import files, sources
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.packing import layouts
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.outputs import output
from maxcov.outputs.figures import Stats
from maxcov.outputs.phrases import counted
from maxcov.running import job_loop, preflight, privacy, workdir
from maxcov.running.jobs import Jobs
from maxcov.running.progress import Progress
from maxcov.running.workdir import WorkDir
from maxcov.settings import Settings
from maxcov_transforms import storage
from maxcov_transforms.errors import DamagedError, InputError, MaxcovError
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts
from maxcov_transforms.wording import beam_option, option

if TYPE_CHECKING:
    from maxcov.commands.neighbours import VectorSearch
    from maxcov.inputs.side.label_sources import LabelSources

Outcome = TypeVar("Outcome")
_announced = threading.Lock()


class Session:
    def __init__(
        self,
        settings: Settings,
        jobs: Jobs,
        found: list[InputFile],
        catalogue: Catalogue,
        began: float,
        vectors: "VectorSearch | None",
        existing: raw.ExistingSites,
        labels: "LabelSources | None",
    ) -> None:
        self.found = found
        """These are the user's files. For places and vectors, the catalogue lists our tiles and blocks instead."""
        self.settings = settings
        self.jobs = jobs
        self.progress = jobs.progress
        self._began = began
        self.limits = MemoryLimits(settings.memory_bytes)
        self.catalogue = catalogue
        self.vectors = vectors
        self.existing = existing
        self.labels = labels
        """This says which files have the column of --label-column."""
        for warning in self.catalogue.warnings:
            self.progress.doubt(warning)

    def stats(self, peak_stored: int) -> Stats:
        parsed = sum(len(pack.sources) for pack in self.catalogue.packs if pack.fresh)
        return Stats(
            jobs=self.jobs.started,
            peak_stored_elements=peak_stored,
            seconds=round(time.monotonic() - self._began, 3),
            parsed_files=min(parsed, len(self.found)) if self.settings.format in raw.FORMATS else parsed,
            empty_rows=self.catalogue.counts.empty_rows,
            bad_rows=self.catalogue.counts.bad_rows,
            passes=tuple(self.jobs.history),
            rows_read=self.jobs.rows_read,
        )


def report_skipped(progress: Progress, counts: RowCounts, whose: str = "") -> None:
    empty = counts.empty_rows - counts.empty_texts
    for count, kind in ((empty, "with an empty set or element cell"), (counts.bad_rows, "that could not be read")):
        if count:
            progress.warn(f"skipped {counted(count, 'row')}{whose} {kind}.")


def run(source: Any, settings: Settings, progress: Progress, command: Callable[[Session], Outcome]) -> Outcome:
    """Run a command in the usual way, with a Beam job for each pass."""
    paths = None if settings.format == "points" else sources.paths_of(source)  # The driver reads those itself.
    if settings.format == "vectors":
        paths = [*(paths or ()), *side_paths.paths_in(settings, "sites")]
    stored = [path for path in paths or () if not files.is_pipe(path)]
    stored += output.folders_of(settings).values()
    with explaining_a_lack_of_room(settings), job_loop.opened(settings, progress, stored) as jobs:
        close_if_modes_are_unknown(jobs.work.root, source, settings)
        return run_with(jobs, source, settings, command)


def run_with(jobs: Jobs, source: Any, settings: Settings, command: Callable[[Session], Outcome]) -> Outcome:
    """Find and describe the input, and run a command on it."""
    began = time.monotonic()
    work = jobs.work
    progress = jobs.progress
    options = read_options(settings)
    labels = None
    if settings.label_column is not None:
        from maxcov.inputs.side import label_sources

        options = label_sources.options_for_a_frame(source, options, settings.label_column)
    with announcing_compilation(progress), progress.heartbeat("the driver"):
        with progress.working("finding the files"):
            found = sources.as_files(source, options, work)
            keep_private(work.root, found, settings)
        options = _without_side_columns(options, settings, found)
        if settings.label_column is not None:
            options, labels = label_sources.find(settings.label_column, source, found, settings, options, work)

        def catalogue_of(readable: list[InputFile]) -> Catalogue:
            described = layouts.describe(readable, options, work, progress)
            # A new file would change its bundle, and with it the history.
            return Catalogue(readable, described, options, work, bundles=not settings.incremental)

        def attempt() -> Outcome:
            jobs.history.clear()
            with progress.working("reading the rows"):
                readable, existing = _readable(found, settings, options, jobs)
            catalogue = catalogue_of(readable)
            vectors = None
            if settings.format == "vectors" and readable:
                from maxcov.commands.neighbours import VectorSearch

                vectors = VectorSearch(catalogue, jobs, settings)
                if searched := vectors.searched_sets():
                    catalogue = catalogue_of(searched)
            return command(Session(settings, jobs, found, catalogue, began, vectors, existing, labels))

        try:
            outcome = _mending_damage(attempt, work, progress)
        except InputError:
            files.check_unchanged(found)  # A file that is still being written looks malformed.
            raise
        work.clear_unused()
        return outcome


def _readable(
    found: list[InputFile], settings: Settings, options: ReadOptions, jobs: Jobs
) -> tuple[list[InputFile], raw.ExistingSites]:
    if settings.format != "points" or not settings.has_existing:
        return raw.dealt(found, settings, options, jobs), raw.ExistingSites()
    from maxcov.inputs.side import existing_tiles

    return existing_tiles.with_those_of_the_input(found, settings, options, jobs.work)


def keep_private(root: str, found: list[InputFile], settings: Settings) -> None:
    """Close the work directory to whoever may not read the input or the side files, since it stores both."""
    local = [side for side in side_paths.of_all(settings) if storage.is_local(side.pattern)]
    read = chain(found, chain.from_iterable(side.found() for side in local))
    privacy.match(root, (file.archive or file.path for file in read if not file.ours))


def close_if_modes_are_unknown(root: str, source: Any, settings: Settings) -> None:
    """Sets from memory, a pipe or a store count as private, unless there are workers who may need the folder."""
    paths = sources.paths_of(source)
    are_files = paths is not None and all(storage.is_local(path) and not files.is_pipe(path) for path in paths)
    if not are_files and preflight.kind_of(settings.runner) in preflight.LOCAL:
        privacy.close_if_ours(root)


def _mending_damage(attempt: Callable[[], Outcome], work: WorkDir, progress: Progress) -> Outcome:
    """If stored files turn out damaged, drop them and try again: finished jobs are reused."""
    while True:
        try:
            return attempt()
        except DamagedError as error:
            if not work.kept or work.repairs == workdir.REPAIRS:
                advice = "Check that the driver and all workers see the same work directory."
                raise MaxcovError(f"{error.message}.\n{advice}") from None
            progress.warn(f"{error.message}; rebuilding it.")
            work.discard(error.path)


@contextmanager
def explaining_a_lack_of_room(settings: Settings) -> Iterator[None]:
    no_memory = MaxcovError(
        f"out of memory. A run needs about 600 MB on top of its {option('memory')}, and more with many threads.\n"
        f"Let the process use more memory, or give a smaller {option('memory')} or "
        f"{beam_option('direct_num_workers')}. Earlier results are untouched."
    )
    try:
        yield
    except MemoryError:
        raise no_memory from None
    except OSError as error:
        if error.errno == errno.ENOMEM:
            raise no_memory from None
        if error.errno not in workdir.FULL_DISK:
            raise
        raise MaxcovError(
            f"the disk is full: {error.strerror} in {settings.work_dir or 'the temporary folder'}.\n"
            f"Free some space, or give a {option('work_dir')} on a larger disk. Earlier results are untouched."
        ) from None


@contextmanager
def announcing_compilation(progress: Progress) -> Iterator[None]:
    class Announcer(event.Listener):
        def on_start(self, _event: Any) -> None:
            if _announced.acquire(blocking=False):
                progress.say("compiling kernels; this happens once after installing")

        def on_end(self, _event: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def _without_side_columns(options: ReadOptions, settings: Settings, found: list[InputFile]) -> ReadOptions:
    """Keep the columns of --weights, --costs and --groups out of the sets, if those tables are the input itself."""
    if settings.weights is None and settings.costs is None and settings.groups is None:
        return options
    from maxcov.inputs.side import own_columns

    return own_columns.left_out(options, settings, found)
