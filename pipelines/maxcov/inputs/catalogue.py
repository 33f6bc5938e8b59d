"""The input files cut into splits: which are packed already, and how a place in them reads to the user."""

import os
from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from itertools import accumulate

import numpy as np
from apache_beam.io.filesystems import FileSystems

from maxcov.inputs.files import InputFile
from maxcov.running.workdir import WorkDir, digest
from maxcov_transforms import storage
from maxcov_transforms.batches import records
from maxcov_transforms.batches.batch import LINE_BITS, Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import RowError
from maxcov_transforms.formats import detect
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.tabular.parquet import ParquetColumns
from maxcov_transforms.scans.findings import Parsed, ShardFile
from maxcov_transforms.scans.tasks import ParseTask, Shard, ShardTask, Task

SPLIT_BYTES = 8 << 20
_MOST_SPLITS = 1024
_MANIFEST = "manifest.pack"


@dataclass(frozen=True)
class PackedSplit:
    shards: tuple[ShardFile, ...]
    counts: RowCounts


@dataclass(frozen=True)
class Manifest:
    """Written beside a file's shards once all of them are there."""

    splittable: bool
    splits: tuple[PackedSplit, ...]


@dataclass
class Source:
    """One input file that holds rows."""

    file: InputFile
    layout: Layout
    key: str
    folder: str
    first_split: int = 0
    splits: tuple[PackedSplit, ...] = ()
    """What parsing found in each split. Empty until the file is packed."""
    fresh: bool = False
    """This run wrote the shards, so their checksums need no checking."""

    @property
    def unit(self) -> str:
        return "row" if self.file.packed or isinstance(self.layout.details, ParquetColumns) else "line"

    @property
    def ranges(self) -> list[tuple[int, int | None]]:
        """They depend on the file alone, so that the answer does not depend on the workers."""
        step = SPLIT_BYTES * -(-self.file.size // (SPLIT_BYTES * _MOST_SPLITS))
        starts = list(range(0, self.file.size, step)) if self.layout.splittable else [0]
        return list(zip(starts, [*starts[1:], None], strict=True))


class Catalogue:
    def __init__(self, files: list[InputFile], options: ReadOptions, work: WorkDir) -> None:
        self.options, self._work = options, work
        self.sources = [source for file in files if (source := self._source(file))]
        self.warnings = detect.check_together({source.file.shown: source.layout for source in self.sources})
        self.key = digest([source.key for source in self.sources])
        # Not commonpath, which would turn s3:// into s3:/.
        shared = os.path.commonprefix([file.path for file in files])  # noqa: RUF071
        common = shared.rfind("/") + 1
        self._prefixes = {file.path: f"{file.path[common:]}:" if len(files) > 1 else "" for file in files}
        self._lines: dict[int, int] = {}
        self.renumber()

    def renumber(self) -> None:
        self._owners: list[Source] = []
        for source in self.sources:
            source.first_split = len(self._owners)
            self._owners += [source] * len(source.ranges)

    def tasks(self, packed_too: bool) -> list[Task]:
        """A task for each split that has to be parsed, and on request one for each shard of the others."""
        tasks: list[Task] = []
        for source in self.sources:
            if not source.splits:
                for number, span in enumerate(source.ranges, source.first_split):
                    split = Split(source.file.path, source.layout, self.options, *span)
                    tasks.append(ParseTask(split, number, source.folder))
        if packed_too:
            tasks += [ShardTask((shard,)) for shard in self.shards()]
        return tasks

    def shards(self) -> Iterator[Shard]:
        for source in self.sources:
            for number, split in enumerate(source.splits, source.first_split):
                for shard in split.shards:
                    yield Shard(f"{source.folder}/{shard.name}", shard.size, number, check=not source.fresh)

    def record(self, parsed: list[Parsed], fresh: bool) -> None:
        """Keep what a parsing job found in each file that it read to the end."""
        by_split = {note.task: PackedSplit(note.shards, note.counts) for note in parsed}
        self._lines = {number: split.counts.lines for number, split in by_split.items()}
        for source in self.sources:
            if source.splits:
                continue
            source.file.check_unchanged()
            numbers = range(source.first_split, source.first_split + len(source.ranges))
            if all(number in by_split for number in numbers):
                source.splits = tuple(by_split[number] for number in numbers)
                source.fresh = fresh
                if self._work.kept:
                    manifest = Manifest(source.layout.splittable, source.splits)
                    storage.save(f"{source.folder}/{_MANIFEST}", records.to_fields(manifest))

    @property
    def counts(self) -> RowCounts:
        """Over all that is packed."""
        each = [astuple(split.counts) for source in self.sources for split in source.splits]
        return RowCounts(*map(sum, zip(*each, strict=True)))

    def source_of(self, split: int) -> Source:
        return self._owners[split]

    def where(self, place: int) -> tuple[Source, int]:
        """The file and 1-based line of a place."""
        split, line = divmod(place, 1 << LINE_BITS)
        source = self._owners[split]
        if source.splits:
            return source, 1 + line + sum(each.counts.lines for each in source.splits[: split - source.first_split])
        return source, 1 + line + sum(self._lines[number] for number in range(source.first_split, split))

    def labels(self, rows: Batch) -> list[str]:
        """The ids that the user sees."""
        if rows.names is not None:
            return [rows.names.text(row) for row in range(len(rows))]
        return [f"{self._prefixes[source.file.path]}{line}" for source, line in map(self.where, rows.places.tolist())]

    def places_of(self, labels: list[str]) -> Array:
        """The inverse of `labels` for sets without names, as uint64. A label that is no line gets no set's place."""
        starts: dict[str, list[tuple[int, int]]] = {}
        for source in self.sources:
            splits = starts.setdefault(self._prefixes[source.file.path], [])
            splits += [(number, split.counts.lines) for number, split in enumerate(source.splits, source.first_split)]
        ids = np.arange(len(labels), dtype=np.uint64) + np.uint64(1 << 62)
        for at, label in enumerate(labels):
            name, colon, digits = label.rpartition(":")
            splits = starts.get(name + colon, []) if digits.isascii() and digits.isdigit() else []
            for (number, lines), end in zip(splits, accumulate(lines for _, lines in splits), strict=True):
                if end - lines < int(digits) <= end:
                    ids[at] = (number << LINE_BITS) + int(digits) - 1 - (end - lines)
        return ids

    def _source(self, file: InputFile) -> Source | None:
        layout = Layout("packed", splittable=False) if file.packed else layout_of(file, self.options)
        if layout is None:
            return None
        path = file.path.removeprefix(self._work.root)
        key = digest(path, file.version, records.to_fields(layout), records.to_fields(self.options))
        source = Source(file, layout, key, self._work.folder("packed", key))
        if self._work.kept and FileSystems.exists(f"{source.folder}/{_MANIFEST}"):
            manifest = records.from_fields(Manifest, storage.load(f"{source.folder}/{_MANIFEST}"))
            source.layout = replace(layout, splittable=manifest.splittable)
            source.splits = manifest.splits
        return source


def layout_of(file: InputFile, options: ReadOptions) -> Layout | None:
    with file.open() as stream:
        try:
            return detect.detect(stream, file.shown, options, file.name)
        except RowError as error:
            raise error.in_file(file.shown) from None
