"""Whatever the user passes as the input, as files that a job can read."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice, starmap
from typing import Any

import numpy as np

from maxcov.inputs.finding import copies, files
from maxcov.inputs.finding.files import InputFile
from maxcov.running.workdir import WorkDir
from maxcov_transforms.batches.batch import Batch, without_repeats
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import columns

_BATCH_ENTRIES = 1 << 19
_ROWS_THAT_TELL = 100
_LIKE_A_PATH = re.compile(r"[\w.~:=*?\[\]/-]*[./*][\w~:=*?\[\]/-]+|[\w-]+|[^\n]*\S\.[a-z]{2,7}", re.ASCII)
_LONGEST_PATH = 4096

Watcher = Callable[[Batch, Sequence[Any], columns.Column], None]
"""Is shown each batch, with the caller's ids and the elements that it was made from."""


def paths_of(source: Any) -> list[str] | None:
    if isinstance(source, str | os.PathLike):
        return [os.fspath(source)]
    if isinstance(source, list | tuple) and source and all(isinstance(each, str | os.PathLike) for each in source):
        return list(map(os.fspath, source))
    return None


def are_texts(source: Any) -> bool:
    """A list of strings that cannot be meant as paths."""
    if not isinstance(source, list | tuple) or not all(isinstance(each, str) for each in source):
        return False
    if all(map(_LIKE_A_PATH.fullmatch, source)):
        return False
    return not all(len(each) < _LONGEST_PATH and "\0" not in each and os.path.exists(each) for each in source)


def as_files(source: Any, options: ReadOptions, work: WorkDir) -> list[InputFile]:
    """`source` is paths, or an `InMemory`."""
    paths = paths_of(source)
    if paths is None:
        return source.as_files(options, work)
    pipes = [path for path in paths if files.is_pipe(path)]
    return files.expand([path for path in paths if path not in pipes]) + [copies.of_pipe(path, work) for path in pipes]


def is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def batches_of(source: Any, watcher: Watcher | None = None) -> Iterator[Batch]:
    """Of a mapping, or an iterable of sets or of (id, set). Unnamed sets are numbered from 0."""
    done = 0
    for group in _groups(source.items() if hasattr(source, "items") else _named_items(source)):
        names, sets = zip(*group, strict=True)
        elements = columns.from_values(list(chain.from_iterable(sets)))
        keys, filled = columns.keys(elements)
        rows = Ragged.from_sizes(np.fromiter(map(len, sets), np.int64), keys).where(filled)
        labels = columns.texts(columns.from_values(list(names)))
        if not labels.sizes.all():
            raise InputError(f"set number {done + int(labels.sizes.argmin())} has an empty id. Give it a name.")
        batch = Batch.of(without_repeats(rows), np.arange(done, done + len(rows)), labels)
        if watcher:
            watcher(batch, names, elements)
        yield batch
        done += len(rows)


def listed(name: Any, elements: Any) -> list[Any]:
    if not is_collection(elements):
        raise InputError(f"set {name!r} is {elements!r:.60}, not a collection. Give each set as a list or a set.")
    return elements.tolist() if hasattr(elements, "tolist") else list(elements)


def _named_items(source: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
    items = enumerate(source)
    first = []
    for number, item in islice(items, _ROWS_THAT_TELL):
        first.append((number, item))
        if not _is_table_row(item):
            break  # Looking further ahead would empty a set that is a view of the source, as with groupby.
    if first and _is_table_row(first[-1][1]):
        raise InputError(
            f"items like {first[0][1]!r:.60} could be sets, or the rows of a table.\n"
            "Give each set as a list or a set; or give rows as a data frame, with set_column and element_column."
        )
    return starmap(_named, chain(first, items))


def _is_table_row(item: Any) -> bool:
    if not isinstance(item, tuple) or any(map(is_collection, item)):
        return False
    return len(item) == 2 or hasattr(item, "_fields")


def _named(number: int, item: Any) -> tuple[Any, Any]:
    has_name = isinstance(item, tuple) and len(item) == 2 and is_collection(item[1])
    return item if has_name else (number, item)


def _groups(items: Iterable[Any]) -> Iterator[list[tuple[Any, Sequence[Any]]]]:
    group: list[tuple[Any, Sequence[Any]]] = []
    entries = 0
    for name, elements in items:
        group.append((name, listed(name, elements)))
        entries += len(group[-1][1]) + 1
        if entries >= _BATCH_ENTRIES:
            yield group
            group = []
            entries = 0
    if group:
        yield group
