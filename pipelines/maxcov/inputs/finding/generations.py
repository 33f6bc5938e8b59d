"""An object on GCS keeps the version that it was first seen with, until it is written again.

The version holds the time of its last update, which also moves with its storage class or its metadata. Stored keys are
hashes of versions, so the generation cannot simply take the time's place.
"""

from contextlib import suppress
from dataclasses import replace

from maxcov.inputs.finding.files import InputFile
from maxcov.running.workdir import WorkDir, digest
from maxcov_transforms import storage
from maxcov_transforms.errors import DamagedError

_VERSIONS = "versions.pack"


def with_first_versions(files: list[InputFile], work: WorkDir) -> list[InputFile]:
    if not work.kept or not any(file.generation for file in files):
        return files
    path = f"{work.folder('inputs', digest(_VERSIONS))}/{_VERSIONS}"
    known: dict[str, str] = {}
    with suppress(DamagedError):
        known = storage.load(path)["versions"]
    versions = {_identity(file): known.get(_identity(file), file.version) for file in files if file.generation}
    if versions != known:
        storage.save(path, {"versions": versions})
    return [replace(file, version=versions.get(_identity(file), file.version)) for file in files]


def _identity(file: InputFile) -> str:
    return f"{file.archive or file.path}#{file.generation}"
