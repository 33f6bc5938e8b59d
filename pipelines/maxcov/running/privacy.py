"""The work directory holds a copy of the input, so it is closed to users who may not read the input.

Only the mode of its top folder changes, which guards all that lies below, whoever wrote it and whenever. The folder is
never opened up again, since an earlier run may have left something private there.
"""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import PurePath

from maxcov_transforms import storage
from maxcov_transforms.errors import InputError
from maxcov_transforms.wording import option

_BEYOND_THE_OWNER = stat.S_IRWXG | stat.S_IRWXO


def match(root: str, inputs: Iterable[str]) -> None:
    """Close the work directory to users who may not read all inputs.

    Workers that run as another user can read the input, so they keep their access.
    """
    if not _is_open(root):
        return
    groups = set()
    # The sets of a PCollection lie within the folder, and their modes tell only the umask of a worker.
    outside = (path for path in inputs if storage.is_local(path) and not path.startswith(f"{root}/"))
    for status, of_group, of_others in _gates(root, outside):
        if not status.st_mode & of_group:
            close(root)
            return
        if not status.st_mode & of_others:
            groups.add(status.st_gid)
    if len(groups) > 1:
        close(root)
    elif groups:
        _close_to_all_but(root, groups.pop())


def close(root: str) -> None:
    """Close the work directory to all but its owner."""
    if _is_open(root):
        _take_away(root, _BEYOND_THE_OWNER)


def close_if_ours(root: str) -> None:
    """Close the work directory if this user may, for input that is not known to be private.

    Another user's folder is open because they chose to share it.
    """
    with suppress(InputError):
        close(root)


def _is_open(root: str) -> bool:
    return storage.is_local(root) and bool(os.stat(root).st_mode & _BEYOND_THE_OWNER)


def _gates(root: str, paths: Iterable[str]) -> Iterator[tuple[os.stat_result, int, int]]:
    """Yield each file and folder that a reader has to pass, with the bits that let its group and others through."""
    folders = set()
    for path in paths:
        with suppress(FileNotFoundError):  # A missing file is reported when it is read.
            yield os.stat(path), stat.S_IRGRP, stat.S_IROTH
            folders.add(os.path.dirname(os.path.realpath(path) if os.path.islink(path) else path))
    above = {each for folder in folders for each in PurePath(os.path.realpath(folder), "file").parents}
    # A folder that also holds the work directory guards it as much as it guards the input.
    for folder in above - set(PurePath(os.path.realpath(root)).parents):
        yield os.stat(folder), stat.S_IXGRP, stat.S_IXOTH


def _close_to_all_but(root: str, group: int) -> None:
    status = os.stat(root)
    if status.st_gid == group:
        _take_away(root, stat.S_IRWXO)
        return
    close(root)
    with suppress(OSError):  # Only a member may give a folder to a group.
        os.chown(root, -1, group)
        # The group's members had the rights of all others, and keep just those.
        os.chmod(root, stat.S_IMODE(status.st_mode) & ~_BEYOND_THE_OWNER | (status.st_mode & stat.S_IRWXO) << 3)


def _take_away(root: str, bits: int) -> None:
    mode = stat.S_IMODE(os.stat(root).st_mode)
    if not mode & bits:
        return
    try:
        os.chmod(root, mode & ~bits)
    except OSError:  # It belongs to somebody else, or its file system has no modes.
        raise InputError(
            f"{root} is open to users who may not read the input, and would hold a copy of it.\n"
            f"Give a {option('work_dir')} of your own, or have the folder's owner change its mode to {mode & ~bits:o}."
        ) from None
