"""A worker's units of work."""

from dataclasses import dataclass

from maxcov_transforms.formats.reading.layout import Split


@dataclass(frozen=True)
class Shard:
    """One stored batch."""

    path: str
    size: int
    split: int = 0
    """The split that its rows' lines count from."""
    check: bool = True
    """An earlier run wrote it, so its checksum has to be checked."""


@dataclass(frozen=True)
class Task:
    pass


@dataclass(frozen=True)
class ShardTask(Task):
    shards: tuple[Shard, ...]


@dataclass(frozen=True)
class ParseTask(Task):
    split: Split
    number: int
    """Of the split, among those of all files."""
    folder: str
    """Where its shards go."""
