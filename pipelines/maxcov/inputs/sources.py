"""Whatever the user passes as the input, as files that a job can read."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from hashlib import blake2b
from itertools import chain, islice, pairwise, starmap
from typing import IO, Any

import numpy as np

from maxcov.inputs import files
from maxcov.inputs.files import InputFile
from maxcov.running.workdir import WorkDir, digest
from maxcov_transforms import storage
from maxcov_transforms.batches.batch import Batch, without_repeats
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.layout import ReadOptions

_BATCH_ENTRIES = 1 << 19


def paths_of(source: Any) -> list[str] | None:
    if isinstance(source, str | os.PathLike):
        return [os.fspath(source)]
    if isinstance(source, list | tuple) and source and all(isinstance(each, str | os.PathLike) for each in source):
        return list(map(os.fspath, source))
    return None


def open_pipe(path: str) -> IO[bytes]:
    return open(sys.stdin.fileno(), "rb", closefd=False) if path == "-" else open(path, "rb")


def as_files(source: Any, options: ReadOptions, work: WorkDir) -> list[InputFile]:
    """Sets in memory and pipes are copied into the work directory, under a hash of their contents."""
    if (paths := paths_of(source)) is not None:
        pipes = [path for path in paths if files.is_pipe(path)]
        return files.expand([path for path in paths if path not in pipes]) + [_spooled(path, work) for path in pipes]
    if hasattr(source, "__arrow_c_stream__") and hasattr(source, "columns"):
        return [_stored_table(source, options, work)]
    stored = []
    for batch in batches_of(source):
        key = digest(batch.to_arrays())
        path = f"{work.folder('inputs', key)}/data"
        stored.append(InputFile(path, "the sets", storage.save(path, batch.to_arrays()), key, packed=True, ours=True))
    return stored


def batches_of(source: Any) -> Iterator[Batch]:
    """Of a mapping, a sparse matrix, or an iterable of sets or of (id, set). Unnamed sets are numbered from 0."""
    from maxcov_transforms.formats.reading import columns

    if hasattr(source, "tocsr"):
        yield from _matrix_rows(source.tocsr())
        return
    if not isinstance(source, Iterable) or isinstance(source, bytes) or getattr(source, "ndim", 1) > 1:
        raise InputError(
            f"a {type(source).__name__} is not a source of sets.\n"
            "Give paths, a dict or list of sets, a data frame, or a scipy sparse matrix with a set in each row."
        )
    done = 0
    for group in _groups(source.items() if hasattr(source, "items") else _named_items(source)):
        names, sets = zip(*group, strict=True)
        keys, filled = columns.keys(columns.from_values(list(chain.from_iterable(sets))))
        rows = Ragged.from_sizes(np.fromiter(map(len, sets), np.int64), keys).where(filled)
        labels = columns.texts(columns.from_values(list(names)))
        if not labels.sizes.all():
            raise InputError(f"set number {done + int(labels.sizes.argmin())} has an empty id. Give it a name.")
        yield Batch.of(without_repeats(rows), np.arange(done, done + len(rows)), labels)
        done += len(rows)


def _named_items(source: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
    items, first = enumerate(source), []
    for number, item in islice(items, 100):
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
    return isinstance(item, tuple) and (len(item) == 2 or hasattr(item, "_fields")) and not any(map(_is_set, item))


def _named(number: int, item: Any) -> tuple[Any, Any]:
    return item if isinstance(item, tuple) and len(item) == 2 and _is_set(item[1]) else (number, item)


def _groups(items: Iterable[Any]) -> Iterator[list[tuple[Any, Sequence[Any]]]]:
    group: list[tuple[Any, Sequence[Any]]] = []
    entries = 0
    for name, elements in items:
        if not _is_set(elements):
            raise InputError(f"set {name!r} is {elements!r:.60}, not a collection. Give each set as a list or a set.")
        group.append((name, elements.tolist() if hasattr(elements, "tolist") else list(elements)))
        entries += len(group[-1][1]) + 1
        if entries >= _BATCH_ENTRIES:
            yield group
            group, entries = [], 0
    if group:
        yield group


def _is_set(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _matrix_rows(matrix: Any) -> Iterator[Batch]:
    import pyarrow as pa

    from maxcov_transforms.formats.reading import columns

    cuts = np.searchsorted(matrix.indptr, np.arange(0, matrix.indptr[-1], 4 * _BATCH_ENTRIES))
    bounds = np.unique(np.append(cuts, matrix.shape[0]))
    for start, stop in pairwise(bounds):
        part, numbers = matrix[start:stop], np.arange(start, stop)
        rows = Ragged(part.indptr.astype(np.int64), part.indices.astype(np.uint64)).where(part.data != 0)
        yield Batch.of(without_repeats(rows), numbers, columns.texts(pa.array(numbers)))


def _stored_table(frame: Any, options: ReadOptions, work: WorkDir) -> InputFile:
    import pyarrow as pa
    import pyarrow.parquet as pq

    from maxcov_transforms.formats.reading import columns, header

    if hasattr(frame, "reset_index"):
        frame = frame.reset_index() if any(frame.index.names) else frame
        names = list(map(str, frame.columns))
    else:
        frame = pa.table(frame)
        names = frame.column_names
    roles = header.positions("the data frame", names, options)
    if label := header.passed_over(names, roles, options):
        raise InputError(
            f"column {label} of the data frame could be that label or that position, counted from 1.\n"
            'Give the columns names that are not numbers, as with frame.add_prefix("c").'
        )
    used = set(roles.values()) or set(range(len(names)))

    def column(at: int) -> Any:
        if at not in used:
            return pa.nulls(len(frame))
        if isinstance(frame, pa.Table):
            return frame.column(at)
        try:
            return pa.array(frame.iloc[:, at], from_pandas=True)
        except (pa.ArrowException, OverflowError):
            values = frame.iloc[:, at].tolist()
            if any(map(_is_set, values)):
                return pa.array(
                    [columns.strings(columns.from_values(list(each) if _is_set(each) else [each])) for each in values]
                )
            return columns.from_values(values)

    with tempfile.TemporaryFile() as file:
        pq.write_table(pa.table(list(map(column, range(len(names)))), names), file)
        return replace(_copied(file, work), shown="the data frame")


def _spooled(path: str, work: WorkDir) -> InputFile:
    with open_pipe(path) as pipe, tempfile.TemporaryFile() as file:
        shutil.copyfileobj(pipe, file)
        return replace(_copied(file, work), shown="standard input" if path == "-" else path)


def _copied(file: IO[bytes], work: WorkDir) -> InputFile:
    def pieces() -> Iterator[bytes]:
        file.seek(0)
        return iter(lambda: file.read(1 << 20), b"")

    state = blake2b(digest_size=12)
    for piece in pieces():
        state.update(piece)
    path = f"{work.folder('inputs', state.hexdigest())}/data"
    storage.write(path, pieces())
    return InputFile(path, path, file.tell(), state.hexdigest(), ours=True)
