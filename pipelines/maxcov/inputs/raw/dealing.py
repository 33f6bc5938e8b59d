"""Read the user's places or vectors once, and find the files that an earlier run has made of them.

To deal rows is to distribute them among such files: tiles for places, and blocks for vectors.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import IO, Any

import numpy as np

from maxcov.inputs.finding.files import InputFile, check_unchanged
from maxcov.running.workdir import WorkDir, cache_key, digest
from maxcov_transforms import storage
from maxcov_transforms.batches import records
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.errors import DamagedError, InputError, RowError
from maxcov_transforms.formats.raw.geojson import Features
from maxcov_transforms.formats.raw.records import names_by_role
from maxcov_transforms.formats.reading.cells.header import HasColumns
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts
from maxcov_transforms.formats.tabular import known as tabular
from maxcov_transforms.wording import option

_INDEX = "index.pack"


@dataclass
class Reading:
    """This tracks the reading of some of the user's files, one after another."""

    files: Sequence[InputFile]
    prefixes: dict[str, str]
    """This maps a path to the text that stands before a row's number in its id."""
    id_setting: str = "id_column"
    counts: RowCounts = field(default_factory=RowCounts)
    layouts: dict[str, Layout] = field(default_factory=dict)
    _seen: list[tuple[InputFile, Ragged, Array]] = field(default_factory=list)

    @contextmanager
    def opened(self, file: InputFile) -> Iterator[IO[bytes]]:
        try:
            with file.open() as stream:
                yield stream
        except RowError as error:
            raise error.in_file(file.shown, self.unit(file)) from None

    def begin(self, file: InputFile, layout: Layout) -> Layout:
        """Return the layout to read the file by, in which the ids of numbered rows start with the file's name."""
        self.layouts[file.path] = replace(layout, line_prefix=self.prefixes[file.path])
        self.counts.lines = 0
        return self.layouts[file.path]

    def note(self, file: InputFile, names: Ragged, lines: Array) -> None:
        self._seen.append((file, names, lines))

    def finish(self) -> None:
        """Check that the files are unchanged and that no id repeats, since two rows with one id would count as one."""
        check_unchanged(self.files)
        keys = np.concatenate([np.zeros(0, np.uint64), *(text_keys(names) for _, names, _ in self._seen)])
        numbers = KeyIndex().add(keys)
        for again in np.flatnonzero(numbers != np.arange(len(keys)))[:1]:
            file, name, line = self._row(again)
            first, _, first_line = self._row(numbers[again])
            raise self.repeated(name, (first, first_line), (file, line))

    def repeated(self, name: str, first: tuple[InputFile, int], again: tuple[InputFile, int]) -> InputError:
        """Return the error for two rows with one id, each given by its file and line."""
        (other, other_line), (file, line) = first, again
        earlier = f"{self.unit(other)} {other_line + 1}" + ("" if other is file else f" of {other.shown}")
        numbered = option(**{self.id_setting: "none"})
        advice = f"Name a column of distinct ids with {option(self.id_setting)}, or number the rows with {numbered}."
        return RowError(line, f"{name!r:.60} is also the id of {earlier}.\n{advice}").in_file(
            file.shown, self.unit(file)
        )

    def described(self) -> dict[str, Any]:
        """Return the fields of `Made`, except for the count of bad rows."""
        layout = next(iter(self.layouts.values()))
        if isinstance(layout.details, HasColumns):
            return {"columns": layout.details.columns, "roles": layout.details.roles}
        names = {} if layout.format == "vectors" else names_by_role(layout)
        return {"columns": list(names.values()), "roles": {role: at for at, role in enumerate(names)}}

    @property
    def doubts(self) -> list[str]:
        return [text for each in self.layouts.values() for text in each.remarks.warnings]

    @property
    def is_numbered(self) -> bool:
        return not all(map(_has_ids, self.layouts.values()))

    @property
    def has_ids(self) -> bool:
        return any(map(_has_ids, self.layouts.values()))

    def _row(self, number: int) -> tuple[InputFile, str, int]:
        for file, names, lines in self._seen:
            if number < len(lines):
                return file, names.text(number), int(lines[number])
            number -= len(lines)
        raise IndexError

    def unit(self, file: InputFile) -> str:
        layout = self.layouts.get(file.path)
        if layout and isinstance(layout.details, Features):
            return "feature"
        return "row" if layout and (layout.format == "vectors" or tabular.counts_rows(layout)) else "line"


def _has_ids(layout: Layout) -> bool:
    has_columns = layout.format != "vectors" or isinstance(layout.details, HasColumns)
    return has_columns and "set" in names_by_role(layout)


Dealt = tuple[list[InputFile], Fields]
"""This pairs the files that were made with an index of what else is kept about them."""


def once(
    sources: Sequence[Reading], options: ReadOptions, work: WorkDir, deal: Callable[[str], Dealt], *form: str
) -> Dealt:
    """Call `deal` with the folder to write into, unless an earlier run has left all of its files there.

    `form` becomes part of the folder's key, for whatever else the files depend on.
    """
    identities = [[(file.path.removeprefix(work.root), file.version) for file in each.files] for each in sources]
    key = cache_key(identities, records.to_fields(options), *form)
    prefixes = [each.prefixes[file.path] for each in sources for file in each.files]
    of_lone_files = work.folder("inputs", key)
    own = work.folder("inputs", digest(key, prefixes)) if any(prefixes) else of_lone_files
    # A file's rows keep their ids when a second file comes, unless they are numbered.
    for folder in dict.fromkeys([own, of_lone_files]):
        if (found := _left_in(folder)) and (folder == own or not found[1]["is_numbered"]):
            return _warned(*found), found[1]
    files, index = deal(own)
    index["doubts"] = list(dict.fromkeys(text for each in sources for text in each.doubts))
    index["is_numbered"] = any(each.is_numbered for each in sources)
    listed = [records.to_tagged(replace(file, path=file.path.rpartition("/")[2])) for file in files]
    storage.save(f"{own}/{_INDEX}", index | {"files": listed})
    return _warned(files, index), index


def _left_in(folder: str) -> Dealt | None:
    """Return what an earlier run has stored in the folder, if all of it is there."""
    with suppress(DamagedError):
        index = index_beside(f"{folder}/")
        files = [records.from_fields(InputFile, each) for each in index["files"]]
        files = [replace(file, path=f"{folder}/{file.path}") for file in files]
        if {file.path for file in files} <= {entry.path for entry in storage.listing(f"{folder}/")}:
            return files, index
    return None


def _warned(files: list[InputFile], index: Fields) -> list[InputFile]:
    """Give the index's warnings to the first file. The index keeps them because a layout is stored without them."""
    first = [replace(file, layout=file.layout and file.layout.warned(*index["doubts"])) for file in files[:1]]
    return first + files[1:]


def index_beside(path: str) -> Fields:
    return storage.load(f"{path.rpartition('/')[0]}/{_INDEX}")
