"""Read vectors from numpy's .npz archive. Its arrays count as columns, and nothing is unpickled."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.raw import records, row_ids
from maxcov_transforms.formats.raw.vectors import in_arrays
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import archives, compression
from maxcov_transforms.formats.reading.values.arrow_values import Column
from maxcov_transforms.formats.tabular.matrix import arrays
from maxcov_transforms.formats.tabular.pairs import Piece
from maxcov_transforms.wording import option

_SUFFIX = ".npy"
_LABEL_KINDS = "biufUS"


@dataclass(frozen=True)
class Archive(Details):
    columns: list[str]
    """These are the names of the archive's arrays."""
    roles: dict[str, int]


def describe(file: IO[bytes], path: str, options: ReadOptions) -> tuple[Layout, int] | None:
    """Return the layout and the number of rows. For a file of another kind, return None and leave it at its start."""
    stored = _stored(file, path) if re.match(archives.MAGIC, file.read(16)) else {}
    file.seek(0)
    if not stored:
        return None
    names, headers = list(stored), list(stored.values())
    found = records.Columns(path, names, lambda _: [])
    roles = {"vector": _of_vectors(found, stored, options)}
    if options.id_column is not None:
        roles |= row_ids.role(found, options, ())
    elif (at := found.first_named("id", "ids")) is not None:
        roles["set"] = at
    roles |= found.of_groups(options, roles)
    count = headers[roles["vector"]].shape[0]
    for at in (at for role, at in roles.items() if role != "vector"):
        _check_labels(headers[at], count, f"{names[at]!r} in {path}")
    return Layout("vectors", splittable=False, details=Archive(names, roles)), count


def _stored(file: IO[bytes], path: str) -> dict[str, arrays.Stored]:
    """Return the headers of the arrays by name, or nothing if the archive holds anything other than arrays."""
    with compression.naming_faults("zip", path):
        archive = archives.opened(file, path)
        names = [member.filename for member in archives.members(archive)]
        if any(name.endswith("/data.pkl") for name in names):
            raise InputError(
                f"{path} was saved by torch, as a pickle, which could run code if it were read.\n"
                "Load it yourself, and save the tensor with numpy.save."
            )
        if not all(name.endswith(_SUFFIX) for name in names):
            return {}
        return {name.removesuffix(_SUFFIX): _header(archive, name, path) for name in names}


def _header(archive: zipfile.ZipFile, name: str, path: str) -> arrays.Stored:
    with archive.open(name) as stream:
        return arrays.stored_as(stream, path)


def _of_vectors(found: records.Columns, stored: dict[str, arrays.Stored], options: ReadOptions) -> int:
    headers = list(stored.values())
    choices = [at for at, each in enumerate(headers) if len(each.shape) == 2 and each.kind.kind in "biuf"]
    if options.element_column is not None:
        named = found.position(options.element_column, option("element_column"))
        choices = [named] if named in choices else []
    if len(choices) != 1:
        listing = ", ".join(f"{name!r:.40} of {each.kind} {each.shape}" for name, each in stored.items())
        raise InputError(
            f"{found.path} has the arrays {listing}.\n"
            f"Name a two-dimensional array of numbers with {option('element_column')}."
        )
    return choices[0]


def _check_labels(found: arrays.Stored, count: int, shown: str) -> None:
    if found.kind.kind not in _LABEL_KINDS:
        cause = "holds pickled objects, which could run code" if found.kind.hasobject else f"holds {found.kind}"
        raise InputError(f"{shown} {cause}.\nSave it as text, with `.astype(str)`.")
    if found.shape not in ((count,), (count, 1)):
        raise InputError(f"{shown} has the shape {found.shape}, beside {count:,} vectors.\nSave one value for each.")


def pieces(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[tuple[Piece, Array]]:
    details = split.details(Archive)
    with compression.naming_faults("zip", split.path), ExitStack() as stack:
        archive = archives.opened(file, split.path)
        names = {role: details.columns[at] + _SUFFIX for role, at in details.roles.items()}
        streams = {role: stack.enter_context(archive.open(name)) for role, name in names.items()}
        kinds = {role: arrays.stored_as(each, split.path).kind for role, each in streams.items() if role != "vector"}
        for piece, numbers in in_arrays.of_stream(streams["vector"], split, counts):
            piece.table.update({role: _labels(streams[role], kind, numbers, split) for role, kind in kinds.items()})
            yield piece, numbers


def _labels(stream: IO[bytes], kind: np.dtype, numbers: Array, split: Split) -> Column:
    """Read the next values from an array of ids or groups, one for each of `numbers`."""
    _, values = next(arrays.Header(len(numbers), 1, False, kind).in_steps(len(numbers), stream, split.path))
    return pa.array(values.ravel().astype(kind.newbyteorder("=")))
