"""What places and vectors share: reading the user's files once, and finding what was made of them again."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import IO, Any

import numpy as np

from maxcov.inputs.finding.files import InputFile, check_unchanged
from maxcov.running.workdir import WorkDir, digest
from maxcov_transforms import storage
from maxcov_transforms.batches import records
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.errors import DamagedError, InputError, RowError
from maxcov_transforms.formats.raw.records import names_by_role
from maxcov_transforms.formats.reading.cells.header import HasColumns
from maxcov_transforms.formats.reading.layout import READER_REVISION, Layout, ReadOptions, RowCounts
from maxcov_transforms.formats.tabular import known as tabular

_INDEX = "index.pack"


@dataclass
class Reading:
    """Of some of the user's files, one after another."""

    files: Sequence[InputFile]
    counts: RowCounts = field(default_factory=RowCounts)
    layouts: dict[str, Layout] = field(default_factory=dict)
    _seen: list[tuple[InputFile, Ragged, Array]] = field(default_factory=list)

    @contextmanager
    def opened(self, file: InputFile) -> Iterator[IO[bytes]]:
        try:
            with file.open() as stream:
                yield stream
        except RowError as error:
            raise error.in_file(file.shown, self._unit(file)) from None

    def begin(self, file: InputFile, layout: Layout) -> None:
        self.layouts[file.path] = layout
        self.counts.lines = 0
        if len(self.files) > 1 and (layout.format == "vectors" or "set" not in names_by_role(layout)):
            raise InputError(
                f"the rows of {file.shown} have no ids, and their numbers would not tell them from another file's.\n"
                "Join the files, or give each a column of ids and name it with --id-column."
            )

    def note(self, file: InputFile, names: Ragged, lines: Array) -> None:
        self._seen.append((file, names, lines))

    def finish(self) -> None:
        """Two rows with one id would count as one, wherever each of them is."""
        check_unchanged(self.files)
        keys = np.concatenate([np.zeros(0, np.uint64), *(text_keys(names) for _, names, _ in self._seen)])
        numbers = KeyIndex().add(keys)
        for again in np.flatnonzero(numbers != np.arange(len(keys)))[:1]:
            file, name, line = self._row(again)
            first, _, first_line = self._row(numbers[again])
            earlier = f"{self._unit(first)} {first_line + 1}" + ("" if first is file else f" of {first.shown}")
            advice = "Name a column of distinct ids with --id-column, or number the rows with --id-column none."
            raise RowError(line, f"{name!r:.60} is also the id of {earlier}.\n{advice}").in_file(
                file.shown, self._unit(file)
            )

    def described(self) -> dict[str, Any]:
        """The fields of `Made`, but for the bad rows."""
        layout = next(iter(self.layouts.values()))
        if isinstance(layout.details, HasColumns):
            return {"columns": layout.details.columns, "roles": layout.details.roles}
        names = {} if layout.format == "vectors" else names_by_role(layout)
        return {"columns": list(names.values()), "roles": {role: at for at, role in enumerate(names)}}

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(text for each in self.layouts.values() for text in each.remarks.warnings)

    def _row(self, number: int) -> tuple[InputFile, str, int]:
        for file, names, lines in self._seen:
            if number < len(lines):
                return file, names.text(number), int(lines[number])
            number -= len(lines)
        raise IndexError

    def _unit(self, file: InputFile) -> str:
        layout = self.layouts.get(file.path)
        return "row" if layout and (layout.format == "vectors" or tabular.counts_rows(layout)) else "line"


Dealt = tuple[list[InputFile], Fields]
"""The files that were made, and what else is kept about them."""


def once(
    sources: Sequence[Sequence[InputFile]], options: ReadOptions, work: WorkDir, deal: Callable[[str], Dealt]
) -> Dealt:
    """`deal` writes into the folder that it is given. It is not called if an earlier run has left all of that."""
    identities = [[(file.path.removeprefix(work.root), file.version) for file in files] for files in sources]
    folder = work.folder("inputs", digest(READER_REVISION, identities, records.to_fields(options)))
    with suppress(DamagedError):
        index = index_beside(f"{folder}/")
        files = [records.from_fields(InputFile, each) for each in index["files"]]
        files = [replace(file, path=f"{folder}/{file.path}") for file in files]
        if {file.path for file in files} <= {entry.path for entry in storage.listing(f"{folder}/")}:
            return files, index
    files, more = deal(folder)
    listed = [records.to_tagged(replace(file, path=file.path.rpartition("/")[2])) for file in files]
    storage.save(f"{folder}/{_INDEX}", more | {"files": listed})
    return files, more


def index_beside(path: str) -> Fields:
    return storage.load(f"{path.rpartition('/')[0]}/{_INDEX}")
