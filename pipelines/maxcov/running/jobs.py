"""Each job runs at most once: its result is stored under a hash of its request, and found again after a crash.

The driver is deterministic. Run again, it asks for the same jobs in the same order, so the stored results are
all the state that it needs.
"""

import os
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

from maxcov.outputs.figures import Job
from maxcov.running.progress import Progress
from maxcov.running.workdir import WorkDir, cache_key, digest
from maxcov_transforms import storage
from maxcov_transforms.batches import records
from maxcov_transforms.errors import DamagedError, MissingError
from maxcov_transforms.job.request import RESULT, Request, Shuffle
from maxcov_transforms.scans import known as scans
from maxcov_transforms.scans.costs import Costs
from maxcov_transforms.scans.findings import Fault, Findings, Found_co, Part
from maxcov_transforms.scans.scan import Found, Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import Shard, Task

_JOINED = "parts.pack"
"""This file holds all parts of a job one after another, in the order of their notes."""


@dataclass(frozen=True)
class Done(Generic[Found_co]):
    """A job has ended with these findings. Its parts are the files of sets that it stored in `folder`."""

    findings: Findings[Found_co]
    folder: str
    reused: bool
    copies: str | None = None
    """This local folder has checked copies of the parts. Workers may be unable to reach it."""
    replayed: bool = False
    """In a run in one job, an earlier step has already stored all that follows from the findings."""

    @property
    def found(self) -> Found_co:
        return self.findings.found

    @property
    def key(self) -> str:
        """Return a name that no other job of the work directory has."""
        return self.folder.rpartition("/")[2]

    @property
    def size(self) -> int:
        """Count the bytes of all parts."""
        return sum(part.size for part in self.findings.noted(Part))

    def parts(self) -> list[Shard]:
        """Return the sets that the job stored, in the order of `findings.noted(Part)`."""
        folder = self.copies or self.folder
        check = self.reused and not self.copies
        return [Shard(f"{folder}/{part.name}", part.size, check=check) for part in self.findings.noted(Part)]


class Asked(NamedTuple):
    name: str
    label: str
    request: Request
    tasks: Sequence[Task]
    usable: Callable[[Findings[Summaries]], bool]
    """This test says whether the findings of an earlier run can be used again."""


class Reply(NamedTuple):
    findings: Findings[Any]
    seconds: float
    reused: bool = False
    replayed: bool = False


class Jobs(ABC):
    noun = "job"

    def __init__(self, work: WorkDir, progress: Progress) -> None:
        self.work = work
        self.progress = progress
        self.started = 0
        self.rows_read = 0
        self.history: list[Job] = []

    def run(
        self,
        name: str,
        source: tuple[str, object],
        scan: Scan[Found],
        tasks: Sequence[Task],
        shuffle: Shuffle | None = None,
        usable: Callable[[Findings[Summaries]], bool] = lambda findings: True,
        costs: Costs | None = None,
        for_workers: bool = False,
    ) -> Done[Found]:
        """Run a pass, or find its result in the work directory.

        `source` is the input's key, and a value that describes what was made of the input. Together with the scan, it
        has to determine the findings. With `for_workers`, the parts that the job stores are not copied to the driver.
        """
        blank = Findings(scan.blank())
        if self.work.kept:
            key = cache_key(source, name, scans.to_fields(scan), costs and records.to_fields(costs))
        else:
            key = digest(self.started)
        folder = self.work.folder("jobs", f"{source[0]}-{key}")
        if not tasks:
            return Done(blank, folder, reused=False)
        label = f"{self.noun} {len(self.history) + 1}: {name}"
        request = Request(folder, scan, self.work.kept, shuffle, costs)
        findings, seconds, reused, replayed = self.reply_to(Asked(name, label, request, tasks, usable))
        if not reused:
            self.rows_read += findings.rows_read
        copies = None
        if self.work.remote and not for_workers:
            copies = _copied(folder, findings.noted(Part), self.work.scratch, reused or replayed)
        self.history.append(Job(name, round(seconds, 3), reused))
        self.progress.say(f"{label}, found in the work directory" if reused else f"{label}, {seconds:.1f} s")
        return Done(findings, folder, reused, copies, replayed)

    def reply_to(self, asked: Asked) -> Reply:
        began = time.monotonic()
        findings = self._stored(asked.request.folder)
        if findings is not None and asked.usable(findings):
            return Reply(findings, time.monotonic() - began, reused=True)
        self.work.check_lock()
        self.execute(asked)
        return Reply(findings_in(asked.request.folder), time.monotonic() - began)

    @abstractmethod
    def execute(self, asked: Asked) -> None:
        """Run the job, and return once its result is stored."""

    def _stored(self, folder: str) -> Findings[Any] | None:
        if not self.work.kept or not storage.exists(f"{folder}/{RESULT}"):
            return None
        try:
            findings = findings_in(folder)
        except DamagedError as error:
            self.progress.warn(f"{error.message}; running that job again.")
            return None
        return None if findings.noted(Fault) else findings


def findings_in(folder: str) -> Findings[Any]:
    return Findings.from_fields(storage.load(f"{folder}/{RESULT}"))


def _copied(folder: str, parts: Sequence[Part], scratch: str, reused: bool) -> str:
    """Copy the parts that a job left in an object store to a local folder, and return that folder.

    A job leaves a part for each shard, and the driver reads each of them several times. So it copies them once, and
    stores them joined, which lets a rerun get them in a few requests.
    """
    copies = os.path.join(scratch, folder.rpartition("/")[2])
    worth_joining = len(parts) > 1
    if reused and worth_joining:
        with suppress(MissingError, DamagedError):
            _split_joined(folder, parts, copies)
            return copies

    def copy(part: Part) -> None:
        _keep(storage.read(f"{folder}/{part.name}"), part, folder, copies)

    storage.for_each(copy, parts, remote=True)
    if worth_joining:
        storage.write(f"{folder}/{_JOINED}", (storage.read(f"{copies}/{part.name}") for part in parts))
    return copies


def _split_joined(folder: str, parts: Sequence[Part], copies: str) -> None:
    with storage.open_bytes(f"{folder}/{_JOINED}") as joined:
        for part in parts:
            _keep(joined.read(part.size + storage.CHECKSUM_BYTES), part, folder, copies)


def _keep(content: bytes, part: Part, folder: str, copies: str) -> None:
    storage.check_seal(content, f"{folder}/{part.name}")
    storage.write(f"{copies}/{part.name}", [content])
