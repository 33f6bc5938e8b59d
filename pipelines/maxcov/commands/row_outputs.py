"""Write --output-rows and --output-rest. A job copies the rows into parts, which the driver moves or joins."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import PurePath
from typing import IO, Any

import numpy as np

from maxcov.commands import destinations, row_pieces
from maxcov.commands.request import Request
from maxcov.commands.row_pieces import Origin
from maxcov.commands.session import Session
from maxcov.inputs.finding import files
from maxcov.inputs.packing.faults import raise_faults
from maxcov.outputs import output
from maxcov.result import Answered
from maxcov.running import privacy
from maxcov.running.workdir import digest
from maxcov_transforms import storage
from maxcov_transforms.batches.keys import keys_of
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.copying import known
from maxcov_transforms.formats.copying.copier import pieces_of
from maxcov_transforms.formats.copying.known import CONTAINERS
from maxcov_transforms.formats.copying.text_rows import COMPRESSORS
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.streams import compression
from maxcov_transforms.job.parse import needs_order
from maxcov_transforms.scans.copy_rows import Copied, CopyRows, Target
from maxcov_transforms.scans.tasks import CopyTask, Piece
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.storage import drafts, folders
from maxcov_transforms.wording import option

_TASK_BYTES = 8 << 20
"""Small files share a task up to this size."""
_LEAST_FILE_BYTES = 64 << 10
"""Opening a file has a fixed cost, so a smaller file counts as this many bytes."""
_PACKED_SUFFIXES = {name: suffix for suffix, name in reversed(compression.SUFFIXES.items())}


class RowOutputs:
    """Create this before solving, so that outputs which could not be written are refused before any work."""

    def __init__(self, session: Session, request: Request) -> None:
        self._session = session
        self._delivery = request.delivery
        self._paths = output.of_rows(session.settings)
        self._origins = row_pieces.origins(next(iter(self._paths)), session)
        for flag, path in self._paths.items() if self._origins else ():
            if output.is_folder(path):
                first = f"{path.rstrip('/')}/{self._names([self._origins[0]])[0]}"
                destinations.check_found([(flag, first)], request.source, session.settings, session.found)
            else:
                _check_name(f"{flag} {path}", path, self._origins[0])
                _check_alike(f"{flag} {path}", self._origins, session.catalogue.options)

    def written(self, answer: Answered) -> Answered:
        """Copy the rows and hand both outputs to the delivery. Return the answer with that job in its statistics."""
        session = self._session
        splits = list(row_pieces.pieces(session, self._origins))
        picks = np.sort(keys_of(answer.ids))
        targets = {path: self._target(flag, path, picks) for flag, path in self._paths.items()}
        scan = CopyRows(Weighting(), picks, tuple(targets.values()), len(splits))
        # The parts that an earlier run wrote are gone, so the job's stored result cannot be reused.
        done = session.jobs.run("rows", (session.catalogue.key, None), scan, _tasks(splits), usable=lambda _: False)
        files.check_unchanged([origin.file for origin in self._origins])
        raise_faults(done.findings, session.catalogue)
        names = self._names([origin for origin, _ in splits])
        for path, target in targets.items():
            notes = (note for note in done.findings.noted(Copied) if note.takes_picks == target.takes_picks)
            self._deliver(path, target, {names[piece]: target.draft(piece) for note in notes for piece in note.pieces})
        if session.catalogue.counts.deletes or needs_order(session.catalogue.options):
            session.progress.warn(
                "the input is a log, so the copied rows of a set are all its changes, even those that were undone."
            )
        warnings = tuple(dict.fromkeys([*answer.warnings, *session.progress.warnings]))
        return replace(answer, stats=session.stats(answer.stats.peak_stored_elements), warnings=warnings)

    def _target(self, flag: str, path: str, picks: Any) -> Target:
        work = self._session.jobs.work
        key = digest(work.root, self._session.catalogue.key, flag, path, picks)
        takes_picks = flag == option("output_rows")
        if not output.is_folder(path):
            target = Target(takes_picks, work.folder("inputs", key), False, _suffix_and_packing(path)[1])
            self._delivery.tidy_with(partial(folders.clear, target.drafts))
            return target
        folder = _absolute(path)
        waiting = folders.drafts_in(folder)
        if storage.is_local(folder):
            if not os.path.exists(folder):
                self._delivery.tidy_with(partial(_remove_if_empty, folder))
            os.makedirs(waiting, exist_ok=True)
            # A part gets its mode only when it is published, so until then its folder has to protect it.
            read = [origin.file.archive or origin.file.path for origin in self._origins]
            privacy.match(waiting, [*read, *folders.parts_in(folder)])
        self._delivery.tidy_with(partial(folders.clear, waiting))
        return Target(takes_picks, f"{waiting}/{key}", is_folder=True)

    def _deliver(self, path: str, target: Target, parts: dict[str, str]) -> None:
        if target.is_folder:
            self._delivery.add_draft(path, lambda _: folders.Folder(_absolute(path), parts, self._guard))
            return
        opened = _opened(list(parts.values()))
        copier = CONTAINERS[self._origins[0].container].copier if len(parts) > 1 else None
        content = copier.joined(opened, path) if copier else (piece for file in opened for piece in pieces_of(file))
        self._delivery.add_draft(path, lambda cleanup: drafts.of(path, content, cleanup, self._guard))

    def _guard(self, new_file: str) -> None:
        """Close a new file to whoever may not read the input, since the rows are a copy of it."""
        with suppress(InputError):  # Its file system has no modes.
            privacy.match(
                new_file, (each.file.archive or each.file.path for each in self._origins if not each.file.ours)
            )

    def _names(self, origins: list[Origin]) -> list[str]:
        """Name the parts in a folder so that they sort in the input's order. `origins` has an entry for each piece."""
        if self._session.settings.format == "files":
            return row_pieces.own_names(origins)
        digits = max(5, len(str(len(origins))))
        return [f"{each.partition}part-{at:0{digits}}{_suffix_of_a_part(each)}" for at, each in enumerate(origins)]


