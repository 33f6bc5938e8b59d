"""A worker's units of work."""

from dataclasses import dataclass

from maxcov_transforms.formats.copying.picked import Numbering
from maxcov_transforms.formats.raw.vector_blocks import Block, Load
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, Split


@dataclass(frozen=True)
class Shard:
    """One stored batch."""

    path: str
    size: int
    split: int = 0
    """The split that its rows' lines count from. In a bundle's shard, that of the first file."""
    check: bool = True
    """An earlier run wrote it, so its checksum has to be checked."""
    is_run: bool = False
    """It can be read by ranges of ranks. See `batches.runs`."""


@dataclass(frozen=True)
class Task:
    pass


@dataclass(frozen=True)
class ShardTask(Task):
    shards: tuple[Shard, ...]


@dataclass(frozen=True)
class InvertTask(ShardTask):
    first: int
    """The number of its first shard. The others follow."""


@dataclass(frozen=True)
class RangeTask(Task):
    """The rows with a rank from `low` to `high`, in the shuffle's sources from `first` up to `stop`."""

    first: int
    stop: int
    low: int
    high: int


@dataclass(frozen=True)
class BinTask(RangeTask):
    """It has a batch for each bin in its range. See `batches.bins`."""

    bins: int
    width: int
    at_once: int
    """So many bins are read together."""


@dataclass(frozen=True)
class GatherTask(BinTask):
    """Its bins stand for shards, and its batches are those shards, condensed. See `scans.condense`."""

    shards: tuple[Shard, ...]
    rows_before: tuple[int, ...]
    """For each of them, the rows of all earlier shards."""
    is_weighted: bool
    has_marks: bool
    """Its bins know the sets by `weighing.marks_of`, not by their ids."""


@dataclass(frozen=True)
class ParseTask(Task):
    split: Split
    number: int
    """Of the split, among those of all files."""
    folder: str
    """Where its shards go."""
    hopes_for_whole_sets: bool = False
    """Its rows add to sets, but no id is likely to repeat. So they are stored as passes read them, not as runs."""
    lasting_version: str | None = None
    """The file's version, if its shards may leave their elements in it. See `job.in_place`."""
    cuts: tuple[int, ...] = ()
    """Where further splits start, if `split` spans several. They follow its number, and share their shards."""


@dataclass(frozen=True)
class BundleTask(Task):
    """Small files that are parsed whole, into shards that they share. Each is one split."""

    paths: tuple[str, ...]
    layouts: tuple[Layout, ...]
    options: ReadOptions
    number: int
    """Of the first file's split. The others follow it."""
    folder: str
    hopes_for_whole_sets: bool = False
    names: tuple[str, ...] = ()
    """Of files that are a text each. Their layouts differ in nothing else, so `layouts` has only the first."""


@dataclass(frozen=True)
class SpellTask(Task):
    """Its batches have a row for each element that the input names: the key as the id, and the text as the name."""

    splits: tuple[Split, ...]
    """To be parsed again."""
    stored: tuple[Shard, ...]
    """Such rows, which the driver has made."""


@dataclass(frozen=True)
class Piece:
    """A split of one of the user's files. Where rows are copied, it becomes one part of each output."""

    number: int
    split: Split
    container: str
    """See `formats.copying.known`. It is empty where no rows are copied."""
    numbering: Numbering


@dataclass(frozen=True)
class CopyTask(Task):
    """It has no sets. See `job.copy_rows`."""

    pieces: tuple[Piece, ...]


@dataclass(frozen=True)
class LabelTask(Task):
    """It has no sets. See `job.labels`."""

    pieces: tuple[Piece, ...]


@dataclass(frozen=True)
class VectorTask(Task):
    """Splits of the user's vectors, to be stored as blocks. It has no sets. See `job.store_vectors`."""

    splits: tuple[Split, ...]
    shown: tuple[str, ...]
    """How messages name the file of each."""
    number: int
    """Of the first split. The others follow it."""
    folder: str
    most_rows: int
    most_numbers: int
    """Both are of a block."""


@dataclass(frozen=True)
class BlockTask(Task):
    """Blocks of vectors, or one of several equal pieces of them. It has no sets, and its scan reads the blocks."""

    blocks: tuple[Block, ...]
    piece: int = 0
    pieces: int = 1
    load: Load | None = None
    """Set by the worker, since a scan does not know the stores. It is never stored."""


@dataclass(frozen=True)
class DealTask(BlockTask):
    probed: str = ""
    """The file with the nearest cells of its rows."""
