"""A request says what the driver asks of a job. It is stored in the job's folder."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from maxcov_transforms import storage
from maxcov_transforms.batches import records
from maxcov_transforms.scans import known as scans
from maxcov_transforms.scans.costs import Costs
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.tasks import Shard, Task
from maxcov_transforms.storage.lease import Lease

REQUEST = "request.pack"
TASKS = "tasks.pack"
RESULT = "result.pack"
MOST_ELEMENT_BYTES = 128 << 10
"""An element that a runner has to group is at most this large. Anything larger is stored, and its path is sent.

Flink refuses a record that exceeds a sort buffer, and shares out a slot's memory among all of a job's buffers.
"""


class Rule(StrEnum):
    """A rule says what the shuffle does with the rows of one set."""

    KEEP = "keep"
    AUDIT = "audit"
    """Only check that the set's inserts and deletes are consistent."""
    COUNT = "count"
    """Check that the set's inserts and deletes are consistent, and keep the insert that no delete cancels."""
    STRICT = "strict"
    """Replay the set's changes in order, and refuse a change that cannot follow the one before it."""
    LAST_WINS = "last wins"


@dataclass(frozen=True)
class Shuffle:
    """This is the plan for one step of the shuffle, which brings the rows of each id together."""

    rule: Rule | None
    """Without a rule, the scan gets the rows of a range unchanged."""
    seed: int
    sources: tuple[Shard, ...]
    task_bytes: int
    """A task holds about this many bytes at a time."""
    is_last: bool
    """The last step applies the rule. An earlier step writes sorted runs that the next can read in larger pieces."""
    any_order: bool
    """If this is true, a row's position in the input says nothing about when its change was made."""


@dataclass(frozen=True)
class Request:
    """A request has what every worker needs, including the covered set. The threads of one process share it."""

    folder: str
    scan: Scan[Any]
    sealed: bool
    """If this is true, stored files get a checksum."""
    shuffle: Shuffle | None = None
    costs: Costs | None = None
    """These costs are attached to each batch before it is scanned."""
    lease: Lease | None = None
    """The workers renew this lease if no driver is waiting for them."""

    def save(self, tasks: Sequence[Task]) -> None:
        """Store the request. The tasks go into a separate file, so that a worker receives only those that it runs."""
        encoded = [self._encoded(number, task) for number, task in enumerate(tasks)]
        storage.save(f"{self.folder}/{TASKS}", {"tasks": encoded}, sealed=False)
        fields = records.to_fields(self) | {"scan": scans.to_fields(self.scan)}
        storage.save(f"{self.folder}/{REQUEST}", fields, sealed=False)

    @classmethod
    def from_fields(cls, stored: records.Fields) -> "Request":
        return replace(records.from_fields(cls, stored), scan=scans.from_fields(stored["scan"]))

    def _encoded(self, number: int, task: Task) -> str:
        """Return the task as JSON. A large task is stored in a file, and the JSON is then that file's path."""
        encoded = json.dumps(records.to_tagged(task))
        if len(encoded) <= MOST_ELEMENT_BYTES:
            return encoded
        path = f"{self.folder}/task_{number}.pack"
        storage.save(path, records.to_tagged(task))
        return json.dumps(path)


def encoded_tasks(folder: str) -> list[str]:
    return storage.load(f"{folder}/{TASKS}", check=False)["tasks"]


def decode_task(encoded: str) -> Task:
    task = json.loads(encoded)
    return records.from_fields(Task, storage.load(task) if isinstance(task, str) else task)
