"""By default, each pass is a Beam job of its own, which is started again if it fails."""

import gc
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import TypeVar

from maxcov.running import failures, stopping, workdir
from maxcov.running.jobs import Asked, Jobs
from maxcov.running.launch import Launcher
from maxcov.running.progress import Progress
from maxcov.running.workdir import WorkDir
from maxcov.settings import Settings
from maxcov_transforms.batches.kernel import release_freed_memory
from maxcov_transforms.errors import MaxcovError
from maxcov_transforms.job import tally
from maxcov_transforms.job.run_pass import forget_request

_FIRST_PAUSE_SECONDS = 5
"""The driver waits this long before it starts a cluster's job again. The pause doubles with each failure."""
_LONGEST_PAUSE_SECONDS = 60

Outcome = TypeVar("Outcome")


@contextmanager
def opened(settings: Settings, progress: Progress, inputs: list[str]) -> Iterator[Jobs]:
    """Open the work directory and the runner. `inputs` are the paths that the workers will read."""
    launcher = Launcher(settings)
    with workdir.opened(settings.work_dir) as work, closing(launcher):
        launcher.check_reach(inputs)
        yield _JobLoop(launcher, work, progress, settings.retries)


class _JobLoop(Jobs):
    def __init__(self, launcher: Launcher, work: WorkDir, progress: Progress, retries: int) -> None:
        super().__init__(work, progress)
        self._launcher = launcher
        self._retries = retries

    def execute(self, asked: Asked) -> None:
        folder = asked.request.folder
        tasks = len(asked.tasks)
        # Each try has the same name, since Dataflow refuses a job while one of that name is running.
        job_name = self._launcher.job_name(self.started + 1, asked.name)

        def attempt() -> None:
            release_freed_memory()
            self.started += 1
            with tally.followed(folder) as done, self.progress.working(asked.label, lambda: min(1, done() / tasks)):
                self._launcher.run(job_name, folder, tasks)

        asked.request.save(asked.tasks)
        try:
            with_retries(attempt, asked.label, self._retries, self._launcher.local, self.work.root, self.progress)
        finally:
            forget_request()
            gc.collect(1)  # A finished pipeline is a cycle of objects that holds on to its data.
            release_freed_memory()


def with_retries(
    attempt: Callable[[], Outcome], label: str, retries: int, at_once: bool, root: str, progress: Progress
) -> Outcome:
    failed = 0
    while True:
        try:
            stopping.check()
            return attempt()
        except Exception as error:  # Each runner wraps a worker's failure in exceptions of its own.
            failures.raise_if_lasting(error, label, root)
            cause = failures.cause(error)
            if failed == retries:
                raise MaxcovError(f"{label} failed {failed + 1} times. The last cause: {cause}") from error
            progress.warn(f"{label} failed and is started again: {cause}")
        if not at_once:
            time.sleep(min(_LONGEST_PAUSE_SECONDS, _FIRST_PAUSE_SECONDS << failed))
        failed += 1
