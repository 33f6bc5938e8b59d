"""Every setting, once: each field is a flag, a config key and a keyword of `solve`."""

# `_setting` gives a dataclass field, not a default that instances would share.
# ruff: noqa: RUF009

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import Any

from maxcov.settings.rules import NEEDS as NEEDS
from maxcov.settings.rules import SINGLE_PASS as SINGLE_PASS
from maxcov.settings.rules import check_combinations, check_ranges, has_effect
from maxcov.settings.values import Typed as Typed
from maxcov.settings.values import as_written, exact_number, flag, share_of, sizes_of, suggestion, typed
from maxcov_transforms.errors import InputError

ALGORITHMS = ("cascade", "cascade-literal", "threshold", "random-order", "salsa")
FORMATS = {
    "lines": "a set a line",
    "named": "a named set a line",
    "events": "a log of inserts and deletes",
    "table": "a table",
    "edges": "an edge list",
    "baskets": "a set a row",
    "matrix": "a matrix",
    "files": "a set a file",
    "json": "a JSON object of lists",
    "jsonl": "JSON records",
    "debezium": "Debezium's change log",
    "gmt": "gene sets",
    "lcov": "lcov's coverage",
    "coverage": "coverage.py's data",
    "mtx": "Matrix Market",
    "hgr": "a hypergraph",
    "orlib": "OR-Library's layout by element",
    "rail": "OR-Library's layout by set",
    "vcf": "genotypes",
    "points": "places",
    "vectors": "vectors",
}
"""Each with what a result calls it."""
PROBLEM = "what to find"
READING = "reading the input"
RUNNING = "running"
STREAMS = "single-pass algorithms"
QUESTIONS = ("top", "sizes", "stand_ins", "output_elements", "by")
ID_LISTS = ("existing", "include", "exclude")
DEFAULT_MEMORY = "256M"
_DECLINABLE = ("op_column", "value_column", "split_elements", "split_sets")
"""A file may show signs that it needs one of these. With `none`, the user says that it does not."""


def _setting(default: Any, group: str, kind: type, text: str, value: str = "", choices: tuple[str, ...] = ()) -> Any:
    return field(default=default, metadata={"group": group, "kind": kind, "help": text, "value": value, "of": choices})


