"""A `Pack` stands for the parsed shards of one file, or of a bundle of small files. They share one key."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

from maxcov.inputs.packing.layouts import Source
from maxcov.running.workdir import MANIFEST, WorkDir, cache_key, digest
from maxcov_transforms import storage
from maxcov_transforms.batches import records
from maxcov_transforms.formats.raw import texts
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts, Split
from maxcov_transforms.job import in_place
from maxcov_transforms.job.parse import add_counts
from maxcov_transforms.scans.findings import ShardFile
from maxcov_transforms.scans.tasks import BundleTask, ParseTask, Shard, Task

_MOST_SPLITS = 1024
_FEWEST_TASKS = 64
"""Splits share a task only as long as this many tasks remain, which keeps all cores busy to the end."""
_SMALL_SHARE = 16
"""A file is small if a split is at least this many times its size."""
_BUNDLING_FROM = 256
"""Fewer small files than this cost little as they are, and a new one is then parsed alone."""
_FILES_IN_A_BUNDLE = 128
"""A bundle has this many files on average.

Its task then takes far longer to run than to start, and yet a new file causes only a few others to be parsed again.
"""


@dataclass(frozen=True)
class PackedSplit:
    shards: tuple[ShardFile, ...]
    counts: RowCounts


@dataclass(frozen=True)
class Manifest:
    """A manifest is written beside a pack's shards once all of them are there."""

    splittable: bool
    splits: tuple[PackedSplit, ...]


