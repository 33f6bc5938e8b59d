"""The note on the last incremental run that succeeded: the files that it read, and what it covered.

The state of --incremental is stored before the outputs are published, and this note after them. So a run that dies
in between leaves the note as it was.
"""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace

from maxcov.inputs.finding.files import InputFile
from maxcov.running.workdir import WorkDir
from maxcov_transforms import storage
from maxcov_transforms.batches import cores, records
from maxcov_transforms.errors import DamagedError, MaxcovError

VERSION = 1
_NAME = "success.pack"


@dataclass(frozen=True)
class ReadFile:
    path: str
    shown: str
    """Empty for the copy of a pipe or of sets in memory."""
    size: int
    version: str
    first_version: str
    """The version under which these contents were packed."""
    checksum: str
    """Empty if none was taken."""

    @classmethod
    def of(cls, file: InputFile) -> "ReadFile":
        shown = "" if file.ours else file.shown
        return cls(file.path, shown, file.size, file.version, file.packed_version, file.checksum)


@dataclass(frozen=True)
class LastSuccess:
    """Before any run has succeeded, it has no files and no coverage."""

    files: tuple[ReadFile, ...] = ()
    coverage: float | None = None
    question: str = ""
    """A digest of the settings under which two coverages can be compared."""
    began: float | None = None
    version: int = VERSION

    def save(self, work: WorkDir) -> None:
        work.keep_for_incremental(_NAME, records.to_fields(self))


def load(work: WorkDir) -> LastSuccess | None:
    """None also if it is damaged or from a newer maxcov."""
    with suppress(DamagedError):
        if work.kept and (stored := storage.load(work.of_incremental(_NAME)))["version"] <= VERSION:
            return records.from_fields(LastSuccess, stored)
    return None


def recognised(found: list[InputFile], work: WorkDir) -> list[InputFile]:
    """A file that was only touched, or taken away and put back, gets the version under which it was packed."""
    last = load(work)
    if last is None:
        return found
    known = {file.path: file for file in last.files}

    def recognise(file: InputFile) -> InputFile:
        old = known.get(file.path)
        if old is None or old.size != file.size:
            return file
        is_same = old.version == file.version or not file.size
        if is_same or (old.checksum and old.checksum == _with_checksum(file).checksum):
            return replace(file, first_version=old.first_version, checksum=old.checksum or file.checksum)
        return file

    return cores.for_each(recognise, found)


def with_checksums(found: list[InputFile]) -> list[InputFile]:
    """This reads each file that has none yet."""
    return cores.for_each(_with_checksum, found)


def _with_checksum(file: InputFile) -> InputFile:
    if file.checksum or file.ours:
        return file
    with suppress(MaxcovError), file.open() as stream:  # A file that has changed since it was listed gets none.
        checksum = hashlib.file_digest(stream, "sha256").hexdigest()  # type: ignore[call-overload]
        file.check_unchanged()
        return replace(file, checksum=checksum)
    return file
