"""Keep a record of the last incremental run that succeeded: the files that it read, and what it covered.

The state of --incremental is stored before the outputs are published, and this record after them. So a run that dies
in between leaves the record unchanged.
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
    """It is empty for the copy of a pipe or of sets in memory."""
    size: int
    version: str
    first_version: str
    """The parsed shards of these contents are cached under this version."""
    checksum: str
    """It is empty if no checksum was computed."""

    @classmethod
    def of(cls, file: InputFile) -> "ReadFile":
        shown = "" if file.ours else file.shown
        return cls(file.path, shown, file.size, file.version, file.packed_version, file.checksum)


@dataclass(frozen=True)
class LastSuccess:
    """Before any run has succeeded, this record has no files and no coverage."""

    files: tuple[ReadFile, ...] = ()
    coverage: float | None = None
    question: str = ""
    """This is a digest of the settings that must be equal for two coverages to be comparable."""
    began: float | None = None
    version: int = VERSION

    def save(self, work: WorkDir) -> None:
        work.keep_for_incremental(_NAME, records.to_fields(self))


def load(work: WorkDir) -> LastSuccess | None:
    """Return the record, or None if it is missing, damaged or from a newer maxcov."""
    with suppress(DamagedError):
        if work.kept and (stored := storage.load(work.of_incremental(_NAME)))["version"] <= VERSION:
            return records.from_fields(LastSuccess, stored)
    return None


def recognised(found: list[InputFile], work: WorkDir) -> list[InputFile]:
    """Give a file that was only touched, or removed and put back, the version under which it was first parsed."""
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
    """Return the files with checksums. Each file that has no checksum yet is read in full."""
    return cores.for_each(_with_checksum, found)


def _with_checksum(file: InputFile) -> InputFile:
    if file.checksum or file.ours:
        return file
    with suppress(MaxcovError), file.open() as stream:  # A file that has changed since it was listed gets none.
        checksum = hashlib.file_digest(stream, "sha256").hexdigest()  # type: ignore[call-overload]
        file.check_unchanged()
        return replace(file, checksum=checksum)
    return file
