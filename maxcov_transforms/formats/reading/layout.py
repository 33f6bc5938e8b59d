"""Define what every format's reader is given, and what it reports."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import IO, TypeVar

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.records import Fields

BY_CHANCE = 0.1
"""If less than this share of an input's files show a weak sign of another reading, they are read like the others."""

Kind = TypeVar("Kind")
OnElements = Callable[[Array, Array], None]
"""This callback takes the keys of the elements that some rows name, and a mask of those that the rows put into a set.
"""


@dataclass(frozen=True)
class ReadOptions:
    """Holds the user's settings that say how to read the input."""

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
    """This seeds the polynomial set ids. It is 0 unless `ids` is off, so that shards outlive a change of seed."""
    sets_in: str | None = None
    id_column: str | None = None
    columns: str | None = None
    ignore_columns: str | None = None
    side_columns: tuple[str, ...] = ()
    """These columns give the weights or segments of a matrix's rows. They hold no cells of the matrix."""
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
    """These are the input's own columns of groups. An empty name stands for a column that a folder's name gives."""
    graded: bool = False
    """Each pair needs its value. See `Batch.scores`."""
    keeps_values: bool = False
    """Without `graded`, the pairs within the limits keep their values too. Those may be 0 or less."""
    header_given: bool = False
    """The user has said that there is a header, so a first row that looks like data is one too."""
    quotes: bool | None = None
    """This says whether quotes enclose cells. It is None if the user has not said."""
    missing: str | None = None
    decimal: str | None = None
    """The decimal mark is `.` or `,`, or None if the user has not said."""
    any_order: bool = False
    site_id_column: str | None = None
    comments: bool | None = None
    """This says whether `#` starts a comment. It is None if the user has not said."""
    declined: tuple[str, ...] = ()
    """The user has set these options to `none`, so no message may ask for them."""

    @property
    def implies_a_matrix(self) -> bool:
        """No format is given, but a setting that only matrices use is."""
        names_a_table = self.set_column is not None or self.element_column is not None
        return self.format == "auto" and not names_a_table and (self.sets_in, self.columns) != (None, None)

    @property
    def gives_scores(self) -> bool:
        """Readers fill `Batch.scores`."""
        return self.graded or self.keeps_values


@dataclass(frozen=True)
class Details:
    """Holds what detection found out about a file for one format. Each format that needs any declares a subclass."""


@dataclass(frozen=True)
class Delimited(Details):
    delimiter: str
    """An empty delimiter means white space."""
    skip: int
    """This many lines stand above the data."""


@dataclass(frozen=True)
class Dialect:
    """Describes how a text file spells things, as its first lines show."""

    hashtag_rows: bool = False
    """A line that starts with a hashtag is data."""
    end_comments: bool | None = False
    """This says whether a lone `#` after a line's first words starts a comment. With None, such a `#` is an error."""
    bare_na: bool = False
    """`NA` without quotes is a missing value."""
    whole_numbers: tuple[str, ...] = ()
    """In the cells of these roles, such as "set", `17.0` is read as 17."""


@dataclass(frozen=True)
class Remarks:
    """Holds what detection has to say about a file. A layout is compared, stored and sent without its remarks."""

    warnings: tuple[str, ...] = ()
    refusal: str | None = None
    """This message names a sign that the file is meant another way, and the settings that settle it."""
    refused_from: float = 0
    """The refusal holds if at least this share of the input's files have one. In fewer it is put down to chance."""
    if_sets_are_alike: str | None = None
    """This refusal holds if all sets turn out to be equally large, which the first rows are too few to show."""
    codes: tuple[str, ...] = ()
    """The cells of these roles hold names such as `1.0` and `1.1`, which must keep their zeros."""
    first_lines: int = 0
    words_per_line: int = 0
    """Each of the first lines has this many words. It is 0 if they differ, or if the user gave a format."""
    unused_costs: bool = False
    """The sets differ in cost, and `own_costs` is off."""


@dataclass(frozen=True)
class Layout:
    """Says how one file is read, as found from its name and first bytes.

    Every field but `remarks` is part of the cache key of the file's shards.
    """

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
    """For a workbook, this is the title of the sheet that is read."""
    remarks: Remarks = field(default=Remarks(), compare=False, metadata={"stored": False})
    line_prefix: str = ""
    """With `transpose`, a set without a name becomes an element that is spelled as this prefix and its line number."""

    def refused(self, refusal: str | None, from_share: float = BY_CHANCE) -> "Layout":
        """Return the layout with this refusal, unless it has one.

        The input's other files may yet show it to be chance.
        """
        if refusal is None or self.remarks.refusal:
            return self
        return replace(self, remarks=replace(self.remarks, refusal=refusal, refused_from=from_share))

    def warned(self, *warnings: str) -> "Layout":
        """Return the layout with more doubts. A doubt names a less likely reading that the file cannot rule out."""
        return replace(self, remarks=replace(self.remarks, warnings=self.remarks.warnings + warnings))


@dataclass(frozen=True)
class Split:
    """Stands for the records of a file that start in a byte range.

    If `stop` is None, the range runs to the file's end.
    """

    path: str
    layout: Layout
    options: ReadOptions
    start: int = 0
    stop: int | None = None
    on_elements: OnElements | None = None
    """Whoever reads the split sets this callback if `reach.is_told`. Like the two below, it is never stored."""
    load: Callable[[str], Fields] | None = None
    """This loads a file that the driver has made, which may be in an object store."""
    on_chunk: Callable[[Array, int], None] | None = None
    """The reader of `lines` calls this for each chunk, with the positions where its rows start and its length."""

    def details(self, kind: type[Kind]) -> Kind:
        assert isinstance(self.layout.details, kind)
        return self.layout.details


@dataclass
class RowCounts:
    """Holds what a reader counts beside the sets."""

    lines: int = 0
    """The split has consumed this many lines (or rows) so far. Later splits get their line numbers from it."""
    empty_rows: int = 0
    """These rows were skipped because their set or element cell is empty."""
    bad_rows: int = 0
    """These malformed rows were skipped by `--skip-bad-rows`."""
    deletes: int = 0
    bare_deletes: int = 0
    """These deletes give only the id. The worker counts both kinds of delete, not the reader."""
    empty_sets: int = 0
    """These inserts have no elements. The worker counts them too."""
    short_texts: int = 0
    """These texts have too few tokens for an n-gram."""
    empty_texts: int = 0
    """This many of the `empty_rows` have a blank text. Skipping them loses nothing, so no warning names them."""
    unnumbered_lines: int = 0
    """Where sets are numbered by their rows, this counts the lines that start no set, such as a header's."""


@dataclass(frozen=True)
class Format:
    """Describes one format in `known.FORMATS`."""

    read: Callable[[IO[bytes], Split, RowCounts], Iterator[Batch]]
    """Yields the split's rows in file order, with `places` counting lines from the split's start."""
    describe: Callable[[Layout, str, str, str, ReadOptions], Layout | None] | None = None
    """Completes a layout from the file's first lines, path and suffix, or returns None if the file holds no rows."""
    flags: tuple[str, ...] = ()
    """The format uses these fields of `ReadOptions`, beside those that all formats use."""
    splittable: bool = True
