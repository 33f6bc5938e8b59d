"""What every format module is given, and what it reports."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import IO, TypeVar

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.records import Fields

READER_REVISION = 2
"""Part of every file's key. Raise it when any file gives other rows than before, so that all are parsed again."""

BY_CHANCE = 0.1
"""The share of an input's files that may show a weak sign of another reading, and are read as the others are."""

Kind = TypeVar("Kind")
OnElements = Callable[[Array, Array], None]
"""Takes the keys of elements that some rows name, and marks on those that the rows put into a set."""


@dataclass(frozen=True)
class ReadOptions:
    """The user's settings that say how to read the input."""

    format: str = "auto"
    set_column: str | None = None
    element_column: str | None = None
    op_column: str | None = None
    order_column: str | None = None
    header: bool = True
    delimiter: str | None = None
    undirected: bool = False
    encoding: str | None = None
    skip_bad_rows: bool = False
    ids: bool = True
    upsert: bool = False
    seed: int = 0
    """Of the polynomial set id; 0 unless `ids` is off, so that shards outlive a change of seed."""
    sets_in: str | None = None
    id_column: str | None = None
    columns: str | None = None
    ignore_columns: str | None = None
    side_columns: tuple[str, ...] = ()
    """Those that give the weights or segments of a matrix's rows. They hold no cells of the matrix."""
    value_column: str | None = None
    at_least: float | None = None
    at_most: float | None = None
    split_elements: str | None = None
    split_sets: str | None = None
    sheet: str | None = None
    cover_self: bool = False
    own_costs: bool = False
    present: str | None = None
    transpose: bool = False
    ngrams: str | None = None
    tokens: str = "words"
    ignore_case: bool = False
    radius: str | None = None
    latitude_column: str | None = None
    longitude_column: str | None = None
    x_column: str | None = None
    y_column: str | None = None
    group_columns: tuple[str, ...] = ()
    """The input's own columns of groups. An empty name stands for one that a folder's name gives."""
    graded: bool = False
    """Each pair needs its value. See `Batch.scores`."""
    keeps_values: bool = False
    """Without `graded`, the pairs within the limits keep their values too. Those may be 0 or less."""
    header_given: bool = False
    """The user has said that there is a header, so a first row that looks like data is one too."""
    quotes: bool | None = None
    """Whether quotes enclose cells. None if the user has not said."""
    missing: str | None = None
    decimal: str | None = None
    """`.` or `,`; None if the user has not said."""
    any_order: bool = False
    site_id_column: str | None = None
    comments: bool | None = None
    """Whether `#` starts a comment. None if the user has not said."""
    declined: tuple[str, ...] = ()
    """The options that the user has set to `none`, and so must not be asked for."""

    @property
    def implies_a_matrix(self) -> bool:
        """No format is given, but a flag that only matrices use."""
        names_a_table = self.set_column is not None or self.element_column is not None
        return self.format == "auto" and not names_a_table and (self.sets_in, self.columns) != (None, None)

    @property
    def gives_scores(self) -> bool:
        """Readers fill `Batch.scores`."""
        return self.graded or self.keeps_values


@dataclass(frozen=True)
class Details:
    """A format's own findings about a file. Each format that has any declares a subclass."""


@dataclass(frozen=True)
class Delimited(Details):
    delimiter: str
    """Empty for white space."""
    skip: int
    """The lines above the data."""


@dataclass(frozen=True)
class Dialect:
    """How a text file spells things, as its first lines show."""

    hashtag_rows: bool = False
    """A line that starts with a hashtag is data."""
    end_comments: bool | None = False
    """Whether a lone `#` after a line's first words starts a comment. None if that is unclear, and so an error."""
    bare_na: bool = False
    """`NA` without quotes is a missing value."""
    whole_numbers: tuple[str, ...] = ()
    """The roles, such as "set", in which `17.0` is 17."""