@dataclass(frozen=True)
class Settings:
    k: int | None = _setting(None, PROBLEM, int, "how many sets to pick: 5, 10% of them, or 1-10 for each", "K")
    target: Any = _setting(None, PROBLEM, object, "stop at this coverage: a count, or a share such as 95%", "AMOUNT")
    existing: Any = _setting((), PROBLEM, list, "sets that are there already: ids, or a file of ids or places", "IDS")
    include: Any = _setting((), PROBLEM, list, "sets that must be picked: ids apart by commas, or a file", "IDS")
    exclude: Any = _setting((), PROBLEM, list, "sets that must not be picked: ids apart by commas, or a file", "IDS")
    weights: Any = _setting(None, PROBLEM, object, "a file of element,weight rows", "FILE")
    default_weight: float = _setting(1, PROBLEM, float, "weight of the elements that --weights leaves out", "W")
    weight_columns: Any = _setting(None, PROBLEM, object, "the input's column of weights, or two of --weights", "COLS")
    weight_by: str | None = _setting(None, PROBLEM, str, "weigh elements by the input itself", choices=("frequency",))
    like: Any = _setting(None, PROBLEM, object, "an element weighs the sets of this other input that hold it", "PATH")
    costs: Any = _setting(None, PROBLEM, object, "a file of id,cost rows", "FILE")
    cost_columns: Any = _setting(None, PROBLEM, object, "the two columns of --costs to read", "ID,COST")
    default_cost: Any = _setting(None, PROBLEM, object, "cost of the sets that have none", "C")
    budget: Any = _setting(None, PROBLEM, object, "the most that the picks may cost: 500, or 10% of all", "B")
    graded: bool = _setting(False, PROBLEM, bool, "an element counts its picks' highest value; default for vectors")
    depth: int = _setting(1, PROBLEM, int, "an element counts once for each pick that holds it, up to D times", "D")
    groups: Any = _setting(None, PROBLEM, object, "a file of id,group rows", "FILE")
    group_columns: Any = _setting(None, PROBLEM, object, "the input's column of groups, or two of --groups", "COLS")
    per_group: Any = _setting(None, PROBLEM, object, "picks from each: 2, 1-3, proportional, or a file", "LIMITS")
    by: str | None = _setting(None, PROBLEM, str, "also count each segment of the elements, by this column", "COL")
    label_column: str | None = _setting(None, PROBLEM, str, "the column that gives each pick a label", "COL")
    top: int | None = _setting(None, PROBLEM, int, "also list this many of the best selections", "N")
    stand_ins: bool = _setting(False, PROBLEM, bool, "find the best set to take each pick's place")
    output_elements: str | None = _setting(None, PROBLEM, str, "write a row for each element: .csv or .parquet", "PATH")
    output_rows: str | None = _setting(None, PROBLEM, str, "copy the picked rows to a file or folder", "PATH")
    output_rest: str | None = _setting(None, PROBLEM, str, "copy the other rows to a file or folder", "PATH")
    algorithm: str = _setting("cascade", PROBLEM, str, "the algorithm", choices=ALGORITHMS)
    epsilon: float = _setting(0.1, PROBLEM, float, "the guarantee is 1 - 1/e - epsilon", "E")
    polish: bool = _setting(True, PROBLEM, bool, "keep the plain greedy sequence and the simple bound")
    effort: float = _setting(1, PROBLEM, float, "multiplies the work of the search for better picks", "N")
    exact: bool = _setting(False, PROBLEM, bool, "search for a proven optimum with HiGHS")
    time_limit: float = _setting(60, PROBLEM, float, "the most time for the search of --exact", "SECONDS")
    seed: int = _setting(0, PROBLEM, int, "seed of all random choices", "N")
    hash: str = _setting("fast", PROBLEM, str, "the hash that subsamples elements", choices=("fast", "kwise"))
    incremental: bool = _setting(False, PROBLEM, bool, "read only the files that are new since the last run")
    tolerance: Any = _setting("2%", PROBLEM, object, "how far --incremental lets the proven share fall", "SHARE")
    require_new: bool = _setting(False, PROBLEM, bool, "with --incremental: fail if no file is new")
    max_drop: Any = _setting(None, PROBLEM, object, "with --incremental: fail if the coverage falls by more", "SHARE")

    format: str = _setting("auto", READING, str, "the input's format", choices=("auto", *FORMATS))
    set_column: str | None = _setting(None, READING, str, "a table's column of sets: name or 1-based position", "COL")
    element_column: str | None = _setting(None, READING, str, "a table's column of elements", "COL")
    op_column: str | None = _setting(None, READING, str, "a table's column that says insert or delete", "COL")
    order_column: str | None = _setting(None, READING, str, "the column that orders changes: number or time", "COL")
    header: bool | None = _setting(None, READING, bool, "whether the first row names the columns")
    quotes: bool | None = _setting(None, READING, bool, "whether quotes enclose cells, or are text")
    comments: bool | None = _setting(None, READING, bool, "whether # starts a comment, or is data")
    delimiter: str | None = _setting(None, READING, str, "the character between cells, if it is not found", "CHAR")
    undirected: bool = _setting(False, READING, bool, "each edge counts in both directions")
    encoding: str | None = _setting(None, READING, str, "the text encoding, such as windows-1252", "NAME")
    skip_bad_rows: bool = _setting(False, READING, bool, "count malformed rows instead of stopping")
    ids: bool = _setting(True, READING, bool, "events have no ids: `+ ELEMENT...`")
    upsert: bool = _setting(False, READING, bool, "an insert replaces the set of that id; the last change wins")
    any_order: bool = _setting(False, READING, bool, "count inserts and deletes, whatever their order")
    sets_in: str | None = _setting(None, READING, str, "where a matrix has its sets", choices=("rows", "columns"))
    id_column: str | None = _setting(None, READING, str, "the column that names a matrix's rows", "COL")
    columns: str | None = _setting(None, READING, str, "the only columns of a matrix to read, as 'Q5_*'", "COLS")
    ignore_columns: str | None = _setting(None, READING, str, "columns of a matrix to drop, apart by commas", "COLS")
    value_column: str | None = _setting(None, READING, str, "a table's column of scores or distances", "COL")
    at_least: float | None = _setting(None, READING, float, "only scores of at least this count", "X")
    at_most: float | None = _setting(None, READING, float, "only distances of at most this count", "X")
    missing: str | None = _setting(None, READING, str, "the scores that mean no answer, as 99; or none", "CODES")
    decimal: str | None = _setting(None, READING, str, "the decimal mark of numbers: point or comma", "MARK")
    split_elements: str | None = _setting(None, READING, str, "a cell lists elements, with this between them", "SEP")
    split_sets: str | None = _setting(None, READING, str, "a cell lists sets, with this between them", "SEP")
    sheet: str | None = _setting(None, READING, str, "a workbook's sheet: name or 1-based position", "SHEET")
    cover_self: bool = _setting(False, READING, bool, "a node of a graph covers itself too")
    own_costs: bool = _setting(False, READING, bool, "use the costs that the input has; for text, tokens")
    present: str | None = _setting(None, READING, str, "the cells of a matrix that count: any, or a list", "CELLS")
    transpose: bool = _setting(False, READING, bool, "swap sets and elements")
    ngrams: str | None = _setting(None, READING, str, "the input is text, with these n-grams: 3, or 1-3", "N")
    tokens: str = _setting("words", READING, str, "what n-grams are made of", choices=("words", "characters", "spaces"))
    ignore_case: bool = _setting(False, READING, bool, "fold the case of text")
    radius: str | None = _setting(None, READING, str, "a site covers the places this near, as 50km", "DISTANCE")
    sites: Any = _setting(
        None, READING, object, "the candidates, if they are not the places or vectors themselves", "FILE"
    )
    site_id_column: str | None = _setting(None, READING, str, "the column of --sites that names them", "COL")
    latitude_column: str | None = _setting(None, READING, str, "the places' column of latitudes", "COL")
    longitude_column: str | None = _setting(None, READING, str, "their column of longitudes", "COL")
    x_column: str | None = _setting(None, READING, str, "on a plane, their column of x", "COL")
    y_column: str | None = _setting(None, READING, str, "on a plane, their column of y", "COL")

    sets: int | None = _setting(None, STREAMS, int, "the number of sets in a stream that is read only once", "M")
    shuffle: bool = _setting(False, STREAMS, bool, "put the sets in seeded random order first")
    alpha: int | None = _setting(None, STREAMS, int, "random-order: picks in each window", "A")
    beta: int | None = _setting(None, STREAMS, int, "random-order: groups for each pick", "B")

    memory: Any = _setting(None, RUNNING, object, "the most that the algorithm holds in one process, as 1G", "SIZE")
    work_dir: str | None = _setting(None, RUNNING, str, "keep packed input and state here, to resume and rerun", "DIR")
    runner: str = _setting("DirectRunner", RUNNING, str, "the Beam runner", "NAME")
    retries: int = _setting(2, RUNNING, int, "how often a failed job is started again", "N")
    one_job: bool = _setting(False, RUNNING, bool, "run all passes and the driver within one Beam job")
    passes: int | None = _setting(None, RUNNING, int, "the most passes that --one-job has room for", "N")
    beam: Mapping[str, Any] = field(default_factory=dict)
    """Beam pipeline options by name."""
    sizes: tuple[int, ...] = field(default=(), kw_only=True)
    """No setting of its own: the range that was given as k, which is then the last of these."""
    k_share: Fraction | None = field(default=None, kw_only=True)
    """No setting of its own: the share that was given as k, which is None until the sets are counted."""
    total_cost: Fraction | None = field(default=None, kw_only=True)
    """No setting of its own: what a budget that is a share is a share of, once that is known."""
    declined: tuple[str, ...] = field(default=(), kw_only=True)
    """No setting of its own: those that were given as `none`, which are then None."""
    inputs: tuple[str, ...] = field(default=(), kw_only=True, compare=False)
    """No setting of its own: the input's paths as they were given."""
    written: tuple[tuple[str, str | bool], ...] = field(default=(), kw_only=True, compare=False)
    """No setting of its own: those that were given, each with its value as a command line would have it."""

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Settings":
        """Checked settings from keywords. None stands for the default."""
        known = {setting.name: setting for setting in fields(cls) if not setting.kw_only}
        for name in options.keys() - known.keys():
            raise InputError(f"there is no setting {name!r}.{suggestion(name, list(known))}")
        given = {name: value for name, value in options.items() if value is not None}
        written = tuple((name, as_written(name, given[name])) for name in known if name in given and name != "beam")
        if sizes := sizes_of(given.get("k")):
            given["k"] = sizes[-1]
        if k_share := share_of("k", given.get("k")):
            del given["k"]
        declined = tuple(name for name in _DECLINABLE if given.get(name) == "none")
        values = {name: typed(name, given[name], known[name].metadata) for name in given if name not in declined}
        settings = cls(**values, sizes=sizes, k_share=k_share, declined=declined, written=written)
        if settings.format == "vectors" and settings.at_least is None:
            settings = replace(settings, graded=True)
        settings._check(given)
        return settings._simplified()

    @property
    def memory_given(self) -> bool:
        """If not, `memory_bytes` is where a run starts, and it may take more."""
        return self.memory is not None

    @property
    def header_given(self) -> bool:
        return self.header is True

    @property
    def memory_bytes(self) -> int:
        size = self.memory if self.memory_given else DEFAULT_MEMORY
        found = re.fullmatch(r"(\d+\.?\d*)\s*([KMGT]?)(I?B)?", str(size).strip().upper())
        if not found:
            raise InputError(f"--memory {self.memory} is not a size. Write it like 256M or 2G.")
        return int(float(found[1]) * 1024 ** " KMGT".index(found[2] or " "))

    @property
    def target_amount(self) -> tuple[Fraction, bool] | None:
        """The target, and whether it is a share of the universe."""
        if self.target is None:
            return None
        text = str(self.target).strip()
        is_share = text.endswith("%")
        amount = exact_number(text.removesuffix("%"))
        if not amount or (is_share and amount > 100):
            raise InputError(f"--target {text} is not a coverage. Give a count above 0, or a share such as 95%.")
        if is_share:
            return amount / 100, True
        looks_like_share = amount % 1 or (amount == 1 and "." in text)
        if self.target_may_be_a_share if self.graded else looks_like_share and not self.has_listed_weights:
            raise InputError(f"--target {text} is not a whole count. For a share, write it like 95%.")
        return amount, False

    @property
    def target_may_be_a_share(self) -> bool:
        """It is written like 0.8 or 1.0. With an exponent, as in 0.8e0, it is a weight for sure."""
        return bool(re.fullmatch(r"0?\.\d+|1\.0*", str(self.target).strip()))

    @property
    def questions(self) -> list[str]:
        """The flags in use that ask for more than one plain answer."""
        return [flag(name) for name in QUESTIONS if has_effect(name, getattr(self, name))]

    @property
    def has_listed_weights(self) -> bool:
        return self.weights is not None or self.weight_columns is not None

    @property
    def has_existing(self) -> bool:
        return has_effect("existing", self.existing)

    @property
    def has_costs(self) -> bool:
        return self.costs is not None or self.own_costs

    @property
    def has_groups(self) -> bool:
        return self.groups is not None or self.group_columns is not None

    @property
    def rows_have_groups(self) -> bool:
        """Workers read them with the sets. The groups of places and vectors are read by the driver."""
        return self.groups is None and self.group_columns is not None and self.format not in ("points", "vectors")

    @property
    def keeps_values(self) -> bool:
        """The shards of a plain run keep the values of pairs. Those of places and vectors are worked out again."""
        if self.graded or self.format in ("points", "vectors") or self.algorithm in SINGLE_PASS:
            return False
        if self.at_most is not None:
            return self.at_most > 0  # 1 - distance / D needs that.
        return self.at_least is not None and not self.cover_self  # A node's own pair has no score.

    @property
    def counts_weights(self) -> bool:
        """Workers count the weights, in place of reading them."""
        return self.weight_by is not None or self.like is not None

    @property
    def budget_share(self) -> Fraction | None:
        return share_of("budget", self.budget)

    @property
    def budget_amount(self) -> Fraction | None:
        """None also for a share, until the costs are added up."""
        if share := self.budget_share:
            return None if self.total_cost is None else share * self.total_cost
        return self._cost("budget")

    @property
    def default_cost_amount(self) -> Fraction | None:
        return self._cost("default_cost")

    @property
    def tolerance_share(self) -> float:
        return self._small_share("tolerance")

    @property
    def max_drop_share(self) -> float | None:
        return None if self.max_drop is None else self._small_share("max_drop")

    def check_goal(self) -> None:
        if self.k is None and self.k_share is None and self.target is None and self.budget is None:
            raise InputError("say how many sets to pick with -k, what to cover with --target, or a --budget.")

    def column_list(self, name: str) -> list[str]:
        value = getattr(self, name)
        if value is None:
            return []
        return [str(column).strip() for column in (value if isinstance(value, list | tuple) else str(value).split(","))]

    def column_pair(self, name: str) -> tuple[str, str] | None:
        """A setting such as `cost_columns`: two names or 1-based positions."""
        value = getattr(self, name)
        if value is None:
            return None
        names = self.column_list(name)
        if len(names) != 2 or not all(names) or names[0] == names[1]:
            raise InputError(f"{flag(name)} must name two columns, apart by a comma, not {value!r}.")
        return names[0], names[1]

    def _small_share(self, name: str) -> float:
        text = str(getattr(self, name)).strip()
        share = exact_number(text.removesuffix("%"))
        if share is not None and text.endswith("%"):
            share /= 100
        if share is None or share >= 1:
            raise InputError(f"{flag(name)} {text} is not a share below 100%. Write it like 2% or 0.02.")
        return float(share)

    def _cost(self, name: str) -> Fraction | None:
        value = getattr(self, name)
        if value is None:
            return None
        amount = exact_number(str(value))
        if amount is None:
            raise InputError(f"{flag(name)} must be a number that is 0 or more, such as 12.5, not {value!r}.")
        return amount

    def _simplified(self) -> "Settings":
        if self.radius is not None:
            return replace(self, format="points")
        if self.transpose and self.sets_in is not None:
            return replace(self, transpose=False, sets_in="columns" if self.sets_in == "rows" else "rows")
        return self

    def _check(self, given: Mapping[str, Any]) -> None:
        check_ranges(vars(self))
        check_combinations(vars(self), given)
        amounts = ("memory_bytes", "target_amount", "budget_amount", "default_cost_amount")
        for name in (*amounts, "tolerance_share", "max_drop_share"):
            getattr(self, name)  # Each refuses a value that it cannot read.
        if len(self.column_list("weight_columns")) != 1:
            self.column_pair("weight_columns")
        self.column_pair("cost_columns")
        if self.groups is not None:
            self.column_pair("group_columns")
        elif self.group_columns is not None:
            self._check_own_groups()

    def _check_own_groups(self) -> None:
        if not all(self.column_list("group_columns") or [""]):
            raise InputError(f"--group-columns must name a column or several, not {self.group_columns!r}.")
        if self.transpose:
            raise InputError("with --transpose no row is a set, so no column has their groups. Give those in --groups.")
        if self.format in ("matrix", "baskets") or self.sets_in is not None:
            raise InputError(
                "the groups of a matrix or of baskets have to come from a table.\n"
                "Give the input to --groups too, and name its columns of ids and of groups in --group-columns."
            )


def names_in(group: str) -> set[str]:
    return {setting.name for setting in fields(Settings) if setting.metadata.get("group") == group}
