"""Running a job at most once: a result is stored under a hash of its request, and found again after a crash.

The driver is deterministic. Run again, it asks for the same jobs in the same order, so the stored results are
all the state that it needs.
"""

import gc
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from maxcov.outputs.figures import Job
from maxcov.running import failures, parts, stopping
from maxcov.running.launch import Launcher
from maxcov.running.progress import Progress
from maxcov.running.workdir import WorkDir, digest
from maxcov_transforms import storage
from maxcov_transforms.batches import records
from maxcov_transforms.batches.kernel import release_freed_memory
from maxcov_transforms.errors import DamagedError, MaxcovError
from maxcov_transforms.job import tally
from maxcov_transforms.job.request import RESULT, Request, Shuffle
from maxcov_transforms.job.run_pass import forget_request
from maxcov_transforms.scans import known as scans
from maxcov_transforms.scans.costs import Costs
from maxcov_transforms.scans.findings import Fault, Findings, Part
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.tasks import Shard, Task

_FIRST_PAUSE_SECONDS = 5
"""Before a cluster's job is started again. It doubles with each failure."""
_LONGEST_PAUSE_SECONDS = 60


@dataclass(frozen=True)
class Done:
    findings: Findings
    folder: str
    reused: bool
    copies: str | None = None
    """A local folder with checked copies of the parts. Only a shuffle's parts are sure to be in the workers' reach."""

    def parts(self) -> list[Shard]:
        """The sets that the job stored, in the order of `findings.noted(Part)`."""
        folder = self.copies or self.folder
        check = self.reused and not self.copies
        return [Shard(f"{folder}/{part.name}", part.size, check=check) for part in self.findings.noted(Part)]


class Jobs:
    def __init__(self, launcher: Launcher, work: WorkDir, progress: Progress, retries: int) -> None:
        self.work = work
        self.progress = progress
        self._launcher = launcher
        self._retries = retries
        self.started = 0
        self.rows_read = 0
        self.history: list[Job] = []

    def run(
        self,
        name: str,
        source: tuple[str, object],
        scan: Scan,
        tasks: Sequence[Task],
        shuffle: Shuffle | None = None,
        usable: Callable[[Findings], bool] = lambda findings: True,
        costs: Costs | None = None,
    ) -> Done:
        """`source` is the input's key and what was made of it; with the scan it has to determine the findings."""
        if self.work.kept:
            key = digest(source, name, scans.to_fields(scan), costs and records.to_fields(costs))
        else:
            key = digest(self.started)
        folder = self.work.folder("jobs", f"{source[0]}-{key}")
        if not tasks:
            return Done(Findings(), folder, reused=False)
        label = f"job {len(self.history) + 1}: {name}"
        began = time.monotonic()
        findings = self._stored(folder)
        reused = findings is not None and usable(findings)
        if findings is None or not reused:
            Request(folder, scan, self.work.kept, shuffle, costs).save(tasks)
            self._launch(name, label, folder, len(tasks))
            findings = Findings.from_fields(storage.load(f"{folder}/{RESULT}"))
            self.rows_read += findings.histogram("rows read").total
        copies = None
        if self.work.remote and shuffle is None:
            copies = parts.copied(folder, findings.noted(Part), self.work.scratch, reused)
        self.history.append(Job(name, round(time.monotonic() - began, 3), reused))
        outcome = "found in the work directory" if reused else f"{self.history[-1].seconds:.1f} s"
        self.progress.say(f"{label}, {outcome}")
        return Done(findings, folder, reused, copies)

    def _stored(self, folder: str) -> Findings | None:
        if not self.work.kept or not storage.exists(f"{folder}/{RESULT}"):
            return None
        try:
            findings = Findings.from_fields(storage.load(f"{folder}/{RESULT}"))
        except DamagedError as error:
            self.progress.warn(f"{error}; running that job again.")
            return None
        return None if findings.noted(Fault) else findings

    def _launch(self, name: str, label: str, folder: str, tasks: int) -> None:
        try:
            for failed in range(self._retries + 1):
                try:
                    self._try(name, label, folder, tasks)
                    return
                except Exception as error:  # Each runner wraps a worker's failure in exceptions of its own.
                    failures.raise_if_lasting(error, label, self.work.root)
                    cause = failures.cause(error)
                    if failed == self._retries:
                        raise MaxcovError(f"{label} failed {failed + 1} times. The last cause: {cause}") from error
                    self.progress.warn(f"{label} failed and is started again: {cause}")
                if not self._launcher.local:
                    time.sleep(min(_LONGEST_PAUSE_SECONDS, _FIRST_PAUSE_SECONDS << failed))
        finally:
            forget_request()
            gc.collect(1)  # A finished pipeline is a cycle of objects that holds on to its data.
            release_freed_memory()

    def _try(self, name: str, label: str, folder: str, tasks: int) -> None:
        stopping.check()
        release_freed_memory()
        self.started += 1
        with tally.followed(folder) as tasks_done, self.progress.working(label, lambda: min(1, tasks_done() / tasks)):
            self._launcher.run(self._launcher.job_name(self.started, name), folder, tasks)