@dataclass(frozen=True)
class Remarks:
    """What detection has to say about a file. All remarks compare equal, so they are never stored or sent."""

    warnings: tuple[str, ...] = field(default=(), compare=False)
    refusal: str | None = field(default=None, compare=False)
    """A sign of another reading, and the flags that settle it."""
    refused_from: float = field(default=0, compare=False)
    """The share of an input's files that have to show a sign. In fewer it is put down to chance."""
    if_sets_are_alike: str | None = field(default=None, compare=False)
    """A refusal that holds if all sets turn out to be equally large. The first rows are too few to show that."""
    codes: tuple[str, ...] = field(default=(), compare=False)
    """The roles that hold names such as `1.0` and `1.1`."""
    first_lines: int = field(default=0, compare=False)
    words_per_line: int = field(default=0, compare=False)
    """Of the first lines, if no format was given. It is 0 unless they all have as many."""
    unused_costs: bool = field(default=False, compare=False)
    """The sets differ in cost, and `own_costs` is off."""


@dataclass(frozen=True)
class Layout:
    """How one file is read, as found from its name and first bytes. All but `remarks` is in the key of its shards."""

    format: str
    compression: str | None = None
    encoding: str = "utf-8"
    splittable: bool = True
    """Byte ranges can be read on their own."""
    pairs: bool = False
    """A set may be spread over many rows, so the rows need the shuffle."""
    details: Details = field(default_factory=Details)
    dialect: Dialect = Dialect()
    sheet: str | None = None
    """Of a workbook, the title of the sheet that is read."""
    remarks: Remarks = Remarks()
    line_prefix: str = ""
    """With `transpose`: what stands before a line's number in the element that a set without a name becomes."""

    def refused(self, refusal: str | None, from_share: float = BY_CHANCE) -> "Layout":
        """With a sign of another reading, if any. The input's other files may yet show it to be chance."""
        if refusal is None or self.remarks.refusal:
            return self
        return replace(self, remarks=replace(self.remarks, refusal=refusal, refused_from=from_share))

    def warned(self, *warnings: str) -> "Layout":
        """With more doubts: ways in which the file may be meant, that are less likely and that it cannot settle."""
        return replace(self, remarks=replace(self.remarks, warnings=self.remarks.warnings + warnings))


@dataclass(frozen=True)
class Split:
    """The records of a file that start in a byte range. `stop` is None for the rest of the file."""

    path: str
    layout: Layout
    options: ReadOptions
    start: int = 0
    stop: int | None = None
    on_elements: OnElements | None = None
    """Set by whoever reads the split, where `reach.is_told`. It is never stored."""
    load: Callable[[str], Fields] | None = None
    """Likewise, for the files that the driver has made, which may be in a store."""
    on_chunk: Callable[[Array, int], None] | None = None
    """Likewise, for `lines`. It takes where the rows start in a chunk, and the chunk's length."""

    def details(self, kind: type[Kind]) -> Kind:
        assert isinstance(self.layout.details, kind)
        return self.layout.details


@dataclass
class RowCounts:
    """What a reader counts beside the sets."""

    lines: int = 0
    """Lines (or rows) that the split has consumed so far, from which later splits get their line numbers."""
    empty_rows: int = 0
    """Rows skipped for an empty set or element cell."""
    bad_rows: int = 0
    """Malformed rows skipped by `--skip-bad-rows`."""
    deletes: int = 0
    bare_deletes: int = 0
    """Deletes that give the id alone. The worker counts both kinds."""
    empty_sets: int = 0
    """Inserts without elements, which the worker counts too."""
    short_texts: int = 0
    """Texts with too few tokens for an n-gram."""
    empty_texts: int = 0
    """Those of `empty_rows` whose text is blank. They lose nothing, so no warning names them."""
    unnumbered_lines: int = 0
    """Where sets are numbered by their rows, the lines that start none, such as a header's."""


@dataclass(frozen=True)
class Format:
    """An entry of the table of formats."""

    read: Callable[[IO[bytes], Split, RowCounts], Iterator[Batch]]
    """Yields the split's rows in file order, with `places` counting lines from the split's start."""
    describe: Callable[[Layout, str, str, str, ReadOptions], Layout | None] | None = None
    """Completes a layout from the file's first lines, path and suffix. None if the file holds no rows."""
    flags: tuple[str, ...] = ()
    """The options that it uses, beside those that all formats do."""
    splittable: bool = True
