"""A task is a worker's unit of work."""

from dataclasses import dataclass

from maxcov_transforms.formats.copying.picked import Numbering
from maxcov_transforms.formats.raw.vector_blocks import Block, Load
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, Split


@dataclass(frozen=True)
class Shard:
    """A shard is one stored batch."""

    path: str
    size: int
    split: int = 0
    """The rows' line numbers count from the start of this split. In a bundle's shard, it is the first file's split."""
    check: bool = True
    """An earlier run wrote it, so its checksum has to be checked."""
    is_run: bool = False
    """The shard is a sorted run, so it can be read by ranges of ranks. See `batches.runs`."""


@dataclass(frozen=True)
class Task:
    pass


@dataclass(frozen=True)
class ShardTask(Task):
    shards: tuple[Shard, ...]


@dataclass(frozen=True)
class InvertTask(ShardTask):
    first: int
    """This is the number of the task's first shard. The others are numbered consecutively."""


@dataclass(frozen=True)
class RangeTask(Task):
    """The task reads the rows with a rank from `low` to `high`, in the shuffle's sources from `first` up to `stop`."""

    first: int
    stop: int
    low: int
    high: int


@dataclass(frozen=True)
class BinTask(RangeTask):
    """The task gets a batch for each bin in its range. See `batches.bins`."""

    bins: int
    width: int
    at_once: int
    """This many bins are read together."""


@dataclass(frozen=True)
class GatherTask(BinTask):
    """Each bin stands for a shard, and the task's batches are those shards, condensed. See `scans.condense`."""

    shards: tuple[Shard, ...]
    rows_before: tuple[int, ...]
    """For each of the shards, this is the number of rows in all earlier shards."""
    has_own_weights: bool
    """The bins also have the weights of the elements with a single holder.

    Otherwise a set's size tells their number.
    """
    has_marks: bool
    """The bins identify sets by `weighing.marks_of`, and not by their ids."""


@dataclass(frozen=True)
class ParseTask(Task):
    split: Split
    number: int
    """This is the split's number among the splits of all files."""
    folder: str
    """The shards are written to this folder."""
    hopes_for_whole_sets: bool = False
    """The rows add to sets, but no id is likely to repeat.

    So they are stored as plain shards, and not as sorted runs.
    """
    lasting_version: str | None = None
    """This is the file's version, given if the shards may leave their elements in the file. See `job.in_place`."""
    cuts: tuple[int, ...] = ()
    """If `split` spans several splits, the further ones start here.

    They take the next numbers, and share the shards.
    """


@dataclass(frozen=True)
class BundleTask(Task):
    """The task parses several small files whole, into shards that they share. Each file is one split."""

    paths: tuple[str, ...]
    layouts: tuple[Layout, ...]
    options: ReadOptions
    number: int
    """This is the number of the first file's split. The others are numbered consecutively."""
    folder: str
    hopes_for_whole_sets: bool = False
    names: tuple[str, ...] = ()
    """These are given if each file is one text.

    The layouts then differ only by name, so `layouts` has just the first.
    """


@dataclass(frozen=True)
class SpellTask(Task):
    """The task's batches have a row for each element that the input names, with the key as id and the text as name."""

    splits: tuple[Split, ...]
    """These splits are parsed again."""
    stored: tuple[Shard, ...]
    """These shards have rows of the same kind, which the driver has made."""


@dataclass(frozen=True)
class Piece:
    """A piece is a split of one of the user's files. When rows are copied, it becomes one part of each output."""

    number: int
    split: Split
    container: str
    """See `formats.copying.known`. This is empty if no rows are copied."""
    numbering: Numbering


@dataclass(frozen=True)
class CopyTask(Task):
    """The task copies rows, and reads no sets. See `job.copy_rows`."""

    pieces: tuple[Piece, ...]


@dataclass(frozen=True)
class LabelTask(Task):
    """The task finds labels, and reads no sets. See `job.labels`."""

    pieces: tuple[Piece, ...]


@dataclass(frozen=True)
class VectorTask(Task):
    """The task stores splits of the user's vectors as blocks, and reads no sets. See `job.store_vectors`."""

    splits: tuple[Split, ...]
    shown: tuple[str, ...]
    """Messages call each split's file by this name."""
    number: int
    """This is the number of the first split. The others are numbered consecutively."""
    folder: str
    most_rows: int
    most_numbers: int
    """A block has at most `most_rows` rows and at most this many numbers."""


@dataclass(frozen=True)
class BlockTask(Task):
    """The task has blocks of vectors, or one of several equal pieces of them. Its scan reads them, and gets no sets."""

    blocks: tuple[Block, ...]
    piece: int = 0
    pieces: int = 1
    load: Load | None = None
    """The worker sets this, since a scan has no access to storage. It is never stored."""


@dataclass(frozen=True)
class DealTask(BlockTask):
    probed: str = ""
    """This file has the nearest cells of the task's rows."""
