"""Running a job at most once: a result is stored under a hash of its request, and found again after a crash.

The driver is deterministic. Run again, it asks for the same jobs in the same order, so the stored results are
all the state that it needs.
"""

import errno
import gc
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from apache_beam.io.filesystems import FileSystems

from maxcov.outputs.figures import Job
from maxcov.running.launch import Launcher
from maxcov.running.progress import Progress
from maxcov.running.workdir import WorkDir, digest
from maxcov_transforms import storage
from maxcov_transforms.batches import records
from maxcov_transforms.errors import DamagedError, InputError, MaxcovError
from maxcov_transforms.job import worker
from maxcov_transforms.job.request import RESULT, Request, Shuffle
from maxcov_transforms.job.run_pass import forget_request
from maxcov_transforms.scans import known as scans
from maxcov_transforms.scans.findings import Fault, Findings, Part
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.tasks import Shard, Task

FULL_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Done:
    findings: Findings
    folder: str
    reused: bool

    def parts(self) -> list[Shard]:
        """The sets that the job stored, in the order of `findings.noted(Part)`."""
        return [Shard(f"{self.folder}/{part.name}", part.size, check=self.reused) for part in self.findings.noted(Part)]


class Jobs:
    def __init__(self, launcher: Launcher, work: WorkDir, progress: Progress, retries: int) -> None:
        self.work, self.progress = work, progress
        self._launcher, self._retries = launcher, retries
        self.started = 0
        self.history: list[Job] = []

    def run(
        self,
        name: str,
        source: tuple[str, object],
        scan: Scan,
        tasks: Sequence[Task],
        shuffle: Shuffle | None = None,
        usable: Callable[[Findings], bool] = lambda findings: True,
    ) -> Done:
        """`source` is the input's key and what was made of it; with the scan it has to determine the findings."""
        if self.work.kept:
            key = digest(source, name, scans.to_fields(scan), shuffle and records.to_fields(shuffle))
        else:
            key = digest(self.started)
        folder = self.work.folder("jobs", f"{source[0]}-{key}")
        if not tasks:
            return Done(Findings(), folder, reused=False)
        label, began = f"job {len(self.history) + 1}: {name}", time.monotonic()
        findings = self._stored(folder)
        reused = findings is not None and usable(findings)
        if findings is None or not reused:
            Request(folder, scan, self.work.kept, shuffle).save(tasks)
            self._launch(name, label, folder, len(tasks), shuffle is not None)
            findings = Findings.from_fields(storage.load(f"{folder}/{RESULT}"))
        self.history.append(Job(name, round(time.monotonic() - began, 3), reused))
        self.progress.say(
            f"{label}, " + ("found in the work directory" if reused else f"{self.history[-1].seconds:.1f} s")
        )
        return Done(findings, folder, reused)

    def _stored(self, folder: str) -> Findings | None:
        if not self.work.kept or not FileSystems.exists(f"{folder}/{RESULT}"):
            return None
        try:
            findings = Findings.from_fields(storage.load(f"{folder}/{RESULT}"))
        except DamagedError as error:
            self.progress.warn(f"{error}; running that job again.")
            return None
        return None if findings.noted(Fault) else findings

    def _launch(self, name: str, label: str, folder: str, tasks: int, shuffles: bool) -> None:
        watch = worker.watches[folder] = worker.Watch()
        for tries_left in range(self._retries, -1, -1):
            self.started += 1
            watch.tasks_done = 0
            try:
                with self.progress.working(label, lambda: watch.tasks_done / tasks):
                    self._launcher.run(self._launcher.job_name(self.started, name), folder, tasks, shuffles)
                break
            except InputError:
                raise
            except Exception as error:  # Each runner wraps a worker's failure in exceptions of its own.
                cause = _cause(error)
                for code in FULL_DISK:
                    if os.strerror(code) in str(error):
                        raise OSError(code, os.strerror(code), self.work.root) from error
                if not tries_left:
                    raise MaxcovError(f"{label} failed {self._retries + 1} times. The last cause: {cause}") from error
                self.progress.warn(f"{label} failed and is started again: {cause}")
                time.sleep(0 if self._launcher.local else min(60, 5 << (self._retries - tries_left)))
        del worker.watches[folder]
        forget_request()
        gc.collect(1)  # A finished pipeline is a cycle of objects that holds on to its data.


def _cause(error: Exception) -> str:
    """Runners put whole stack traces in the message. The last line of a Python one names the fault."""
    lines = [line for line in str(error).splitlines() if line.strip() and not line[0].isspace() and line != ">"]
    return (lines[-1] if lines else type(error).__name__)[:500]
