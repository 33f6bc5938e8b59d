"""These are the request and the notes of the job that copies rows. `job.copy_rows` does the work."""

from dataclasses import dataclass

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.findings import Note
from maxcov_transforms.scans.scan import PlainScan


@dataclass(frozen=True)
class Target:
    """A target is one output: the picked rows, or the others."""

    takes_picks: bool
    drafts: str
    """The output's parts wait for the driver in this folder."""
    is_folder: bool
    compression: str | None = None
    """This applies to a single file. The parts of a folder are compressed as their input is."""

    def draft(self, piece: int) -> str:
        return f"{self.drafts}/data.{piece}"


@dataclass(frozen=True)
class CopyRows(PlainScan):
    picks: Array
    """These are the keys of the picks' ids, sorted."""
    targets: tuple[Target, ...]
    pieces: int


@dataclass(frozen=True)
class Copied(Note):
    """A task has stored a part of one output for each of these pieces."""

    takes_picks: bool
    pieces: tuple[int, ...]