def _tasks(splits: list[tuple[Origin, Piece]]) -> list[CopyTask]:
    sizes = np.clip([origin.file.size for origin, _ in splits], _LEAST_FILE_BYTES, _TASK_BYTES)
    numbers = (sizes.cumsum() - 1) // _TASK_BYTES
    pieces = (piece for _, piece in splits)
    return [CopyTask(tuple(group)) for _, group in groupby(pieces, lambda piece: numbers[piece.number])]


def _opened(paths: list[str]) -> Iterator[IO[bytes]]:
    for path in paths:
        with storage.open_bytes(path) as file:
            yield file


def _absolute(folder: str) -> str:
    """Make a local path absolute, since workers have another current folder."""
    return os.path.realpath(folder) if storage.is_local(folder) else folder.rstrip("/")


def _remove_if_empty(folder: str) -> None:
    with suppress(OSError):
        os.rmdir(folder)


def _suffix_and_packing(path: str) -> tuple[str, str | None]:
    """`a.csv.gz` gives `.csv` and gzip."""
    name = PurePath(path.lower())
    packing = compression.SUFFIXES.get(name.suffix)
    return (name.with_suffix("").suffix, packing) if packing in COMPRESSORS else (name.suffix, None)


def _own_suffix(origin: Origin) -> str:
    """Return the input's suffix, or the format's usual one if the input has none or that of another format."""
    suffix = _suffix_and_packing(origin.file.path)[0]
    container = CONTAINERS[origin.container]
    is_text = container.copier.can_be_compressed and not getattr(origin.layout.details, "in_array", False)
    return suffix if (is_text and suffix not in ("", ".zip")) or suffix in container.suffixes else container.suffixes[0]


def _suffix_of_a_part(origin: Origin) -> str:
    packing = known.compression_of(origin.container, origin.layout)
    return _own_suffix(origin) + (_PACKED_SUFFIXES[packing] if packing else "")


def _check_name(asked: str, path: str, origin: Origin) -> None:
    container = CONTAINERS[origin.container]
    if origin.container == "files":
        raise InputError(f"{asked}: each set is a file, and is copied as one.\nGive a folder, as in kept/.")
    suffix, packing = _suffix_and_packing(path)
    fits = suffix in (*container.suffixes, _own_suffix(origin)) or suffix not in known.SUFFIXES
    if not fits or (packing and not container.copier.can_be_compressed):
        raise InputError(
            f"{asked}: rows are copied as they are, and those of {origin.file.shown} make {container.noun}.\n"
            f"Give a name that ends in {_own_suffix(origin)}, or a folder."
        )


def _check_alike(asked: str, origins: list[Origin], options: ReadOptions) -> None:
    """Refuse to join files whose columns differ, since one file has one header or schema."""

    def columns_of(origin: Origin) -> object:
        with origin.file.open() as file:
            return origin.container, CONTAINERS[origin.container].copier(file, origin.whole(options)).columns()

    first = origins[0]
    found = storage.for_each(columns_of, origins, files.any_remote([origin.file for origin in origins]))
    for origin, columns in zip(origins, found, strict=True):
        extras = getattr(origin.layout.details, "extras", None)
        if origin.partition != first.partition or (extras and extras.folders):
            raise InputError(
                f"{asked}: the folders of {origin.file.shown} hold a column in their names, "
                "which a single file would lose.\n"
                "Give a folder, as in kept/."
            )
        if columns != found[0]:
            raise InputError(
                f"{asked}: {first.file.shown} and {origin.file.shown} differ in their columns, format or encoding, "
                "so their rows cannot share a file.\nGive a folder, as in kept/."
            )
