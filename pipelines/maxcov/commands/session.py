"""What every command sets up: the runner, the work directory, the catalogue of the input."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from typing import Any, TypeVar

from numba.core import event

from maxcov.algorithms.limits import MemoryLimits
from maxcov.algorithms.passes import Passes
from maxcov.inputs import dataset, sources
from maxcov.inputs.catalogue import Catalogue
from maxcov.inputs.files import InputFile
from maxcov.outputs.display import counted
from maxcov.outputs.figures import Stats
from maxcov.running import workdir
from maxcov.running.jobs import FULL_DISK, Jobs
from maxcov.running.launch import Launcher
from maxcov.running.progress import Progress
from maxcov.settings import Settings
from maxcov_transforms.errors import DamagedError, InputError, MaxcovError
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.scans.survey import Survey
from maxcov_transforms.sketches.subsampling import Weighting

Outcome = TypeVar("Outcome")


def read_options(settings: Settings) -> ReadOptions:
    given = {option.name: getattr(settings, option.name) for option in fields(ReadOptions)}
    return replace(ReadOptions(**given), seed=0 if settings.ids else settings.seed)


class Session:
    def __init__(self, settings: Settings, jobs: Jobs, files: list[InputFile], began: float) -> None:
        self.settings, self.jobs, self.progress, self._began = settings, jobs, jobs.progress, began
        self.limits = MemoryLimits(settings.memory_bytes)
        self.catalogue = Catalogue(files, read_options(settings), jobs.work)
        for warning in self.catalogue.warnings:
            self.progress.warn(warning)

    def passes(self, weighting: Weighting, distinct: bool = False) -> Passes:
        """Runs the first job, and the shuffle if there is to be one."""
        seed = self.settings.seed
        survey = Survey(weighting, self._survey_bytes(), seed, self.limits.distinct if distinct else 0)
        loaded = dataset.load(self.catalogue, self.jobs, survey, seed if self.settings.shuffle else None)
        report_skipped(self.progress, self.catalogue.counts.empty_rows, self.catalogue.counts.bad_rows)
        if len(weighting.weights.keys) and not loaded.survey.histogram("weighted").total:
            self.progress.warn("no element of --weights is in the input. Check the file's spelling and letter case.")
        return Passes(loaded, self.jobs, self.limits, seed)

    def _survey_bytes(self) -> int:
        """A small input may fit the pool whole, which saves a job. Of a large one only the top sets are of use."""
        small = sum(source.file.size for source in self.catalogue.sources) < 32 << 20
        if small or self.settings.exact or self.settings.k is None:
            return self.limits.sketch_bytes
        return min(self.limits.sketch_bytes, max(4 << 20, self.settings.k << 11))

    def stats(self, peak_stored: int) -> Stats:
        return Stats(
            jobs=self.jobs.started,
            peak_stored_elements=peak_stored,
            seconds=round(time.monotonic() - self._began, 3),
            parsed_files=sum(source.fresh for source in self.catalogue.sources),
            empty_rows=self.catalogue.counts.empty_rows,
            bad_rows=self.catalogue.counts.bad_rows,
            passes=tuple(self.jobs.history),
        )


def report_skipped(progress: Progress, empty_rows: int, bad_rows: int) -> None:
    for count, kind in ((empty_rows, "with an empty set or element cell"), (bad_rows, "that could not be read")):
        if count:
            progress.warn(f"skipped {counted(count, 'row')} {kind}.")


def run(source: Any, settings: Settings, progress: Progress, command: Callable[[Session], Outcome]) -> Outcome:
    """Run a command. If stored files turn out damaged, drop them and run it again: finished jobs are reused."""
    began, launcher = time.monotonic(), Launcher(settings)
    files: list[InputFile] = []
    try:
        with workdir.opened(settings.work_dir) as work, announcing_compilation(progress):
            jobs = Jobs(launcher, work, progress, settings.retries)
            files = sources.as_files(source, read_options(settings), work)
            for attempt in range(4 if work.kept else 1):
                try:
                    jobs.history.clear()
                    outcome = command(Session(settings, jobs, files, began))
                except DamagedError as error:
                    damage = error
                    progress.warn(f"{error}; rebuilding it.")
                    work.discard(error.path, everything=attempt == 2)
                else:
                    work.clear_unused()
                    return outcome
            raise MaxcovError(f"{damage}.\nCheck that the driver and all workers see the same work directory.")
    except InputError:
        # A file that is still being written looks malformed.
        for file in files:
            file.check_unchanged()
        raise
    except OSError as error:
        if error.errno not in FULL_DISK:
            raise
        raise MaxcovError(
            f"the disk is full: {error.strerror} in {settings.work_dir or 'the temporary folder'}.\n"
            "Free some space, or give a --work-dir on a larger disk. Earlier results are untouched."
        ) from None


@contextmanager
def announcing_compilation(progress: Progress) -> Iterator[None]:
    class Announcer(event.Listener):
        once = threading.Lock()

        def on_start(self, _event: Any) -> None:
            if self.once.acquire(blocking=False):
                progress.say("compiling kernels; this happens once after installing")

        def on_end(self, _event: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
