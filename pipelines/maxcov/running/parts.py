"""Local copies of the sets that a job left in a store.

A job leaves a part for each shard, and the driver reads each of them several times. So it copies them once, and
stores them joined, which lets a rerun get them in a few requests.
"""

import os
from collections.abc import Sequence
from contextlib import suppress

from maxcov_transforms import storage
from maxcov_transforms.errors import DamagedError, MissingError
from maxcov_transforms.scans.findings import Part

_JOINED = "parts.pack"
"""The parts' files one after another, in the order of their notes."""


def copied(folder: str, parts: Sequence[Part], scratch: str, reused: bool) -> str:
    """The local folder that now holds them."""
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
