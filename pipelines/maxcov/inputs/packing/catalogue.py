"""The catalogue knows which splits of the input are parsed already, and which file and line each row came from.

A row's place is one number that holds the number of its split and its line within that split.
"""

from collections.abc import Iterator

import numpy as np

from maxcov.inputs import raw
from maxcov.inputs.finding import files
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.packing import packs
from maxcov.inputs.packing.layouts import Source
from maxcov.inputs.packing.packs import Pack, PackedSplit
from maxcov.running.workdir import WorkDir, cache_key
from maxcov_transforms import storage
from maxcov_transforms.batches.batch import LINE_BITS, Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats import detect
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts
from maxcov_transforms.formats.reading.reach import is_told
from maxcov_transforms.job import in_place
from maxcov_transforms.scans.findings import Parsed
from maxcov_transforms.scans.tasks import Shard, ShardTask, Task

SPLIT_BYTES = 8 << 20
_IN_PLACE_FROM = 16
"""A file needs this many splits for its elements to be left in it. Copying a smaller one costs little."""
_PICKS_IN_PLACE = 4
"""With more picks than this for each split, the passes look at so many sets that a copy is cheaper."""
NO_SETS_PLACE = 1 << 62


class Catalogue:
    def __init__(
        self, found: list[InputFile], sources: list[Source], options: ReadOptions, work: WorkDir, bundles: bool = True
    ) -> None:
        """`found` also has the files without rows, since they affect the ids of sets that are known by their lines."""
        self.sources = sources
        self.options = options
        self._work = work
        self.warnings = detect.check_together({source.file.shown: source.layout for source in sources})
        self.packs = packs.plan(sources, options, work, SPLIT_BYTES, bundles)
        self.key = cache_key([pack.key for pack in self.packs])
        work.keep_jobs_of(self.key)
        self.prefixes = files.line_prefixes(found)
        self.renumber()

    def renumber(self) -> None:
        self._sources_by_split: list[Source] = []
        self._packs_by_split: list[Pack] = []
        self._counts_by_split: dict[int, RowCounts] = {}
        for pack in self.packs:
            pack.first_split = len(self._packs_by_split)
            owners = pack.split_owners()
            self._sources_by_split += owners
            self._packs_by_split += [pack] * len(owners)
            for number, split in enumerate(pack.splits, pack.first_split):
                self._counts_by_split[number] = split.counts

    def leave_in_place(self, picks: int) -> None:
        """Let shards leave their elements in large input files, for a run that looks only for the largest sets.

        Shards that outlive the run need their own copy.
        """
        if self._work.kept or picks * SPLIT_BYTES > _PICKS_IN_PLACE * sum(each.file.size for each in self.sources):
            return
        for pack in self.packs:
            source = pack.sources[0]
            is_large = source.file.size >= _IN_PLACE_FROM * SPLIT_BYTES
            pack.is_in_place = is_large and in_place.is_possible(source.file.path, source.layout, self.options)

    def tasks(self, scanned: list[Pack], hopes_for_whole_sets: bool = False) -> list[Task]:
        """Return the tasks that parse the unparsed files, and one for each stored shard of the `scanned` packs."""
        tasks = [
            task for pack in self.packs if not pack.splits for task in pack.tasks(self.options, hopes_for_whole_sets)
        ]
        return tasks + [ShardTask((shard,)) for pack in scanned for shard in pack.shards()]

    def shards(self) -> Iterator[Shard]:
        for pack in self.packs:
            yield from pack.shards()

    def record(self, parsed: list[Parsed], fresh: bool, replayed: bool) -> None:
        """Keep what a parsing job found in each pack that it read to the end."""
        by_split = {note.task: PackedSplit(note.shards, note.counts) for note in parsed}
        self._counts_by_split |= {number: split.counts for number, split in by_split.items()}
        unpacked = [pack for pack in self.packs if not pack.splits]
        if not replayed:
            files.check_unchanged([source.file for pack in unpacked for source in pack.sources])
        for pack in unpacked:
            numbers = range(pack.first_split, pack.first_split + len(pack.ranges))
            if all(number in by_split for number in numbers):
                pack.splits = tuple(by_split[number] for number in numbers)
                pack.fresh = fresh
        if self._work.kept and not replayed:
            storage.for_each(Pack.save_manifest, [pack for pack in unpacked if pack.splits], self._work.remote)

    @property
    def counts(self) -> RowCounts:
        return packs.counts_of(self.packs)

    @property
    def has_each_id_once(self) -> bool:
        """Tell whether ids are known not to repeat. The driver checks that for the rows it writes to one folder."""
        folders = {source.file.path.rpartition("/")[0] for source in self.sources}
        return self.options.format in raw.FORMATS and len(folders) == 1

    @property
    def has_reach(self) -> bool:
        """Tell whether parsing stores all elements that the rows name, whether a set holds them or not."""
        return bool(self.sources) and all(is_told(each.layout, self.options) for each in self.sources)

    def source_of(self, split: int) -> Source:
        return self._sources_by_split[split]

    def pack_of(self, split: int) -> Pack:
        return self._packs_by_split[split]

    def first_splits(self) -> list[int]:
        """Return the number of each source's first split, followed by the count of all splits."""
        firsts = [pack.first_split + member for pack in self.packs for member in range(len(pack.sources))]
        return [*firsts, len(self._packs_by_split)]

    def lines_of(self, split: int) -> int:
        """Return how many of a split's lines count when sets are numbered.

        A bundle knows only the sum over its files. That is safe, since a place past a file's end belongs to no set.
        """
        pack = self.pack_of(split)
        counts = self._counts_by_split[pack.first_split if pack.is_bundle else split]
        return counts.lines - counts.unnumbered_lines

    def where(self, place: int, as_id: bool = False) -> tuple[Source, int]:
        """Return the file and the 1-based line of a place. With `as_id`, a text in a table gets its row instead."""
        split, line = divmod(place, 1 << LINE_BITS)
        pack = self.pack_of(split)
        if not pack.is_bundle:
            earlier = range(pack.first_split, split)
            line += sum(self.lines_of(each) if as_id else self._counts_by_split[each].lines for each in earlier)
        return self.source_of(split), line + 1

    def labels(self, rows: Batch) -> list[str]:
        """Return the ids that the user sees."""
        if rows.names is not None:
            return [rows.names.text(row) for row in range(len(rows))]
        found = (self.where(place, as_id=True) for place in rows.places.tolist())
        return [f"{self.prefixes[source.file.path]}{line}" for source, line in found]

    def places_of(self, labels: list[str]) -> Array:
        """Undo `labels` for sets without names, as uint64. A label that names no line gets a place that no set has."""
        splits_by_prefix: dict[str, list[int]] = {}
        for split, source in enumerate(self._sources_by_split):
            splits_by_prefix.setdefault(self.prefixes[source.file.path], []).append(split)
        places = np.arange(len(labels), dtype=np.uint64) + np.uint64(NO_SETS_PLACE)
        for at, label in enumerate(labels):
            name, colon, digits = label.rpartition(":")
            if digits.isascii() and digits.isdigit():
                place = self._place_of(splits_by_prefix.get(name + colon, []), int(digits) - 1)
                if place is not None:
                    places[at] = place
        return places

    def _place_of(self, splits: list[int], line: int) -> int | None:
        """Return the place of a 0-based line of the file that has these splits."""
        for split in splits:
            lines = self.lines_of(split)
            if 0 <= line < lines:
                return (split << LINE_BITS) + line
            line -= lines
        return None
