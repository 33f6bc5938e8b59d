"""Turn whatever the user passes as the input into files that a job can read."""

import os
import re
from collections.abc import Sequence
from typing import Any

from maxcov.inputs.finding import beside_vectors, copies, files, last_success
from maxcov.inputs.finding.files import InputFile
from maxcov.running.workdir import WorkDir
from maxcov_transforms.formats.reading.layout import ReadOptions

_LIKE_A_PATH = re.compile(r"[\w.~:=*?\[\]/-]*[./*][\w~:=*?\[\]/-]+|[\w-]+|[^\n]*\S\.[a-z]{2,7}", re.ASCII)
_LONGEST_PATH = 4096


def paths_of(source: Any) -> list[str] | None:
    if isinstance(source, str | os.PathLike):
        return [os.fspath(source)]
    if isinstance(source, list | tuple) and source and all(isinstance(each, str | os.PathLike) for each in source):
        return list(map(os.fspath, source))
    return None


def are_texts(source: Any) -> bool:
    """Return whether the source is a list of strings that cannot be meant as paths."""
    if not isinstance(source, list | tuple) or not all(isinstance(each, str) for each in source):
        return False
    if all(map(_LIKE_A_PATH.fullmatch, source)):
        return False
    return not all(len(each) < _LONGEST_PATH and "\0" not in each and os.path.exists(each) for each in source)


def takes_every_text(format_name: str | None) -> bool:
    """Return whether each file is a set, in which case a folder's README and its `__init__.py` are sets too."""
    return format_name == "files"


def as_files(source: Any, options: ReadOptions, work: WorkDir) -> list[InputFile]:
    """Return the files to read for a source, which is one or more paths, or an `InMemory`."""
    paths = paths_of(source)
    if paths is None:
        return source.as_files(options, work)
    pipes = [path for path in paths if files.is_pipe(path)]
    found = stored([path for path in paths if path not in pipes], options.format)
    return last_success.recognised(found, work) + [copies.of_pipe(path, work) for path in pipes]


def stored(paths: Sequence[str], format_name: str | None) -> list[InputFile]:
    """Return the files that hold data of this format. A file that the user names is always included."""
    found = files.expand(paths, takes_every_text(format_name))
    others = beside_vectors.no_vectors([file.name for file in found]) if format_name == "vectors" else set()
    return [file for file in found if file.name not in others or file.shown in paths]