@dataclass
class Pack:
    sources: list[Source]
    key: str
    folder: str
    split_bytes: int
    first_split: int = 0
    splits: tuple[PackedSplit, ...] = ()
    """This holds what parsing found in each of the `ranges`. It is empty until the files are parsed."""
    fresh: bool = False
    """This run wrote the shards, so their checksums need no checking."""
    is_in_place: bool = False
    """The shards may leave their elements in the input file."""

    @property
    def is_bundle(self) -> bool:
        return len(self.sources) > 1

    @property
    def manifest_path(self) -> str:
        return f"{self.folder}/{MANIFEST}"

    @property
    def ranges(self) -> list[tuple[int, int | None]]:
        """Return the splits' byte ranges. Only the file decides them, so workers cannot affect the answer."""
        source = self.sources[0]
        if self.is_bundle or not source.layout.splittable:
            return [(0, None)]
        step = self.split_bytes * -(-source.file.size // (self.split_bytes * _MOST_SPLITS))
        starts = list(range(0, source.file.size, step))
        return list(zip(starts, [*starts[1:], None], strict=True))

    def split_owners(self) -> list[Source]:
        """Return the file of each split. Each file of a bundle counts as one split."""
        return self.sources if self.is_bundle else self.sources * len(self.ranges)

    def keep_whole(self) -> None:
        """Note that the file cannot be cut into splits after all."""
        (source,) = self.sources
        source.layout = replace(source.layout, splittable=False)

    def tasks(self, options: ReadOptions, hopes_for_whole_sets: bool) -> list[Task]:
        if self.is_bundle:
            paths = tuple(source.file.path for source in self.sources)
            layouts = tuple(source.layout for source in self.sources)
            task = BundleTask(paths, layouts, options, self.first_split, self.folder, hopes_for_whole_sets)
            if texts.are_files(options) and not options.transpose:
                task = replace(task, layouts=layouts[:1], names=tuple(map(texts.name_of, layouts)))
            return [task]
        (source,) = self.sources
        version = source.file.version if self.is_in_place else None
        ranges = self.ranges
        together = self._splits_in_a_task
        tasks: list[Task] = []
        for first in range(0, len(ranges), together):
            starts, stops = zip(*ranges[first : first + together], strict=True)
            split = Split(source.file.path, source.layout, options, starts[0], stops[-1])
            number = self.first_split + first
            tasks.append(ParseTask(split, number, self.folder, hopes_for_whole_sets, version, starts[1:]))
        return tasks

    @property
    def _splits_in_a_task(self) -> int:
        """Return how many splits one task reads. Larger splits would change the sets' ids, and so the answer."""
        if not self.is_in_place:
            return 1
        count = len(self.ranges)
        fitting = round(in_place.SPAN_BYTES * count / self.sources[0].file.size)
        return max(1, min(fitting, count // _FEWEST_TASKS))

    def shards(self, since: int | None = None) -> Iterator[Shard]:
        """Yield the shards. With `since`, skip those whose changes are all known to have an earlier order."""
        for number, split in enumerate(self.splits, self.first_split):
            for shard in split.shards:
                if since is None or shard.last_order is None or shard.last_order >= since:
                    yield Shard(f"{self.folder}/{shard.name}", shard.size, number, not self.fresh, shard.is_run)

    def save_manifest(self) -> None:
        splittable = not self.is_bundle and self.sources[0].layout.splittable
        storage.save(self.manifest_path, records.to_fields(Manifest(splittable, self.splits)))

    def load_manifest(self) -> None:
        manifest = records.from_fields(Manifest, storage.load(self.manifest_path))
        self.splits = manifest.splits
        if not manifest.splittable and not self.is_bundle:
            self.keep_whole()


def counts_of(packs: list[Pack]) -> RowCounts:
    """Add up the counts of the packs that are parsed."""
    total = RowCounts()
    for pack in packs:
        for split in pack.splits:
            add_counts(total, split.counts)
    return total


def plan(sources: list[Source], options: ReadOptions, work: WorkDir, split_bytes: int, bundles: bool) -> list[Pack]:
    """Return the sources as packs, in order. Those that an earlier run has stored come with their splits."""
    stored = work.manifests()
    read_as = records.to_fields(options)

    def key_of(source: Source) -> str:
        path = source.file.path.removeprefix(work.root)
        return cache_key(path, source.file.packed_version, records.to_fields(source.layout), read_as)

    def pack(members: list[Source], key: str) -> Pack:
        return Pack(members, key, work.folder("packed", key), split_bytes)

    packs: list[Pack] = []
    for group in _groups(sources, options, split_bytes) if bundles else ([source] for source in sources):
        if len(group) > 1 and not work.kept:  # No other run looks for it, so its files need no keys of their own.
            packs.append(pack(group, digest("bundle", len(packs))))
            continue
        keys = list(map(key_of, group))
        stored_singly = all(f"{work.root}/packed/{key}/{MANIFEST}" in stored for key in keys)
        if len(group) == 1 or stored_singly:
            packs += [pack([source], key) for source, key in zip(group, keys, strict=True)]
        else:
            packs.append(pack(group, digest("bundle", keys)))
    storage.for_each(Pack.load_manifest, [each for each in packs if each.manifest_path in stored], work.remote)
    return packs


def _groups(sources: list[Source], options: ReadOptions, split_bytes: int) -> Iterator[list[Source]]:
    """Yield bundles of consecutive small files, and each other file alone.

    The hash of a file's name decides whether a bundle ends there. A new file therefore changes only its own bundle.
    """
    small = [source.file.size * _SMALL_SHARE <= split_bytes and not source.file.ours for source in sources]
    # A set without an id is looked up by its line, in the one shard that has its split's number.
    if sum(small) < _BUNDLING_FROM or not options.ids:
        yield from ([source] for source in sources)
        return
    bundle: list[Source] = []
    size = 0
    for source, is_small in zip(sources, small, strict=True):
        if bundle and not is_small:
            yield bundle
            bundle = []
            size = 0
        bundle.append(source)
        size += source.file.size
        if not is_small or size >= split_bytes or _ends_a_bundle(source.file.name):
            yield bundle
            bundle = []
            size = 0
    if bundle:
        yield bundle


def _ends_a_bundle(name: str) -> bool:
    return zlib.crc32(name.encode(errors="replace")) % _FILES_IN_A_BUNDLE == 0
